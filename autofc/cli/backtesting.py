"""`autofc backtest`."""

from functools import partial
from pathlib import Path

from autofc.cli import screen
from autofc.config.schema import BacktestSection
from autofc.execution.parallel import Workers
from autofc.notes import status_of
from autofc.report.backtest_files import write_backtest
from autofc.runs.backtest.run import run_backtest
from autofc.runs.plan import Plan


def backtest_command(
    plan: Plan, folder: Path, jobs: int | None, scheduler: str | None, origins: int | None
) -> int:
    settings = plan.config.backtest or BacktestSection()
    # `backtest: false` only keeps the track record out of a run.
    origins = origins or settings.origins or BacktestSection().origins
    settings = settings.model_copy(update={"origins": origins})
    for notice in plan.notices:
        screen.say(f"Warning: {notice}")
    with screen.progress_bar() as progress:
        backtest = run_backtest(plan, settings, Workers(jobs, scheduler, progress))
    screen.write_and_show(partial(write_backtest, backtest), folder)
    screen.say(backtest.summary())
    untested = [scores for scores in backtest.scores if status_of(scores.notes) == "failed"]
    for scores in untested:
        screen.say(f"{scores.series.name} was not tested. {scores.notes[0].text}")
    return int(bool(untested))
