"""The values that a chart carries with it, for viewers that do not look its cells up.

They are put into the finished XML, since openpyxl would make an object of every point.
"""

import html
import re
from collections.abc import Mapping, Sequence

from autofc.report.excel.row_templates import Value, blanks_to_none
from autofc.report.excel.text import xml_text

_REFERENCE = re.compile(r"<f>([^<]*)</f>(?=</(num|str)Ref>)")


def with_caches(chart: bytes, values: Mapping[str, Sequence[Value]]) -> bytes:
    """A chart's XML with the `values` of each range that it refers to."""

    def cached(reference: re.Match[str]) -> str:
        cells, kind = blanks_to_none(values[html.unescape(reference[1])]), reference[2]
        points = "".join(
            f'<pt idx="{at}"><v>{xml_text(own) if isinstance(own, str) else own}</v></pt>'
            for at, own in enumerate(cells)
            if own is not None
        )
        code = "<formatCode>General</formatCode>" if kind == "num" else ""
        return (
            f'{reference[0]}<{kind}Cache>{code}<ptCount val="{len(cells)}"/>{points}</{kind}Cache>'
        )

    return _REFERENCE.sub(cached, chart.decode()).encode()
