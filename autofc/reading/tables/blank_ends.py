"""Decide whether figures with no heading, next to the first or last period, are another period."""

import numpy as np

from autofc.reading.grid import cell_text
from autofc.reading.numbers import parse_number
from autofc.reading.periods.sequence import SOUND_RUN, PeriodSequence
from autofc.reading.tables.headings import SAMPLE
from autofc.reading.tables.stray_rows import SUMMARY
from autofc.reading.tables.table import DatedTable, Reason

# A row with no heading counts as a period only if it has figures for at least this share of the
# series that have figures in the neighbouring period.
MIN_FILLED_SHARE = 0.8
# Most of the row's figures must also be within this factor of those in the neighbouring period.
MAX_CHANGE_FACTOR = 2
TOLERANCE = 0.002  # the relative rounding error allowed in a total or an average


def with_blank_end_read(table: DatedTable, sequence: PeriodSequence) -> DatedTable:
    """Add the row just past the end of `sequence` as a period, if it has figures but no heading.

    The figures must resemble those of the neighbouring period. If that is in doubt, the row is left
    out with a warning. A row that adds up the other periods is ignored.
    """
    inwards = sequence.rows[::-1][:SAMPLE]
    outwards = 1 if inwards[0] > inwards[-1] else -1
    row = inwards[0] + outwards
    if not _is_unheaded(table, row) or not _is_full(table, row, inwards[0]):
        return table
    figures, history = _figures(table, row), np.array([_figures(table, r) for r in inwards])
    sums = np.nan_to_num(history).cumsum(axis=0)
    if _is_among(figures, sums[1:]):
        return table
    is_alike = _are_alike(figures, history[0])
    if outwards < 0 and _are_codes(figures):
        return table.without({row} if is_alike else set(), Reason.NO_HEADING)
    is_in_doubt = (
        len(sequence.runs[-1]) < SOUND_RUN
        # The row copies the neighbouring period, or averages the nearest periods.
        or _is_among(figures, sums / np.arange(1, len(sums) + 1)[:, None])
        or _is_full(table, row + outwards, row)
        or bool(table.captions(row) - table.captions(inwards[0]))
    )
    found = sequence.following(inwards[0], [row]) if is_alike and not is_in_doubt else {}
    return table.with_mended(found) if found else table.without({row}, Reason.NO_HEADING)


def _is_unheaded(table: DatedTable, row: int) -> bool:
    grid = table.grid
    if row not in range(1, len(grid.rows)) or grid.text(row, table.axis.column):
        return False
    if grid.delimiter and grid.transposed and row > max(table.axis.labels):
        # Figures past the last heading of a CSV file may be from a row that has shifted to the
        # right. The `stray_rows` module reports that as an error.
        return False
    words = (*table.captions(row), *(cell_text(grid.rows[row][c]) for c in table.period_columns))
    return not (table.has_period(row) or any(map(SUMMARY.search, words)))


def _figures(table: DatedTable, row: int) -> np.ndarray:
    """A row's figures, with NaN for each blank, zero or text."""
    cells = (table.grid.rows[row][column] for column in table.columns)
    return np.array([parse_number(c, "point") or parse_number(c, "comma") or np.nan for c in cells])


def _is_full(table: DatedTable, row: int, beside: int) -> bool:
    if row not in range(len(table.grid.rows)):
        return False
    found = np.isfinite(_figures(table, row))[np.isfinite(_figures(table, beside))]
    return bool(found.size and found.mean() >= MIN_FILLED_SHARE)


def _is_among(figures: np.ndarray, candidates: np.ndarray) -> bool:
    """Whether some row of `candidates` equals most of `figures`, allowing for rounding."""
    same = np.isclose(candidates, figures, rtol=TOLERANCE, atol=0).sum(axis=1)
    return bool((2 * same > np.isfinite(figures).sum()).any())


def _are_alike(figures: np.ndarray, beside: np.ndarray) -> bool:
    ratios = (figures / beside)[np.isfinite(figures + beside)]
    return bool(((ratios > 1 / MAX_CHANGE_FACTOR) & (ratios < MAX_CHANGE_FACTOR)).mean() > 2 / 3)


def _are_codes(figures: np.ndarray) -> bool:
    """Whether numbers are whole and rise from line to line, as the codes of accounts do."""
    numbers = figures[np.isfinite(figures)]
    return bool(len(numbers) > 1 and (numbers % 1 == 0).all() and (np.diff(numbers) > 0).all())
