"""The web page's sections on covenants and similar tests, and on the risks to profit."""

from functools import partial
from typing import NamedTuple

from autofc.report.excel.styles import format_in
from autofc.report.page.charts import Fan, threshold_chart
from autofc.report.page.context import BLANK, FigureFormat, Page, PageCell, ScenarioCell, switched
from autofc.report.page.scenarios import Bar, Bridge, entity_of
from autofc.results.concerns import verdict
from autofc.simulation.conditions import AT_RISK, ConditionOutlook
from autofc.simulation.risk import NETTED, Risk
from autofc.tabular import chance_text

MOST_PERIODS, MOST_RISKS = 24, 8
_COLUMNS = ("headroom", "chances", "chances_by_then")


class ConditionPart(NamedTuple):
    name: str
    test: str
    verdict: ScenarioCell
    chart: Fan | None
    # For each period, its label and three cells: the headroom, the probability of a breach in that
    # period, and the probability of a breach at any time up to and including it.
    rows: list[tuple[str, list[ScenarioCell]]]


def condition_parts(page: Page) -> list[ConditionPart]:
    cases = (outlooks for _, outlooks in page.accounts.cases)
    return [_part(page, list(outlooks)) for outlooks in zip(*cases, strict=True)]


def _part(page: Page, outlooks: list[ConditionOutlook]) -> ConditionPart:
    base, calendar = outlooks[0], page.calendar
    unit = base.condition.unit
    figures = FigureFormat.of(format_in(unit, base.figures))._replace(suffix=unit)
    rows = []
    for lead, period in enumerate(base.ahead[:MOST_PERIODS]):
        cells = [switched(outlooks, partial(_cell, figures, lead, what)) for what in _COLUMNS]
        rows.append((calendar.label(period), cells))
    said = switched(outlooks, lambda outlook: PageCell(verdict(outlook, calendar)))
    chart = threshold_chart(page, outlooks, figures)
    return ConditionPart(base.condition.name, base.condition.text, said, chart, rows)


def _cell(figures: FigureFormat, lead: int, what: str, outlook: ConditionOutlook) -> PageCell:
    value = float(getattr(outlook, what)[lead])
    if what == "headroom":
        return PageCell(figures.plain(value), "bad" * (value < 0))
    return PageCell(chance_text(value) if value == value else BLANK, "bad" * (value >= AT_RISK))


def risk_bars(page: Page) -> Bridge | None:
    """A bar chart of the lines that add most to the uncertainty in the coming year's profit."""
    year, risks = next(iter(page.accounts.risks.items()), (0, dict[str, Risk]()))
    if len(risks) < 2:
        return None
    groups, bars = list(page.accounts.risks_by_account(year).items())[:MOST_RISKS], []
    for name, lines in groups:
        share, largest = sum(lines.values()), sum(groups[0][1].values())
        members = [(entity_of(line, name), f"{lines[line]:.0%}") for line in lines if line != name]
        cell, width = PageCell(f"{share:.0%}"), round(100 * share / largest, 1)
        bars += [Bar(page.label(name), cell, 0.0, width, members)] * (share >= 0.005)
    profit = page.label(page.accounts.headline.profit or "") + " of the group" * bool(
        page.accounts.ledger.copies
    )
    title = f"Shares of the uncertainty in {profit} for {page.calendar.year_label(year)}."
    return Bridge(f"{title} {NETTED}", bars, None)
