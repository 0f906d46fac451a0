"""The `Dataset` of all series read from the inputs. It also parses periods in the config."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from autofc.errors import ConfigError
from autofc.periods import Calendar
from autofc.proposals import Proposal
from autofc.reading.contents import Chart, Reading, ReadSeries
from autofc.reading.periods.dating import months_of
from autofc.reading.periods.labels import any_label
from autofc.reading.rates import Rates
from autofc.reading.settings import ReadSettings


@dataclass(frozen=True)
class Dataset:
    """The series of all inputs, by name, and the calendar that they share."""

    calendar: Calendar
    series: dict[str, ReadSeries]
    budgets: tuple[ReadSeries, ...]  # budgets found in the inputs, beside the actuals
    stated_budgets: tuple[ReadSeries, ...]  # from the config's `budget`; they overrule `budgets`
    readings: tuple[Reading, ...]
    notices: tuple[str, ...]
    year_end: Proposal
    chart: Chart | None
    checksums: dict[str, str]  # each file's SHA-256 digest, by path
    settings: ReadSettings  # the first input's settings, used to parse periods in the config
    # The file and name of each sheet in which the user entered overrides, scenarios or the like.
    form_sheets: tuple[tuple[Path, str], ...]
    currency: str = ""  # the reporting currency, if known
    rates: Rates = Rates()  # noqa: RUF009, since a tuple cannot change

    @cached_property
    def ends(self) -> dict[str, int]:
        """By series, the last complete period of the shared calendar that its values reach."""
        ends = {}
        for name, read in self.series.items():
            if len(known := np.flatnonzero(~np.isnan(read.series.values))):
                last = read.series.start + int(known[-1])
                ends[name] = self.calendar.period_of(read.calendar.last_month(last) + 1) - 1
        return ends

    def months(self, text: str, key: str) -> range:
        """The month numbers that the period `text` covers. Errors cite the config's `key`."""
        if self.calendar.is_numbered:
            return self._numbered_months(text.strip(), key)
        label = any_label(text.strip())
        if label is None or not label.year or label.kind == "slashed":
            raise ConfigError(
                f"`{key}`: '{text}' is not a period. Write 2019Q3, 2019-09 or FY19 Q1."
            )
        return months_of(label, self.settings)

    def _numbered_months(self, text: str, key: str) -> range:
        if not (found := re.fullmatch(r"(cycle )?(\d{1,6})", text, re.IGNORECASE)):
            raise ConfigError(f"`{key}`: '{text}' is not a period. This input numbers them from 1.")
        if found[1]:
            return range(12 * int(found[2]), 12 * int(found[2]) + 12)
        return self.calendar.months_of(self.calendar.parse(found[2]))

    def periods(self, text: str, key: str) -> range:
        """The period numbers that `text`, a period or a year from the config, covers."""
        months = self.months(text, key)
        last = self.calendar.period_of(months[-1])
        return range(last + 1 - max(len(months) // self.calendar.months, 1), last + 1)

    def period(self, text: str, key: str) -> int:
        """The number of the single period that `text` names. Errors cite the config's `key`."""
        months = self.months(text, key)
        if len(months) > self.calendar.months:
            raise ConfigError(
                f"`{key}`: '{text}' is longer than a {self.calendar.noun}. Name just one."
            )
        return self.calendar.period_of(months[-1])
