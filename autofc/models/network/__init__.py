"""A small neural network that forecasts quantiles.

It was trained on simulated series only. See docs/network.md.
"""
