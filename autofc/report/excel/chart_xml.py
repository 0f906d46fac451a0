"""Writes charts' XML directly, since openpyxl takes twenty times as long to do so."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from xml.sax.saxutils import escape, quoteattr

from openpyxl.chart._chart import ChartBase
from openpyxl.utils import get_column_letter, quote_sheetname
from openpyxl.xml.functions import Element

from autofc.report.excel import styles
from autofc.report.excel.row_templates import Value, blanks_to_none
from autofc.report.excel.text import xml_text

POINT = 12_700  # one typographic point, in the units of Excel drawings (EMU)
_SCHEMAS = "http://schemas.openxmlformats.org/drawingml/2006"
_NO_LINE, _NO_FILL = "<a:ln><a:noFill/></a:ln>", "<a:noFill/>"
_AXES = '<axId val="10"/><axId val="100"/>'


class XmlChart(ChartBase):
    """A placeholder chart that openpyxl positions. `Book.save` replaces its content with `xml`."""

    def __init__(self, xml: str) -> None:
        self.xml = xml

    def _write(self) -> Any:
        return Element("chartSpace")


class CellRange(NamedTuple):
    """A range of cells in one row or column.

    The values are stored in the chart too, because some viewers do not read them from the sheet.
    """

    sheet: str
    row: int
    column: int
    values: Sequence[Value]
    is_across: bool = False

    def xml(self, kind: str) -> str:
        """The XML of the range's address and values. `kind` is "num" for numbers, or "str"."""
        more = len(self.values) - 1
        last = (self.row, self.column + more) if self.is_across else (self.row + more, self.column)
        ends = dict.fromkeys(((self.row, self.column), last))
        address = ":".join(f"${get_column_letter(column)}${row}" for row, column in ends)
        points = "".join(
            f'<pt idx="{at}"><v>{xml_text(cell) if isinstance(cell, str) else cell}</v></pt>'
            for at, cell in enumerate(blanks_to_none(self.values))
            if cell is not None
        )
        code = "<formatCode>General</formatCode>" * (kind == "num")
        return (
            f"<{kind}Ref><f>{escape(quote_sheetname(self.sheet))}!{address}</f><{kind}Cache>{code}"
            f'<ptCount val="{more + 1}"/>{points}</{kind}Cache></{kind}Ref>'
        )


def _fill(colour: str | None) -> str:
    return f'<a:solidFill><a:srgbClr val="{colour}"/></a:solidFill>' if colour else _NO_FILL


def _stroke(colour: str | None, width: float, is_dashed: bool = False) -> str:
    dash = f'<a:prstDash val="{"sysDash" if is_dashed else "solid"}"/>'
    return f'<spPr><a:ln w="{int(width * POINT)}">{_fill(colour)}{dash}</a:ln></spPr>'


_FONT = (
    '<txPr><a:bodyPr rot="-60000000"/><a:p><a:pPr>'  # This value lets Excel choose the angle.
    f'<a:defRPr sz="1000">{_fill(styles.GREY)}</a:defRPr></a:pPr></a:p></txPr>'
)


class Plotted(NamedTuple):
    """One series of a chart. Without a colour it is drawn invisibly."""

    values: CellRange
    colour: str | None
    width: float = 2.0  # the line's thickness, in points
    is_dashed: bool = False
    name: CellRange | None = None

    def xml(self, kind: str, number: int, labels: str) -> str:
        name = f"<tx>{self.name.xml('str')}</tx>" if self.name else ""
        look, end = f"<spPr>{_fill(self.colour)}{_NO_LINE}</spPr>", ""
        if kind == "line":
            look = _stroke(self.colour, self.width, self.is_dashed)
            look, end = look + '<marker><symbol val="none"/></marker>', '<smooth val="0"/>'
        look += '<invertIfNegative val="0"/>' * (kind == "bar")
        return (
            f'<ser><idx val="{number}"/><order val="{number}"/>{name}{look}{labels}'
            f"<val>{self.values.xml('num')}</val>{end}</ser>"
        )


def layers(plotted: dict[str, list[Plotted]], labels: CellRange | None, overlap: int = 0) -> str:
    """The XML of a chart's area, bar and line series.

    `overlap` is the percentage by which neighbouring bars overlap.
    """
    categories, parts, count = f"<cat>{labels.xml('str')}</cat>" if labels else "", [], 0
    for kind, series in ((kind, series) for kind, series in plotted.items() if series):
        grouping = {"area": "stacked", "bar": "clustered", "line": "standard"}[kind]
        is_bars = kind == "bar"
        parts += [f"<{kind}Chart>", '<barDir val="col"/>' * is_bars]
        parts += [f'<grouping val="{grouping}"/><varyColors val="0"/>']
        parts += (each.xml(kind, at, categories) for at, each in enumerate(series, count))
        parts += [f'<gapWidth val="60"/><overlap val="{overlap}"/>' * is_bars]
        parts += [f"{_AXES}</{kind}Chart>"]
        count += len(series)
    return "".join(parts)


def axes(span: tuple[float, float, float], tick_format: str = "", label_every: int = 1) -> str:
    """The XML of both axes, which are hidden if `tick_format` is empty.

    `span` is the minimum, maximum and step of the y-axis.
    """
    (low, high, step), hidden = map(float, span), f'<delete val="{int(not tick_format)}"/>'
    grid = f"<majorGridlines>{_stroke(styles.RULE, 0.5)}</majorGridlines>" * bool(tick_format)
    return (
        f'<catAx><axId val="10"/><scaling><orientation val="minMax"/></scaling>{hidden}'
        '<axPos val="b"/><majorTickMark val="out"/><minorTickMark val="none"/>'
        f'<tickLblPos val="low"/>{_stroke("A6A6A6", 0.75)}{_FONT}<crossAx val="100"/>'
        f'<tickLblSkip val="{label_every}"/><tickMarkSkip val="{label_every}"/></catAx>'
        f'<valAx><axId val="100"/><scaling><orientation val="minMax"/><max val="{high}"/>'
        f'<min val="{low}"/></scaling>{hidden}<axPos val="l"/>{grid}'
        f'<numFmt formatCode={quoteattr(tick_format or "General")} sourceLinked="0"/>'
        f'<majorTickMark val="none"/><minorTickMark val="none"/><spPr>{_NO_LINE}</spPr>{_FONT}'
        f'<crossAx val="10"/><crossBetween val="between"/><majorUnit val="{step}"/></valAx>'
    )


def legend(is_listed: Sequence[bool]) -> str:
    hidden = (at for at, is_shown in enumerate(is_listed) if not is_shown)
    entries = "".join(
        f'<legendEntry><idx val="{n}"/><delete val="1"/></legendEntry>' for n in hidden
    )
    whole = f'<legend><legendPos val="b"/>{entries}<overlay val="0"/>{_FONT}</legend>'
    return whole * any(is_listed)


def chart_of(plot: str, key: str = "", title: str = "", is_bare: bool = False) -> XmlChart:
    """Wrap `plot`, the XML from `layers` and `axes`, in a chart.

    `key` is the legend's XML. If `is_bare`, the chart has almost no margin and no background.
    """
    heading = (
        f'<title><tx><rich><a:bodyPr/><a:p><a:r><a:rPr sz="1100" b="1">{_fill(styles.NAVY)}'
        f'</a:rPr><a:t>{xml_text(title)}</a:t></a:r></a:p></rich></tx><overlay val="0"/></title>'
    )
    filling = (
        '<layout><manualLayout><layoutTarget val="inner"/><xMode val="edge"/><yMode val="edge"/>'
        '<x val="0.02"/><y val="0.08"/><w val="0.96"/><h val="0.84"/></manualLayout></layout>'
    )
    return XmlChart(
        f'<chartSpace xmlns="{_SCHEMAS}/chart" xmlns:a="{_SCHEMAS}/main"><roundedCorners val="0"/>'
        f'<chart>{heading * bool(title)}<autoTitleDeleted val="{int(not title)}"/><plotArea>'
        f"{filling * is_bare}{plot}<spPr>{_NO_FILL}</spPr></plotArea>{key}"
        '<plotVisOnly val="1"/><dispBlanksAs val="gap"/></chart>'
        f"<spPr>{_fill(None if is_bare else 'FFFFFF')}{_NO_LINE}</spPr></chartSpace>"
    )
