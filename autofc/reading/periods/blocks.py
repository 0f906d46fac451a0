"""Choose among the yearly, quarterly and monthly periods that share one row or column."""

from collections import Counter
from itertools import pairwise
from statistics import median_low

from autofc.periods import SEASONS
from autofc.reading.grid import Grid
from autofc.reading.periods.dating import months_of
from autofc.reading.periods.labels import Label, month_index, month_steps, numeric_label
from autofc.reading.settings import ReadSettings

Labels = dict[int, Label]  # period headings, keyed by row number
# The most blocks of consecutive periods that a column is split into. A column with more is taken to
# be in long format, where the same periods are repeated for each series.
MOST_BLOCKS = 4
_DATED = ("month", "date", "slashed")


def chosen_block(labels: Labels, grid: Grid, column: int, settings: ReadSettings) -> Labels:
    """Choose which period headings to read, when a column mixes months, quarters and years.

    The shortest periods are chosen, unless the file has a separate block of periods at the
    `frequency` that the config asks for.
    """
    if not labels:
        return labels
    finest = _with_bare_numbers(_finest_kind(labels), grid, column)
    if finest and all(label.kind == "date" for label in finest.values()):
        finest = _without_year_ends(_finest_dates(finest, grid, column), grid, column)
    return _block_of_frequency(labels, finest, grid, column, settings) or finest


def _finest_kind(labels: Labels) -> Labels:
    """The labels of the shortest kind of period.

    This drops years among quarters, quarters among months, and a stray date in a title.
    """
    kinds = Counter[str](label.kind for label in labels.values())
    if len(kinds) == 1:
        return labels
    dated = sum(kinds[kind] for kind in _DATED)
    dropped = {"year"} if dated + kinds["quarter"] > 1 else set()
    if dated >= 2 * kinds["quarter"] and _are_months(labels):
        dropped.add("quarter")
    kept = {row: label for row, label in labels.items() if label.kind not in dropped}
    quarters = [row for row, label in kept.items() if label.kind == "quarter"]
    if len(quarters) > dated > 0 and not any(
        quarters[0] - 1 <= row <= quarters[-1] + 1 for row in kept.keys() - set(quarters)
    ):
        return {row: kept[row] for row in quarters}
    return kept


def _are_months(labels: Labels) -> bool:
    dated = {label for label in labels.values() if label.kind in _DATED}
    return max(Counter(label.year for label in dated).values(), default=0) > 4


def _with_bare_numbers(labels: Labels, grid: Grid, column: int) -> Labels:
    """The labels, plus bare numbers among them that are years or unformatted dates."""
    kinds = {label.kind for label in labels.values()}
    wanted = "year" if kinds == {"year"} else "date" if "date" in kinds else None
    if wanted is None:
        return labels
    near = range(max(min(labels) - 1, 0), min(max(labels) + 2, len(grid.rows)))
    bare = ((row, numeric_label(grid.rows[row][column])) for row in near if row not in labels)
    recovered = {row: label for row, label in bare if label and label.kind == wanted}
    return dict(sorted((labels | recovered).items())) if recovered else labels


def _finest_dates(labels: Labels, grid: Grid, column: int) -> Labels:
    """Remove any block of yearly dates that sits beside a block of monthly or quarterly ones.

    A block counts as yearly if its dates are usually nine or more months apart.
    """
    blocks = _blocks(labels, grid, column)
    steps = [_usual_step(block) for block in blocks]
    if len(blocks) < 2 or not 0 < min(filter(None, steps), default=0) < 9:
        return labels
    kept = [block for block, step in zip(blocks, steps, strict=True) if step < 9]
    main = max(kept, key=len)
    ends = set(map(month_index, main.values()))
    # If dates repeat within the main block, the table is in long format and has no total headings.
    if len(ends) < len(main):
        return {row: label for block in kept for row, label in block.items()}
    # A lone date that repeats one of the periods is the heading of a twelve-month total.
    kept = [block for block in kept if len(block) > 1 or month_index(*block.values()) not in ends]
    return {row: label for block in kept for row, label in block.items()}


def _blocks(labels: Labels, grid: Grid, column: int) -> list[Labels]:
    """Split the period headings into blocks, at each blank cell or reversal of the date order.

    If that gives more than `MOST_BLOCKS`, the table is in long format, and one block is returned.
    """
    blocks: list[Labels] = [{}]
    way = before = 0
    for row, label in labels.items():
        step = month_index(label) - before if blocks[-1] else 0
        if blocks[-1] and (step * way < 0 or grid.rows[row - 1][column] is None):
            if len(blocks) == MOST_BLOCKS:
                return [labels]
            blocks, step, way = [*blocks, {}], 0, 0
        blocks[-1][row], before, way = label, month_index(label), way or step
    return blocks


def _usual_step(block: Labels) -> int:
    """The median number of months between periods, or 0 if there is only one period."""
    return median_low(month_steps(block.values()) or [0])


def _without_year_ends(labels: Labels, grid: Grid, column: int) -> Labels:
    """Remove the date headings that belong to yearly totals.

    A yearly total is next to the year's last period and has the same date. Of the two, the one with
    the larger figures is taken to be the total.
    """
    if len(labels) > 1000:
        return labels
    twins = [row for row in labels if labels.get(row + 1) == labels[row]]
    ends = [month_index(labels[row]) for row in twins]
    if len(twins) < 2 or any(abs(abs(b - a) - 12) > 1 for a, b in pairwise(ends)):
        return labels

    def size(row: int) -> float:
        return sum(abs(cell) for cell in grid.rows[row][column + 1 :] if isinstance(cell, float))

    second = sum(size(row + 1) for row in twins) >= sum(map(size, twins))
    years = {row + second for row in twins}
    kept = {row: label for row, label in labels.items() if row not in years}
    return kept if _usual_step(kept) < 9 else labels


def _block_of_frequency(
    labels: Labels, finest: Labels, grid: Grid, column: int, settings: ReadSettings
) -> Labels:
    """The file's separate block of quarters or years, if that is the `frequency` asked for.

    Such a block is preferred to adding up shorter periods, since adding is right only for a flow.
    Total columns placed between the shorter periods are ignored: the last total may be incomplete.
    """
    kind = {"quarterly": "quarter", "yearly": "year"}.get(settings.frequency or "")
    if not (kind and settings.frequency and finest):
        return {}
    if _usual_step(finest) * SEASONS[settings.frequency] >= 12:
        return {}
    cells = enumerate(grid.column(column))
    bare = {row: label for row, cell in cells if (label := numeric_label(cell))}
    inside = range(min(finest), max(finest))
    block = {row: label for row, label in sorted((bare | labels).items()) if label.kind == kind}
    if any(row in inside for row in block) or any(x.kind == "slashed" for x in finest.values()):
        return {}
    last = max(months_of(label, settings)[-1] for label in finest.values())
    block = {row: label for row, label in block.items() if months_of(label, settings)[-1] <= last}
    return block if len(block) > 2 else {}
