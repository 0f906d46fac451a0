"""The comparison with the last run, made by running that run's models on today's data."""
