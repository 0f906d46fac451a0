"""The audit trail of a series: its past forecasts' accuracy, and how its forecast was built."""

import numpy as np

from autofc.arrays import Floats
from autofc.errors import counted
from autofc.models.network.member import Network
from autofc.results.result import Result, accounts_of, tracker_in
from autofc.results.series_result import SeriesResult, outcome_of
from autofc.store.hindcasts import Hindcast
from autofc.store.series import with_reversed_amounts
from autofc.tabular import Table


def audited(result: Result) -> list[SeriesResult]:
    """The series that each get a sheet in the output workbook; none if there are too many."""
    has_sheets = len(result) <= result.config.workbook.series_sheets
    return [series for series in result if series.forecast] if has_sheets else []


def track_table(result: Result) -> Table:
    code, turned = result.timeline.calendar.code, accounts_of(result).turned
    rows = (
        (name, code(each.origin), code(each.period), *each[2:])
        for name, hindcasts in tracker_in(result).hindcasts().items()
        for each in (map(with_reversed_amounts, hindcasts) if name in turned else hindcasts)
    )
    return Table(["series", *Hindcast._fields], rows)


def bridge_steps(series: SeriesResult) -> dict[str, Floats]:
    """The steps from the first model forecast to the final forecast, keyed by label.

    The first and last entries are forecasts. Those between are the changes made by each stage, such
    as blending models, reconciling totals and applying overrides.
    """
    outcome = outcome_of(series)
    assert outcome.forecast and outcome.as_modelled is not None
    first = "On its own" if outcome.group else "Rank 1" if series.rank_one is not None else "Models"
    stages = {
        first: outcome.as_modelled if series.rank_one is None else series.rank_one,
        "Its group" if outcome.group else "The blend": outcome.as_modelled,
        "Its budget" if outcome.basis == "its budget" else "Reconciling": outcome.before_overrides,
        "Overrides": outcome.forecast.point,
    }
    moves = dict(zip(list(stages)[1:], np.diff([*stages.values()], axis=0), strict=True))
    return {first: stages[first], **moves, "Issued": outcome.forecast.point}


def network_share(series: SeriesResult) -> float:
    return dict(series.blend.families).get(Network.title, 0.0) if series.blend else 0.0


def network_words(result: Result) -> str:
    """A sentence on the neural network's weight in a run's forecasts; empty if it has none."""
    if not (shares := [share for share in map(network_share, result) if share >= 0.005]):
        return ""
    weights = " to ".join(dict.fromkeys(f"{share:.0%}" for share in (min(shares), max(shares))))
    return (
        f"A neural network, trained on simulated series, takes part in "
        f"{counted(len(shares), 'forecast')}, with {weights} of the weight."
    )
