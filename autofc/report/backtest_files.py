"""The files that a backtest leaves."""

from functools import partial
from pathlib import Path

from autofc.report.csv_files import write_csv
from autofc.report.excel.book import Book
from autofc.report.publishing import NothingToPublishError, Writers, publish
from autofc.report.sheets import backtest as sheets
from autofc.runs.backtest.result import Backtest


def write_backtest(backtest: Backtest, folder: Path) -> list[Path]:
    if (folder / "backtest.csv").exists() and not any(own.tables for own in backtest.scores):
        raise NothingToPublishError(folder)
    csv = partial(write_csv, for_excel=backtest.plan.config.csv == "excel")
    writers: Writers = {
        "backtest.xlsx": partial(_write_workbook, backtest),
        "backtest.csv": partial(csv, backtest.table),
    }
    return publish(folder, writers)


def _write_workbook(backtest: Backtest, path: Path) -> None:
    book = Book(backtest.plan.config.name)
    sheets.add_overview(book, backtest)
    sheets.add_comparison(book, backtest)
    sheets.add_detail(book, backtest)
    sheets.add_leads(book, backtest)
    sheets.add_about(book, backtest)
    book.save(path)
