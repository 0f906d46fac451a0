"""Decide which lines move with another line, and which are too static to need a model.

A line "follows" its "leader" if an override of the leader moves it too, as revenue moves cost of
sales. A line is "held" if it is forecast as zero or as unchanged.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from autofc.accounting import AccountType
from autofc.books.derived_histories import actuals_of
from autofc.books.discovery.quantities import is_quantity, unexplained
from autofc.books.discovery.vocabulary import INTERCOMPANY
from autofc.books.draft import Draft, cached_until_changed
from autofc.books.graph import Follow
from autofc.books.lines import Hold
from autofc.books.stated import stated
from autofc.config.series_list import Names
from autofc.errors import ConfigError, placed
from autofc.proposals import Proposal
from autofc.series import Series

MAX_SLOPE = 1.2
# Typical elasticities: the % change in a line when the line that drives it changes by 1%.
COST_OF_SALES_SLOPE, OTHER_SLOPE = 0.9, 0.55
FEWEST_CHANGES = 4
# A line is forecast as zero or unchanged only if it moves in at most this share of the periods.
MAX_MOVING_SHARE = 0.25
FEWEST_PERIODS = 8
TRADING_ROLES = ("cost_of_sales", "operating_cost", "receivables", "inventory", "payables")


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
    """Propose that the line `name` moves with `leader`, as the config's `follows` setting says.

    `by` is the % change in the line for a 1% change in `leader`. It defaults to 1 for income or an
    expense that follows a quantity, such as units sold. Otherwise it is estimated from the history.
    """
    if is_paired := is_quantity(draft, leader) and draft.type(name) in ("income", "expense"):
        yield stated(name, "quantity", leader)
    slope = by if by is not None else 1.0 if is_paired else _slope(draft, name, leader)[0]
    follow = Follow(leader, slope, draft.role(name) == "cost_of_sales")
    yield stated(name, "behaviour", follow, _follow_text(follow))


def followers_and_decisions(draft: Draft) -> Iterator[Proposal]:
    """Propose, for each modelled line, another line whose overrides should move it too.

    For a line that seldom moves, propose instead to forecast it as zero or as unchanged.
    """
    revenue = draft.headline.revenue
    if draft.config.structure != "auto" or not (draft.are_accounts or revenue):
        return
    sales = {revenue, *draft.graph.upstream(revenue)} if revenue else set()
    for name, how in draft.modelled.items():
        if not (choice := draft.choices.get(name)) or choice.has_model_settings or how.drivers:
            continue
        if hold := draft.value("hold", name) or _hold(draft, name):
            claim = "Nil unless given" if hold == "nil" else "It stays as it is"
            reason = "it seldom moves, so its moves are treated as one-off decisions"
            yield Proposal(name, "behaviour", hold, claim, reason)
        elif actuals_of(draft)[name].closed_after is None:
            for follow, reason in islice(_leaders(draft, name, name in sales), 1):
                if follow.slope and name not in draft.graph.upstream(follow.leader):
                    yield Proposal(name, "behaviour", follow, _follow_text(follow), reason)


def _leaders(draft: Draft, name: str, is_sales: bool) -> Iterator[tuple[Follow, str]]:
    """Yield a rule and a reason for each line that `name` may move with, the likeliest first."""
    if name in _intercompany(draft):
        yield from _other_side(draft, name)
        return
    role = draft.role(name)
    paired = draft.decision("quantity", name) or draft.decision("total's quantity", name)
    if role == "cost_of_sales" and (sold := _matching_sales(draft, name, paired and paired.value)):
        # Link the cost to sales rather than to units sold, so that an override of either the sales
        # or the units changes the cost.
        yield Follow(sold, 1.0, True), f"it moves with '{draft.value('quantity', sold)}'"
    if paired:
        yield Follow(paired.value, 1.0), paired.reason
    leader = draft.value("leader", name, draft.headline.revenue)
    is_trading = role in TRADING_ROLES and draft.type(name) in ("expense", "asset", "liability")
    if leader and is_trading and not is_sales:
        slope, reason = _slope(draft, name, leader)
        yield Follow(leader, slope, role != "receivables"), reason


@cached_until_changed("ledger", "type")
def _intercompany(draft: Draft) -> dict[str, AccountType]:
    """The type of each line that is eliminated on consolidation or has an intercompany name."""
    eliminated = {name for name, (_, is_one) in draft.ledger.cells.items() if is_one}
    lines = (n for n in draft.choices if n in eliminated or INTERCOMPANY(draft.label(n)))
    return {name: draft.type(name) for name in lines}


def _other_side(draft: Draft, name: str) -> Iterator[tuple[Follow, str]]:
    """Make an intercompany cost or payable follow the matching sales or receivable."""
    wanted = {"expense": "income", "liability": "asset"}.get(draft.type(name))
    if others := [other for other, type_ in _intercompany(draft).items() if type_ == wanted]:
        leader = min(others, key=lambda other: unexplained(draft, name, other))
        yield Follow(leader, 1.0), "that is the matching intercompany line"


def _matching_sales(draft: Draft, cost: str, quantity: str | None) -> str | None:
    """The sales line whose quantity drives a cost; None if total revenue explains it better."""
    sales = {n: q for n, q in draft.values("quantity").items() if draft.type(n) == "income"}
    if quantity or not (sales and draft.headline.revenue):
        return next((name for name in sales if sales[name] == quantity), None)
    left, best = min((unexplained(draft, cost, sales[name]), name) for name in sales)
    return best if left < min(unexplained(draft, cost, draft.headline.revenue), 1) else None


def _follow_text(follow: Follow) -> str:
    return f"It follows {follow.leader} by {follow.slope:.2f}"


def _slope(draft: Draft, name: str, leader: str) -> tuple[float, str]:
    actuals, season = actuals_of(draft), draft.dataset.calendar.season
    is_cost_of_sales = draft.role(name) == "cost_of_sales"
    is_balance = draft.kind(name) == "balance"
    return slope_of(actuals[name], actuals[leader], season, is_cost_of_sales, is_balance)


def slope_of(
    series: Series, leader: Series, season: int, is_cost_of_sales: bool, is_balance: bool
) -> tuple[float, str]:
    """The % change in `series` for a 1% change in `leader`, and a reason to show the user.

    An estimate is noisy, so for cost of sales and balances it is averaged with a typical value.
    """
    usual = COST_OF_SALES_SLOPE if is_cost_of_sales else OTHER_SLOPE
    if (measured := _measured_slope(series, leader, season)) is None:
        is_steady = len({*series.values[-FEWEST_PERIODS:].tolist()}) < 3
        return 0.0 if is_steady else usual, "its history is too short to tell, so this is a default"
    if is_cost_of_sales or is_balance:
        reason = f"that is midway between its measured slope, {measured:.2f}, and a typical {usual}"
        return round((measured + usual) / 2, 2), reason
    return round(measured, 2), "that is the slope of its yearly changes"


def _measured_slope(series: Series, leader: Series, season: int) -> float | None:
    """The slope from regressing the year-on-year log changes of `series` on those of `leader`.

    It is clipped to between 0 and `MAX_SLOPE`. Returns None if there are too few changes, or if
    those of `leader` are all the same.
    """
    with np.errstate(all="ignore"):
        both = np.array([series.values, leader.at(series.periods)])
        changes = np.log(both[:, season:] / both[:, :-season])
    follower, leading = changes[:, np.isfinite(changes).all(axis=0)]
    if len(leading) < FEWEST_CHANGES or np.ptp(leading) < 1e-6:
        return None
    return float(np.clip(np.polyfit(leading, follower, 1)[0], 0, MAX_SLOPE))


def _hold(draft: Draft, name: str) -> Hold:
    """Choose a fixed forecast for a line whose moves are rare and irregular.

    Returns "nil" to forecast zero, "level" to forecast no change, or "" to fit a model as usual.
    """
    series, is_financing = actuals_of(draft)[name], draft.role(name) == "financing"
    values, is_capital = series.values, draft.type(name) in ("asset", "liability", "equity")
    if len(values) < FEWEST_PERIODS or series.closed_after is not None:
        return ""
    moves = np.nan_to_num(values if is_financing else np.diff(values))
    places, season = np.flatnonzero(moves), draft.dataset.calendar.season
    # A rare payment that falls in the same period each year, as a dividend does, is predictable, so
    # it is left to the models.
    is_annual = (
        len(places) > 1 and places[-1] - season in places and season >= len(moves) - places[-1]
    )
    if not (is_financing or is_capital) or len(places) > MAX_MOVING_SHARE * len(moves) or is_annual:
        return ""
    is_running = len(places) > 1 and places[-2] == len(moves) - 2
    return "" if is_running else "nil" if is_financing else "level"
