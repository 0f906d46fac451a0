"""Finders that infer subtotals, ratios, kinds of line and assumptions from the input."""
