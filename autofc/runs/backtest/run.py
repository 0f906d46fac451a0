"""Backtest a run: forecast again from earlier periods, and score the results on the actuals."""

from autofc.config.schema import BacktestSection
from autofc.execution.parallel import Workers
from autofc.runs.backtest.result import Backtest
from autofc.runs.backtest.trials import Trials, methods_of, shortened
from autofc.runs.plan import Plan
from autofc.runs.stages import forecast_each, step_count, work_size

# To limit memory use, forecast origins are run in batches. A batch has at most this many series,
# counting each series once for each origin.
SERIES_AT_ONCE = 10_000


def run_backtest(plan: Plan, settings: BacktestSection, workers: Workers) -> Backtest:
    trials = {name: Trials(history, plan.timeline) for name, history in plan.histories.items()}
    one, count = shortened(plan, 0), settings.origins
    workers = workers.for_activity("Backtesting", count * step_count(one), count * work_size(one))
    backs = range(count * settings.step, 0, -settings.step)
    together = max(SERIES_AT_ONCE // max(step_count(one), 1), 1)
    for first in range(0, count, together):
        plans = [shortened(plan, back) for back in backs[first : first + together]]
        for fits, trial in zip(forecast_each(plans, workers), plans, strict=True):
            for name, (outcome, methods) in methods_of(trial, fits).items():
                trials[name].add(outcome, methods)
    used = _methods_used(plan)
    scores = (made.scores(used[name], name in plan.graph.derived) for name, made in trials.items())
    filed = (each.turned() if each.series.name in plan.books.turned else each for each in scores)
    return Backtest(plan, settings, tuple(filed))


def _methods_used(plan: Plan) -> dict[str, str]:
    """The forecasting method that a run, as opposed to a backtest, uses for each line.

    Joint (VAR) models of groups of series are not considered.
    """
    used: dict[str, str] = {task.series.name: task.settings.options.method for task in plan.tasks}
    graph, moved = plan.graph, {name for total in plan.reconciled for name in total.parts}
    for name in graph.order:
        if moved.intersection(graph.inputs[name]):
            moved.add(name)
        used[name] = "bottom_up"
    return used | dict.fromkeys(moved, "mint")
