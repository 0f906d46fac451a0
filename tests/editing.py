"""Edit a run's workbook as a person would."""

from contextlib import contextmanager
from pathlib import Path

import openpyxl
import pandas as pd

from support import statement, write_book


def write_accounts(months=30, path="books.xlsx", names=None, scale=1, **sheets):
    """A monthly profit and loss account from January 2023, with a row for each line."""
    lines = statement(36).rename(columns=names or {})[:months]
    lines = lines * [1 if "%" in name else scale for name in lines]
    labels = pd.period_range("2023-01", periods=months, freq="M").strftime("%b %Y")
    rows = [["Line", *labels], *([name, *values] for name, values in lines.items())]
    return write_book(path, Accounts=rows, **sheets)


class Editor:
    def __init__(self, book):
        self.book = book

    def cell(self, line, heading, sheet="Statement", band=None):
        """A line's cell under a heading, wherever they now are."""
        rows = list(self.book[sheet].rows)
        top = next(at for at, row in enumerate(rows) if {"Line", "Series"} & {c.value for c in row})
        first = [cell.value for cell in rows[top - 1]].index(band) if band else 0
        words = [str(cell.value).replace("\n", " ") for cell in rows[top]]
        left = words.index("Line" if "Line" in words else "Series")
        row = next(row for row in rows[top + 1 :] if row[left].value == line)
        return row[words.index(heading, first)]

    def type(self, line, heading, value, reason=None, owner=None, **where):
        self.cell(line, heading, **where).value = value
        for word, text in (("Reason", reason), ("Owner", owner)):
            if text:
                self.cell(line, word, where.get("sheet", "Statement")).value = text

    def correct(self, line, setting, value, reason=None):
        self.type(line, setting, value, reason, sheet="Lines")

    def add(self, sheet, **fields):
        self.book[sheet].append([fields.get(cell.value.lower()) for cell in self.book[sheet][4]])

    def row_of(self, sheet, text):
        return next(row for row in self.book[sheet].rows if text in [cell.value for cell in row])


@contextmanager
def edited(source, target):
    editor = Editor(openpyxl.load_workbook(source))
    yield editor
    editor.book.save(target)


def forecasts(folder):
    table = pd.read_csv(Path(folder) / "forecasts.csv")
    return table.pivot(index="period", columns="series", values="forecast")


def contents(folder="."):
    """Every file under a folder but the edited copies, to show that nothing was changed."""
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in files if not path.name.startswith("copy")}
