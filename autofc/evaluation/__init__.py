"""Backtests and the comparison with the last run, both made by running the pipeline."""
