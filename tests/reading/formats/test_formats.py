"""Every kind of file, sound and damaged."""

import re
import struct
import zipfile

import pandas as pd
import pytest
import xlwt

from autofc import limits
from autofc.errors import InputError
from autofc.reading.formats import load_sheet
from autofc.runs.sources import plan_source

from support import command, found, write_book

ROWS = [["period", "Zürich"], ["2019Q3", 1.5], ["2019Q4", 2.5], ["2020Q1", 4.0]]
FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])
EXPECTED = {"Zürich": ("2019Q3", [1.5, 2.5, 4.0])}
SHEET = "xl/worksheets/sheet1.xml"


def edit(path, part, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts[part] = change(parts[part])
    return write_zip(path, parts)


def write_zip(path, parts):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def write_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for r, row in enumerate(ROWS):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    book.save(path)


def write_xlsb(path, rows=None):
    """No library writes this format, so the few records it needs are made from [MS-XLSB]."""

    def record(kind, data=b""):
        head = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
        return head + bytes([len(data)]) + data

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 3, 0, 1)) + record(145)
    for r, row in (rows or dict(enumerate(ROWS))).items():
        sheet += record(0, struct.pack("<I", r) + bytes(13))
        for c, value in enumerate(row):
            place = struct.pack("<II", c, 0)
            if value is not None:
                sheet += (
                    record(6, place + text(value))
                    if isinstance(value, str)
                    else record(5, place + struct.pack("<d", value))
                )
    listed = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Data"))
    relation = '<Relationships><Relationship Id="rId1" Type="{}" Target="{}"/></Relationships>'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    parts = {
        "_rels/.rels": relation.format(kinds + "officeDocument", "xl/workbook.bin"),
        "xl/workbook.bin": record(131)
        + record(143)
        + listed
        + record(144)
        + record(157)
        + record(132),
        "xl/_rels/workbook.bin.rels": relation.format(kinds + "worksheet", "worksheets/sheet1.bin"),
        "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
    }
    return write_zip(path, parts)


WRITERS = {
    ".xlsx": lambda path: write_book(path, Data=ROWS),
    ".xlsm": lambda path: write_book(path, Data=ROWS),
    ".xls": write_xls,
    ".xlsb": write_xlsb,
    ".ods": lambda path: FRAME.to_excel(path, index=False, engine="odf"),
    ".parquet": FRAME.to_parquet,
    ".tsv": lambda path: FRAME.to_csv(path, sep="\t", index=False),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_each_format(tmp_path, suffix):
    WRITERS[suffix](tmp_path / f"data{suffix}")
    assert found(plan_source(tmp_path / f"data{suffix}")) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    ("delimiter", "first"), [(",", ""), (";", ""), ("\t", ""), (";", "sep=;\n")]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_delimiters_and_line_ends(read, encoding, delimiter, first, ending):
    text = first + FRAME.to_csv(
        sep=delimiter, decimal=".,"[delimiter == ";"], index=False, lineterminator="\n"
    )
    assert found(read(text.replace("\n", ending).encode(encoding))) == EXPECTED


def test_encoding_and_delimiter_can_be_dictated(read):
    content = "期:売上\n2019Q3:1\n2019Q4:2\n".encode("shift_jis")
    assert list(found(read(content, "encoding: shift_jis, delimiter: ':'"))) == ["売上"]


def test_an_unclosed_quotation_mark_names_its_line(read):
    with pytest.raises(InputError, match="line 3"):
        read('q,x\n2019Q1,1\n2019Q2,"2\n2019Q3,3\n')


@pytest.mark.parametrize("stored", [b"<v />", b"<v>0</v>"])
def test_formulas_without_a_saved_value(read, tmp_path, stored):
    path = write_book(tmp_path / "f.xlsx", Data=[*ROWS[:3], ["2020Q1", "=B2+B3"]])
    edit(path, SHEET, lambda xml: re.sub(rb"</f><v ?(/>|></v>)", b"</f>" + stored, xml))
    with pytest.raises(
        InputError, match=r"B4 have no saved value. Open the workbook in Excel and save"
    ):
        read(path)
    assert found(read(edit(path, SHEET, lambda xml: xml.replace(stored, b"<v>4</v>")))) == EXPECTED


def test_a_wrong_declared_size_and_a_million_formatted_rows(read, tmp_path):
    empty = b"".join(b'<row r="%d"><c r="A%d" s="0"/></row>' % (r, r) for r in range(5, 1_048_577))
    path = write_book(tmp_path / "big.xlsx", Data=ROWS)
    edit(
        path,
        SHEET,
        lambda xml: xml.replace(b"A1:B4", b"A1:A1").replace(
            b"</sheetData>", empty + b"</sheetData>"
        ),
    )
    assert found(read(path)) == EXPECTED


def test_several_sheets_and_files(tmp_path):
    write_book(
        tmp_path / "a.xlsx", Cover=[["Q3 pack"]], Life=ROWS, Health=[["period", "Bern"], *ROWS[1:]]
    )
    plan = plan_source(tmp_path / "a.xlsx")
    assert (
        list(found(plan)) == ["Zürich", "Bern"] and "sheet 'Cover'" in plan.readings[0].skipped[0]
    )
    (tmp_path / "b.csv").write_text("m,Bern\n" + "".join(f"2019-{m:02},1\n" for m in range(7, 13)))
    config = "input:\n- {path: a.xlsx, sheet: health}\n- {path: b.csv, prefix: 'Old '%s}"
    (tmp_path / "c.yaml").write_text(config % ", frequency: quarterly")
    assert found(plan_source(tmp_path / "c.yaml")) == {
        "Bern": EXPECTED["Zürich"],
        "Old Bern": ("2019Q3", [3, 3]),
    }
    (tmp_path / "c.yaml").write_text(config % "")
    with pytest.raises(InputError, match="`frequency`"):
        plan_source(tmp_path / "c.yaml")


def test_a_missing_sheet_names_the_nearest(read):
    with pytest.raises(InputError, match="Did you mean 'Data'"):
        read(ROWS, "sheet: Dta")


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("a.xlsx", lambda good: good[: len(good) // 2], "cut short"),
        ("a.xlsx", lambda good: b"q,x\n2019Q1,1\n", "misnamed: it holds plain text"),
        ("a.csv", lambda good: good, "misnamed: it holds a zipped workbook"),
        ("a.ods", lambda good: good, "misnamed"),
        (
            "a.xlsx",
            lambda good: b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"),
            "password",
        ),
        ("a.xls", lambda good: b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        ("a.csv", lambda good: b"", "empty"),
        ("a.pdf", lambda good: good, "autofc reads .xlsx"),
    ],
)
def test_an_unreadable_file_gives_one_line_and_status_2(folder, name, damage, cause):
    (folder / name).write_bytes(damage(write_book(folder / "good.xlsx", Data=ROWS).read_bytes()))
    outcome = command("run", name)
    assert outcome.status == 2 and name in outcome.text and cause in outcome.text


def locked_ods(path):
    write_zip(path, {"META-INF/manifest.xml": "<manifest:encryption-data/>"})


def locked_xlsx(path):
    content = bytearray(write_book(path, Data=ROWS).read_bytes())
    content[content.index(b"PK\x01\x02") + 8] |= 1  # This flag says that a part is encrypted.
    path.write_bytes(content)


@pytest.mark.parametrize(("name", "write"), [("a.ods", locked_ods), ("a.xlsx", locked_xlsx)])
def test_a_password_is_not_taken_for_damage(tmp_path, name, write):
    write(tmp_path / name)
    with pytest.raises(InputError, match=f"{name} is password-protected"):
        plan_source(tmp_path / name)


def test_a_far_off_cell_is_never_laid_out(tmp_path):
    far = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    xlsx = edit(
        write_book(tmp_path / "a.xlsx", Data=ROWS), SHEET, lambda x: x.replace(b"</sheetData>", far)
    )
    xlsb = write_xlsb(tmp_path / "a.xlsb", {0: ROWS[0], 1_000_000: [None] * 16_000 + [1.0]})
    WRITERS[".ods"](tmp_path / "a.ods")
    cells = b'<table:table-cell office:value-type="float" office:value="1"'
    cells += b' table:number-columns-repeated="16000"/>'
    far = (
        b'<table:table-row table:number-rows-repeated="1000000">%s</table:table-row></table:table>'
        % cells
    )
    ods = edit(tmp_path / "a.ods", "content.xml", lambda xml: xml.replace(b"</table:table>", far))
    (tmp_path / "a.csv").write_text("2019Q1" + "," * 20_000 + "1\n" + "1\n" * 1000)
    plan = plan_source(xlsx)
    assert found(plan) == EXPECTED
    assert "far from the table: XFD1048576" in plan.readings[0].skipped[0]
    for path in (xlsb, ods, tmp_path / "a.csv"):
        with pytest.raises(InputError, match="limit of 12,000,000 cells"):
            plan_source(path)


@pytest.mark.parametrize(
    ("limit", "message"), [("FILE_BYTES", "is over"), ("UNPACKED_BYTES", "unpacks to over")]
)
def test_size_limits(read, monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 1000)
    with pytest.raises(InputError, match=message):
        read(ROWS)


@pytest.mark.parametrize("name", ["Выручка".encode("cp1251"), "Zürich ".encode() + b"\xe9"])
def test_another_code_page_is_not_taken_for_a_western_one(read, name):
    with pytest.raises(InputError, match="`encoding`"):
        read(b"q," + name + b"\n2019Q3,1\n2019Q4,2\n")


def test_sheets_that_are_not_asked_for_are_not_read(folder, monkeypatch):
    rows = [["Period", "Sales"], ["2020Q1", 5.0]]
    path = write_book(folder / "book.xlsx", Big=[[1] * 10] * 10, **{"P&L": rows}, Last=[[2] * 99])
    monkeypatch.setattr(limits, "CELLS", 50)
    (grid,) = load_sheet(path, " p&l")[0]
    assert grid.rows == [tuple(row) for row in rows]
    with pytest.raises(InputError, match="cells"):
        load_sheet(path, "Big")
