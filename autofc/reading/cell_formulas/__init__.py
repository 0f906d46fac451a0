"""What the Excel formulas of a workbook say: definitions, projections, and cells with no figure."""
