"""Adjust a history for its sign, zeros and shocks before modelling, and undo that in forecasts."""
