"""Combine the figures read from all the inputs into uniquely named series on one calendar."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from autofc.errors import ConfigError, InputError
from autofc.periods import SEASONS, Calendar, Frequency
from autofc.proposals import STATED, Proposal
from autofc.reading import year_end
from autofc.reading.contents import Omission, ReadSeries
from autofc.reading.currencies import code_of, in_currency
from autofc.reading.dataset import Dataset
from autofc.reading.facts import Facts, ReadTable, concatenated
from autofc.reading.files import Input, Results, attempts, budget_tables, tables_in
from autofc.reading.gathering import tables_or_omission, with_stacks
from autofc.reading.ledgers.balances import posted_series
from autofc.reading.ledgers.charts import SideTables, read_chart
from autofc.reading.ledgers.coverage import coverage_notices
from autofc.reading.ledgers.parts import joined_parts
from autofc.reading.ledgers.trial_balances import account_series
from autofc.reading.members import Captioned, for_its_member, members_of, with_members
from autofc.reading.namesakes import named_by_sheet, require_joinable
from autofc.reading.rates import Rates, read_rates
from autofc.reading.settings import FISCAL_KEYS, ReadSettings
from autofc.reading.tabulation import series_of

# The reporting currency is called this if the inputs name only the foreign currencies.
UNNAMED_CURRENCY = "group currency"


class Companions(NamedTuple):
    """The config's budgets, chart of accounts, exchange rates and reporting currency.

    `chart` and `rates` are each a path and a sheet's name.
    """

    budgets: Sequence[Input] = ()
    chart: tuple[Path, str | None] | None = None
    rates: tuple[Path, str | None] | None = None
    currency: str = ""


# Overflow needs no warning here, since an infinite figure is rejected when its series is fitted.
@np.errstate(over="ignore")
def read_dataset(
    inputs: Sequence[Input],
    companions: Companions = Companions(),  # noqa: B008, since a tuple cannot change
    stated: Iterable[Proposal] = (),
) -> Dataset:
    """Read the inputs as one dataset.

    `stated` holds any fiscal year end that the user gave with `--year-end` or in an edited
    workbook. Labels such as FY24 depend on the year end, so the inputs are read again once it is
    known.
    """
    months = filter(None, (each.settings.fiscal_year_end for each in inputs))
    configured = (
        year_end.proposed(month, "the config says so", STATED, "config") for month in months
    )
    proposals = [*stated, *configured]
    inputs = with_stacks(inputs)
    dated = _with_year_end(year_end.strongest(proposals), inputs)
    results = attempts(dated)
    proposals += (p for each in results for table in tables_in(each) for p in table.year_ends)
    decided = year_end.strongest(proposals)
    if _settings(again := _with_year_end(decided, inputs)) != _settings(dated):
        dated, results = again, attempts(again)
    dataset = _dataset(dated, results, companions, decided)
    if _settings(again := _with_year_end(dataset.year_end, inputs)) != _settings(dated):
        dataset = _dataset(again, attempts(again), companions, dataset.year_end)
    return dataset


def _with_year_end(decided: Proposal, inputs: Sequence[Input]) -> list[Input]:
    return [each._replace(settings=year_end.under(decided, each.settings)) for each in inputs]


def _settings(inputs: Sequence[Input]) -> list[ReadSettings]:
    return [each.settings for each in inputs]


def _dataset(
    inputs: Sequence[Input],
    results: list[Results],
    companions: Companions,
    decided: Proposal,
) -> Dataset:
    budgets, settings = companions.budgets, inputs[0].settings
    checksums = {
        path: digest for each in (*inputs, *budgets) for path, digest in each.checksums.items()
    }
    sides = _side_tables(inputs, results, companions.chart, checksums)
    found, omissions = _captioned_tables(inputs, results, sides)
    rates, digests = read_rates(*companions.rates, settings) if companions.rates else (Rates(), {})
    currency = companions.currency or _reporting_currency(found, rates)
    tables = named_by_sheet(joined_parts(with_members(found, currency)))
    actuals = _of_version(tables, is_budget=False)
    calendar = _shared_calendar(actuals, inputs)
    series, actuals = _actual_series(actuals)
    if not series:
        raise InputError(
            f"The postings in {actuals[0].reading.file} name no account, and add up to nil. Under "
            "`input` name the column that holds the `account`."
        )
    actuals[0] = actuals[0].with_conventions(*sides.used.values()).with_omissions(*omissions)
    shown = [each for table in actuals for each in table.year_ends]
    shown += year_end.shown_by(series) if decided.origin == "default" else ()
    stated = _stated_budgets([_on_fiscal_year(each, settings) for each in budgets], actuals)
    notices = [notice for table in (*actuals, *tables, *stated) for notice in table.notices]
    return Dataset(
        calendar=calendar,
        series={read.name: read for read in map(sides.with_names_for_codes, series)},
        budgets=_budget_series(_of_version(tables, is_budget=True), sides),
        stated_budgets=_budget_series(stated, sides),
        readings=tuple(reading for table in actuals for reading in table.readings),
        notices=tuple(dict.fromkeys([*coverage_notices(actuals, series), *notices])),
        year_end=year_end.strongest([decided, *shown]),
        chart=sides.chart,
        checksums=checksums | digests,
        settings=settings,
        form_sheets=tuple(form for each in inputs for form in each.forms),
        currency=currency,
        rates=rates,
    )


def _captioned_tables(
    inputs: Sequence[Input], results: list[Results], sides: SideTables
) -> tuple[list[Captioned], list[Omission]]:
    """Return every input's tables, and a record of each file skipped for having no table.

    Each table is paired with its caption: the sheet name, titles and path that may name its entity.
    """
    found, omissions = list[Captioned](), list[Omission]()
    for each, sheets in zip(inputs, results, strict=True):
        read = tables_or_omission(each, [p for p in sheets if p[0].sheet not in sides.used])
        if isinstance(read, Omission):
            omissions.append(read)
        else:
            found += (Captioned(table, each.caption(table)) for table in read)
    if not found:
        raise InputError(
            f"No file in {inputs[0].folder} has a table with periods. With one file per period, "
            "give three or more, each with its period in its title or name, as in 'TB Jan 2025'."
        )
    return found, omissions


def _reporting_currency(found: list[Captioned], rates: Rates) -> str:
    """Infer the reporting currency as the only input currency that the rates file lacks."""
    if not rates.file:
        return ""
    tables = (in_currency(each.table, each.caption.currency) for each in found)
    codes = {code_of(line.currency) for table in tables for line in table.facts.lines}
    home = codes - rates.currencies - {""}
    return home.pop() if len(home) == 1 else "" if home else UNNAMED_CURRENCY


def _stated_budgets(budgets: list[Input], actuals: list[ReadTable]) -> list[ReadTable]:
    members, sources = members_of(actuals), with_stacks(budgets)
    found = (
        Captioned(t, each.caption(t)) for each in sources if each.grids for t in budget_tables(each)
    )
    return joined_parts([for_its_member(each, members) for each in found])


def _side_tables(
    inputs: Sequence[Input],
    results: list[Results],
    chart: tuple[Path, str | None] | None,
    checksums: dict[str, str],
) -> SideTables:
    """Find a ledger's lookup tables: its chart of accounts, and names for its dimensions' codes.

    A chart of accounts that the config names replaces any found among the input's sheets.
    """
    ledgers = [table for each in results for table in tables_in(each) if table.has_accounts]
    accounts = [line.account for table in ledgers for line in table.facts.lines if line.account]
    others = [
        grid
        for source, each in zip(inputs, results, strict=True)
        for grid, result in each
        if (len(each) > 1 or source.is_stacked)
        and not (source.settings.sheet or any(result is t for t in ledgers))
    ]
    sides = SideTables.among(others, accounts) if accounts else SideTables()
    if not chart:
        return sides
    if not accounts:
        raise ConfigError(
            "`chart` is for a ledger. Name its column of accounts: `account` under `input`."
        )
    named, checksum = read_chart(*chart, accounts)
    checksums.update(checksum)
    return sides._replace(chart=named)


def _of_version(tables: list[ReadTable], is_budget: bool) -> list[ReadTable]:
    parts = (t._replace(facts=t.facts.where(t.facts.is_budget == is_budget)) for t in tables)
    return [table for table in parts if table.facts.lines]


def _tabulated(table: ReadTable) -> tuple[list[ReadSeries], ReadTable]:
    if table.has_postings:
        return posted_series(table)
    if table.has_accounts:
        return account_series(table)
    return series_of(table.facts, table.calendar), table


def _actual_series(tables: list[ReadTable]) -> tuple[list[ReadSeries], list[ReadTable]]:
    """Build the series of actuals from the tables, and return the series and the updated tables.

    Building a ledger's series can reveal the fiscal year end, or figures that must be left out.
    These findings are recorded on its table. Lines that share a name are joined into one series.
    """
    require_joinable(tables)
    counts = Counter(line.name for table in tables for line in table.facts.lines)
    reads, by_calendar = list[ReadSeries](), defaultdict[Calendar, list[Facts]](list)
    for at, table in enumerate(tables):
        if table.has_postings or table.has_accounts:
            accounts, tables[at] = _tabulated(table)
            reads += (read for read in accounts if counts[read.name] == 1)
            by_calendar[table.calendar] += (_facts_of(r) for r in accounts if counts[r.name] > 1)
        else:
            by_calendar[table.calendar].append(table.facts)
    for calendar, parts in by_calendar.items():
        reads += series_of(concatenated(parts).by_name(), calendar) if parts else ()
    places = {name: at for at, name in enumerate(counts)}
    return sorted(reads, key=lambda read: places[read.name]), tables


def _facts_of(read: ReadSeries) -> Facts:
    """Turn a ledger's series back into `Facts` rows, to join it to a line of the same name."""
    months = list(map(read.calendar.last_month, read.series.periods))
    cell = {"row": read.place.row, "column": read.place.column}
    return Facts.of([read], read.series.values, month=months, months=read.calendar.months, **cell)


def _budget_series(tables: list[ReadTable], sides: SideTables) -> tuple[ReadSeries, ...]:
    return tuple(
        sides.with_names_for_codes(read) for table in tables for read in _tabulated(table)[0]
    )


def _on_fiscal_year(budget: Input, actuals: ReadSettings) -> Input:
    """The budget input with the actuals' fiscal-year settings, except any that it states itself."""
    unset = (key for key in FISCAL_KEYS if key not in budget.stated_keys)
    return budget._replace(
        settings=replace(budget.settings, **{k: getattr(actuals, k) for k in unset})
    )


def _shared_calendar(tables: list[ReadTable], inputs: Sequence[Input]) -> Calendar:
    wanted = next(filter(None, (each.settings.frequency for each in inputs)), None)
    calendar = _calendar_at(tables[0], wanted)
    for table in tables:
        if _calendar_at(table, wanted) != calendar:
            raise InputError(
                f"{_describe_table(tables[0])} and {_describe_table(table)} do not share a "
                "calendar. Under `input` choose a `sheet`, or give them one `frequency` and "
                "`fiscal_year_end`."
            )
    return calendar


def _calendar_at(table: ReadTable, wanted: Frequency | None) -> Calendar:
    """The table's calendar at the `wanted` frequency, aligned with the fiscal year end."""
    calendar = table.calendar
    if wanted is None or wanted == calendar.frequency:
        return calendar
    if SEASONS[wanted] > calendar.season:
        raise InputError(f"{_describe_table(table)} cannot be made {wanted}. Change `frequency`.")
    early = (12 - calendar.fiscal_year_end) % (12 // SEASONS[wanted])
    if early % calendar.months != calendar.early:
        raise InputError(
            f"{_describe_table(table)} has no period that ends with the year. "
            "Set `fiscal_year_end`."
        )
    return replace(calendar, frequency=wanted, early=early)


def _describe_table(table: ReadTable) -> str:
    reading = table.reading
    sheet = f"sheet '{reading.sheet}', " if reading.sheet else ""
    return f"{reading.file} ({sheet}{reading.frequency}, {reading.span})"
