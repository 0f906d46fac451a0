"""The commands that forecast. Each returns its exit status."""

from functools import partial
from pathlib import Path

from autofc.cli import screen
from autofc.errors import listing
from autofc.execution.parallel import Workers
from autofc.fitting.fit import AFRESH
from autofc.report.publishing import recover
from autofc.report.run_folder import PAGE_FILE, write_run
from autofc.results.result import Result, accounts_of
from autofc.results.run import run_plan
from autofc.results.series_result import outcome_of
from autofc.runs.plan import Plan
from autofc.simulation.checks import checks_passed
from autofc.store.folders import find_previous, former_runs_folder, runs_folder

MOST_LISTED = 20


def run_command(
    plan: Plan,
    folder: Path,
    jobs: int | None,
    scheduler: str | None,
    previous: Path | None,
    opens: bool,
    update: bool = False,
) -> int:
    homes = {runs_folder(plan.config.name), former_runs_folder(plan.config.name)}
    for interrupted in (folder, *(run for home in homes for run in home.glob("*/"))):
        recover(interrupted)
    earlier, notices = find_previous(plan.config.name, plan.timeline, folder, previous, update)
    for notice in notices:
        screen.say(f"Warning: {notice}")
    if earlier:
        screen.say(
            f"{'Using the models of' if update else 'Comparing with'} the run in {earlier.folder}"
        )
    with screen.progress_bar() as progress:
        result = run_plan(plan, Workers(jobs, scheduler, progress), earlier, update, notices)
    paths = screen.write_and_show(partial(write_run, result), folder)
    if afresh := [s.name for s in result if outcome_of(s).search.searched_afresh]:
        screen.say(f"{AFRESH}: {listing(afresh)}.")
    for notice in result.notices[len(notices) :]:
        screen.say(f"Warning: {notice}")
    _show_concerns(result)
    if opens and paths:
        _open_page(paths[0].with_name(PAGE_FILE))
    return int(any(series.status == "failed" for series in result))


def _open_page(path: Path) -> None:
    import webbrowser

    if not webbrowser.open(path.resolve().as_uri()):
        screen.say(f"No browser was found. Open {path} yourself.")


def _show_concerns(result: Result) -> None:
    concerns, forecast = result.concerns, sum(series.forecast is not None for series in result)
    need = f"{len(concerns):,} to look at:" if concerns else "none needs a look."
    screen.say(f"{forecast:,} of {len(result):,} series forecast; {need}")
    if passed := checks_passed(accounts_of(result).checks):
        screen.say(passed)
    if concerns:
        screen.show_table(["Series", "Status", "Why"], concerns[:MOST_LISTED])
    if len(concerns) > MOST_LISTED:
        screen.say(f"The other {len(concerns) - MOST_LISTED:,} are on the Exceptions sheet.")
