"""`autofc inspect`."""

from dataclasses import replace
from pathlib import Path

from autofc.cli import screen
from autofc.compiled import announcing_compilation
from autofc.config.series_list import Names
from autofc.errors import ConfigError, suggestion
from autofc.fitting.fitted import Request
from autofc.fitting.forecast import fit_and_forecast
from autofc.results.series_result import SeriesResult
from autofc.runs.plan import plan_source
from autofc.simulation.outcome import Outcome

SHOWN = 15


def inspect_command(source: Path, name: str, horizon: int | None) -> int:
    plan = plan_source(source, horizon)
    tasks = {task.series.name: task for task in plan.tasks}
    if line := Names(plan.graph.derived).find(name):
        screen.say(f"{line} has no models of its own. It is {plan.graph.derived[line].text}.")
        return 0
    if (found := Names(tasks).find(name)) is None:
        remedy = suggestion(name, tasks) or " `autofc check` lists them."
        raise ConfigError(f"{source} has no series '{name}'.{remedy}")
    settings = tasks[found].settings
    options = replace(settings.options, shown=max(SHOWN, settings.options.shown))
    task = tasks[found]._replace(settings=replace(settings, options=options, diagnostics=True))
    with announcing_compilation(lambda: screen.say(screen.COMPILING)):
        fit = fit_and_forecast(Request(task), plan.timeline)
    result = SeriesResult(Outcome.of(fit, settings.kind), plan.timeline.calendar)
    screen.say(result.summary())
    return int(result.status == "failed")
