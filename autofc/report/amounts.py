"""Formats amounts in one scale and with their unit, and removes account codes from labels."""

import re
from typing import NamedTuple

import numpy as np

from autofc.reading.captions import SYMBOLS, currency_in
from autofc.report.excel.styles import decimal_places, format_for_size
from autofc.results.result import Result, accounts_of, books_of

# Amounts are shown in thousands once the yearly figure of a main line, such as revenue or profit,
# reaches this size.
SCALING_THRESHOLD = 1e7
_SCALES = (
    re.compile(r"000|thousand|\b[kT][A-Z]{3}\b|(?<![a-z])k\b", re.IGNORECASE),
    re.compile(r"million|\bm[A-Z]{3}\b|(?<![a-z])(m|mm|mn|mio)\b|[A-Z]{3}m\b", re.IGNORECASE),
    re.compile(r"billion|bn\b", re.IGNORECASE),
)
_SUFFIXES, _WORDS = (
    ("", "k", "m", "bn", "tn"),
    ("", "thousands", "millions", "billions", "trillions"),
)
_CODE_OR_COPY_NUMBER = re.compile(r"(?:^|(?<=Change in ))\d[\d.-]* / | \(\d\)$")


class AmountFormat(NamedTuple):
    """The currency, scale and decimal places in which a report shows all its amounts."""

    currency: str = ""
    given: int = 0  # The file's own figures are in units of 1,000 to this power.
    further: int = 0  # Reports divide those figures by 1,000 this many more times.
    places: int = 0

    @classmethod
    def of(cls, result: Result) -> "AmountFormat":
        accounts, season = accounts_of(result), result.timeline.calendar.season
        lines = [accounts.outcomes[name] for name in accounts.headline.lines]
        units = (row.statement.unit for row in accounts.layout if row.name in accounts.headline)
        unit = next(filter(None, (*units, *(line.history.unit for line in lines))), "")
        # The first scale named wins, as in "in thousands, except shares in millions".
        found = [(m.start(), at) for at, each in enumerate(_SCALES, 1) if (m := each.search(unit))]
        given = min(found)[1] if found else 0
        latest = (np.abs(line.history.values[-season:]) for line in lines)
        size = max(
            (float(np.nanmean(each)) for each in latest if np.isfinite(each).any()), default=1e3
        )
        further = min(
            int(max(np.log10(size * season / SCALING_THRESHOLD + 1e-300) // 3 + 1, 0)),
            len(_SUFFIXES) - 1 - given,
        )
        places = decimal_places(format_for_size(season * size / 1000**further))
        return cls(books_of(result).currency or currency_in(unit), given, further, places)

    @property
    def unit(self) -> str:
        """The unit for a heading, such as 'thousands of GBP'. It is empty if none is known."""
        return " of ".join(filter(None, (_WORDS[self.given + self.further], self.currency)))

    @property
    def number_format(self) -> str:
        return "#,##0" + ("." + "0" * self.places) * bool(self.places) + "," * self.further

    def rounded(self, value: float) -> float:
        """The value rounded to the precision that is shown, but still in the file's units."""
        # The small factor makes halves round away from zero, as they do in Excel.
        return round(value * (1 + 1e-12), self.places - 3 * self.further) + 0.0

    def words(self, value: float) -> str:
        """An amount for a sentence, such as £47k."""
        symbols = {code: symbol for symbol, code in SYMBOLS.items()}
        symbol = symbols.get(self.currency, self.currency + " " * (len(self.currency) > 1))
        digits = f"{abs(self.rounded(value)) / 1000**self.further:,.{self.places}f}"
        return (
            "−" * (self.rounded(value) < 0) + symbol + digits + _SUFFIXES[self.given + self.further]
        )


def without_code(label: str) -> str:
    """The label without its account code, or a suffix such as ' (2)' that marks a repeated name.

    For example, '6000 / Wages' gives 'Wages'.
    """
    return _CODE_OR_COPY_NUMBER.sub("", label) or label
