"""Interpret a workbook's Excel formulas, to find definitions, projections and empty results."""
