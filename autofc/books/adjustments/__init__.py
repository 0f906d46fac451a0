"""The user's changes to a forecast: overrides, scenarios, formulas and corrections to lines.

They come from the config, from sheets of a workbook, or from a revision of an earlier run.
"""
