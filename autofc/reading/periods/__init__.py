"""Find the periods in a grid, and date them."""
