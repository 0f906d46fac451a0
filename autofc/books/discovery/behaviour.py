"""How modelled lines behave: which follow others, and which are decisions and not trends."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from autofc.accounting import AccountType
from autofc.books.derived_histories import actuals_of
from autofc.books.discovery.quantities import is_quantity, unexplained
from autofc.books.discovery.vocabulary import INTERCOMPANY
from autofc.books.draft import Draft, resting_on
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
            yield from _stated_follower(draft, name, leader, given.by)


def _stated_follower(draft: Draft, name: str, leader: str, by: float | None) -> Iterator[Proposal]:
    """An amount follows a quantity one for one, and a cost of sales never follows a price."""
    if is_paired := is_quantity(draft, leader) and draft.type(name) in ("income", "expense"):
        yield stated(name, "quantity", leader)
    slope = by if by is not None else 1.0 if is_paired else _slope(draft, name, leader)[0]
    follow = Follow(leader, slope, draft.role(name) == "cost_of_sales")
    yield stated(name, "behaviour", follow, _following(follow))


def followers_and_decisions(draft: Draft) -> Iterator[Proposal]:
    """What each line follows, if anything. A line that seldom moves is held instead."""
    revenue = draft.headline.revenue
    if draft.config.structure != "auto" or not (draft.are_accounts or revenue):
        return
    sales = {revenue, *draft.graph.upstream(revenue)} if revenue else set()
    for name, how in draft.modelled.items():
        if not (choice := draft.choices.get(name)) or choice.has_model_settings or how.drivers:
            continue
        if hold := draft.value("hold", name) or _hold(draft, name):
            claim = "Nil unless given" if hold == "nil" else "It stays as it is"
            reason = "it seldom moves, so each move is taken for a decision"
            yield Proposal(name, "behaviour", hold, claim, reason)
        elif actuals_of(draft)[name].closed_after is None:
            for follow, reason in islice(_leaders(draft, name, name in sales), 1):
                if follow.slope and name not in draft.graph.upstream(follow.leader):
                    yield Proposal(name, "behaviour", follow, _following(follow), reason)


def _leaders(draft: Draft, name: str, is_sales: bool) -> Iterator[tuple[Follow, str]]:
    """What a line may follow, the likeliest first, each with its reason."""
    if name in _intercompany(draft):
        yield from _other_side(draft, name)
        return
    role = draft.role(name)
    paired = draft.decision("quantity", name) or draft.decision("total's quantity", name)
    if role == "cost_of_sales" and (sold := _what_was_sold(draft, name, paired and paired.value)):
        # It follows the sales and not their units, so that a change in either reaches it.
        yield Follow(sold, 1.0, True), f"it moves with '{draft.value('quantity', sold)}'"
    if paired:
        yield Follow(paired.value, 1.0), paired.reason
    leader = draft.value("leader", name, draft.headline.revenue)
    is_trading = role in TRADING and draft.type(name) in ("expense", "asset", "liability")
    if leader and is_trading and not is_sales:
        slope, reason = _slope(draft, name, leader)
        yield Follow(leader, slope, role != "receivables"), reason


@resting_on("ledger", "type")
def _intercompany(draft: Draft) -> dict[str, AccountType]:
    """The lines that a group eliminates, or that are named as if it should, with their types."""
    eliminated = {name for name, (_, is_one) in draft.ledger.cells.items() if is_one}
    lines = (n for n in draft.choices if n in eliminated or INTERCOMPANY(draft.label(n)))
    return {name: draft.type(name) for name in lines}


def _other_side(draft: Draft, name: str) -> Iterator[tuple[Follow, str]]:
    """One company's purchases follow another's sales, and its debt the other's claim."""
    wanted = {"expense": "income", "liability": "asset"}.get(draft.type(name))
    if others := [other for other, type_ in _intercompany(draft).items() if type_ == wanted]:
        leader = min(others, key=lambda other: unexplained(draft, name, other))
        yield Follow(leader, 1.0), "that is its other side in the group"


def _what_was_sold(draft: Draft, cost: str, quantity: str | None) -> str | None:
    """The sales whose quantity a cost goes by, if that explains it better than revenue does."""
    sales = {n: q for n, q in draft.values("quantity").items() if draft.type(n) == "income"}
    if quantity or not (sales and draft.headline.revenue):
        return next((name for name in sales if sales[name] == quantity), None)
    left, best = min((unexplained(draft, cost, sales[name]), name) for name in sales)
    return best if left < min(unexplained(draft, cost, draft.headline.revenue), 1) else None


def _following(follow: Follow) -> str:
    return f"It follows {follow.leader} by {follow.slope:.2f}"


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
    is_habit = (
        len(places) > 1 and places[-1] - season in places and season >= len(moves) - places[-1]
    )
    if not (is_financing or is_capital) or len(places) > RARELY * len(moves) or is_habit:
        return ""
    is_running = len(places) > 1 and places[-2] == len(moves) - 2
    return "" if is_running else "nil" if is_financing else "level"
