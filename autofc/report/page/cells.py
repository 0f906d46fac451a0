"""Build the HTML for figures that change when the reader picks another scenario.

It is built in Python because a Jinja template would be too slow.
"""

from collections.abc import Iterable
from html import escape

from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup

from autofc.report.page.context import ScenarioCell


def elements(tag: str, cells: Iterable[tuple[ScenarioCell, str]]) -> Markup:
    """An HTML element for each (cell, CSS classes) pair, holding its text in every scenario."""
    return Markup("".join(_element(tag, cell, classes) for cell, classes in cells))


def element(tag: str, cell: ScenarioCell, classes: str = "") -> Markup:
    return elements(tag, [(cell, classes)])


def _element(tag: str, cell: ScenarioCell, classes: str) -> str:
    text, tone, value = cell.base
    opening = f'{tag} class="{classes}"' if classes else tag
    if tone:
        opening += f' data-tone="{tone}"'
    if value is not None:
        opening += f' data-value="{value}"'
    if cell.scenarios:
        cases = [cell.base, *cell.scenarios]
        json = htmlsafe_json_dumps(cases, separators=(",", ":"), ensure_ascii=False)
        opening += f" data-cases='{json}'"
    return f"<{opening}>{escape(text, quote=False)}</{tag}>"
