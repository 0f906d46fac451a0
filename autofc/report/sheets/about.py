"""The About sheet of any workbook: how to read it, and what made it."""

import datetime as dt
import json
from collections.abc import Iterable
from pathlib import PurePath
from typing import Any

from autofc.errors import counted, listing
from autofc.models.arima.equations import SIGN_NOTE
from autofc.notes import without_markup
from autofc.report.excel import styles
from autofc.report.excel.book import Book
from autofc.report.sheets.common import Report
from autofc.results.result import Result
from autofc.results.series_result import outcome_of
from autofc.selection.families import RANKED
from autofc.version import __version__

Facts = Iterable[tuple[str, str]]
MOST_SERIES_LISTED = 200

GUIDE = {
    "Forecasts": (
        "Statistical projections of each series' own past. They know nothing of plans, prices or "
        "events that the history does not show. Shaded italic figures are forecasts."
    ),
    "Limits": (
        "The range in which the outcome should fall with the stated probability, if the future "
        "behaves like the past. Limits of different periods or series must not be added up."
    ),
    "Median or mean": (
        "A median is as likely to be too high as too low; a mean is the average outcome. `point`, "
        "below, says which is used, and so does each series' sheet."
    ),
    "Equations": (
        "y is the series, w is y after transformation and differencing, e is the random error, "
        f"and B steps back one period. {SIGN_NOTE}"
    ),
}
RANKING = (
    "The transformation and differences are settled first, and each series' sheet says why. Of "
    "the candidates with that form, those whose errors show no pattern (the Ljung-Box test) rank "
    "first. Among them the lowest criterion wins: it rewards fit and charges for each coefficient."
)
BLEND = (
    "A blend combines many models, because no single one can be trusted. The families here are {}, "
    "and each series' sheet gives their weights. The limits include the doubt about which model is "
    "right. A clear one-off or dip is set aside, and a lasting step sets the level that the "
    "forecast starts from, unless `outliers` says otherwise. The series' notes name them."
)
ONE_EQUATION = (
    "Rank 1 is issued on its own. Shocks stay in its history, and the series' notes name them. "
    "Its limits allow for the errors in its estimates, unless it is pinned or `limits` is "
    "`textbook`, which take the estimates as known."
)
UPDATED = (
    "The models of an earlier run were kept. Their criteria and ranks are as they were when they "
    "were chosen, and the residual tests of rank 1 are on today's data."
)


def add_facts(book: Book, title: str, sections: Iterable[tuple[str, Facts]]) -> None:
    sheet = book.sheet("About", title, portrait=True)
    sheet.set_widths([24, 92])
    for heading, facts in sections:
        sheet.section(heading)
        for name, text in facts:
            sheet.add(
                [name, without_markup(text)], [styles.WRAPPED._replace(bold=True), styles.WRAPPED]
            )


def provenance(checksums: dict[str, str]) -> Facts:
    yield "Made by", f"autofc {__version__} on {dt.datetime.now():%d %B %Y at %H:%M}"
    for path, checksum in checksums.items():
        yield PurePath(path).name, f"SHA-256 {checksum}"


def as_typed(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False).replace('"', "")
    return text[1:-1] if text[0] in "[{" else text


def add_about(report: Report) -> None:
    result = report.result
    sections = [
        ("How to read it", [*_guide(result), *_left_out(report)]),
        ("This run", _run_facts(result)),
        *(("Input", reading.facts) for reading in result.readings),
        *([("Found in the input", _findings(result))] if result.findings else []),
        ("Settings", _settings(result)),
    ]
    add_facts(report.book, "About this workbook", sections)


def _guide(result: Result) -> Facts:
    """The entries under "How to read it", covering only the methods that this run used."""
    yield from GUIDE.items()
    blends = [series.blend for series in result if series.blend]
    if families := dict.fromkeys(title for blend in blends for title, _ in blend.families):
        yield "Blend", BLEND.format(listing(families))
    if any(series.ranked and not series.blend for series in result):
        yield "One equation", ONE_EQUATION
    if any(len(series.ranked) > 1 for series in result):
        yield "Ranking", RANKING
    if any(outcome_of(series).search.is_stored for series in result):
        yield "Update", UPDATED


def _left_out(report: Report) -> Facts:
    for name in report.book.truncated_sheets:
        yield name, "Cut off at Excel's last row. The CSV files are complete."
    most = report.result.config.workbook.series_sheets
    if len(report.result) > most:
        yield (
            "Series sheets",
            f"Left out, because there are more than {most:,} series. To have them, raise "
            "`series_sheets` under `workbook` in the config.",
        )


def _run_facts(result: Result) -> Facts:
    timeline = result.timeline
    yield "Last actual", timeline.calendar.label(timeline.origin)
    yield from (("Decided", remark) for remark in result.remarks)
    yield "Horizon", counted(timeline.horizon, timeline.calendar.noun)
    yield "Limits", ", ".join(f"{level:g}%" for level in timeline.levels)
    if result.comparison:
        yield "Compared with", f"The run in {result.comparison.folder}"
    yield from provenance(result.checksums)


def _findings(result: Result) -> Facts:
    for line, what, evidence in result.findings[:MOST_SERIES_LISTED]:
        yield line, f"{what} ({evidence})"
    if (more := len(result.findings) - MOST_SERIES_LISTED) > 0:
        yield f"{more:,} more", "`autofc init` writes them all out."


def _settings(result: Result) -> Facts:
    """The default settings, followed by the settings given for individual series."""
    config = result.config
    defaults = config.defaults.model_dump(by_alias=True, exclude_none=True)
    if config.method == "classical":
        defaults |= {"forecast": "best", "models": [m for m in defaults["models"] if m in RANKED]}
    for key, value in defaults.items():
        if value not in ((), {}):
            yield key, as_typed(value)
    stated = [s.model_dump(by_alias=True, exclude_unset=True) for s in config.series]
    stated = [settings for settings in stated if len(settings) > 1]
    for settings in stated[:MOST_SERIES_LISTED]:
        yield settings.pop("name", "") or settings.pop("pattern"), as_typed(settings)
    if len(stated) > MOST_SERIES_LISTED:
        yield "Other series", "See run.json."
