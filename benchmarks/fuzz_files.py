"""Small sets of input files with a few mangled cells, which `benchmarks.fuzz` reads and plans."""

import csv
import json
import random
import tempfile
from collections.abc import Callable
from pathlib import Path

from autofc.runs.plan import Plan
from autofc.runs.sources import plan_source

Table = list[list[str]]
Project = tuple[dict[str, object], dict[str, Table]]  # a config, and each file's rows by its name
Mangle = Callable[[random.Random, str], str]

MONTHS = [f"2024-{month:02}" for month in range(1, 9)]
SPANS = ["2025Q1", "Q2 2025", "2025", "FY25", "Aug 2025", "2025-08", "H1 2025", "2025-03-31"]
YEAR_ENDS = ["March", "3", "Sep", "31 March", "12"]


def trial_balances(rng: random.Random) -> Project:
    """A folder with a file for each month and entity, and a file of exchange rates."""
    files = {"rates.csv": [["period", "currency", "average", "closing"]]}
    for count, month in enumerate(MONTHS, 1):
        files["rates.csv"].append([month, "EUR", "0.85", "0.86"])
        for entity, currency in (("North Ltd", "GBP"), ("South GmbH", "EUR")):
            sales, rent = count * rng.randint(100, 110), count * 30
            files[f"books/{entity} {month}.csv"] = [
                [f"{entity}: Trial balance for {month} ({currency})"],
                ["Account", "Name", "Debit", "Credit"],
                ["1200", "Bank", str(sales - rent), ""],
                ["4000", "Sales", "", str(sales)],
                ["7100", "Rent", str(rent), ""],
            ]
    return {"input": "books", "currency": "GBP", "rates": "rates.csv"}, files


def datev_batch(rng: random.Random) -> Project:
    header = "EXTF;700;21;Buchungsstapel;12;;;RE;;;29098;55003;20240101;4;20240101;20241231"
    rows = [f"{header};Stapel;;1;0;0;EUR;;;;;03".split(";"), ["Umsatz", "Soll/Haben"]]
    for month in range(1, 13):
        for side, contra in (("S", "8400"), ("H", "4210")):
            amount, day = f"{rng.randint(100, 200)},50", f"28{month:02}"
            rows.append([amount, side, "EUR", "", "", "", "1200", contra, "", day, f"R{month}"])
    return {"input": "EXTF_2024.csv"}, {"EXTF_2024.csv": rows}


def statement(rng: random.Random) -> Project:
    """Quarters and their years under a title. Mangling calls on the mending of headings."""
    rows = [["Year ended 31 March"], ["Line"], ["Sales"], ["Costs"], ["Profit"]]
    for year in (22, 23, 24):
        rows[1] += [*(f"Q{quarter} {year}'" for quarter in range(1, 5)), f"FY{year}"]
        sales = [rng.randint(100, 200) for _ in range(4)]
        for row, share in zip(rows[2:], (4, 3, 1), strict=True):
            row.extend(str(share * amount) for amount in (*sales, sum(sales)))
    return {"input": "book.csv"}, {"book.csv": rows}


def with_mangled_cells(project: Project, rng: random.Random, mangle: Mangle) -> Project:
    """Titles and headings are mangled as often as all the other rows together."""
    for _ in range(rng.choice([1, 1, 2, 5])):
        rows = rng.choice(list(project[1].values()))
        row = rng.choice(rng.choice([rows, rows[:2]]))
        place = rng.randrange(len(row))
        row[place] = mangle(rng, row[place])
    return project


def with_mangled_spans(rng: random.Random, mangle: Mangle) -> Project:
    """A sound statement, whose config has a mangled year end or mangled periods in overrides."""
    config, files = statement(rng)
    keys = rng.choice([("period",), ("from",), ("from", "to")])
    spans = ({key: mangle(rng, rng.choice(SPANS)) for key in keys} for _ in range(2))
    overrides = [{"series": "Sales", "percent": 5, "reason": "Test", **span} for span in spans]
    year_end = mangle(rng, rng.choice(YEAR_ENDS)) if rng.random() < 0.2 else None
    return config | {"overrides": overrides, "--year-end": year_end}, files


def try_project(project: Project) -> Plan:
    config, files = dict(project[0]), project[1]
    year_end = config.pop("--year-end", None)
    with tempfile.TemporaryDirectory() as folder:
        for name, rows in files.items():
            Path(folder, name).parent.mkdir(exist_ok=True)
            with Path(folder, name).open("w", encoding="utf-8", newline="") as file:
                csv.writer(file, delimiter=";").writerows(rows)
        Path(folder, "plan.yaml").write_text(json.dumps(config), encoding="utf-8")
        return plan_source(Path(folder, "plan.yaml"), year_end=str(year_end) if year_end else None)
