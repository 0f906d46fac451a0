"""General building blocks of an Excel workbook, independent of forecasting."""
