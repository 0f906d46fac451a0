"""Read input files into series, by way of grids of cells and a table of facts."""
