"""Search for one history's best models, falling back on simple models where necessary."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from autofc.errors import SeriesError, counted
from autofc.models.arima.simple import exact_pattern, fixed_rate, simple_models
from autofc.models.candidates import Fit, Pool, Rejection
from autofc.models.early_season import EarlySeason
from autofc.models.history import SHORTEST, History
from autofc.models.intermittent import Intermittent
from autofc.models.transforms import differencing_name
from autofc.notes import Note, info, warning
from autofc.selection.blend import Blend, blend, blend_unranked, unranked_families
from autofc.selection.candidates import Candidates
from autofc.selection.families import RANKED
from autofc.selection.form import Form
from autofc.selection.options import Options, Outlook
from autofc.selection.ranking import Ranking, rank

SHORTEST_FOR_AICC = 5
# A history too short for a full search gets a note instead of a warning if it has at least this
# many values and covers two years.
ENOUGH_VALUES = 8


@dataclass(frozen=True)
class Search:
    """What the search of one history found."""

    ranking: Ranking
    notes: tuple[Note, ...]
    blend: Blend | None = None
    is_simple: bool = False  # whether a simple model replaced the requested models
    is_exact: bool = False
    # A stepwise autoregression that was rejected as explosive. Its equation is still reported.
    explosive: Fit | None = None

    @cached_property
    def best(self) -> Fit:
        """The top-ranked model."""
        return self.ranking.candidates.fit(self.ranking.first)


def search(history: History, options: Options, outlook: Outlook, is_lumpy: bool = False) -> Search:
    """Fit and rank candidate models. If the options ask, also form a weighted average (blend)."""
    # A history with an exact pattern, such as a constant or a straight line, is simply continued,
    # unless the user has fixed the model's coefficients.
    given = options.grid.estimation.fixed
    if not given and (exact := exact_pattern(history)):
        return _exact(*exact, outlook)
    if not options.is_pinned(history.season) and (exact := fixed_rate(history)):
        return _exact(*exact, outlook)
    if is_lumpy and options.blends(history.season):
        found = search(history, replace(options, method="best"), outlook)
        average = blend_unranked(history, [Intermittent], outlook)
        return replace(found, notes=(), blend=average, is_simple=True)
    if len(history.observed) < SHORTEST and not options.is_pinned(history.season):
        return _short(history, options, outlook)
    if not options.ranked_families:
        return _unranked(history, options, outlook)
    pools = [
        pool for name in options.ranked_families for pool in RANKED[name].search(history, options)
    ]
    candidates = Candidates(pools, options.criterion, options.significance)
    _reject_those_that_lose_a_driver(candidates)
    # Average the models before ranking them. Ranking refits the models that the report lists, and
    # the forecast must not depend on how many are listed.
    blended = blend(candidates, options, outlook) if options.blends(history.season) else None
    if ranked := rank(candidates, options, outlook):
        found = Search(ranked, _notes(ranked, blended), blended)
    else:
        reason = f"every candidate was rejected ({candidates.rejected[0].reason})"
        found = _simple(history, options, outlook, reason, candidates.rejected)
    return found if blended else _with_explosive(found, pools)


def _reject_those_that_lose_a_driver(candidates: Candidates) -> None:
    """Reject candidates whose differencing removes a regressor, if other candidates remain."""
    history = candidates.history
    if not history.regressors:
        return
    pairs = zip(candidates.d.tolist(), candidates.D.tolist(), strict=True)
    for d, D in sorted(set(pairs), reverse=True):
        losing = candidates.alive & (candidates.d == d) & (candidates.D == D)
        lost = history.lost_in_differences(d, D)
        if lost and losing.any() and (candidates.alive & ~losing).any():
            reason = f"{differencing_name(d, D)} leave nothing of '{lost[0]}'"
            candidates.reject(np.flatnonzero(losing), reason)


def _with_explosive(found: Search, pools: list[Pool]) -> Search:
    """Attach any explosive equation to the result, and warn if a simple model was used instead."""
    fit = next(filter(None, (pool.explosive_fit() for pool in pools)), None)
    if fit and found.is_simple:
        text = f"{fit.label} is explosive, so it is printed and not used: {fit.equation}."
        found = replace(found, notes=(*found.notes, warning(text, cause="explosive")))
    return replace(found, explosive=fit)


def _exact(pool: Pool, pattern: str, outlook: Outlook) -> Search:
    only = np.zeros(1, dtype=np.int64)
    forecast = pool.forecast(only, outlook.leads)
    ranking = Ranking(Candidates([pool], "aic"), only, Form(np.ones(1, bool)), [forecast])
    width = "allow only for rounding" if pool.fit(0).sigma else "have no width"
    text = f"The history is {pattern}, and the forecast continues it; its limits {width}."
    note = warning(text, cause="exact") if len(pool.history.observed) < SHORTEST else info(text)
    return Search(ranking, (note,), is_simple=True, is_exact=True)


def _short(history: History, options: Options, outlook: Outlook) -> Search:
    """Forecast a history that is too short for a full search.

    Simple models are fitted. If the options allow, the forecast is instead an average of the models
    that are not ranked by likelihood, such as Theta and the neural network.
    """
    count, families = len(history.observed), unranked_families(history, options)
    reason = f"with only {count} values, ARIMA terms and transformations were left out"
    reason += f" (they need {SHORTEST})"
    found = _simple(history, options, outlook, reason, [])
    if not (families and options.blends(history.season)):
        return found
    unused = "; so were its drivers and events" if history.estimated else ""
    is_enough = count >= max(2 * history.season, ENOUGH_VALUES) and not unused
    text = f"It has little history: {reason}{unused}."
    cause = ":".join(["little_history", *history.estimated])
    note = info(text) if is_enough else warning(text, cause=cause)
    blended = blend_unranked(history, families, outlook)
    return replace(found, notes=(note, *_borrowing_notes(blended)), blend=blended)


def _borrowing_notes(blended: Blend) -> list[Note]:
    sources = (member.borrowings for member in blended.others if isinstance(member, EarlySeason))
    return [info(f"It borrows the yearly pattern of {text}.") for text in sources if text]


def _unranked(history: History, options: Options, outlook: Outlook) -> Search:
    """Forecast when the `models` setting lists only models that are not ranked by likelihood.

    Those models, such as Theta, are averaged. Simple models are ranked for the report, and give the
    forecast if none of the listed models suits the history.
    """
    found = _simple(history, options, outlook, "no family under `models` can take this series", [])
    if families := unranked_families(history, options):
        return Search(found.ranking, (), blend_unranked(history, families, outlook))
    return found


def _simple(
    history: History, options: Options, outlook: Outlook, reason: str, rejected: list[Rejection]
) -> Search:
    criterion = "aic" if len(history.observed) < SHORTEST_FOR_AICC else options.criterion
    candidates = Candidates([simple_models(history)], criterion)
    ranking = rank(candidates, options, outlook)
    if ranking is None:
        raise SeriesError("Not even the last value gives a usable forecast. Check the data.")
    candidates.rejected = rejected
    if history.estimated:
        reason += "; it takes no drivers or events"
    cause = ":".join(["simple_model", *history.estimated])
    note = warning(f"A simple model was used: {reason}.", cause=cause)
    return Search(ranking, (note,), is_simple=True)


def _notes(ranking: Ranking, blended: Blend | None) -> tuple[Note, ...]:
    history, notes = ranking.candidates.history, []
    if blended and any(isinstance(member, EarlySeason) for member in blended.others):
        months = counted(len(history.observed), "month")
        notes.append(info(f"Its season rests on only {months}, so only part of it is forecast."))
        notes += _borrowing_notes(blended)
    elif history.season > 1 and not history.shows_season:
        needed, found = history.needed_for_season, counted(len(history.observed), "value")
        text = f"No seasonal pattern was sought: that needs {needed}, not {found}."
        notes.append(warning(text, cause="too_short_for_season"))
    if ranking.candidates.failing[ranking.first]:
        text = (
            "No model passes the Ljung-Box test, so the history holds a pattern that none captures."
        )
        notes.append(warning(text, cause="ljung_box"))
    return tuple(notes)
