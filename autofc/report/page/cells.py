"""The HTML of a figure that changes with the scenario. A template is too slow for so many."""

from collections.abc import Iterable
from html import escape

from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup

from autofc.report.page.context import Switched


def elements(tag: str, cells: Iterable[tuple[Switched, str]]) -> Markup:
    """An element for each cell, with its classes. The script swaps the text for a scenario's."""
    return Markup("".join(_element(tag, cell, classes) for cell, classes in cells))


def element(tag: str, cell: Switched, classes: str = "") -> Markup:
    return elements(tag, [(cell, classes)])


def _element(tag: str, cell: Switched, classes: str) -> str:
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
