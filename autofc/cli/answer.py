"""The screen after a run: the headline figures, matters to review, and the file to open."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from autofc.cli import screen
from autofc.errors import listing
from autofc.fitting.fit import AFRESH
from autofc.report.pack.pages import Pack, pack_of
from autofc.report.page.context import BLANK, Page
from autofc.report.page.outlook import key_lines
from autofc.report.page.pack import pack_cell
from autofc.report.run_folder import PACK_FILE, PAGE_FILE
from autofc.results.override_scores import override_scores
from autofc.results.result import Result, accounts_of, presented, questions_in, tracker_in
from autofc.results.series_result import outcome_of
from autofc.results.tables import headline
from autofc.simulation.checks import checks_passed
from autofc.tabular import figure

MOST_LISTED = 20


def show_result(result: Result, paths: list[Path], opens: bool, remarks: Sequence[str] = ()) -> int:
    """Print the summary of a run whose files have been written, and return the exit status."""
    pack = pack_of(presented(result))
    if pack and pack.headlines.items:
        _show_headlines(pack)
    else:
        _show_key_lines(Page(presented(result)))
    for text in (*pack.at_risk, *pack.calm) if pack else ():
        screen.say(text)
    screen.show_questions(questions_in(result))
    for notice in result.notices:
        screen.say(f"Warning: {notice}")
    _show_concerns(result)
    for remark in filter(None, (*remarks, *_remarks(presented(result), bool(pack)))):
        screen.say(remark)
    screen.show_omissions(result.readings)
    screen.show_written(sorted(paths, key=lambda path: path.name != PACK_FILE))
    if opens and paths:
        _open_page(paths[0].with_name(PAGE_FILE))
    return int(any(series.status == "failed" for series in result))


def _show_headlines(pack: Pack) -> None:
    table = pack.headlines
    screen.say(pack.company + f", in {pack.amounts.unit}" * bool(pack.amounts.unit))
    rows = (
        [row.label, *(pack_cell(pack.amounts, c).text for c in row.cells)] for row in table.items
    )
    screen.show_table(["", *table.headings], rows, range(1, len(table.headings) + 1))


def _show_key_lines(page: Page) -> None:
    """Print each key line's last actual, next forecast, and figures for last and next year."""
    rows, timeline = [], page.timeline
    for name in key_lines(page):
        *figures, change = headline(page.result[name], timeline)
        shown = f"{change:+.1%}" if np.isfinite(change) else BLANK
        rows.append([name, *map(page.figures(name).plain, figures), shown])
    periods = map(page.calendar.label, (timeline.origin, timeline.origin + 1))
    headings = [
        f"{label}\n{word}" for label, word in zip(periods, ("Actual", "Forecast"), strict=True)
    ]
    if rows:
        screen.show_table(
            ["", *headings, "Last\nyear", "Next\nyear", "\nChange"], rows, range(1, 6)
        )


def _show_concerns(result: Result) -> None:
    concerns, forecast = result.concerns, sum(series.forecast is not None for series in result)
    need = "see the questions above." if questions_in(result) else "none needs a look."
    need = f"{len(concerns):,} to look at:" if concerns else need
    screen.say(f"{forecast:,} of {len(result):,} series forecast; {need}")
    if concerns:
        screen.show_table(["Series", "Status", "Why"], concerns[:MOST_LISTED])
    if len(concerns) > MOST_LISTED:
        screen.say(f"The other {len(concerns) - MOST_LISTED:,} are on the Exceptions sheet.")


def _remarks(result: Result, is_pack: bool) -> Iterator[str]:
    """Yield remarks on what the run decided or checked. None needs action from the user."""
    accounts = accounts_of(result)
    yield checks_passed(accounts.checks)
    yield tracker_in(result).verdict()
    if afresh := [series.name for series in result if outcome_of(series).search.searched_afresh]:
        yield f"{AFRESH}: {listing(afresh)}."
    for score in override_scores(result.comparison)[:MOST_LISTED]:
        whose = f" of {score.owner}" * bool(score.owner)
        yield (
            f"The override{whose} for '{score.reason}' {score.verdict}: it missed by "
            f"{figure(score.miss)}, against {figure(score.statistical_miss)} without it."
        )
    # Each balance sheet has a remark on the line that balances it; show only the first. Omit the
    # remark about the lowest cash balance if the headline figures have already shown it.
    skipped = [*accounts.remarks(result.timeline)][1:]
    if is_pack and (low := accounts.lowest_cash):
        skipped.append(f"{low.words(result.timeline.calendar)}.")
    yield from (remark for remark in result.remarks if remark not in skipped)
    found = dict.fromkeys(finding.line for finding in result.findings)
    if named := listing(line for line in found if line in accounts.graph.assumptions):
        yield f"Taken as assumptions, and not forecast: {named}."


def _open_page(path: Path) -> None:
    import webbrowser

    if not webbrowser.open(path.resolve().as_uri()):
        screen.say(f"No browser was found. Open {path} yourself.")
