"""Run the forecasting stages in order, for runs, updates, backtests and comparisons."""
