"""Exchange rates: each currency's average and closing rate, by period."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from autofc.errors import InputError
from autofc.reading.currencies import code_of
from autofc.reading.grid import Cell, cell_text
from autofc.reading.periods.dating import months_of, with_date_order_settled
from autofc.reading.periods.labels import Label, any_label
from autofc.reading.records import read_records
from autofc.reading.settings import ReadSettings

KINDS = ("average", "closing")
_SPELLINGS = {
    "period": ("month", "date", "quarter", "month end", "period end"),
    "currency": ("ccy", "currency code", "code", "from", "from currency"),
    "average": ("avg", "average rate", "avg rate", "average_rate", "mean"),
    "closing": ("close", "closing rate", "closing_rate", "spot", "spot rate", "end rate"),
}


class Rates(NamedTuple):
    """What one unit of each currency is worth in the reporting currency."""

    file: str = ""
    # Rates keyed by (currency, "average" or "closing"), and then by month. A quarter's closing rate
    # is stored under the quarter's last month.
    by_month: Mapping[tuple[str, str], dict[int, float]] = {}

    @property
    def currencies(self) -> set[str]:
        """The foreign currencies. One whose rate is always 1 is the reporting currency."""
        return {code for (code, _), rates in self.by_month.items() if {*rates.values()} - {1.0}}


def read_rates(
    path: Path, sheet: str | None, settings: ReadSettings
) -> tuple[Rates, dict[str, str]]:
    """Read a file of exchange rates. Returns the rates and the file's checksum.

    `settings` say how to read its periods, such as when the fiscal year ends.
    """
    aliases = {other: heading for heading, others in _SPELLINGS.items() for other in others}
    records = read_records(path, sheet, _SPELLINGS, [_SPELLINGS], KINDS, aliases, "Rates")
    labels = {place: _label(cells["period"], place) for place, cells in records.rows}
    places = {label: place for place, label in labels.items()}
    dated, _ = with_date_order_settled(places, settings, places.__getitem__)
    by_month: dict[tuple[str, str], dict[int, float]] = {}
    for place, cells in records.rows:
        months, code = (
            months_of(dated[labels[place]], settings),
            code_of(cell_text(cells["currency"])),
        )
        if not code:
            raise InputError(f"{place} names no currency. Give its code, such as EUR.")
        for kind in (kind for kind in KINDS if cells[kind] is not None):
            rates, rate = by_month.setdefault((code, kind), {}), _rate(cells[kind], kind, place)
            for month in months if kind == "average" else months[-1:]:
                if rates.setdefault(month, rate) != rate:
                    raise InputError(f"{place} gives {code} a second {kind} rate. Keep one.")
    return Rates(path.name, by_month), records.checksums


def _label(cell: Cell, place: str) -> Label:
    if not ((label := any_label(cell)) and label.year):
        raise InputError(f"{place}: '{cell_text(cell)}' is not a period. Write 2025-01 or 2025Q1.")
    return label


def _rate(cell: Cell, kind: str, place: str) -> float:
    if not (isinstance(cell, float) and 0 < cell < float("inf")):
        raise InputError(
            f"{place}: the {kind} rate '{cell_text(cell)}' is not a positive number. Correct it."
        )
    return cell
