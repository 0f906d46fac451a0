"""Interpret a workbook's Excel formulas.

They show which lines are calculated from others, which figures are projections rather than actuals,
and which results come only from empty cells.
"""
