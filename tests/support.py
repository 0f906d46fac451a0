"""Data and short cuts that several test modules use."""

import contextlib
import html
import io
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import openpyxl
import pandas as pd
import pytest

import autofc
from autofc.cli import main
from autofc.models.arima.grid import ArimaGrid
from autofc.models.arima.pool import search_grid
from autofc.models.history import History
from autofc.models.transforms import SCALES
from autofc.reading.files import Input
from autofc.reading.inputs import read_dataset
from autofc.reading.settings import ReadSettings

GAUSSIAN = ["arima", "stepwise", "theta"]  # the blend without the network
ROOT = Path(__file__).parent.parent


def seasonal_values(length=40, seed=0, season=4):
    """Positive, trending and seasonal, like most of what a finance team keeps."""
    rng = np.random.default_rng(seed)
    pattern = 12 * np.sin(2 * np.pi * (np.arange(length) + 0.5) / season) * (season > 1)
    return 200 + np.cumsum(rng.normal(1.5, 2, length)) + pattern + rng.normal(0, 1.5, length)


def dated(values, name="x", start="2010Q1", freq="Q"):
    periods = pd.period_range(start, periods=len(values), freq=freq)
    return pd.Series(np.asarray(values, float), periods, name=name)


def frame(names=("Premiums", "Claims"), length=40):
    return pd.concat([dated(seasonal_values(length, i), n) for i, n in enumerate(names)], axis=1)


def one(values, freq="Q", **settings):
    """The result for a single series."""
    return autofc.forecast(dated(values, freq=freq), jobs=1, **settings)["x"]


def pinned(order, seasonal=(0, 0, 0), **more):
    return dict(zip("pdqPDQ", (*order, *seasonal), strict=True)) | more


def fit_arima(values, season, order, seasonal=(0, 0, 0), trend="none", transform="none"):
    grid = ArimaGrid(*((n, n) for n in (*order, *seasonal)), max_terms=None, trend=trend)
    pool = search_grid(History(np.asarray(values, float), season), (SCALES[transform],), grid)
    pool.refine(np.array([0]))
    return pool.fit(0)


def write_book(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return Path(path)


def dataset_of(source, **settings):
    """What is read from a file or a DataFrame."""
    opened = Input.of_file if isinstance(source, Path) else Input.of_frame
    return read_dataset([opened(source, ReadSettings(**settings))])


def write_project(folder, config="", data=None):
    """data.csv, and a config that reads it."""
    (frame() if data is None else data).to_csv(folder / "data.csv", index_label="period")
    (folder / "plan.yaml").write_text("input: data.csv\n" + config, encoding="utf-8")
    return folder / "plan.yaml"


class Outcome(NamedTuple):
    status: int
    text: str


def command(*arguments):
    """Run the command line in this process."""
    shown = io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["autofc", *map(str, arguments)]),
        contextlib.redirect_stdout(shown),
        contextlib.redirect_stderr(shown),
    ):
        try:
            main()
        except SystemExit as stop:
            return Outcome(stop.code, " ".join(shown.getvalue().split()))
    raise AssertionError("the command did not exit")


def sheet_rows(path, name):
    """Only this sheet is parsed, which saves seconds on a workbook with a sheet for each series."""
    with contextlib.closing(openpyxl.load_workbook(path, read_only=True)) as book:
        book[name].reset_dimensions()
        rows = [list(row) for row in book[name].values]
    width = max(map(len, rows), default=0)
    return [row + [None] * (width - len(row)) for row in rows]


def sheet_text(path, name):
    return " ".join(str(cell) for row in sheet_rows(path, name) for cell in row if cell is not None)


def sheet_table(path, name):
    """The rows under a sheet's main header, by heading."""
    rows = sheet_rows(path, name)
    return [dict(zip(rows[3], row, strict=True)) for row in rows[4:]]


def found(plan):
    """Each series of a plan as (first period, values), with None for a gap."""
    code = plan.timeline.calendar.code
    return {
        series.name: (code(series.start), [None if v != v else v for v in series.values.tolist()])
        for series, _ in plan.tasks
    }


def notes_of(plan, index=0):
    return " ".join(f"{n.severity}: {n.text}" for n in plan.tasks[index].series.notes)


def turned(rows):
    """Periods down made periods across, or the reverse."""
    width = max(map(len, rows))
    return [list(c) for c in zip(*([*r, *[None] * (width - len(r))] for r in rows), strict=True)]


def line(level, seed, length=32):
    """A booked line in whole units: growing, seasonal and noisy."""
    rng, times = np.random.default_rng(seed), np.arange(length)
    logs = np.cumsum(rng.normal(0.01, 0.015, length)) + rng.normal(0, 0.015, length)
    return (level * np.exp(logs + 0.06 * np.sin(times * np.pi / 2 + seed))).round()


def dated_lines(lines, start="2016Q1"):
    return pd.concat([dated(values, name, start) for name, values in lines.items()], axis=1)


def statement(length=32):
    """A small profit and loss account, with its subtotals, a margin and a fixed rate of tax."""
    rows = {"Shop": line(9000, 1, length), "Web": line(4000, 2, length)}
    rows["Revenue"] = rows["Shop"] + rows["Web"]
    rows["Cost of sales"] = (0.55 * rows["Revenue"] + line(400, 3, length)).round()
    rows["Gross profit"] = rows["Revenue"] - rows["Cost of sales"]
    rows["Margin %"] = rows["Gross profit"] / rows["Revenue"]
    rows |= {"Staff": line(2000, 4, length), "Rent": line(600, 5, length)}
    rows["Profit"] = rows["Gross profit"] - rows["Staff"] - rows["Rent"]
    rows["Tax"] = (0.25 * rows["Profit"]).round()
    rows["Net income"] = rows["Profit"] - rows["Tax"]
    return dated_lines(rows)


def wide(result, column="forecast"):
    return result.forecasts.pivot(index="period", columns="series", values=column)


def years_of(result, column="forecast"):
    return result.annual.pivot(index="year", columns="series", values=column)


def add_formulas(path, formulas, sheet=1):
    """Put Excel formulas, by address, behind the values that a workbook has."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    part = f"xl/worksheets/sheet{sheet}.xml"
    for address, formula in formulas.items():
        element = formula if formula.startswith("<f") else f"<f>{html.escape(formula)}</f>"
        parts[part], count = re.subn(rf'(<c r="{address}"[^>]*>)', rf"\1{element}", parts[part])
        assert count == 1, address
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)


def across(lines, first_year=2016):
    """Rows with a quarter in each column. A line of None is a heading, and NaN is a blank."""
    count = max(len(values) for values in lines.values() if values is not None)
    rows = [["Line", *(f"Q{at % 4 + 1} {first_year + at // 4}" for at in range(count))]]
    for name, values in lines.items():
        rows.append([name, *(None if v != v else v for v in (() if values is None else values))])
    return rows


def filled_along(formula, row, first, last):
    """A formula in the columns `first` to `last` of a row, counted from 2.

    In the formula {0} is its own column, {1} the one before, and so on.
    """
    letter = openpyxl.utils.get_column_letter
    return {
        f"{letter(at)}{row}": formula.format(*(letter(max(at - back, 1)) for back in range(13)))
        for at in range(first, last + 1)
    }


def through_libreoffice(path):
    """A copy of a workbook in which LibreOffice has worked out every formula."""
    if not (office := shutil.which("soffice")):
        pytest.skip("LibreOffice is not installed")
    profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
    arguments = [
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        path.parent / "new",
        path,
    ]
    subprocess.run([office, *arguments], check=True, capture_output=True, timeout=180)
    return path.parent / "new" / path.name
