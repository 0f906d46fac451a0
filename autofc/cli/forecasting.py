"""`autofc run`, `update`, `backtest` and `inspect`. Each returns its exit status."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from autofc.cli import screen
from autofc.cli.answer import show_result
from autofc.compiled import announcing_compilation
from autofc.config.schema import BacktestSection
from autofc.config.series_list import Names
from autofc.config.yaml_text import CONFIG_SUFFIXES
from autofc.errors import ConfigError, suggestion
from autofc.execution.parallel import Workers
from autofc.fitting.fitted import Request
from autofc.fitting.forecast import fit_and_forecast
from autofc.notes import status_of
from autofc.report.backtest_files import write_backtest
from autofc.report.publishing import recover
from autofc.report.run_folder import write_run
from autofc.results.result import tracker_in
from autofc.results.run import run_plan
from autofc.results.series_result import SeriesResult
from autofc.runs.backtest.run import run_backtest
from autofc.runs.plan import Plan
from autofc.runs.sources import plan_source
from autofc.simulation.outcome import Outcome
from autofc.store.archive import run_record
from autofc.store.folders import (
    find_previous,
    former_runs_folder,
    require_nothing_lost,
    runs_folder,
)

CANDIDATES_SHOWN = 15


def run_command(
    plan: Plan,
    folder: Path,
    jobs: int | None,
    scheduler: str | None,
    previous: Path | None,
    opens: bool,
    update: bool = False,
) -> int:
    run_folders = {runs_folder(plan.config.name), former_runs_folder(plan.config.name)}
    for interrupted in (folder, *(run for home in run_folders for run in home.glob("*/"))):
        recover(interrupted)
    source, kept = plan.adjustments.source, plan.adjustments.kept
    has_no_config = source and source.suffix.lower() not in CONFIG_SUFFIXES
    if has_no_config:
        require_nothing_lost(folder, bool(kept.revisions))
    earlier, notices = find_previous(plan.config.name, plan.timeline, folder, previous, update)
    if has_no_config and earlier and (last := run_record(earlier.folder)).has_adjusting_config:
        config = last.source or "a config"
        notices += (
            f"The last run was made with {config}, whose adjustments are missing from this run.",
        )
    with screen.progress_bar() as progress:
        result = run_plan(
            plan, workers := Workers(jobs, scheduler, progress), earlier, update, notices
        )
        tracker_in(result).hindcasts(replace(workers, scheduler=None))
    paths = screen.write(partial(write_run, result, jobs=jobs), folder)
    used = "Using the models of" if update else "Comparing with"
    return show_result(
        result, paths, opens, [f"{used} the run in {earlier.folder}"] if earlier else []
    )


def backtest_command(
    plan: Plan, folder: Path, jobs: int | None, scheduler: str | None, origins: int | None
) -> int:
    settings = plan.config.backtest or BacktestSection()
    # `backtest: false` applies only to `autofc run`, so this command uses the default origins.
    origins = origins or settings.origins or BacktestSection().origins
    settings = settings.model_copy(update={"origins": origins})
    screen.show_omissions(plan.readings)
    screen.show_warnings(plan)
    with screen.progress_bar() as progress:
        backtest = run_backtest(plan, settings, Workers(jobs, scheduler, progress))
    paths = screen.write(partial(write_backtest, backtest), folder)
    screen.say(backtest.summary())
    untested = [scores for scores in backtest.scores if status_of(scores.notes) == "failed"]
    for scores in untested:
        screen.say(f"{scores.series.name} was not tested. {scores.notes[0].text}")
    screen.show_written(paths)
    return int(bool(untested))


def inspect_command(
    source: Path, name: str, horizon: int | None, method: str | None, year_end: str | None
) -> int:
    plan = plan_source(source, horizon, year_end, method=method)
    tasks = {task.series.name: task for task in plan.tasks}
    if line := Names(plan.graph.derived).find(name):
        screen.say(f"{line} has no models of its own. It is {plan.graph.derived[line].text}.")
        return 0
    if (found := Names(tasks).find(name)) is None:
        remedy = suggestion(name, tasks) or " `autofc check` lists them."
        raise ConfigError(f"{source} has no series '{name}'.{remedy}")
    settings = tasks[found].settings
    options = replace(settings.options, shown=max(CANDIDATES_SHOWN, settings.options.shown))
    task = tasks[found]._replace(settings=replace(settings, options=options, diagnostics=True))
    with announcing_compilation(lambda: screen.say(screen.COMPILING)):
        fit = fit_and_forecast(Request(task), plan.timeline)
    result = SeriesResult(Outcome.of(fit, settings.kind), plan.timeline.calendar)
    screen.say(result.summary())
    return int(result.status == "failed")
