"""A sheet for each group: the tests that chose its model, and the model."""

from autofc.fitting.groups import GroupReport
from autofc.report.excel.book import Book
from autofc.report.sheets.tables import add_table


def add_group(book: Book, name: str, group: GroupReport) -> None:
    sheet = book.sheet(name, f"Group: {group.name}")
    sheet.set_widths(
        [26, 26] + [13] * max([7, *(len(table.columns) - 2 for table in group.tables)])
    )
    sheet.paragraph(group.verdict)
    for table in group.tables:
        add_table(sheet, table)
