"""Excel's charts inside cells, for which openpyxl has no classes."""

from xml.sax.saxutils import escape

from openpyxl.utils import get_column_letter, quote_sheetname

from autofc.report.excel import styles

_EXTENSION = (
    '<extLst><ext uri="{{05C60535-1F16-4fd2-B633-F4F36F0B64E0}}" '
    'xmlns:x14="http://schemas.microsoft.com/office/spreadsheetml/2009/9/main">'
    '<x14:sparklineGroups xmlns:xm="http://schemas.microsoft.com/office/excel/2006/main">'
    '<x14:sparklineGroup lineWeight="1" displayEmptyCellsAs="gap" displayHidden="1">'
    '<x14:colorSeries rgb="FF{colour}"/><x14:sparklines>{lines}</x14:sparklines>'
    "</x14:sparklineGroup></x14:sparklineGroups></ext></extLst>"
)


def sparklines(sheet: str, rows: range, column: int, source: range) -> str:
    """The XML that ends a sheet, to draw each row's `source` columns in its `column`."""
    name = escape(quote_sheetname(sheet))
    place, first, last = map(get_column_letter, (column, source[0], source[-1]))
    lines = (
        f"<x14:sparkline><xm:f>{name}!{first}{row}:{last}{row}</xm:f>"
        f"<xm:sqref>{place}{row}</xm:sqref></x14:sparkline>"
        for row in rows
    )
    return _EXTENSION.format(colour=styles.BLUE, lines="".join(lines))
