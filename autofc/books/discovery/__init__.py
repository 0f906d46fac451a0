"""Infer from the input its subtotals, ratios and assumptions, and which lines are balances."""
