"""Every line's future on one set of draws, and the limits, chances and checks read from it."""
