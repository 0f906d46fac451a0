"""The scenario section of the HTML report.

It compares each scenario with the base forecast, and breaks the difference down by line in a bridge
(waterfall) chart.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from autofc.errors import counted
from autofc.report.page.context import Page, PageCell, finite, tone_of
from autofc.results.accounts import BridgeStep, ComparedYear, bridge_by_account, spans
from autofc.runs.batch import Scenario
from autofc.series import JOIN

MOST_YEARS, MOST_STEPS = 2, 8


class Bar(NamedTuple):
    """One bar of a bridge (waterfall) chart. It starts where the bar before it ended."""

    name: str
    cell: PageCell
    left: float  # where the bar starts, in per cent of the width
    width: float
    # For a group of companies: each entity's name, and its part of this step.
    members: Sequence[tuple[str, str]] = ()


class Bridge(NamedTuple):
    title: str
    bars: list[Bar]
    total: Bar | None


class ScenarioPart(NamedTuple):
    scenario: Scenario
    bridges: list[Bridge]
    # A sentence for the reader if the scenario has no effect until after the first year that is
    # compared. Otherwise it is empty.
    delay: str


def entity_of(line: str, account: str) -> str:
    return line.removesuffix(JOIN + account)


def years_compared(page: Page) -> list[ComparedYear]:
    return spans(page.timeline)[:MOST_YEARS]


def side_by_side(
    page: Page, names: list[str], span: ComparedYear
) -> list[tuple[str, list[tuple[str, PageCell]]]]:
    """Table rows that compare each line in `names` across the base forecast and the scenarios.

    A row has the line's name and, for each case, its figure and its difference from the base.
    """
    rows = []
    for name in names:
        figures, values = page.figures(name), [span.figure(case[name]) for case in page.cases]
        moves = (_move(page, name, value - values[0]) for value in values)
        rows.append((name, list(zip(map(figures.plain, values), moves, strict=True))))
    return rows


def scenario_part(page: Page, scenario: Scenario) -> ScenarioPart:
    bridges = (_bridge(page, scenario, span) for span in years_compared(page))
    return ScenarioPart(
        scenario, [bridge for bridge in bridges if bridge.bars], _delay(page, scenario)
    )


def _delay(page: Page, scenario: Scenario) -> str:
    periods, year = page.timeline.periods, spans(page.timeline)[0]
    moved = np.zeros(len(periods), bool)
    for name, outcome in scenario.outcomes.items():
        base = page.accounts.outcomes[name].path(periods)
        moved |= ~np.isclose(outcome.path(periods), base, 1e-9, 0, equal_nan=True)
    if not moved.any() or (first := periods[int(moved.argmax())]) in year.periods:
        return ""
    return (
        f"It first acts in {page.calendar.label(first)}, so the outlook for {year.label} is that "
        "of the base."
    )


def _move(page: Page, name: str, move: float) -> PageCell:
    figures = page.figures(name)
    tone = "" if figures.is_nil(move) else tone_of(page.favour(name, move))
    return PageCell(figures.signed(move), tone, finite(move))


def _bridge(page: Page, scenario: Scenario, span: ComparedYear) -> Bridge:
    steps, bottom = bridge_by_account(page.accounts, scenario, span), page.accounts.bottom_line
    if bottom is None or bottom not in scenario.outcomes:
        moves = [Bar(name, _move(page, name, now - base), 0, 0) for name, base, now, *_ in steps]
        return Bridge(f"What moves in {span.label}", moves[:MOST_STEPS], None)
    *steps, whole = steps
    effects = _largest([step for step in steps if not page.figures(bottom).is_nil(step.effect)])
    members = {step.series: step.members for step in steps}
    ends = [0.0, *accumulate(effect for _, effect in effects)]
    low, reach = min(ends), (max(ends) - min(ends)) or 1.0

    def bar(name: str, start: float, effect: float) -> Bar:
        left, width = (min(start, start + effect) - low) / reach, abs(effect) / reach
        shown = [
            (entity_of(m.series, name), page.figures(bottom).signed(m.effect))
            for m in members.get(name, ())
        ]
        return Bar(
            name, _move(page, bottom, effect), round(100 * left, 1), round(100 * width, 1), shown
        )

    bars = [bar(name, start, effect) for (name, effect), start in zip(effects, ends, strict=False)]
    return Bridge(
        f"Effect on {page.accounts.titled(bottom)} in {span.label}",
        bars,
        bar(bottom, 0.0, whole.effect),
    )


def _largest(steps: list[BridgeStep]) -> list[tuple[str, float]]:
    """The name and amount of each bar to draw in a bridge chart.

    The `MOST_STEPS` largest steps keep their order. Any others are summed into one last bar.
    """
    kept = sorted(steps, key=lambda step: -abs(step.effect))[:MOST_STEPS]
    rest = [step.effect for step in steps if step not in kept]
    others = [(counted(len(rest), "other line"), sum(rest))] if rest else []
    return [(step.series, step.effect) for step in steps if step in kept] + others
