"""Writes a run's files: the workbooks, the web page, the CSV files and the stored run."""

import datetime as dt
import hashlib
import json
from dataclasses import asdict
from functools import partial
from pathlib import Path

from autofc.report.csv_files import write_csv
from autofc.report.pack.pages import pack_of
from autofc.report.pack.sheets import write_pack
from autofc.report.page.render import write_page
from autofc.report.publishing import NothingToPublishError, Writers, publish
from autofc.report.workbook import write_workbook
from autofc.results import tables
from autofc.results.audit import audited, track_table
from autofc.results.exchange import constant_currency
from autofc.results.fitted import fitted_table
from autofc.results.next_budget import next_budget
from autofc.results.result import (
    Result,
    accounts_of,
    adjustments_of,
    books_of,
    presented,
    tracker_in,
)
from autofc.results.series_result import outcome_of
from autofc.results.variance import has_variances, price_and_volume, variance_table
from autofc.store.archive import has_forecasts
from autofc.store.folders import portable
from autofc.store.hindcasts import TRACK_FILE
from autofc.store.lines import series_line
from autofc.store.schema import FORMAT_VERSION, RUN_FILE, SERIES_FILE
from autofc.version import __version__

WORKBOOK_FILE, PACK_FILE, PAGE_FILE = "forecast.xlsx", "pack.xlsx", "report.html"


def write_run(result: Result, folder: Path, jobs: int | None = 1) -> list[Path]:
    if has_forecasts(folder) and not any(series.forecast for series in result):
        raise NothingToPublishError(folder)
    csv = partial(write_csv, for_excel=result.config.csv == "excel")
    series, timeline, comparison = result.series, result.timeline, result.comparison
    shown, pack = presented(result), pack_of(presented(result))
    # The workbook and the web page are the slowest to write, so they are started first.
    writers: Writers = {
        WORKBOOK_FILE: partial(write_workbook, shown, pack, folder),
        PAGE_FILE: partial(write_page, shown, pack),
        "forecasts.csv": partial(csv, tables.forecasts(series, timeline)),
        "summary.csv": partial(csv, tables.overview(series, timeline)),
        "annual.csv": partial(csv, tables.annual(series, timeline)),
        "lines.csv": partial(csv, tables.lines_table(books_of(result))),
    }
    accounts = accounts_of(result)
    writers["checks.csv"] = partial(csv, tables.checks(accounts))
    overrides = tables.overrides(series, comparison, timeline)
    split = price_and_volume(accounts, timeline, comparison)
    draft = next_budget(accounts, books_of(result), timeline)
    occasional = {
        "fitted.csv": (audited(result), fitted_table(audited(result))),
        TRACK_FILE: (tracker_in(result).hindcasts(), track_table(result)),
        "changes.csv": (comparison, tables.changes(comparison, timeline)),
        "overrides.csv": (overrides.rows, overrides),
        "budget.csv": (accounts.budgets.years, tables.budget(accounts, timeline)),
        "variance.csv": (
            has_variances(accounts, comparison),
            variance_table(accounts, timeline, comparison),
        ),
        "price_and_volume.csv": (split.rows, split),
        "constant_currency.csv": (
            accounts.ledger.translations,
            constant_currency(accounts, timeline, comparison),
        ),
        "next_budget.csv": (draft.rows, draft),
        "scenarios.csv": (accounts.scenarios, tables.scenarios(accounts, timeline)),
        "conditions.csv": (accounts.conditions, tables.conditions(accounts, timeline)),
        "risk.csv": (accounts.risks, tables.risk(accounts, timeline)),
        "bridge.csv": (accounts.scenarios, tables.bridges(accounts, timeline)),
    }
    writers |= {name: partial(csv, table) for name, (has, table) in occasional.items() if has}
    writers |= {PACK_FILE: partial(write_pack, pack)} if pack else {}
    writers[SERIES_FILE] = partial(_write_series, result)
    writers[RUN_FILE] = partial(_write_record, result)
    # Delete an earlier run's leftover files. If there was no earlier run, files with these names
    # belong to the user.
    stale = [*occasional, PACK_FILE] if (folder / RUN_FILE).exists() else []
    return publish(folder, writers, stale, jobs, result.checksums)


def _write_series(result: Result, path: Path) -> None:
    with path.open("wb") as file:
        file.writelines(series_line(outcome_of(series), series.calendar) for series in result)


def _write_record(result: Result, path: Path) -> None:
    with path.with_name(SERIES_FILE).open("rb") as file:
        series_digest = hashlib.file_digest(file, "sha256").hexdigest()
    timeline, adjustments = result.timeline, adjustments_of(result)
    origins = sorted(result.comparison.origins) if result.comparison else []
    record = {
        "format_version": FORMAT_VERSION,
        "autofc_version": __version__,
        "created": dt.datetime.now(dt.UTC).isoformat(),
        "name": result.config.name,
        "config": result.config.model_dump(by_alias=True, exclude_none=True),
        "inputs": [{"path": file, "sha256": digest} for file, digest in result.checksums.items()],
        "calendar": asdict(timeline.calendar),
        "last_actual": timeline.calendar.code(timeline.origin),
        "horizon": timeline.horizon,
        "levels": timeline.levels,
        "earlier_runs": [timeline.calendar.code(origin) for origin in origins],
        "series_sha256": series_digest,
        "source": adjustments.source and portable(adjustments.source),
        "compared_with": result.comparison and portable(result.comparison.folder),
        "year_end": adjustments.year_end,
        "revision": len(adjustments.kept.revisions),
    }
    path.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
