"""Work out which entity each file or sheet belongs to, where several hold the same lines."""

import re
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

from autofc.reading.captions import currency_in, entity_in
from autofc.reading.grid import HEADING_SEARCH, Grid, cell_text
from autofc.reading.ledgers.columns import ENTITY, body_sample

Digests = Mapping[Any, Hashable]  # a fingerprint of a table's figures, for each of its periods
# A word in a sheet or file name is taken for an entity (such as a subsidiary) only if the tables
# with that name have figures for at least this many periods.
MIN_ENTITY_PERIODS = 3
LONGEST_TITLE = 100  # Text above a table is a note, not a title, if it has more characters.
TITLES = 3  # how many titles are searched for an entity's name


class Caption(NamedTuple):
    """The text around a table that may name the entity (such as a subsidiary) it belongs to."""

    stated: str  # the entity that the config states, or that fills the table's entity column
    sheet: str
    titles: tuple[str, ...]
    path: PurePath

    @classmethod
    def of(cls, grid: Grid, stated: str, path: PurePath, top: int) -> "Caption":
        """The caption of a grid whose headings are in row `top`."""
        rows = (" ".join(filter(None, map(cell_text, cells))) for cells in grid.rows[:top])
        titles = tuple(filter(None, rows))
        return cls(stated or _entity_in_column(grid, top), grid.sheet or "", titles, path)

    @property
    def names(self) -> list[str]:
        """Candidate names for the entity, from the sheet, folders, file and titles in turn.

        The first candidate is '', which stands for there being only one entity. A stated entity
        replaces every candidate.
        """
        titles = [*filter(None, map(entity_in, self.titles)), *[""] * TITLES][:TITLES]
        folders = " ".join(filter(None, map(entity_in, self.path.parent.parts)))
        file = entity_in(self.path.stem)
        names = ["", entity_in(self.sheet), folders, file, *titles, re.sub(r"\W*\b\d+\b", "", file)]
        return [self.stated or name.strip() for name in names]

    @property
    def currency(self) -> str:
        texts = (
            self.sheet,
            " ".join(t for t in self.titles if len(t) <= LONGEST_TITLE),
            str(self.path),
        )
        return next(filter(None, map(currency_in, texts)), "")


def _entity_in_column(grid: Grid, top: int) -> str:
    for column in (at for at, cell in enumerate(grid.rows[top]) if ENTITY.fullmatch(str(cell))):
        written = {cells[column] for cells in body_sample(grid, top)} - {None}
        return cell_text(written.pop()) if len(written) == 1 else ""
    return ""


def heading_row(grid: Grid) -> int:
    """The first row with over half as many filled cells as the fullest row near the top.

    Titles have fewer filled cells than that, so they are skipped.
    """
    counts = [len(cells) - cells.count(None) for cells in grid.rows[:HEADING_SEARCH]]
    return next(at for at, count in enumerate(counts) if 2 * count > max(counts) or not max(counts))


def entities_of(
    captions: Sequence[Caption],
    figures: Sequence[Digests],
    is_group: bool = False,
) -> list[str]:
    """Each table's entity, or '' for all if the tables are parts or copies of one set of books.

    All the names come from one source, such as the sheet names or the file names. The source chosen
    is the one that least often gives an entity two different sets of figures for one period.
    """
    by_source = zip(*(caption.names for caption in captions), strict=True)
    options = [names for each in by_source if (names := _unified_names(each, figures))]
    if is_group:
        fallback = [c.stated or c.sheet or c.path.stem for c in captions]
        options = [names for names in options if all(names)] or [fallback]
    best = max(options, key=lambda names: _distinct_periods(names, figures))
    gain = _distinct_periods(best, figures) - _distinct_periods(options[0], figures)
    names = best if gain >= MIN_ENTITY_PERIODS else options[0]
    if not is_group and len(set(names)) < 2:
        return [""] * len(captions)
    return [name or _fallback_name(caption) for name, caption in zip(names, captions, strict=True)]


def _fallback_name(caption: Caption) -> str:
    return caption.sheet or caption.path.parent.name or "Main"


def _unified_names(names: Sequence[str], figures: Sequence[Digests]) -> list[str] | None:
    """The names, with a variant such as 'UK checked' replaced by its base name, 'UK'.

    None if most of the names have figures for too few periods to be entities.
    """
    periods, spellings = defaultdict[str, set[Hashable]](set), dict[str, str]()
    for name, each in zip(names, figures, strict=True):
        periods[spellings.setdefault(name.casefold(), name).casefold()].update(each)
    enough = min(MIN_ENTITY_PERIODS, len(set().union(*periods.values())))
    known = sorted((name for name in periods if len(periods[name]) >= enough), key=len)[::-1]
    if 2 * sum(name.casefold() in known for name in names) <= len(names) - 1:
        return None

    def settled(name: str) -> str:
        within = (each for each in known if set(each.split()) <= set(name.split()))
        return spellings[name if name in known else next(within, name)]

    return [settled(name.casefold()) for name in names]


def _distinct_periods(names: Sequence[str], figures: Sequence[Digests]) -> int:
    """The number of (entity, period) pairs whose figures are not a copy of another entity's."""
    owners: dict[tuple[Hashable, Hashable], str] = {}
    for name, each in zip(names, figures, strict=True):
        for period_and_digest in each.items():
            owners.setdefault(period_and_digest, name)
    return len({(name, period) for (period, _), name in owners.items()})
