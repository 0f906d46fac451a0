"""Spread work over the cores, or over a Dask cluster."""
