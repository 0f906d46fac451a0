"""Formulas over lines: their syntax tree, how they are parsed, and what kind of line they give."""
