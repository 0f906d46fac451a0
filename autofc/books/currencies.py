"""Add exchange rates as lines, and check that different currencies are never added together."""

from collections.abc import Iterable, Iterator

import numpy as np

from autofc.arrays import Floats
from autofc.books.draft import Draft
from autofc.books.graph import Derived, Translated, rate_name, text_of
from autofc.errors import ConfigError, InputError, listing
from autofc.formulas.expression import Expression, Number, Product, Reference, operands
from autofc.periods import Calendar
from autofc.proposals import STATED, Proposal
from autofc.reading.contents import ReadSeries
from autofc.reading.rates import KINDS, Rates
from autofc.series import Kind, Series


def foreign_currencies(reads: Iterable[ReadSeries], reporting: str) -> list[str]:
    """The currencies in the input that must be translated into the `reporting` currency.

    If no reporting currency is set, the result is empty for an input in one currency, and lists
    every currency otherwise.
    """
    found = list(dict.fromkeys(filter(None, (read.currency for read in reads))))
    return [code for code in found if code != reporting] if reporting or len(found) > 1 else []


def require_rates(reads: list[ReadSeries], draft: Draft) -> None:
    """Raise InputError unless there is both a reporting currency and a file of exchange rates."""
    dataset = draft.dataset
    places = {read.currency: read.source.where for read in reversed(reads) if read.currency}
    named = listing(f"{where} is in {code}" for code, where in reversed(places.items()))
    if not dataset.rates.file:
        raise InputError(
            f"{named}, and amounts in different currencies are never added. Set `currency` to the "
            "reporting currency, and `rates` to a file with the columns period, currency, average "
            "and closing."
        )
    if not dataset.currency:
        raise InputError(
            f"{named}, but {dataset.rates.file} has rates for "
            f"{listing(sorted(dataset.rates.currencies)) or 'none'}. Add any missing rates, and "
            "set `currency` to the reporting currency."
        )


def rates_over(rates: Rates, code: str, calendar: Calendar, periods: range) -> dict[str, Floats]:
    """A currency's average and closing rates by period. The last closing rate fills any gap."""
    given = {kind: _given_rates(rates, code, kind, calendar, periods) for kind in KINDS}
    closing = np.where(np.isnan(given["closing"]), given["average"], given["closing"])
    known = np.flatnonzero(~np.isnan(closing))
    closing = closing[known[(np.searchsorted(known, range(len(periods)), "right") - 1).clip(0)]]
    average = np.where(np.isnan(given["average"]), closing, given["average"])
    return {"average": average, "closing": closing}


def _given_rates(rates: Rates, code: str, kind: str, calendar: Calendar, periods: range) -> Floats:
    by_month = rates.by_month.get((code, kind), {})
    spans = (calendar.months_of(period)[0 if kind == "average" else -1 :] for period in periods)
    return np.array([np.mean([by_month.get(month, np.nan) for month in span]) for span in spans])


def rate_lines(
    draft: Draft, code: str, reads: list[ReadSeries], has_balances: bool
) -> Iterator[Proposal]:
    """Propose lines for a currency's average and closing rates, to the end of the forecast.

    The lines are assumptions: their future values are given, not forecast by a model.
    """
    dataset, calendar = draft.dataset, draft.dataset.calendar
    for kind in KINDS[: 1 + has_balances]:
        _require_every_rate(dataset.rates, code, kind, reads)
    first = min(calendar.period_of(x.calendar.last_month(x.series.start)) for x in reads)
    last = max(draft.brief.dataset.ends.values())
    periods = range(first, last + 1 + draft.horizon)
    for kind, values in rates_over(dataset.rates, code, calendar, periods).items():
        name = rate_name(code, kind)
        yield Proposal(name, "assumption", Series(name, first, values))
        yield from (Proposal(name, "kind", "rate"), Proposal(name, "type", "memo"))
    given = max(month for kind in KINDS for month in dataset.rates.by_month.get((code, kind), [0]))
    after = calendar.label(calendar.period_of(given))
    held = f", and at its last closing rate after {after}" * (
        given < calendar.last_month(periods[-1])
    )
    text = (
        f"{code} is translated into {dataset.currency} at the rates in {dataset.rates.file}{held}. "
        "The limits leave out the risk that the rate moves."
    )
    yield Proposal(text, "remark", text)


def _require_every_rate(rates: Rates, code: str, kind: str, reads: list[ReadSeries]) -> None:
    calendar = reads[0].calendar
    used = [x.series.start + np.flatnonzero(np.nan_to_num(x.series.values)) for x in reads]
    active = np.concatenate([[max(x.series.between().last for x in reads)], *used])
    periods = range(int(active.min()), int(active.max()) + 1)
    is_missing = np.isnan(_given_rates(rates, code, kind, calendar, periods))
    if missing := [calendar.label(periods[at]) for at in np.flatnonzero(is_missing).tolist()]:
        raise InputError(
            f"{rates.file} has no {kind} rate for {code} in {listing(missing)}. Add it."
        )


def rate_for(kind: Kind) -> str:
    """Which exchange rate translates a line: the average for a flow, or else the closing rate."""
    return "average" if kind == "flow" else "closing"


def translated(local: str, code: str, kind: Kind) -> Derived:
    """The formula that translates a line from the currency `code` to the reporting currency."""
    rate = rate_name(code, rate_for(kind))
    product = Product(((1, Reference(local)), (1, Reference(rate))))
    translates = Translated(local, code, rate)
    return Derived(product, text_of(product), kind, is_found=True, translates=translates)


def require_unmixed_currencies(draft: Draft) -> Iterator[Proposal]:
    """Raise ConfigError if a total or formula in the config adds up different currencies.

    Otherwise, yield a notice if a currency was assumed or if lines are left untranslated.
    """
    dataset, graph = draft.dataset, draft.graph
    if not foreign_currencies(dataset.series.values(), dataset.currency):
        yield from _guessed_currency(draft)
        return
    known = {name: read.currency for name, read in dataset.series.items()}
    for name in (name for name in graph.order if name in graph.derived):
        line, winner = graph.derived[name], draft.decision("definition", name)
        codes = _currencies_of(line.expression, known)
        known[name] = dataset.currency if line.translates else "/".join(codes)
        if len(codes) > 1 and winner and winner.rank >= STATED:
            raise ConfigError(
                f"'{name}' would add amounts in {listing(codes)}. Use lines in one currency, such "
                "as the group's, or multiply by a rate."
            )
    if dataset.currency and not draft.values("assumption"):
        text = (
            f"Only a group's accounts are translated into {dataset.currency}, so each line here "
            "stays in its own currency."
        )
        yield Proposal(text, "notice", text)


def _currencies_of(expression: Expression, known: dict[str, str]) -> list[str]:
    """The currencies of the amounts that an expression adds up.

    A product of lines may be a currency conversion, so its currency counts as unknown, unless one
    factor already mixes currencies.
    """
    if isinstance(expression, Reference):
        return list(filter(None, known.get(expression.name, "").split("/")))
    inner = [each for each in operands(expression) if not isinstance(each, Number)]
    found = [_currencies_of(each, known) for each in inner]
    if isinstance(expression, Product) and len(found) > 1:
        return next((codes for codes in found if len(codes) > 1), [])
    return sorted({code for codes in found for code in codes})


def _guessed_currency(draft: Draft) -> Iterator[Proposal]:
    """Warn if only some of a group's entities state a currency, as all are then summed as one."""
    reads = [read for read in draft.brief.dataset.series.values() if read.member]
    named = {read.member: read.currency for read in reads if read.currency}
    silent = dict.fromkeys(read.member for read in reads if read.member not in named)
    if named and silent and draft.ledger.copies and not draft.dataset.currency:
        member, code = next(iter(named.items()))
        text = (
            f"{member} is in {code}, and nothing says what {listing(silent)} is in, so all are "
            "added up as one currency. If they differ, set `currency` and `rates`."
        )
        yield Proposal(text, "notice", text)
