"""Read the edits that people made in a run's workbook, and turn them into adjustments."""
