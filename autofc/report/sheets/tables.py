"""Write a `Table` as a section of a sheet, and write the sheet of a joint model (VAR or VECM)."""

import numpy as np

from autofc.fitting.groups import GroupReport
from autofc.notes import without_markup
from autofc.report.excel import styles
from autofc.report.excel.book import Book
from autofc.report.excel.sheet import Column, Sheet
from autofc.report.excel.styles import Style
from autofc.tabular import Row, Table

_CAPITALS = {"acf", "pacf", "aic", "bic", "hqic", "lr"}


def add_table(sheet: Sheet, table: Table, new_page: bool = False) -> None:
    rows = list(table.rows)
    sheet.section(table.title, new_page)
    each = [_style(rows, at) for at in range(len(table.columns))]
    sheet.header(list(map(Column, map(heading, table.columns), each)))
    for row in rows:
        sheet.add(row, list(map(_cell_style, row, each)))
    if table.remark:
        sheet.paragraph(without_markup(table.remark), styles.CAPTION)


def heading(name: str) -> str:
    """Turn a column's name into a heading: 'standard_error' becomes 'Standard error'.

    Symbols and names of model terms, such as 't' and 'ar1', are not capitalised.
    """
    words = [word.upper() if word in _CAPITALS else word for word in name.split("_")]
    text = " ".join(words).replace("p value", "p-value")
    is_symbol = len(name) == 1 or name[-1].isdigit() or text == "p-value"
    return text if is_symbol else text[0].upper() + text[1:]


def _style(rows: list[Row], column: int) -> Style:
    values = [row[column] for row in rows]
    if any(isinstance(value, str) for value in values):
        return styles.WRAPPED
    if all(isinstance(value, int) for value in values):
        return styles.number("0")
    sizes = np.abs([value for value in values if value is not None and value == value] or [1.0])
    return styles.number("#,##0.000" if 0.01 <= sizes.max() < 1000 else styles.format_for(sizes))


def _cell_style(value: object, style: Style) -> Style:
    """The column's style, or scientific notation for a figure that would otherwise show as 0."""
    if (
        isinstance(value, float)
        and 1e-12 < abs(value) < 5e-4
        and style.number_format == "#,##0.000"
    ):
        return styles.number("0.0E+00")
    return style


def add_group(book: Book, name: str, group: GroupReport) -> None:
    sheet = book.sheet(name, f"Group: {group.name}")
    sheet.set_widths(
        [26, 26] + [13] * max([7, *(len(table.columns) - 2 for table in group.tables)])
    )
    sheet.paragraph(group.verdict)
    for table in group.tables:
        add_table(sheet, table)
