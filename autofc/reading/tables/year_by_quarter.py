"""Series laid out as blocks: years one way, quarters or months the other."""

from collections import defaultdict
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from autofc.errors import InputError, listing
from autofc.periods import SEASONS, Calendar, Frequency
from autofc.reading.contents import Omission, ReadSeries, ReadTable
from autofc.reading.periods.labels import Label, written_label
from autofc.reading.settings import ReadSettings
from autofc.reading.tables.table import JOIN, LineCells


def unfold_years(read: ReadTable, lines: list[LineCells], settings: ReadSettings) -> ReadTable:
    """The table with yearly series named Q1 to Q4, or Jan to Dec, merged into one series.

    Any other table is returned unchanged.
    """
    bare = [_part_of_year(line.heading) for line in lines]
    kinds = {part.kind for part in bare if part}
    frequency: Frequency = "quarterly" if kinds == {"quarter"} else "monthly"
    if len(kinds) != 1 or len(set(filter(None, bare))) != SEASONS[frequency]:
        return read
    yearly = read.calendar
    calendar = replace(yearly, frequency=frequency, early=yearly.early % (12 // SEASONS[frequency]))
    whole = read.reading.sheet or PurePath(read.reading.file).stem
    groups: dict[str, list[tuple[int, ReadSeries]]] = defaultdict(list)
    for line, part, entry in zip(lines, bare, read.series, strict=True):
        if part:
            place = part.part - 1 if part.kind == "quarter" else (part.part - 1 + yearly.early) % 12
            name = line.name.removesuffix(line.heading).removesuffix(JOIN) or whole
            groups[settings.prefix + name].append((place, entry))
    series = [_interleave(name, group, calendar) for name, group in groups.items()]
    span = calendar.span(min(s.series.start for s in series), max(s.series.last for s in series))
    reading = replace(read.reading, frequency=frequency, span=span, series=len(series))
    if others := [other.series for other, part in zip(read.series, bare, strict=True) if not part]:
        figures = sum(int(np.count_nonzero(~np.isnan(other.values))) for other in others)
        named = listing(other.name for other in others)
        reading = reading.omitting(Omission(f"not a {calendar.noun}: {named}", figures))
    return ReadTable(calendar, series, reading)


def _part_of_year(heading: str) -> Label | None:
    if not (label := written_label(heading)) or label.year:
        return None
    return Label("quarter", 0, label.part // 3) if label.closes_quarter else label


def _interleave(name: str, parts: list[tuple[int, ReadSeries]], calendar: Calendar) -> ReadSeries:
    first = parts[0][1]
    years = range(first.series.start, first.series.last + 1)
    start = calendar.period_of(first.calendar.last_month(years[0]) - 11)
    values, remarks = np.full((len(years), calendar.season), np.nan), []
    if len({place for place, _ in parts}) < len(parts):
        raise InputError(
            f"{first.place}: '{name}' has a {calendar.noun} twice. Choose one block with `range`."
        )
    for place, part in parts:
        values[:, place] = part.series.at(years)
        for remark in part.remarks:
            period = start + (remark.period - years[0]) * calendar.season + place
            remarks.append(remark._replace(period=period))
    series = replace(first.series, name=name, start=start, values=values.ravel())
    return ReadSeries(series, calendar, first.source, first.place, tuple(remarks))
