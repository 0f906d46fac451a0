"""Simulate all lines jointly, and derive prediction intervals, probabilities and checks."""
