"""Accuracy on M3 and Tourism, beside statsforecast and Chronos-2: python -m benchmarks.accuracy"""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import joblib
import numpy as np

import autofc
from autofc.arrays import Floats
from autofc.stats.accuracy import covered, measures, naive_error
from benchmarks.competitions import COMPETITIONS, FREQUENCIES, Case, cases, long_frame, sample

PEERS = ("AutoARIMA", "AutoETS", "AutoTheta", "Chronos-2")
VARIANTS: dict[str, dict[str, Any]] = {
    "autofc `[network]`": {"models": ["network"]},
}
HEADING = (
    "| Set | Method | Series | MASE | sMAPE | MSIS | 80% cover | 95% cover |\n" + "|---" * 8 + "|"
)
COLUMNS = ["forecast", "lower_80", "upper_80", "lower_95", "upper_95"]


def interval_scores(lower: Floats, upper: Floats, actuals: Floats, level: float) -> Floats:
    """Width plus a charge for each miss (Gneiting and Raftery 2007); scaled, their mean is MSIS."""
    misses = np.maximum(lower - actuals, 0) + np.maximum(actuals - upper, 0)
    return upper - lower + misses * 200 / (100 - level)


def ours(found: list[Case], frequency: str, **settings: Any) -> Floats:
    """Series × lead × COLUMNS."""
    horizon = len(found[0].actuals)
    table = autofc.forecast(long_frame(found, frequency), horizon, **settings).forecasts
    return table[COLUMNS].to_numpy().reshape(len(found), horizon, len(COLUMNS))


def statsforecast(name: str, case: Case, season: int) -> Floats:
    from statsforecast import models

    with warnings.catch_warnings(action="ignore"):
        model = getattr(models, name)(season_length=season)
        found = model.forecast(y=case.history, h=len(case.actuals), level=[80, 95])
    return np.array([found[key] for key in ("mean", "lo-80", "hi-80", "lo-95", "hi-95")]).T


@cache
def chronos_pipeline() -> Any:
    from chronos import BaseChronosPipeline

    return BaseChronosPipeline.from_pretrained("amazon/chronos-2", device_map="cpu")


def chronos(found: list[Case]) -> Floats:
    """Its median and limits, with each series forecast on its own."""
    quantiles, _ = chronos_pipeline().predict_quantiles(
        [case.history for case in found],
        prediction_length=len(found[0].actuals),
        quantile_levels=[0.025, 0.1, 0.5, 0.9, 0.975],
    )
    return np.array([series[0].numpy() for series in quantiles], float)[:, :, [2, 1, 3, 0, 4]]


def peer(name: str, found: list[Case], season: int) -> Floats:
    """Series × lead × COLUMNS."""
    if name == "Chronos-2":
        return chronos(found)
    jobs = (joblib.delayed(statsforecast)(name, case, season) for case in found)
    return np.array(joblib.Parallel(-1)(jobs))


def add_peer_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS, help="only these")
    parser.add_argument("--no-peers", dest="peers", action="store_const", const=())


def mase(forecasts: Floats, found: list[Case], season: int) -> float:
    errors = np.abs(forecasts[:, :, 0] - [case.actuals for case in found]).mean(axis=1)
    return float(np.mean(errors / [naive_error(case.history, season) for case in found]))


def scores(forecasts: Floats, found: list[Case], season: int) -> str:
    actuals = np.array([case.actuals for case in found])
    scales = np.array([[naive_error(case.history, season)] for case in found])
    point, low_80, high_80, low_95, high_95 = np.moveaxis(forecasts, 2, 0)
    errors = measures(point, actuals, scales, actuals, None)
    msis = (interval_scores(low_95, high_95, actuals, 95) / scales).mean()
    cover = covered(low_80, high_80, actuals).mean(), covered(low_95, high_95, actuals).mean()
    figures = [f"{errors['mase']:.3f}", f"{errors['smape']:.2f}", f"{msis:.2f}"]
    return " | ".join([*figures, *(f"{share:.1%}" for share in cover)])


def rows(
    found: list[Case], frequency: str, peers: Sequence[str], size: int
) -> Iterator[tuple[str, int, str]]:
    season = FREQUENCIES[frequency][1]
    yield "autofc", len(found), scores(ours(found, frequency), found, season)
    if frequency == "quarterly":
        for name, settings in VARIANTS.items():
            yield name, len(found), scores(ours(found, frequency, **settings), found, season)
    if peers and frequency == "monthly":  # where the peers take seconds a series
        found = sample(found, size)
        yield "autofc", len(found), scores(ours(found, frequency), found, season)
    for name in peers:
        yield name, len(found), scores(peer(name, found, season), found, season)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_peer_options(parser)
    parser.add_argument("--frequency", choices=FREQUENCIES, action="append")
    parser.add_argument("--earlier", type=int, default=0, help="move the origin back by periods")
    parser.add_argument("--sample", type=int, default=200, help="monthly series for the peers")
    given = parser.parse_args()
    print(HEADING)
    for frequency in given.frequency or FREQUENCIES:
        for competition in COMPETITIONS:
            found = cases(competition, frequency, given.earlier)
            for name, count, figures in rows(found, frequency, given.peers, given.sample):
                print(f"| {competition} {frequency} | {name} | {count} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
