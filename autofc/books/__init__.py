"""A run's series seen as accounts: what each one is, and which are calculated from others."""
