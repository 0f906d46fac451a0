"""What the input shows of its own structure: subtotals, ratios, kinds and assumptions."""
