"""The config: its text, its schema, and what it means for each series."""
