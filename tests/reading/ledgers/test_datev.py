"""DATEV's batch export, laid out as its format description says, against the same journal."""

import pandas as pd
import pytest
from pytest import approx

from autofc.runs.sources import plan_source

from ledgers import CODES, journal, natural_figures

POSTINGS = journal()
# Each chart has these codes for the accounts of the journal, in order. Long ones are personal.
CHARTS = {
    "03": dict(
        zip(CODES, map(str, (1200, 10001, 70001, 800, 8400, 3400, 4110, 4210)), strict=True)
    ),
    "04": dict(
        zip(CODES, map(str, (1800, 10001, 70001, 2900, 4400, 5400, 6010, 6310)), strict=True)
    ),
}
HEADINGS = (
    "Umsatz (ohne Soll/Haben-Kz);Soll/Haben-Kennzeichen;WKZ Umsatz;Kurs;Basis-Umsatz;"
    "WKZ Basis-Umsatz;Konto;Gegenkonto (ohne BU-Schlüssel);BU-Schlüssel;Belegdatum;Belegfeld 1;"
    "Belegfeld 2;Skonto;Buchungstext"
) + "".join(f";Feld {number}" for number in range(15, 126))


def row(amount, side, account, contra, day, number, **more):
    fields = {1: f"{amount:.2f}".replace(".", ","), 2: f'"{side}"', 7: account, 8: contra}
    fields |= {10: f"{day:%d%m}", 11: f'"R{number}"', 14: '"Buchung"'}
    fields |= {int(key[1:]): value for key, value in more.items()}
    return ";".join(fields.get(at, "") for at in range(1, 126))


def plan_of(folder, chart="03", is_named=True, first_month=1, extra=()):
    codes, names = CHARTS[chart], []
    debits, credits = POSTINGS.iloc[::2], POSTINGS.iloc[1::2]
    entries = debits.assign(Contra=credits["Account name"].values, Name=debits["Account name"])
    for year, part in entries.groupby(
        (entries.Date - pd.DateOffset(months=first_month - 1)).dt.year
    ):
        start = f"{year}{first_month:02}01"
        header = '"EXTF";700;21;"Buchungsstapel";12;20260105120000000;;"RE";"";"";29098;55003;'
        header += f'{start};4;{start};{part.Date.max():%Y%m%d};"Stapel";"";1;0;0;"EUR";;"";;;'
        header += f'"{chart * is_named}";;;"";""'
        rows = [
            row(e.Net, "S", codes[e.Name], codes[e.Contra], e.Date, e.Entry)
            if e.Entry % 2
            else row(e.Net, "H", codes[e.Contra], codes[e.Name], e.Date, e.Entry)
            for e in part.itertuples()
        ]
        names.append(f"EXTF_{year}.csv")
        text = "\r\n".join([header, HEADINGS, *rows, *extra * (year == 2024)])
        (folder / names[-1]).write_bytes(text.encode("cp1252"))
    (folder / "plan.yaml").write_text(f"input: [{', '.join(names)}]")
    return plan_source(folder / "plan.yaml")


@pytest.mark.parametrize(
    ("chart", "is_named", "first_month"), [("03", True, 1), ("03", False, 7), ("04", False, 1)]
)
def test_each_row_posts_to_its_account_and_its_contra_account(
    tmp_path, chart, is_named, first_month
):
    plan = plan_of(tmp_path, chart, is_named, first_month)
    labels = {name: code.zfill(4) for name, code in CHARTS[chart].items()}
    labels |= {"Trade debtors": "Debitoren", "Trade creditors": "Kreditoren"}
    for name, expected in natural_figures(POSTINGS).items():
        assert plan.histories[labels[name]].values.tolist() == approx(expected.tolist()), name
    assert plan.books.headline.cash == labels["Bank"]
    assert plan.books.lines[labels["Materials"]].account.role == "cost_of_sales"
    assert plan.timeline.calendar.fiscal_year_end == {1: 12, 7: 6}[first_month]
    assert "include any VAT" in next(plan.notices)


def test_a_general_reversal_and_a_foreign_amount(tmp_path):
    day = pd.Timestamp(2024, 3, 5)
    reversal = row(40, "S", "4210", "1200", day, 9001, f118="1")
    foreign = row(110, "S", "4110", "1200", day, 9002, f3='"USD"', f5="100,00", f6='"EUR"')
    plan, expected = plan_of(tmp_path, extra=(reversal, foreign)), natural_figures(POSTINGS)
    assert plan.histories["4210"].values[14] == approx(expected.Rent["2024-03"] - 40)
    assert plan.histories["4110"].values[14] == approx(expected.Wages["2024-03"] + 100)
    assert plan.histories["1200"].values[-1] == approx(expected.Bank.iloc[-1] - 60)
