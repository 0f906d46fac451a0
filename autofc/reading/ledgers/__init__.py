"""Add a list of dated transactions up into series."""
