"""Tell whose books each file or sheet holds, where several hold the same lines."""

import re
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

from autofc.reading.captions import currency_in, owner_in
from autofc.reading.grid import HEADING_SEARCH, Grid, cell_text
from autofc.reading.ledgers.columns import ENTITY, body_sample

Digests = Mapping[Any, Hashable]  # A table has a digest of its figures for each of its periods.
ESTABLISHED = 3  # A name that has figures for so many periods is no stray word in a file's name.
LONGEST_TITLE = 100  # characters; a longer text is a note
TITLES = 3  # An entity's name is looked for among so many titles.


class Caption(NamedTuple):
    """All the text that may say whose books a table holds."""

    stated: str  # The config gives this, or a column has it in every row.
    sheet: str
    titles: tuple[str, ...]
    path: PurePath

    @classmethod
    def of(cls, grid: Grid, stated: str, path: PurePath, top: int) -> "Caption":
        """`top` is the row of the table's headings."""
        rows = (" ".join(filter(None, map(cell_text, cells))) for cells in grid.rows[:top])
        titles = tuple(filter(None, rows))
        return cls(stated or _in_a_column(grid, top), grid.sheet or "", titles, path)

    @property
    def names(self) -> list[str]:
        """The entity's name by each source in turn. The first has none, for a single entity."""
        titles = [*filter(None, map(owner_in, self.titles)), *[""] * TITLES][:TITLES]
        folders = " ".join(filter(None, map(owner_in, self.path.parent.parts)))
        file = owner_in(self.path.stem)
        names = ["", owner_in(self.sheet), folders, file, *titles, re.sub(r"\W*\b\d+\b", "", file)]
        return [self.stated or name.strip() for name in names]

    @property
    def currency(self) -> str:
        texts = (
            self.sheet,
            " ".join(t for t in self.titles if len(t) <= LONGEST_TITLE),
            str(self.path),
        )
        return next(filter(None, map(currency_in, texts)), "")


def _in_a_column(grid: Grid, top: int) -> str:
    for column in (at for at, cell in enumerate(grid.rows[top]) if ENTITY.fullmatch(str(cell))):
        written = {cells[column] for cells in body_sample(grid, top)} - {None}
        return cell_text(written.pop()) if len(written) == 1 else ""
    return ""


def heading_row(grid: Grid) -> int:
    """The first row that is about as full as any near the top, which a title is not."""
    counts = [len(cells) - cells.count(None) for cells in grid.rows[:HEADING_SEARCH]]
    return next(at for at, count in enumerate(counts) if 2 * count > max(counts) or not max(counts))


def entities_of(
    captions: Sequence[Caption],
    figures: Sequence[Digests],
    is_group: bool = False,
) -> list[str]:
    """Each table's entity, or nothing for all if they are parts and copies of one set of books.

    The source of names that stands is the first that leaves the fewest periods with two sets of
    figures.
    """
    by_source = zip(*(caption.names for caption in captions), strict=True)
    options = [names for each in by_source if (names := _established(each, figures))]
    if is_group:
        fallback = [c.stated or c.sheet or c.path.stem for c in captions]
        options = [names for names in options if all(names)] or [fallback]
    best = max(options, key=lambda names: _explained(names, figures))
    gain = _explained(best, figures) - _explained(options[0], figures)
    names = best if gain >= ESTABLISHED else options[0]
    if not is_group and len(set(names)) < 2:
        return [""] * len(captions)
    return [name or _unnamed(caption) for name, caption in zip(names, captions, strict=True)]


def _unnamed(caption: Caption) -> str:
    return caption.sheet or caption.path.parent.name or "Main"


def _established(names: Sequence[str], figures: Sequence[Digests]) -> list[str] | None:
    """The names in one spelling each, with 'UK checked' as 'UK'. None if most are strays."""
    periods, spellings = defaultdict[str, set[Hashable]](set), dict[str, str]()
    for name, each in zip(names, figures, strict=True):
        periods[spellings.setdefault(name.casefold(), name).casefold()].update(each)
    enough = min(ESTABLISHED, len(set().union(*periods.values())))
    known = sorted((name for name in periods if len(periods[name]) >= enough), key=len)[::-1]
    if 2 * sum(name.casefold() in known for name in names) <= len(names) - 1:
        return None

    def settled(name: str) -> str:
        within = (each for each in known if set(each.split()) <= set(name.split()))
        return spellings[name if name in known else next(within, name)]

    return [settled(name.casefold()) for name in names]


def _explained(names: Sequence[str], figures: Sequence[Digests]) -> int:
    """How many pairs of an entity and a period have figures that are no copy of another's."""
    owners: dict[tuple[Hashable, Hashable], str] = {}
    for name, each in zip(names, figures, strict=True):
        for period_and_digest in each.items():
            owners.setdefault(period_and_digest, name)
    return len({(name, period) for (period, _), name in owners.items()})
