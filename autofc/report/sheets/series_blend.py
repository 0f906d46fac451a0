"""The part of a series' sheet that explains its blend."""

from itertools import zip_longest

from autofc.report.excel import styles
from autofc.report.excel.row_templates import Value
from autofc.report.excel.sheet import Column, Sheet
from autofc.report.excel.styles import Style
from autofc.selection.blend_report import BlendReport

LABEL_COLUMNS = 3


def add_blend(sheet: Sheet, blend: BlendReport, ends: tuple[str, str], figures: Style) -> None:
    """`ends` are the first and last period of the forecast."""
    sheet.section(blend.label)
    weight = Column("Weight", styles.SHARE)
    headings = ("Family", "Transformation", "Differencing")
    sheet.header([column for heading in headings for column in (Column(heading), weight)])
    for shares in zip_longest(blend.families, blend.transforms, blend.differencing):
        row: list[Value] = [value for share in shares for value in share or (None, None)]
        sheet.add(row)
    sheet.skip()
    gap = [Column("")] * (LABEL_COLUMNS - 1)
    sheet.header(
        [Column("Heaviest members"), *gap, weight, *(Column(end, figures) for end in ends)],
        span=LABEL_COLUMNS,
    )
    for label, *numbers, _ in blend.heaviest:
        sheet.add([label, *[None] * len(gap), *numbers])
        sheet.merge(1, LABEL_COLUMNS)
    sheet.paragraph(
        "Members of equal weight each stand for several similar candidates.", styles.CAPTION
    )
    for title, description in blend.descriptions.items():
        sheet.paragraph(f"{title}: {description}.", styles.CAPTION)
