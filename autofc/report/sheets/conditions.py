"""The workbook's sheet of conditions, which are threshold tests such as loan covenants.

It shows each one's headroom and chance of a breach, in the base case and in each scenario.
"""

from itertools import cycle

import numpy as np

from autofc.arrays import Floats
from autofc.report.excel import styles
from autofc.report.excel.charts import (
    Space,
    Trace,
    add_data,
    draw,
    reserve,
    span_of,
)
from autofc.report.excel.sheet import Column, Sheet, figure_columns
from autofc.report.sheets.common import Report
from autofc.results.concerns import verdict
from autofc.simulation.conditions import AT_RISK, ConditionOutlook

_HUES = ("E08A00", "2E8B57", "7B4FA3", "777777")  # the scenarios' line colours, used in turn
_CHANCE = styles.number("0%")


def add_conditions(report: Report) -> None:
    accounts = report.accounts
    if not accounts.conditions:
        return
    caption = f"A period is at risk once the chance of a breach by then reaches {AT_RISK:.0%}."
    sheet = report.book.sheet("Condition results", "Conditions", caption)
    sheet.set_widths([30, *[12] * max(report.result.timeline.horizon, 8)])
    if low := accounts.lowest_cash:
        sheet.paragraph(f"{low.words(report.calendar)}.")
    charts = []
    for at, base in enumerate(accounts.conditions):
        sheet.section(f"{base.condition.name}: {base.condition.text}", new_page=at > 0)
        for name, outlooks in accounts.cases:
            _add_case(report, sheet, name or "Base", outlooks[at])
        figures = {each.name: each.conditions[at].figures for each in accounts.scenarios}
        moved = {n: x for n, x in figures.items() if not np.array_equal(x, base.figures, True)}
        sheet.skip()
        charts.append((reserve(sheet, cm=22), base, moved))
    sheet.end_of_print()
    for space, base, moved in charts:
        sheet.skip()
        _add_chart(report, sheet, space, base, moved)


def _add_case(report: Report, sheet: Sheet, case: str, outlook: ConditionOutlook) -> None:
    figures = styles.number(styles.format_in(outlook.condition.unit, outlook.figures))
    sheet.paragraph(f"{case}. {verdict(outlook, report.calendar)}")
    sheet.header([Column(case), *figure_columns(map(report.calendar.label, outlook.ahead))])
    for label, values, style in (
        ("Forecast", outlook.figures[-len(outlook.ahead) :], figures),
        ("Headroom", outlook.headroom, figures),
        ("Chance of a breach", outlook.chances, _CHANCE),
        ("Chance by then", outlook.chances_by_then, _CHANCE),
    ):
        is_bad = values >= AT_RISK if style is _CHANCE else (values < 0) & (label == "Headroom")
        each = (styles.with_changes(style, colour=styles.RED) if bad else style for bad in is_bad)
        sheet.add([label, *values.tolist()], [styles.TEXT, *each])


def _add_chart(
    report: Report,
    sheet: Sheet,
    space: Space,
    outlook: ConditionOutlook,
    scenarios: dict[str, Floats],
) -> None:
    """Chart a tested figure, such as a covenant ratio, with its threshold and prediction interval.

    The figure has one line for the base case, and one for each of `scenarios`.
    """
    past, level = len(outlook.periods) - len(outlook.ahead), report.result.timeline.levels[0]
    lower, upper = (np.append(outlook.figures[:past], row) for row in outlook.limits[:2])
    drawn = [outlook.figures, outlook.thresholds, lower]
    if not span_of([*drawn, upper]):
        return
    style = styles.number(styles.format_in(outlook.condition.unit, outlook.figures))
    columns = figure_columns(
        ["Figure", "Threshold", "Lower limit", f"{level:g}% limits", *scenarios], style
    )
    labels = map(report.calendar.label, outlook.periods)
    data = add_data(
        sheet,
        [Column("Chart data"), *columns],
        labels,
        [*drawn, upper - lower, *scenarios.values()],
    )
    # All cases share the same actuals. Draw the base case last, so that they show in its colour.
    lines = [Trace(at, hue) for at, hue in zip(range(6, 6 + len(scenarios)), cycle(_HUES))]
    lines += [Trace(2, styles.NAVY), Trace(3, styles.RED, dashed=True)]
    areas = [Trace(4, None, listed=False), Trace(5, "C9DAF0")]
    draw(sheet, data, space, [*drawn, upper, *scenarios.values()], lines, areas)
