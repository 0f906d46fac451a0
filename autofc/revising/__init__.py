"""Take in a run's workbook after people have worked in it."""
