"""Simulates series and trains the weights that autofc ships. It is not installed."""
