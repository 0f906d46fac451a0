"""A ledger's accounts as the books have them: named, typed, and with the figures that suit."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.books.discovery.ledger_types import Described, Typed, type_by_name, typed_accounts
from autofc.books.lines import DEBITS, KIND_OF_TYPE, AccountType, LineId
from autofc.config.schema import Config
from autofc.config.series_list import entries_for
from autofc.reading.contents import Chart, ReadAccount, ReadSeries
from autofc.reading.tables.table import JOIN
from autofc.series import Kind

Members = tuple[tuple[str, str], ...]
UNMAPPED = "Unmapped"


class LedgerAccount(NamedTuple):
    """One account, whichever members it is posted to."""

    label: str  # This is its code and its name.
    sections: tuple[str, ...]
    typed: Typed
    debit: int  # See `Account`.
    is_unmapped: bool = False

    @property
    def kind(self) -> Kind:
        return KIND_OF_TYPE.get(self.typed.type, "flow")


@dataclass(frozen=True)
class Cell:
    """One account of one member of each dimension."""

    read: ReadSeries
    account: LedgerAccount
    facts: ReadAccount
    former_name: str  # The input gives it this name, before codes are spelt out.

    @property
    def name(self) -> str:
        return self.read.series.name

    @property
    def id(self) -> LineId:
        return LineId(self.account.label, (*self.facts.members, *self.facts.wider), self.name)

    def debits(self, periods: range) -> Floats:
        """Its figures, with debits positive."""
        return self.account.debit * np.nan_to_num(self.read.series.at(periods))


def cells_of(
    reads: list[ReadSeries], chart: Chart | None, config: Config, periods: range
) -> list[Cell]:
    """`reads` all have an account, and `periods` are those that they span."""
    by_account: dict[tuple[str, str], list[ReadSeries]] = defaultdict(list)
    for read in reads:
        by_account[_facts(read)[:2]].append(read)
    labels = {key: _label(key, chart) for key in by_account}
    sides = _sides(by_account)
    has_sections = any(type_by_name(text) for read in reads for text in _facts(read).sections)
    described = {
        labels[key]: _described(key, labels[key], group, chart, config, sides[key], has_sections)
        for key, group in by_account.items()
    }
    typed = typed_accounts(described)
    debits = _debits({labels[key]: group for key, group in by_account.items()}, typed)
    parents = {name[:at] for _, name in labels for at, c in enumerate(name) if c == ":"}
    accounts = {
        key: LedgerAccount(
            label, _with_parents(described[label].sections, key[1], parents), typed[label],
            debits[label],             bool(chart and key not in chart.entries),
        )
        for key, label in labels.items()
    }  # fmt: skip
    reported = _reported(reads, periods)
    return [_cell(read, accounts[_facts(read)[:2]], periods, reported) for read in reads]


def _facts(read: ReadSeries) -> ReadAccount:
    assert read.account
    return read.account


def _label(key: tuple[str, str], chart: Chart | None) -> str:
    entry = chart.entries.get(key) if chart else None
    return JOIN.join(filter(None, (key[0], key[1] or (entry.name if entry else ""))))


def _described(
    key: tuple[str, str],
    label: str,
    reads: list[ReadSeries],
    chart: Chart | None,
    config: Config,
    side: int,
    has_sections: bool,
) -> Described:
    entry, facts = chart.entries.get(key) if chart else None, _facts(reads[0])
    entries = [e for name in (reads[0].series.name, label) for e in entries_for(name, config)]
    stated = next((e.type for e in reversed(entries) if e.type), None)
    kinds = {_facts(read).kind for read in reads} - {None}
    kind = "flow" if "flow" in kinds else next(iter(kinds), None)
    if entry and chart and any("p&l" in text.lower().replace(" ", "") for text in chart.headings):
        kind = kind or ("flow" if entry.sections else None)
    kind = next((e.kind for e in reversed(entries) if "kind" in e.model_fields_set), kind)
    sections = entry.sections if entry else facts.sections if has_sections else ()
    return Described(key[0], label.removeprefix(key[0] + JOIN), sections, stated, kind, side)


def _sides(by_account: Mapping[tuple[str, str], list[ReadSeries]]) -> dict[tuple[str, str], int]:
    """The side that each account holds, if the signs are those of debits and credits."""
    sums = {
        key: sum(np.nansum(r.series.values) for r in reads) for key, reads in by_account.items()
    }
    named = defaultdict[AccountType | None, float](float)
    for key, total in sums.items():
        named[type_by_name(key[1])] += total
    is_netted = any(_facts(reads[0]).is_netted for reads in by_account.values())
    is_signed = named["income"] * named["expense"] < 0
    sign = 1 if is_netted else int(np.sign(named["expense"]) * is_signed)
    return {key: sign * (1 if total >= 0 else -1) for key, total in sums.items()}


def _figures(read: ReadSeries, type_: AccountType) -> Floats:
    closing = _facts(read).closing
    return (closing if closing and KIND_OF_TYPE.get(type_) == "balance" else read.series).values


def _debits(by_label: Mapping[str, list[ReadSeries]], typed: Mapping[str, Typed]) -> dict[str, int]:
    """Whether a rise in each account's figure is a debit, going by the usual sign of its type."""
    sums = defaultdict[AccountType, float](float)
    for label, reads in by_label.items():
        sums[typed[label].type] += sum(np.nansum(_figures(r, typed[label].type)) for r in reads)
    signs = {type_: -1 if total < 0 else 1 for type_, total in sums.items()}
    # Equity may well be in deficit, and cash overdrawn, so each goes with its surer neighbour.
    signs["equity"] = signs.get("liability", signs.get("equity", 1))
    debits = {}
    for label, reads in by_label.items():
        type_, facts = typed[label].type, _facts(reads[0])
        is_netted = facts.is_netted or (signs.get("income") == -1 and signs.get("expense") == 1)
        is_netted = is_netted and not _has_own_signs(facts, type_)
        usual = signs.get("expense", 0) if type_ not in DEBITS else DEBITS[type_] * signs[type_]
        debits[label] = 1 if is_netted else DEBITS["asset"] if type_ == "asset" else usual
    return debits


def _has_own_signs(facts: ReadAccount, type_: AccountType) -> bool:
    """Whether an account's figures come from a column of balances, and not from its postings."""
    return facts.is_closing_given and KIND_OF_TYPE.get(type_) == "balance"


def _with_parents(sections: tuple[str, ...], name: str, parents: set[str]) -> tuple[str, ...]:
    """An account's sections, and within them those of the accounts above it, as in 'Motor:Fuel'."""
    parts = name.split(":")
    paths = (":".join(parts[: at + 1]) for at in range(len(parts)))
    return (*sections, *(path for path in paths if path in parents))


def _reported(reads: list[ReadSeries], periods: range) -> dict[Members, np.ndarray]:
    """The periods in which each member of the first dimension has any figure."""
    reported: dict[Members, np.ndarray] = defaultdict(lambda: np.zeros(len(periods), bool))
    for read in reads:
        reported[_facts(read).members[:1]] |= ~np.isnan(read.series.at(periods))
    return reported


def _cell(
    read: ReadSeries, account: LedgerAccount, periods: range, reported: Mapping[Members, np.ndarray]
) -> Cell:
    """A period with no row is nil. If the file has no signs, the usual side is positive."""
    facts, series = _facts(read), read.series
    if account.kind == "balance" and facts.closing:
        series = replace(series, start=facts.closing.start, values=facts.closing.values)
    values, is_whole = series.at(periods), account.kind == "balance" or not facts.closing
    if is_whole or facts.is_closing_given:
        is_nil = np.isnan(values) & reported[facts.members[:1]]
        is_nil[
            [issue.period - periods.start for issue in read.remarks if issue.period in periods]
        ] = False
        values[is_nil] = 0.0
    is_unsigned = facts.is_netted and not _has_own_signs(facts, account.typed.type)
    if is_unsigned and account.debit != (usual := DEBITS.get(account.typed.type, account.debit)):
        values, account = 0.0 - values, account._replace(debit=usual)
    name = _name(read, account)
    series = replace(series, name=name, start=periods.start, values=values)
    otherwise = None if account.kind == "balance" or facts.is_netted else read.otherwise
    otherwise = otherwise and {key: each for key, each in otherwise.items() if key != "zero"}
    return Cell(replace(read, series=series, otherwise=otherwise), account, facts, read.series.name)


def _name(read: ReadSeries, account: LedgerAccount) -> str:
    """The series' name, unless a chart or a table of members has spelt out its codes."""
    name, facts = read.series.name, _facts(read)
    parts = [*(member for _, member in facts.members), account.label]
    words = (word for part in parts for word in part.split(JOIN))
    return name if all(word in name for word in words) else JOIN.join(filter(None, parts))


def accounts_of(cells: list[Cell]) -> Iterator[LedgerAccount]:
    """Each account once, in the order of its code if all have one, and else of the input."""
    accounts = {cell.account.label: (cell.facts.code, cell.account) for cell in cells}
    pairs = list(accounts.values())
    if all(code for code, _ in pairs):
        pairs.sort(key=lambda pair: (len(pair[0]), pair[0]))
    return (account for _, account in pairs)
