"""Fit models to each line that is not a total or a formula, and reconcile the forecasts."""
