"""Read input files into series.

Each sheet becomes a grid of cells. The grids become a table with one row for each figure or
posting (`Facts`), and those rows are added up into series.
"""
