"""Read the user's adjustments, such as overrides, from the rows of a sheet.

The sheet may be in the input, in a file that the config names, or in an edited workbook.
"""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from autofc.books.adjustments.entries import Entry
from autofc.config.forms import AUTOMATIC, FORECAST, HEADINGS, KEEP, LINE_SETTINGS, LineSetting
from autofc.config.loading import validate_settings
from autofc.config.overrides import HOWS, ChangeSection
from autofc.reading.grid import Cell, Percentage, cell_text
from autofc.reading.periods.labels import any_label
from autofc.reading.records import FORMS, read_records


def written_changes(
    sections: Iterable[ChangeSection], place: str, folder: Path, checksums: dict[str, str]
) -> Iterator[tuple[str, ChangeSection]]:
    """Yield each override and where it was written, from the config and the files it names."""
    for section in sections:
        if not section.path:
            yield place, section
            continue
        headings, needed = (
            (*HEADINGS["Overrides"], "meet"),
            [("series", "period"), ("series", "from")],
        )
        records = read_records(folder / section.path, section.sheet, headings, needed, HOWS)
        checksums.update(records.checksums)
        for row, cells in records.rows:
            yield row, validate_settings(type(section), fields_of(cells), row)


def entries_in(path: Path, title: str) -> Iterator[Entry]:
    """Yield the rows of an adjustments sheet in the input, such as Overrides or Lines."""
    sheet = title.strip().capitalize()
    headings = HEADINGS.get(sheet, ("line", *LINE_SETTINGS, "reason"))
    for place, cells in read_records(path, title, headings, FORMS[sheet], HOWS).rows:
        if sheet != "Lines":
            yield Entry.parsed(sheet, fields_of(cells), place)
            continue
        for setting in LINE_SETTINGS:
            if is_a_choice(setting, text := cell_text(cells.get(setting))):
                given = {"series": cell_text(cells["line"]), "setting": setting, "to": text}
                yield Entry.parsed(sheet, given | {"reason": cell_text(cells.get("reason"))}, place)


def is_a_choice(setting: LineSetting, text: str) -> bool:
    """Whether a cell of the Lines sheet holds a user's choice, and not a blank or a default."""
    usual = {"identity": KEEP, "use": FORECAST}.get(setting, "")
    return text.casefold() not in ("", AUTOMATIC, usual.casefold())


def fields_of(cells: Mapping[str, Cell]) -> dict[str, object]:
    """Convert a sheet row's cells into the keys and values that the config would use."""
    fields: dict[str, object] = {
        key: cell if key in HOWS else cell_text(cell)
        for key, cell in cells.items()
        # Skip blank cells. If the row has a Period, also skip From and To unless they hold periods,
        # since those columns may then hold people's names.
        if cell is not None
        and (key not in ("from", "to") or any_label(cell) or not cells.get("period"))
    }
    fields |= {key: period_text(cells[key]) for key in fields.keys() & {"period", "from", "to"}}
    fields |= {key: str(fields[key]).lstrip("=") for key in fields.keys() & {"formula", "test"}}
    if isinstance(percent := cells.get("percent"), Percentage):
        fields["percent"] = 100 * percent
    return fields


def period_text(cell: Cell) -> str:
    """A period cell as text, even if a spreadsheet has turned it into a date or serial number."""
    if (label := any_label(cell)) and label.kind == "date":
        return f"{label.year}-{label.part:02}-{label.day:02}"
    return cell_text(cell)
