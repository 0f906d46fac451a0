"""Every kind of workbook against an independent checker of the format, and how it arrives."""

import zipfile

import openpyxl
import pytest
from openxml_audit import OpenXmlValidator

import autofc
from autofc.report.excel.page_breaks import page_ends

from support import ROOT, command, frame, sheet_rows, sheet_text, statement, write_project

NAMES = ["Net_x0020_claims", "ısı", "isi", "R&D <net>"]
EVERYTHING = """
backtest: 2
defaults: {diagnostics: true, significance: 0.5}
groups: {name: Pair, series: [ısı, isi]}
overrides: {series: isi, period: 2020Q1, percent: 5, reason: Known}
series: [{pattern: "*"}, Absent]
"""


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    folder, data = tmp_path_factory.mktemp("books"), frame(NAMES, 41)
    command("run", write_project(folder, EVERYTHING, data[:40]), "--out", folder / "before")
    config = write_project(folder, EVERYTHING, data)
    command("run", config, "--out", folder / "compared", "--previous", folder / "before")
    autofc.write(autofc.run(ROOT / "configs" / "accounts.yaml", jobs=1), folder / "accounts")
    autofc.write(autofc.backtest(statement(), origins=2, jobs=1), folder / "backtest")
    autofc.write(autofc.mortality(ROOT / "configs" / "mortality.yaml"), folder / "mortality")
    command("trend", config, "--out", folder / "trend")
    command("demo", folder / "demo")
    (folder / "settings").mkdir()
    command("init", folder / "data.csv", "--sheets", "--out", folder / "settings" / "a.yaml")
    paths = folder.glob("*/*.xlsx")
    return {"pack" if path.stem == "pack" else path.parent.name: path for path in paths}


KINDS = ["compared", "accounts", "pack", "backtest", "mortality", "trend", "demo", "settings"]


def findings(path):
    """All but those on openpyxl's order of a font's elements, and on inline strings."""
    return [
        f"{error.part_uri} {error.path}: {error.description}"
        for error in OpenXmlValidator(max_errors=0).validate(path).errors
        if not ("/fonts[" in error.path and error.description.startswith("Unexpected element"))
        and "inline-string cell(s)" not in error.description
    ]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_workbook_is_valid(books, kind):
    assert findings(books[kind]) == []


@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        ("xl/worksheets/sheet1.xml", b"<sheetData>", b"<pageMargins/><sheetData>"),
        ("xl/worksheets/sheet1.xml", b'<row r="1"', b'<row r="first"'),
    ],
)
def test_the_checker_catches_a_planted_error(books, tmp_path, part, old, new):
    with (
        zipfile.ZipFile(books["backtest"]) as whole,
        zipfile.ZipFile(tmp_path / "a.xlsx", "w") as copy,
    ):
        for name in whole.namelist():
            copy.writestr(
                name, whole.read(name).replace(old, new) if name == part else whole.read(name)
            )
    assert findings(tmp_path / "a.xlsx")


@pytest.mark.parametrize("kind", ["compared", "backtest", "mortality"])
def test_charts_carry_the_values_of_their_cells(books, kind):
    book = openpyxl.load_workbook(books[kind])
    charts = [layer for sheet in book for chart in sheet._charts for layer in chart._charts]
    assert len(charts) >= 2
    for series in (series for chart in charts for series in chart.series):
        words = [(part.strRef, "strCache") for part in (series.cat, series.tx) if part]
        for reference, cache in [(series.val.numRef, "numCache"), *words]:
            name, _, place = reference.f.rpartition("!")
            cells = book[name.strip("'")][place.replace("$", "")]
            cells = [cell.value for row in cells for cell in row] if ":" in place else [cells.value]
            cached = {point.idx: point.v for point in getattr(reference, cache).pt}
            assert cached.keys() == {at for at, content in enumerate(cells) if content is not None}
            for at, text in cached.items():
                assert text == cells[at] or float(text) == pytest.approx(cells[at])


def test_sheet_names_mean_the_same_to_every_reader(books):
    sheets = openpyxl.load_workbook(books["compared"])
    assert [sheet.title for sheet in sheets if sheet.sheet_state == "visible"][-4:-1] == [
        "Net x0020_claims",
        "ısı",
        "isi (2)",
    ]


def test_p_values_are_red_at_the_configs_significance(books):
    sheet = openpyxl.load_workbook(books["compared"])["Models"]
    cells = [
        cell for row in sheet["J5" : f"M{sheet.max_row}"] for cell in row if cell.value is not None
    ]
    assert any(0.05 < cell.value < 0.5 for cell in cells) and "under 0.5 " in sheet["A2"].value
    assert all((cell.font.color.rgb != "FF000000") == (cell.value < 0.5) for cell in cells)


def test_the_backtest_has_no_empty_column(books):
    for name in ("Series", "By series", "By lead"):
        rows = sheet_rows(books["backtest"], name)[4:]
        assert all(any(cell is not None for cell in column) for column in zip(*rows, strict=True))


@pytest.mark.parametrize("kind", KINDS)
def test_no_backtick_is_shown(books, kind):
    sheets = openpyxl.load_workbook(books[kind], read_only=True)
    assert not [
        cell for sheet in sheets for row in sheet.values for cell in row if "`" in str(cell)
    ]


def test_a_heading_goes_to_the_next_page_with_its_table():
    """Ten rows fit a page. Row 9 is a heading, 10 its table's, and 15 ends a page by choice."""
    assert list(page_ends(30, {}, {9, 10}, {15}, 150)) == [8, 15, 25]
    assert list(page_ends(12, {2: 60}, set(range(1, 12)), set(), 150)) == [7]


def test_a_heading_of_two_lines_has_room_for_both(books):
    sheets = openpyxl.load_workbook(books["accounts"])
    cells = [cell for sheet in sheets for row in sheet.iter_rows() for cell in row]
    stacked = [cell for cell in cells if "\n" in str(cell.value)]
    assert min(cell.parent.row_dimensions[cell.row].height or 15 for cell in stacked) >= 26


def test_a_scenarios_bridge_is_printed_on_one_page(books):
    sheet = openpyxl.load_workbook(books["accounts"])["Scenario results"]
    bridges = [cell.row for cell in sheet["A"] if ": bridge to " in str(cell.value)]
    ends = [page_break.id for page_break in sheet.row_breaks.brk]
    assert ends and {end + 1 for end in ends if end >= bridges[0]} <= set(bridges)


def test_a_change_of_one_point_is_singular(books):
    assert "Base rate up 1 point," in sheet_text(books["accounts"], "Scenario results")
