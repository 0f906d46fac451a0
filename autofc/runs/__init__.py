"""The stages in their order, and the runs that repeat them: updates, backtests and comparisons."""
