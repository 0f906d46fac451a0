"""Discovery against what workbooks say of themselves: python -m benchmarks.free_labels FILE...

A workbook's year columns say whether each line is summed, and its formulas say which lines are
sums. Each is hidden in turn, and what autofc then finds is compared with it.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from autofc.books.discovery.clues import YEARS, Place, clues_of
from autofc.books.questions import questions_of
from autofc.errors import AutofcError
from autofc.formulas.expression import multiples_of
from autofc.runs.plan import Plan, make_plan
from autofc.runs.sources import ReadSource, read_source

SLIGHT = 0.01  # of a sum's largest line: a larger gap in the last year contradicts the sum
Sum = dict[str, float]  # Lines with these multiples add up to nil.


def plan_without(source: ReadSource, **hidden: Any) -> Plan:
    series = {name: replace(read, **hidden) for name, read in source.dataset.series.items()}
    return make_plan(source.config, replace(source.dataset, series=series))


def kind_counts(source: ReadSource) -> Iterator[str]:
    """Of the lines whose years are exactly a sum, a close or an average."""
    is_summed = {
        name: clue.kinds == ("flow",)
        for name, read in source.dataset.series.items()
        for clue in clues_of(read, Place(), 0.0)
        if clue.weight == YEARS
    }
    if not is_summed:
        return
    plan = plan_without(source, spans=None)
    asked = " ".join(each.text for each in questions_of(plan.books, plan.timeline.calendar))
    for name in is_summed.keys() & plan.books.lines.keys():
        account = plan.books.lines[name].account
        yield "lines"
        if not account.year_formula and (account.kind == "flow") != is_summed[name]:
            yield from ["wrong", *["asked"] * (f"'{name}'" in asked)]


def sums_of(plan: Plan, only_formulas: bool) -> list[Sum]:
    """The sums among the file's lines that the plan has found. A copy is a sum of one line."""
    found = []
    for name, derived in plan.graph.derived.items():
        parts, line = multiples_of(derived.expression) or {}, plan.books.lines[name]
        is_formula = any(piece.origin == "formula" for piece in line.evidence[:1])
        if line.source and parts and (not only_formulas or (is_formula and len(parts) > 1)):
            found.append({name: -1.0, **parts})
    return found


def follows_from(wanted: Sum, found: list[Sum]) -> bool:
    """Whether the sum is implied by those found, whichever line they work out."""
    names = sorted({name for each in (wanted, *found) for name in each})
    target, *rows = np.array([[each.get(n, 0.0) for n in names] for each in (wanted, *found)])
    known = np.reshape(rows, (-1, len(names))).T
    return bool(np.allclose(known @ np.linalg.lstsq(known, target, rcond=None)[0], target))


def breaks_in_last_year(found: Sum, plan: Plan) -> int:
    timeline = plan.timeline
    year = range(timeline.origin + 1 - timeline.calendar.season, timeline.origin + 1)
    terms = np.array([n * plan.books.lines[name].actuals.at(year) for name, n in found.items()])
    return int((np.abs(terms.sum(axis=0)) > SLIGHT * np.abs(terms).max(axis=0) + 1).sum())


def sum_counts(source: ReadSource) -> Iterator[str]:
    wanted = sums_of(plan_without(source), only_formulas=True)
    plan = plan_without(source, formulas=(), is_typed=True)
    found = sums_of(plan, only_formulas=False)
    for each in wanted:
        yield from ["sums", *["found"] * follows_from(each, found)]
    for breaks in (breaks_in_last_year(each, plan) for each in found):
        yield from ["contradicted", "repeatedly"][:breaks]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    counts = Counter[str]()
    for path in parser.parse_args().files:
        try:
            source = read_source(path)
            counts.update([*kind_counts(source), *sum_counts(source)])
        except AutofcError:
            counts["refused"] += 1
    print(
        f"{counts['refused']} files refused.\n"
        f"Without year columns, {counts['wrong']} of {counts['lines']} lines make their year "
        f"wrongly, and {counts['asked']} of those are among the questions.\n"
        f"Without formulas, {counts['found']} of {counts['sums']} sums are found again, and "
        f"{counts['contradicted']} are found that the last year contradicts, "
        f"{counts['repeatedly']} of them in more than one period."
    )


if __name__ == "__main__":
    main()
