"""Seasonal ARIMA, and other linear models that can be written in ARIMA form."""
