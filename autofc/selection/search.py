"""Rank the candidates for one history, stepping down to simple models when it must."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from autofc.errors import SeriesError, counted
from autofc.models.arima.simple import exact_pattern, simple_models
from autofc.models.candidates import Fit, Rejection
from autofc.models.history import History
from autofc.notes import Note, info, warning
from autofc.selection.blend import Blend, blend, blend_unranked
from autofc.selection.candidates import Candidates
from autofc.selection.families import RANKED
from autofc.selection.options import Options, Outlook
from autofc.selection.ranking import Ranking, rank

SHORTEST = 12  # observations for a search
SHORTEST_FOR_AICC = 5


@dataclass(frozen=True)
class Search:
    """What the search of one history found."""

    ranking: Ranking
    notes: tuple[Note, ...]
    blend: Blend | None = None
    is_simple: bool = False  # a simple model stands in for what was asked for
    is_exact: bool = False

    @cached_property
    def best(self) -> Fit:
        """The rank-1 candidate."""
        return self.ranking.candidates.fit(self.ranking.order[0])


def search(history: History, options: Options, outlook: Outlook) -> Search:
    count = len(history.observed)
    given = options.grid.estimation.fixed  # coefficients that the user gave are never set aside
    if not given and (exact := exact_pattern(history)):
        note = f"The history is {exact[1]}, and is continued so; its limits have no width."
        only, zero = np.zeros(1, dtype=np.int64), np.zeros(1)
        ranking = Ranking(Candidates([exact[0]], "aic"), only, only, zero, zero > 0)
        return Search(
            ranking,
            (warning(note) if count < SHORTEST else info(note),),
            is_simple=True,
            is_exact=True,
        )
    if count < SHORTEST and not options.is_pinned(history.season):
        reason = f"with only {count} values, ARIMA terms and transformations were left out"
        return _simple(history, options, outlook, f"{reason} (they need {SHORTEST})", [])
    if not options.ranked_families:  # the simple models are shown, for comparison
        ranking = _simple(history, options, outlook, "", []).ranking
        return Search(ranking, (), blend_unranked(history, options, outlook))
    pools = [
        pool for name in options.ranked_families for pool in RANKED[name].search(history, options)
    ]
    candidates = Candidates(pools, options.criterion, options.significance)
    # Blending comes first, so that how many models are shown and refitted cannot move a forecast.
    blends = options.method == "blend" and not options.is_pinned(history.season)
    blended = blend(candidates, options, outlook) if blends else None
    if ranked := rank(candidates, options, outlook):
        return Search(ranked, _notes(ranked), blended)
    reason = f"every candidate was rejected ({candidates.rejected[0].reason})"
    return _simple(history, options, outlook, reason, candidates.rejected)


def _simple(
    history: History, options: Options, outlook: Outlook, reason: str, rejected: list[Rejection]
) -> Search:
    criterion = "aic" if len(history.observed) < SHORTEST_FOR_AICC else options.criterion
    candidates = Candidates([simple_models(history)], criterion)
    ranking = rank(candidates, options, outlook)
    if ranking is None:
        raise SeriesError("Not even the last value gives a usable forecast. Check the data.")
    candidates.rejected = rejected
    if history.regressors:
        reason += "; it takes no drivers or events"
    return Search(ranking, (warning(f"A simple model was used: {reason}."),), is_simple=True)


def _notes(ranking: Ranking) -> tuple[Note, ...]:
    history, first, notes = ranking.candidates.history, ranking.order[0], []
    if history.season > 1 and not history.shows_season:
        found = counted(len(history.observed), "value")
        needed = history.needed_for_season
        notes.append(warning(f"No seasonal pattern was sought: that needs {needed}, not {found}."))
    if ranking.failing[first]:
        text = (
            "No model passes the Ljung-Box test, so the history holds a pattern that none captures."
        )
        notes.append(warning(text))
    return tuple(notes)
