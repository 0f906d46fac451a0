"""Users' overrides, scenarios, formulas and corrections, from a config, a sheet or a revision."""
