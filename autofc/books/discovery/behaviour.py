"""How modelled lines behave: which follow revenue, and which are decisions and not trends."""

from collections.abc import Iterator

import numpy as np

from autofc.books.derived_histories import actuals_of
from autofc.books.draft import Draft
from autofc.books.graph import Follow
from autofc.books.lines import Hold
from autofc.books.stated import stated
from autofc.config.series_list import Names
from autofc.errors import ConfigError, placed
from autofc.proposals import Proposal
from autofc.series import Series

STEEPEST = 1.2
USUAL_OF_SALES, USUAL = 0.9, 0.55  # These are the usual slopes of cost of sales, and of the rest.
FEWEST_CHANGES = 4
RARELY = 0.25  # A decision is taken in no more than this share of the periods.
FEWEST_PERIODS = 8
TRADING = ("cost_of_sales", "operating_cost", "receivables", "inventory", "payables")


def stated_followers(draft: Draft) -> Iterator[Proposal]:
    has_any = any(entry.follows for entry in draft.config.series)
    for name, choice in draft.choices.items() if has_any else ():
        if name not in draft.modelled or not (given := choice.stated("follows")):
            continue
        with placed(choice.place):
            leader = given.series.casefold() != "none" and Names(draft.graph.kinds).one(
                given.series
            )
            is_a_part = leader and name in {leader, *draft.graph.upstream(leader)}
            if is_a_part and choice.states_by_name({"follows"}):
                raise ConfigError(
                    f"it cannot follow '{given.series}', of which it is a part. Remove `follows`."
                )
        if not leader or is_a_part:
            yield stated(name, "behaviour", None)
        else:
            slope = _slope(draft, name, leader)[0] if given.by is None else given.by
            yield stated(name, "behaviour", Follow(leader, slope), _following(leader, slope))


def followers_and_decisions(draft: Draft) -> Iterator[Proposal]:
    """The costs of trading and working capital follow revenue. A line that seldom moves is held."""
    revenue = draft.headline.revenue
    if draft.config.structure != "auto" or not (draft.are_accounts or revenue):
        return
    leaders = {revenue, *draft.graph.upstream(revenue)} if revenue else set()
    for name, how in draft.modelled.items():
        if not (choice := draft.choices.get(name)) or choice.has_model_settings or how.drivers:
            continue
        leader = draft.value("leader", name, revenue)
        is_open = actuals_of(draft)[name].closed_after is None
        if hold := draft.value("hold", name) or _hold(draft, name):
            claim = "Nil unless given" if hold == "nil" else "It stays as it is"
            reason = "it seldom moves, so each move is taken for a decision"
            yield Proposal(name, "behaviour", hold, claim, reason)
        elif leader and name not in leaders and is_open and _trades(draft, name):
            slope, reason = _slope(draft, name, leader)
            if slope:
                yield Proposal(
                    name, "behaviour", Follow(leader, slope), _following(leader, slope), reason
                )


def _trades(draft: Draft, name: str) -> bool:
    return draft.role(name) in TRADING and draft.type(name) in ("expense", "asset", "liability")


def _following(leader: str, slope: float) -> str:
    return f"It follows {leader} by {slope:.2f}"


def _slope(draft: Draft, name: str, leader: str) -> tuple[float, str]:
    actuals, season = actuals_of(draft), draft.dataset.calendar.season
    is_of_sales, is_balance = draft.role(name) == "cost_of_sales", draft.kind(name) == "balance"
    return slope_of(actuals[name], actuals[leader], season, is_of_sales, is_balance)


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


def _hold(draft: Draft, name: str) -> Hold:
    """Whether a line moves so seldom, and so irregularly, that each move must be a decision."""
    series, is_financing = actuals_of(draft)[name], draft.role(name) == "financing"
    values, is_capital = series.values, draft.type(name) in ("asset", "liability", "equity")
    if len(values) < FEWEST_PERIODS or series.closed_after is not None:
        return ""
    moves = np.nan_to_num(values if is_financing else np.diff(values))
    places, season = np.flatnonzero(moves), draft.dataset.calendar.season
    # A rare payment that falls in the same period each year, as a dividend does, is forecast.
    is_habit = len(places) > 1 and places[-1] - places[-2] == season >= len(moves) - places[-1]
    if not (is_financing or is_capital) or len(places) > RARELY * len(moves) or is_habit:
        return ""
    is_running = len(places) > 1 and places[-2] == len(moves) - 2
    return "" if is_running else "nil" if is_financing else "level"
