"""How modelled lines behave: which follow revenue, and which are decisions and not trends."""

from dataclasses import replace

import numpy as np

from autofc.books.discovery import vocabulary as words
from autofc.books.graph import Follow
from autofc.books.lines import Books, Evidence, Hold, Line, Modelled, stated
from autofc.books.roster import Roster, placed
from autofc.config.series_list import Names
from autofc.errors import ConfigError
from autofc.series import Series

STEEPEST = 1.2
USUAL_OF_SALES, USUAL = 0.9, 0.55  # These are the usual slopes of cost of sales, and of the rest.
FEWEST_CHANGES = 4
RARELY = 0.25  # A decision is taken in no more than this share of the periods.
FEWEST_PERIODS = 8
_NOT_OF_TRADING = words.Words(
    r"interest|depreciation|amorti|d ?& ?a\b|tax|financ|impairment|dividend|exchange|fx\b|other$",
    inside="zins|abschreib|steuer",
)
_COST_OF_SALES = words.Words(
    r"cost of|cogs|co[sp]$|direct cost|materials?\b|purchases|achats|cout des", inside="wareneins"
)
_FINANCING = words.Words(
    r"loans?\b|debt|borrow|draw|bonds?\b|issu(e|ed|es|ance)\b|buy ?back|repurchase|equity|repa[iy]",
    r"dividend|acquisition|disposal|capital (raise|contribution|injection)",
    inside="darlehen|kapitalerh",
)
_WORKING_CAPITAL = (words.RECEIVABLES, words.INVENTORY, words.PAYABLES)


def with_behaviour(books: Books, roster: Roster) -> Books:
    """The books with what each modelled line follows, and with those that are held."""
    revenue, changed = books.headline.revenue, {}
    is_stated = any(entry.follows for entry in roster.config.series)
    if not (is_stated or roster.are_accounts or revenue):
        return books
    leaders = {revenue, *books.graph.upstream(revenue)} if revenue else set()
    is_auto = roster.config.structure == "auto"
    for name, line in books.lines.items():
        how, choice = line.definition, roster.choices.get(name)
        if not (choice and isinstance(how, Modelled)):
            continue
        if given := choice.stated("follows"):
            with placed(choice.place):
                changed[name] = _as_stated(line, how, given, books, roster)
        elif is_auto and not (choice.has_model_settings or how.drivers):
            leader = roster.charted.leaders.get(name, revenue)
            if hold := roster.charted.holds.get(name) or _hold(line, roster):
                changed[name] = _held(line, how, hold)
            elif leader and name not in leaders and _trades(line, roster.label(name)):
                changed[name] = _following(line, how, books.lines[leader], roster)
    return replace(books, lines=books.lines | changed)


def _trades(line: Line, label: str) -> bool:
    """Whether a line is a cost of trading, or working capital."""
    if line.actuals.closed_after is not None or _NOT_OF_TRADING(label):
        return False
    is_owed = line.account.type in ("asset", "liability") and not words.DEBT(label)
    is_working = is_owed and any(test(label) for test in _WORKING_CAPITAL)
    return is_working or line.account.type == "expense"


def _following(line: Line, how: Modelled, leader: Line, roster: Roster) -> Line:
    slope, reason = _slope_with_reason(line, leader, roster)
    if not slope:
        return line
    evidence = Evidence("follows", f"It follows {leader.id.label} by {slope:.2f}", reason)
    definition = how._replace(follows=Follow(leader.id.label, slope))
    return replace(line, definition=definition, evidence=(*line.evidence, evidence))


def _slope_with_reason(line: Line, leader: Line, roster: Roster) -> tuple[float, str]:
    is_of_sales, season = (
        _COST_OF_SALES(roster.label(line.id.label)),
        roster.dataset.calendar.season,
    )
    return slope_of(
        line.actuals, leader.actuals, season, is_of_sales, line.account.kind == "balance"
    )


def slope_of(
    series: Series, leader: Series, season: int, is_of_sales: bool, is_balance: bool
) -> tuple[float, str]:
    """How far a line follows its leader, and why.

    A line's own slope is noisy, so a usual one steadies it where that was found to help.
    """
    usual = USUAL_OF_SALES if is_of_sales else USUAL
    if (measured := _measured_slope(series, leader, season)) is None:
        is_steady = len({*series.values[-FEWEST_PERIODS:].tolist()}) < 3
        return 0.0 if is_steady else usual, "its history is too short to tell, and that is usual"
    if is_of_sales or is_balance:
        reason = f"its own slope is {measured:.2f}, and {usual} is usual"
        return round((measured + usual) / 2, 2), reason
    return round(measured, 2), "that is the slope of its yearly changes"


def _measured_slope(series: Series, leader: Series, season: int) -> float | None:
    """The slope of a line's yearly change in logs on its leader's; None if too few are known."""
    with np.errstate(all="ignore"):
        both = np.array([series.values, leader.at(series.periods)])
        changes = np.log(both[:, season:] / both[:, :-season])
    follower, leading = changes[:, np.isfinite(changes).all(axis=0)]
    if len(leading) < FEWEST_CHANGES or np.ptp(leading) < 1e-6:
        return None
    return float(np.clip(np.polyfit(leading, follower, 1)[0], 0, STEEPEST))


def _as_stated(line: Line, how: Modelled, given: object, books: Books, roster: Roster) -> Line:
    typed, by = getattr(given, "series", ""), getattr(given, "by", None)
    if typed.casefold() == "none":
        return line
    name, leader = line.id.label, books.lines[Names(books.lines).one(typed)]
    if name in {leader.id.label, *books.graph.upstream(leader.id.label)}:
        if roster.choices[name].states_by_name({"follows"}):
            raise ConfigError(
                f"it cannot follow '{typed}', of which it is a part. Remove `follows`."
            )
        return line
    slope = _slope_with_reason(line, leader, roster)[0] if by is None else by
    evidence = stated("follows", f"It follows {leader.id.label} by {slope:.2f}")
    definition = how._replace(follows=Follow(leader.id.label, slope))
    return replace(line, definition=definition, evidence=(*line.evidence, evidence))


def _hold(line: Line, roster: Roster) -> Hold:
    """Whether a line moves so seldom, and so irregularly, that each move must be a decision."""
    values, label = line.actuals.values, roster.label(line.id.label)
    is_financing = line.account.type == "cash_flow" and _FINANCING(label)
    is_capital = line.account.type in ("asset", "liability", "equity")
    if len(values) < FEWEST_PERIODS or line.actuals.closed_after is not None:
        return ""
    moves = np.nan_to_num(values if is_financing else np.diff(values))
    places, season = np.flatnonzero(moves), roster.dataset.calendar.season
    # One that comes every year at the same time, as a dividend may, is a habit.
    is_habit = len(places) > 1 and places[-1] - places[-2] == season >= len(moves) - places[-1]
    if not (is_financing or is_capital) or len(places) > RARELY * len(moves) or is_habit:
        return ""
    is_running = len(places) > 1 and places[-2] == len(moves) - 2
    return "" if is_running else "nil" if is_financing else "level"


def _held(line: Line, how: Modelled, hold: Hold) -> Line:
    claim = "Nil unless given" if hold == "nil" else "It stays as it is"
    evidence = Evidence(
        "definition", claim, "it seldom moves, so each move is taken for a decision"
    )
    return replace(line, definition=how._replace(hold=hold), evidence=(*line.evidence, evidence))
