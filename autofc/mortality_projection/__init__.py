"""`autofc mortality`: from its config to projected rates and life expectancy."""
