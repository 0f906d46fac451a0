"""The stages from a config to its figures: plan, fit, forecast, reconcile, adjust, derive."""
