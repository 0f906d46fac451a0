"""Backtests: measure accuracy by forecasting from a series of past origins."""
