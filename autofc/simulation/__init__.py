"""Simulate all lines jointly, and derive prediction limits, probabilities and checks."""
