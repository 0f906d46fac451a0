"""The lines in the order, sections and number formats that the user's own file gives them."""

from typing import NamedTuple

from autofc.books.graph import Graph
from autofc.config.series_list import Names
from autofc.reading.dataset import Dataset


class LayoutRow(NamedTuple):
    name: str
    section: str = ""
    number_format: str = ""  # This is Excel's format, or empty if the file gives none.
    is_in_file: bool = False


def statement_layout(dataset: Dataset, graph: Graph, order: list[str]) -> tuple[LayoutRow, ...]:
    """The file's rows as they stand. A line that it lacks follows the last one that it uses."""
    shares = {line.share for line in graph.derived.values()}
    names, places = Names(dataset.series), {name: at for at, name in enumerate(dataset.series)}
    rows, keys = {}, dict[str, tuple[int, int]]()
    for name in order:
        if found := name if name in places else name in graph.derived and names.find(name):
            read = dataset.series[found]
            rows[name] = LayoutRow(name, read.section, read.number_format, True)
            keys[name] = places[found], 0
    for at, name in enumerate(graph.order, start=1):
        used = [line for line in graph.inputs[name] if line in rows]
        if name not in rows and name in graph.derived and used:
            last = max(used, key=keys.__getitem__)
            is_total = bool(graph.derived[name].parts)
            number_format = rows[last].number_format if is_total else ""
            rows[name] = LayoutRow(name, rows[last].section, number_format)
            keys[name] = keys[last][0], at
    for name, line in graph.derived.items():
        if line.remainder and name in rows:
            rows[line.remainder] = rows[name]._replace(name=line.remainder, is_in_file=False)
            keys[line.remainder] = keys[name][0], 1
    shown = [name for name in order if name not in shares]
    shown.sort(key=lambda name: keys.get(name, (len(places), 0)))
    return tuple(_with_sheets([rows.get(name, LayoutRow(name)) for name in shown], dataset))


def _with_sheets(rows: list[LayoutRow], dataset: Dataset) -> list[LayoutRow]:
    """Where the lines come from several sheets, a sheet's name heads those that have no section."""
    sheets = {row.name: read.sheet for row in rows if (read := dataset.series.get(row.name))}
    if len(set(sheets.values())) < 2:
        return rows
    headed, sheet = [], ""
    for row in rows:
        sheet = sheets.get(row.name, sheet)
        headed.append(row._replace(section=row.section or sheet))
    return headed
