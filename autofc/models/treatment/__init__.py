"""What is done to a history before any model sees it, and undone in the forecast."""
