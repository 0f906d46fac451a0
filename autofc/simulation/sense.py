"""Common-sense accounting checks, such as that sales stay positive and margins stay below 100%."""

from collections.abc import Iterator, Mapping

import numpy as np

from autofc.accounting import Role
from autofc.arrays import Flags, Floats
from autofc.books.lines import Books, Line
from autofc.errors import listing
from autofc.formulas.expression import references
from autofc.periods import Calendar
from autofc.series import combine
from autofc.simulation.checks import Check
from autofc.simulation.outcome import Outcome
from autofc.tabular import figure

# Lines with a role in COUNTS can never be negative. Those in AMOUNTS can be, through a credit or a
# correction, but should not be forecast so.
COUNTS: tuple[Role, ...] = ("share_count", "headcount", "inventory")
AMOUNTS: tuple[Role, ...] = (
    "revenue", "cost_of_sales", "operating_cost", "receivables", "fixed_assets", "volume", "price",
)  # fmt: skip
# A share count is taken to be an error if it is below this fraction of the counts in both the
# previous and the next period.
COLLAPSE_SHARE = 0.1
# An input file may give yearly figures as well as periods. These are how many recent years are
# checked against their periods, and the relative difference allowed for restatements.
YEARS_COMPARED, YEAR_GAP = 3, 0.1


def sense_checks(
    books: Books, outcomes: Mapping[str, Outcome], calendar: Calendar
) -> Iterator[Check]:
    """Every check that applies to each line. Overridden lines skip the sign and margin checks."""
    for name, outcome in outcomes.items():
        if outcome.forecast and (line := books.lines.get(name)):
            made = [_possible_actuals(line, books, calendar), _filed_years(line, calendar)]
            if not outcome.overrides:
                made += [_sign(line, outcome, calendar), _margin(line, outcome, books, calendar)]
            yield from filter(None, made)


def _usual_sign(values: Floats) -> float:
    return float(np.sign(np.nansum(np.sign(values))))


def _verdict(
    check: str, outcome: Outcome, beyond: Floats, calendar: Calendar, though: str
) -> Check:
    """A check that fails if the forecast leaves its possible range. `beyond` says by how much."""
    assert outcome.forecast
    beyond = np.nan_to_num(beyond) - 1e-9 * np.nanmax(np.abs(outcome.history.values))
    if not (beyond > 0).any():
        return Check(check, outcome.name, 0.0, True)
    at = int((beyond > 0).argmax())
    value, period = figure(outcome.forecast.point[at]), calendar.label(outcome.periods[at])
    fault = (
        f"Its forecast for {period} is {value}, though {though}. Check the lines that it is "
        "worked out from, or override it."
    )
    return Check(check, outcome.name, float(beyond.max()), False, fault=fault)


def _sign(line: Line, outcome: Outcome, calendar: Calendar) -> Check | None:
    """Check that sales, costs, stock, counts and total assets keep their usual sign."""
    account, recent = line.account, outcome.history.values[-2 * calendar.season :]
    is_assets = account.type == "asset" and account.role == "other" and outcome.parts
    if not (outcome.forecast and (account.role in COUNTS + AMOUNTS or is_assets)):
        return None
    if not (sign := _usual_sign(recent)) or (sign * recent <= 0).any():
        return None
    though = "such a line keeps its sign"
    return _verdict("sign", outcome, -sign * outcome.forecast.point, calendar, though)


def _margin(line: Line, outcome: Outcome, books: Books, calendar: Calendar) -> Check | None:
    """Check that a margin that has stayed below 100% of revenue is not forecast above it."""
    derived = books.graph.derived.get(outcome.name)
    if not (outcome.forecast and derived and line.account.kind == "rate"):
        return None
    used = [books.lines.get(name) for name, lag in references(derived.expression) if not lag]
    roles = {each.account.role for each in used if each}
    if not ("revenue" in roles and roles & {"profit", "cost_of_sales"}):
        return None
    recent = np.nan_to_num(outcome.history.values[-2 * calendar.season :])
    whole = 1.0 if (np.abs(recent) < 1).mean() >= 0.5 else 100.0
    if not (recent < whole).all() or ("profit" not in roles and not (recent >= 0).all()):
        return None
    though = "a margin cannot be more than the whole of revenue"
    return _verdict("margin", outcome, outcome.forecast.point - whole, calendar, though)


def _possible_actuals(line: Line, books: Books, calendar: Calendar) -> Check | None:
    """Check that no actual count or total revenue is negative, and no share count collapses."""
    name, history = line.id.label, line.actuals
    is_revenue = name == books.headline.revenue and not books.ledger.lines
    if not (line.account.role in COUNTS or is_revenue):
        return None
    values = _usual_sign(history.values) * history.values
    is_odd = values < 0
    if line.account.role == "share_count":
        is_odd |= _collapses(values)
    if not is_odd.any():
        return Check("actuals", name, 0.0, True)
    named = listing(
        f"{figure(history.values[at])} in {calendar.label(history.start + at)}"
        for at in np.flatnonzero(is_odd)[::-1].tolist()
    )
    fault = (
        f"It has actuals that such a line cannot have: {named}. This can happen when Q4 is derived "
        "as the year less the other quarters. Correct the figures, or clear them."
    )
    return Check("actuals", name, float(np.abs(values[is_odd]).max()), False, fault=fault)


def _collapses(values: Floats) -> Flags:
    before, after = np.append(np.nan, values[:-1]), np.append(values[1:], np.inf)
    return values < COLLAPSE_SHARE * np.minimum(before, after)


def _filed_years(line: Line, calendar: Calendar) -> Check | None:
    """Check a line's periods against the yearly figures that the input file also gives.

    The check passes if, in at least one recent year, the figure calculated from the periods (such
    as their sum) is close to the file's.
    """
    if not line.filed_years or line.account.kind == "rate" or line.account.year_formula:
        return None
    pairs = []
    for months, filed in sorted(line.filed_years.items(), key=lambda pair: pair[0].stop):
        last = calendar.period_of(months[-1])
        values = line.actuals.at(range(last + 1 - calendar.season, last + 1))
        is_recent = last > line.actuals.last - YEARS_COMPARED * calendar.season
        if is_recent and len(months) == 12 and filed and not np.isnan(values).any():
            pairs.append((last, abs(filed), abs(float(combine(values, line.account.kind)))))
    if not pairs:
        return None
    last, filed, made = pairs[-1]
    if any(abs(ours - theirs) <= YEAR_GAP * max(ours, theirs) for _, theirs, ours in pairs):
        return Check("filed_year", line.id.label, abs(made - filed), True)
    how = "the sum of its periods" if line.account.kind == "flow" else "its closing figure"
    fault = (
        f"The file has {figure(filed)} for the year to {calendar.label(last)}, but {how} is "
        f"{figure(made)}. Check the file's figures, and this line's year on the Lines sheet."
    )
    return Check("filed_year", line.id.label, abs(made - filed), False, fault=fault)
