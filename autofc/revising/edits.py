"""Find every edit that was made in one copy of a run's workbook."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from autofc.books.adjustments.entries import Entry
from autofc.books.adjustments.kept import dated_if_possible
from autofc.books.adjustments.renaming import MONTHS
from autofc.books.adjustments.sheets import fields_of, is_a_choice, period_text
from autofc.books.lines import Books
from autofc.config.forms import HEADINGS, LINE_SETTINGS, NO, YES, LineSetting
from autofc.config.overrides import HOWS
from autofc.config.series_list import plain_name
from autofc.errors import InputError, listing
from autofc.reading.grid import UNSAVED_FORMULA, Cell, Grid, Percentage, cell_text
from autofc.reading.records import records_in
from autofc.report.sheets.forms import with_reversed_amounts
from autofc.report.sheets.lines import LAST_ACTUAL, YEAR_END
from autofc.revising.cell_values import CellValues, as_typed
from autofc.revising.copies import Copy
from autofc.revising.current_run import CurrentRun
from autofc.revising.typed_figures import TypedFigures, heading_place

# Matches an entry such as +5%, which a spreadsheet may store as a formula because of its sign.
_PER_CENT = re.compile(r"([-+ ]*[\d.]+ *%)+")


class Edit(NamedTuple):
    """An adjustment that was added to a copy of the workbook, or removed from it."""

    is_added: bool
    entry: Entry
    copy: Copy

    @property
    def digest(self) -> str:
        text = f"{self.copy.stamp.copy_id} {self.is_added} {self.entry.wording}"
        return hashlib.sha256(text.encode()).hexdigest()[:12]


def edits_of(copy: Copy, run: CurrentRun) -> tuple[list[Edit], list[str]]:
    """Return a workbook's edits, removals first, and the cell references of unrecognised rows."""
    edits, unknown_rows = list[Edit](), list[str]()
    dataset, input_ends = run.source.dataset, MONTHS.code(run.plan.adjustments.input_ends)
    for title in copy.stamp.forms:
        edits += (
            _corrections(copy, input_ends)
            if title == "Lines"
            else _form_edits(copy, title, run.plan.books)
        )
    for shown in copy.stamp.figures:
        sheet = TypedFigures(copy, shown)
        edits += (Edit(True, _in_file_signs(entry, copy), copy) for entry in sheet.overrides())
        unknown_rows += sheet.unknown_rows
    dated = (edit._replace(entry=dated_if_possible(edit.entry, dataset)) for edit in edits)
    return sorted(dated, key=lambda edit: edit.is_added), unknown_rows


def _in_file_signs(entry: Entry, copy: Copy) -> Entry:
    return replace(entry, fields=with_reversed_amounts(entry.fields, copy.stamp.turned))


def _form_edits(copy: Copy, title: str, books: Books) -> Iterator[Edit]:
    """Yield the edits on a sheet that users fill in, such as Overrides.

    A changed row counts as a removal and an addition.
    """
    shown = [Entry(title, fields) for fields in copy.stamp.forms[title]]
    added = []
    for place, cells in _rows(copy, title, HEADINGS[title]):
        _require_no_stray_percentage(place, cells, books)
        entry = _in_file_signs(Entry.parsed(title, fields_of(cells), place), copy)
        if same := next((each for each in shown if each.content == entry.content), None):
            shown.remove(same)
        else:
            added.append(replace(entry, fields={"owner": copy.author, **entry.fields}))
    yield from (Edit(False, entry, copy) for entry in shown)
    changed = {entry.subject for entry in shown}
    yield from (Edit(True, replace(e, replaces=e.subject in changed), copy) for e in added)


def _require_no_stray_percentage(place: str, cells: dict[str, Cell], books: Books) -> None:
    """Reject a percentage in the Value or Add column if the line is an amount.

    Otherwise 5% would be read as an amount of 0.05.
    """
    line = books.lines.get(cell_text(cells.get("series")))
    if line and line.account.kind != "rate" and not line.actuals.is_percentage:
        for key in (key for key in ("value", "add") if isinstance(cells.get(key), Percentage)):
            raise InputError(
                f"{place} has a percentage under {key.capitalize()}, but its line is an amount. "
                "Put it under Percent."
            )


def _rows(copy: Copy, title: str, headings: tuple[str, ...]) -> list[tuple[str, dict[str, Cell]]]:
    grid = _with_formulas_evaluated(copy, copy.grids[title])
    try:
        needed = [each for each in headings if each != "meet"]  # Release 0.3 had no Meet column.
        return records_in([grid], "", headings, [needed], HOWS).rows
    except InputError:
        named = listing((heading.capitalize() for heading in headings), len(headings))
        raise InputError(f"{grid.where} has lost a heading. It needs {named}.") from None


def _with_formulas_evaluated(copy: Copy, grid: Grid) -> Grid:
    """The grid, with a value in each formula cell for which the file has no saved result.

    A formula in a column of amounts is evaluated. Any other formula is kept as text.
    """
    rows, values = [list(row) for row in grid.rows], CellValues(copy.grids)
    for place, formula in grid.formulas.items():
        row, column = grid.index(*place)
        is_amount = any(cell_text(above[column]).lower() in HOWS for above in rows[:row])
        if grid.at(*place) == UNSAVED_FORMULA:
            rows[row][column] = (values.number if is_amount else as_typed)(grid, row, column)
        if isinstance(number := rows[row][column], float) and _PER_CENT.fullmatch(formula.text):
            rows[row][column] = Percentage(number)
    return replace(grid, rows=list(map(tuple, rows)))


def _corrections(copy: Copy, input_ends: str) -> Iterator[Edit]:
    names = {plain_name(name): name for name in copy.stamp.lines}
    for place, cells in _rows(copy, "Lines", ("line", *LINE_SETTINGS, "reason")):
        typed = {key: plain_name(cell_text(cell)) for key, cell in cells.items()}
        if (name := names.get(typed["line"])) is None:
            if any(typed[setting] for setting in LINE_SETTINGS):
                raise InputError(
                    f"{place}: '{typed['line']}' is not a line of this run. Restore its name."
                )
            continue
        for setting, was in zip(LINE_SETTINGS, copy.stamp.lines[name], strict=True):
            if typed[setting].casefold() != plain_name(was).casefold():
                yield from _setting_edits(
                    copy, place, setting, typed[setting], series=name, reason=typed["reason"]
                )
    yield from _answers(copy) if copy.stamp.questions else ()
    yield from _run_setting_edits(
        copy, LAST_ACTUAL, copy.stamp.last_actual_shown, input_ends=input_ends
    )
    if copy.stamp.year_end_shown:  # The workbooks of release 0.3 have no such cell.
        yield from _run_setting_edits(copy, YEAR_END, copy.stamp.year_end_shown)


def _answers(copy: Copy) -> Iterator[Edit]:
    """Yield a correction for each answered question on the Lines sheet.

    An answer of No is recorded too, so that the question is not asked again.
    """
    questions = {plain_name(each.lines[0]): each for each in copy.stamp.questions}
    for place, cells in _rows(copy, "Lines", ("line", "answer", "reason")):
        line, answer, reason = (plain_name(cell_text(cell)) for cell in cells.values())
        if not answer:
            continue
        if line not in questions or answer.capitalize() not in (YES, NO):
            raise InputError(f"{place}: answer {YES} or {NO}, and only beside a question.")
        question = questions[line]
        chosen = question.yes if answer.capitalize() == YES else question.no
        for name in question.lines:
            yield from _setting_edits(
                copy, place, question.setting, chosen, series=name, reason=reason
            )


def _run_setting_edits(copy: Copy, heading: str, shown: str, **more: Any) -> Iterator[Edit]:
    """Yield the edits, if any, to the run's last actual period or its fiscal year end.

    The setting is the cell beside `heading` on the Lines sheet. `shown` is its original text.
    """
    row, column = heading_place(grid := copy.grids["Lines"], heading)
    cell = next((cell for cell in grid.rows[row][column + 1 :] if cell is not None), None)
    if (text := "" if cell == YEAR_END else period_text(cell)) != shown:
        setting: LineSetting = "year end" if heading == YEAR_END else "last actual"
        yield from _setting_edits(copy, grid.place(row, column + 1), setting, text, **more)


def _setting_edits(
    copy: Copy, place: str, setting: LineSetting, text: str, **more: Any
) -> Iterator[Edit]:
    """Yield the edits that change a setting to `text`.

    They remove the user's earlier correction of that setting, if any, and then add the new value,
    unless `text` only restores the automatic choice.
    """
    fields = {**more, "setting": setting, "to": text or "-", "owner": copy.author}
    entry = Entry.parsed("Lines", fields, place)
    shown = (Entry("Lines", each) for each in copy.stamp.forms["Lines"])
    yield from (Edit(False, each, copy) for each in shown if each.subject == entry.subject)
    if is_a_choice(setting, text):
        yield Edit(True, entry, copy)
