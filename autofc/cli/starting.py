"""What the commands that forecast do first. Numeric libraries wait until workers have begun."""

import gc
from pathlib import Path
from typing import TYPE_CHECKING

from autofc.config.document import named_inputs
from autofc.errors import listing
from autofc.execution.local import workers_starting

if TYPE_CHECKING:
    from autofc.runs.plan import Plan


def start(
    source: Path, out: Path | None, horizon: int | None, jobs: int | None
) -> "tuple[Plan, Path]":
    """The plan and its output folder, which is checked before any work is spent."""
    with workers_starting(named_inputs(source), jobs, "autofc.cli.worker_preload"):
        from autofc.cli import screen
        from autofc.report.publishing import require_writable
        from autofc.runs.plan import plan_source
        from autofc.store.folders import default_folder

        gc.freeze()  # The collector would otherwise sweep all that was just imported.
        plan = plan_source(source, horizon)
    folder = out or default_folder(plan.config.name, plan.timeline)
    require_writable(folder)
    screen.show_omissions(plan.readings)
    lines = dict.fromkeys(finding.line for finding in plan.findings)
    if named := listing(line for line in lines if line in plan.graph.assumptions):
        screen.say(f"Taken as assumptions, and not forecast: {named}.")
    if found := sum(derived.is_found for derived in plan.graph.derived.values()):
        screen.say(f"Lines found to follow from others: {found:,}. `autofc check` lists them.")
    return plan, folder
