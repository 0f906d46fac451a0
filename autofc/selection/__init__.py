"""Model selection: score, rank and blend the candidate models, and explain the choice."""
