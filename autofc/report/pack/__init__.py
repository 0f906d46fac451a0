"""The pack: a few pages that can be sent as they are, as a workbook and as the page in print."""
