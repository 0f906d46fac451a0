"""What a run hands to its user: read-only results, and their tables."""
