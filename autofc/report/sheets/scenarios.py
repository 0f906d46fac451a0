"""The Scenario results sheet: scenarios beside the base, and each line's effect on profit."""

from autofc.notes import without_markup
from autofc.report.excel import styles
from autofc.report.excel.sheet import Column, Sheet, figure_columns
from autofc.report.sheets.common import SERIES, Cells, Report
from autofc.results.accounts import MOST_ROWS, BridgeStep, ComparedYear, bridge_by_account, spans
from autofc.runs.batch import Scenario

MOST_YEARS = 3


def add_scenarios(report: Report) -> None:
    accounts = report.accounts
    if not accounts.scenarios:
        return
    caption = "The same models under other assumptions. Shaded figures differ from the base."
    sheet = report.book.sheet("Scenario results", "Scenarios", caption)
    years = spans(report.result.timeline)[:MOST_YEARS]
    sheet.set_widths([34, *[14] * max(len(years) * (1 + len(accounts.scenarios)), 4 * len(years))])
    for scenario in accounts.scenarios:
        sheet.paragraph(f"{scenario.name}: {'; '.join(scenario.changes)}.")
        for text in scenario.warnings:
            sheet.paragraph(without_markup(text), styles.STATUS["warning"])
    _add_side_by_side(report, sheet, years)
    for scenario in accounts.scenarios:
        if scenario.outcomes:
            first = sheet.row + 1
            _add_bridge(report, sheet, scenario, years)
            sheet.keep_together(first)


def _add_side_by_side(report: Report, sheet: Sheet, years: list[ComparedYear]) -> None:
    accounts = report.accounts
    sheet.section("Side by side")
    cases = ["Base", *(scenario.name for scenario in accounts.scenarios)]
    headings = (Column(f"{span.label}\n{case}", styles.WHOLE) for span in years for case in cases)
    sheet.header([SERIES, *headings])
    for name, *_ in accounts.layout:
        series, base = report.result[name], accounts.outcomes[name]
        outcomes = [base, *(scenario.outcomes.get(name, base) for scenario in accounts.scenarios)]
        if len(accounts.layout) <= MOST_ROWS or any(outcome is not base for outcome in outcomes):
            cells: Cells = [
                (span.figure(outcome), report.figures(series, outcome is not base))
                for span in years
                for outcome in outcomes
            ]
            report.add_linked(sheet, series, cells)


def _add_bridge(
    report: Report, sheet: Sheet, scenario: Scenario, years: list[ComparedYear]
) -> None:
    bottom = report.accounts.bottom_line
    is_bridged = bottom in scenario.outcomes
    sheet.section(f"{scenario.name}: " + (f"bridge to {bottom}" if is_bridged else "what moves"))
    bridges = (bridge_by_account(report.accounts, scenario, span) for span in years)
    steps = [{step.series: step for step in each} for each in bridges]
    follows = any(step.followed for by_line in steps for step in by_line.values())
    words = ["Base", "Scenario", "Effect" if is_bridged else "Change", *["Followed"] * follows]
    headings = (f"{span.label}\n{word}" for span in years for word in words)
    sheet.header([SERIES, *figure_columns(headings)])

    def add_row(name: str, by_year: list[dict[str, BridgeStep]], indent: int = 0) -> None:
        series = report.result[name if name in report.formats else bottom or ""]
        shown = [report.figures(series), report.figures(series, True), *[report.moves(series)] * 2]
        label = styles.with_changes(styles.WRAPPED, bold=name == bottom, indent=indent)
        cells: Cells = [(name, label)]
        for step in (each.get(name) for each in by_year):
            effect = step and (step.effect if is_bridged else step.figure - step.base)
            figures = [step.base, step.figure, effect, step.followed] if step else [None] * 4
            cells += zip(figures[: len(words)], shown, strict=False)
        sheet.add_cells(cells)

    for name in sorted({n: None for each in steps for n in each}, key=lambda name: name == bottom):
        add_row(name, steps)
        members = [
            {m.series: m for m in each[name].members} if name in each else {} for each in steps
        ]
        for member in {n: None for each in members for n in each}:
            with sheet.folded():
                add_row(member, members, indent=1)
