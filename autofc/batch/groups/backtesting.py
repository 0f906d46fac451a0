"""A group forecast again from earlier origins."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from autofc.batch.groups.forecasting import fit_group, joint_forecasts
from autofc.config.schema import BacktestSection
from autofc.config.settings import Task, Timeline
from autofc.errors import SeriesError
from autofc.evaluation.backtest.trials import Scores, Trial, origins_of, score
from autofc.notes import info, status_of
from autofc.pipeline.groups import Group


def backtest_group(
    group: Group,
    tasks: Mapping[str, Task],
    scores: Mapping[str, Scores],
    timeline: Timeline,
    settings: BacktestSection,
) -> dict[str, Scores]:
    """The members' scores with the group's added. Its model is chosen afresh at each origin."""
    trials: dict[str, list[Trial]] = {name: [] for name in group.members}
    if any(status_of(tasks[name].series.notes) == "failed" for name in trials):
        return {}
    origins = origins_of(tasks[next(iter(trials))].series, settings.origins, settings.step)
    for origin in origins:
        known = {name: tasks[name].series.between(last=origin) for name in trials}
        with suppress(SeriesError, np.linalg.LinAlgError):
            joint = fit_group(group, known, timeline.calendar)[1]
            stop = joint.chosen_at + 1 + timeline.horizon
            for name, forecast in joint_forecasts(joint, known, tasks, stop, timeline).items():
                trials[name].append(Trial(known[name], {"group": forecast}))
    return {name: _with_group(scores[name], own, origins, timeline) for name, own in trials.items()}


def _with_group(
    alone: Scores, trials: list[Trial], origins: list[int], timeline: Timeline
) -> Scores:
    if len(trials) < len(origins):
        text = f"Its group could be fitted at {len(trials)} of {len(origins)} origins."
        alone = replace(alone, notes=(*alone.notes, info(text)))
    if not trials:
        return alone
    return replace(alone, used="group", tables=alone.tables | score(alone.series, trials, timeline))
