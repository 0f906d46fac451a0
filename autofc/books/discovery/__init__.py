"""All the guessing: what the input shows of its own subtotals, ratios, kinds and assumptions."""
