"""Prepare a history for modelling, and reverse the adjustments in its forecasts.

The adjustments deal with negative values, periods of zero, and one-off shocks.
"""
