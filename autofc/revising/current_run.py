"""Open the saved run that `autofc revise` starts from, and rerun it with new adjustments."""

from dataclasses import dataclass
from pathlib import Path

from autofc.books.adjustments.kept import Kept
from autofc.errors import InputError
from autofc.execution.parallel import Workers
from autofc.report.publishing import recover
from autofc.results.result import Result
from autofc.results.run import run_plan
from autofc.runs.plan import Plan
from autofc.runs.sources import ReadSource, read_source
from autofc.store.archive import EarlierRun, open_run, run_record
from autofc.store.folders import OUTPUTS, default_folder, find_previous
from autofc.store.schema import RUN_FILE, RunRecord


@dataclass(frozen=True)
class CurrentRun:
    folder: Path
    record: RunRecord
    source: ReadSource
    plan: Plan  # made from the current input and the saved adjustments
    stored: EarlierRun

    def folder_of(self, plan: Plan) -> Path:
        """The folder to write the revised run to.

        If this run is in its default folder, that is the default folder for `plan`, whose last
        actual may differ. If the user chose this run's folder, the same folder is used again.
        """
        is_usual = self.folder == default_folder(self.plan.config.name, self.plan.timeline)
        return default_folder(plan.config.name, plan.timeline) if is_usual else self.folder

    def plan_with(self, kept: Kept) -> Plan:
        """Plan the run with `kept` as its saved adjustments.

        If they change the fiscal year end, the input is read again.
        """
        if kept.year_ends == self.source.kept.year_ends:
            return self.source.plan(kept)
        return _read(self.record.model_copy(update={"year_end": None}), kept).plan(kept)

    def rerun(self, plan: Plan, workers: Workers) -> Result:
        """Run a plan with this run's stored models, and compare it with the preceding run."""
        named = Path(self.record.compared_with or "")
        is_named = (
            self.record.compared_with and named.is_dir() and plan.timeline == self.plan.timeline
        )
        earlier, notices = find_previous(
            plan.config.name,
            plan.timeline,
            self.folder_of(plan),
            named if is_named else None,
            False,
        )
        # If the last actual is now earlier, the stored models have seen later data, so they are not
        # reused.
        models = self.stored if self.stored.origin <= plan.timeline.origin else None
        return run_plan(plan, workers, earlier, notices=notices, models=models)


def current_run(folder: Path) -> CurrentRun:
    """Open the run in a folder. Raises InputError if there is none, or it is out of date."""
    recover(folder)
    try:
        record = run_record(folder)
    except (OSError, ValueError):
        raise InputError(
            f"There is no run in {folder}. Use this command in the folder where the run was made."
        ) from None
    if not record.source:
        raise InputError(f"The run in {folder} does not name its input. Use `autofc run` first.")
    source = _read(record)
    plan = source.plan(source.kept)
    if (now := plan.timeline.calendar.code(plan.timeline.origin)) != record.last_actual:
        raise InputError(
            f"The run in {folder} is an older one: its actuals end in {record.last_actual}, and "
            f"those of {record.source} now end in {now}. Rerun it, and edit the new workbook."
        )
    return CurrentRun(folder, record, source, plan, open_run(folder, plan.timeline))


def _read(record: RunRecord, kept: Kept | None = None) -> ReadSource:
    path, method = Path(record.source or ""), record.config.get("method")
    return read_source(path, record.horizon, record.year_end, kept, method=method)


def latest_run() -> Path:
    """The folder of the run that was last written under the working folder."""
    marks = sorted(OUTPUTS.glob(f"*/*/{RUN_FILE}"), key=lambda mark: mark.stat().st_mtime)
    if not marks:
        raise InputError(f"There is no run in {OUTPUTS}. Name a workbook of the run.")
    return marks[-1].parent
