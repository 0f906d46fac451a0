"""A small quantile network, trained on simulated series only. See docs/network.md."""
