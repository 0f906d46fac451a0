"""Find the period labels in a grid, and work out which months each covers."""
