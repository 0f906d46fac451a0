"""Read a series laid out with years along one axis, and quarters or months along the other."""

from dataclasses import replace
from pathlib import PurePath

import numpy as np

from autofc.errors import InputError, listing
from autofc.periods import SEASONS, Frequency
from autofc.reading.contents import Omission
from autofc.reading.facts import ReadTable
from autofc.reading.periods.labels import Label, written_label
from autofc.reading.settings import ReadSettings
from autofc.reading.tables.table import LineCells
from autofc.series import JOIN


def unfold_years(read: ReadTable, lines: list[LineCells], settings: ReadSettings) -> ReadTable:
    """Merge yearly lines named Q1 to Q4, or Jan to Dec, into one quarterly or monthly series.

    A grid of years by quarters or months is at first read as such yearly lines. Any other table is
    returned unchanged.
    """
    parts = [_part_of_year(line.heading) for line in lines]
    kinds = {part.kind for part in parts if part}
    frequency: Frequency = "quarterly" if kinds == {"quarter"} else "monthly"
    if len(kinds) != 1 or len(set(filter(None, parts))) != SEASONS[frequency]:
        return read
    yearly, facts = read.calendar, read.facts
    calendar = replace(yearly, frequency=frequency, early=yearly.early % (12 // SEASONS[frequency]))
    whole = read.reading.sheet or PurePath(read.reading.file).stem
    layouts, leads, seen = list(facts.lines), np.zeros(len(lines), int), set()
    for at, (line, part) in enumerate(zip(lines, parts, strict=True)):
        if part:
            name = settings.prefix + (
                line.name.removesuffix(line.heading).removesuffix(JOIN) or whole
            )
            if (name, part) in seen:
                raise InputError(
                    f"{line.source}: '{name}' has a {calendar.noun} twice. Choose one block with "
                    "`range`."
                )
            seen.add((name, part))
            # `lead` is the number of months from the end of this quarter or month to the year end.
            is_quarter = part.kind == "quarter"
            leads[at] = lead = (
                12 - 3 * part.part if is_quarter else -(part.part + yearly.early) % 12
            )
            issues = (issue._replace(month=issue.month - lead) for issue in layouts[at].issues)
            layouts[at] = replace(layouts[at], name=name, former_name="", issues=tuple(issues))
    is_part = np.array(list(map(bool, parts)))[facts.line]
    months = np.full(len(facts.line), calendar.months)
    moved = facts._replace(lines=layouts, month=facts.month - leads[facts.line], months=months)
    moved = moved.where(is_part).by_name()
    span = calendar.span(*(calendar.period_of(int(end(moved.month))) for end in (min, max)))
    reading = replace(read.reading, frequency=frequency, span=span, series=len(moved.lines))
    table = ReadTable(moved, calendar, (reading,), notices=read.notices)
    others = facts.where(~is_part)
    text = f"not a {calendar.noun}: {listing(line.name for line in others.lines)}"
    figures = int(np.count_nonzero(~np.isnan(others.amount)))
    return table.with_omissions(Omission(text, figures)) if others.lines else table


def _part_of_year(heading: str) -> Label | None:
    if not (label := written_label(heading)) or label.year:
        return None
    return Label("quarter", 0, label.part // 3) if label.closes_quarter else label
