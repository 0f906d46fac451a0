"""Measurements of speed, memory and accuracy. docs/benchmarks.md has the results."""

import os

# A fault in discovery must fail a measurement, where a user would only be warned of it.
os.environ.setdefault("AUTOFC_STRICT", "1")
