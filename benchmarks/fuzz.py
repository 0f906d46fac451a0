"""Feed mangled text to autofc's own parsers: python -m benchmarks.fuzz [PARSER ...]

Any input must give a result or an AutofcError, within a second and without a warning.
"""

import argparse
import math
import random
import re
import signal
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from autofc.books.conditions import define_conditions
from autofc.books.lines import Books
from autofc.config.schema import ConditionSection, Config
from autofc.errors import AutofcError
from autofc.formulas.expression import Expression, evaluate, references
from autofc.formulas.kinds import implied_kind
from autofc.formulas.parser import formula_text, parse
from autofc.reading import captions
from autofc.reading.assemble import read_grid
from autofc.reading.cell_formulas.lines import with_formulas
from autofc.reading.contents import ReadAccount
from autofc.reading.files import Input
from autofc.reading.grid import UNSAVED_FORMULA, CellFormula, Grid
from autofc.reading.inputs import read_dataset
from autofc.reading.ledgers.charts import find_chart
from autofc.reading.numbers import is_missing_marker, parse_number
from autofc.reading.periods.labels import any_label, marked_label
from autofc.reading.settings import ReadSettings
from autofc.revising.cell_values import CellValues
from autofc.runs.plan import make_plan
from benchmarks import fuzz_files

Parser = tuple[Callable[[random.Random], Any], Callable[[Any], object]]  # to invent, and to try

SLOW = 1.0  # seconds
ODD = [
    *"()[]{}\"'!$%&*+,-./:;<=>?@^_|#\\ \t\n\0−–²½٣９Ⅳſİß\u00a0\u200b",
    "1e999",
    "1e-999",
    "9" * 25,
]
NUMBERS = ["0", "1", "2", "4", "12", "-1", "0.5", "25%", "400", "2400", "1e308", "-400", "99999"]
FORMS = [
    "({}+{})", "{}-{}", "{}*{}", "{}/{}", "-{}", "({}>={})", "min({},{})", "max({},{},{})",
    "abs({})", "round({},{})", "if({},{},{})", "iferror({},{})", "sum({},{})", "average({},{})",
    "ln({})", "exp({})",
]  # fmt: skip
OWN_FORMS = [*FORMS, "previous({})", "previous({},{})", *["sum({},36)", "average({},36)"] * 2]
EXCEL_FORMS = [*FORMS, "{}^{}", "and({},{})", "or({})", "subtotal(9,{})", "{}&{}", "isblank({})"]
CELLS = ["M2", "L3", "$B$2", "M$3", "M2:M3", "$B2:M2", "J2:M2", "A:A", "2:3", "A1:XFD1048576",
         "Book!M2", "'No such'!A1", "M4", "M0", '""', "NA()", "#REF!", "TRUE", "{1,2}"]  # fmt: skip
PERIODS = ["2019Q3", "Q3'19", "3Q19", "2019 III", "2019:03", "2019.5", "Jul-Sep 2019", "FY24 Q1",
           "2023/24 Q1", "FY24 P01", "Sep-19", "2019M09", "201909", "2019-09-30", "30.09.2019",
           "30-Sep-19", "Budget FY26", "2026E", "0001-01-01", "9999-12-31", "43738"]  # fmt: skip
FIGURES = ["1,234.5", "1.234,5", "1 234,5", "1'234.5", "(250)", "250-", "−250", "$250", "12%",
           "71 p", "1.5e3", "250 CR", "n/a", "#DIV/0!"]  # fmt: skip
KEYS = ["4000", "4000-4999", "5*", "4xxx", "Sales", "0040", "4000 Sales", "[a-z]*", "*a" * 30 + "b"]
HEADINGS = ["Account", "Code", "From", "To", "Name", "Section", "Type", "Description", "Note"]
TITLES = ["Harbour Ltd: Trial balance as at 31st March 2025 (€)", "TB_2024-03_UK_final v2",
          "P&L for the 3 months to 30.09.2019, kEUR", "Printed 04/03/2025 10:15", "FY24 P01 - US",
          "Nord GmbH | SuSa Jan-Mar 24"]  # fmt: skip
ACCOUNTS = [ReadAccount("4000", "Sales"), ReadAccount("5000", "a" * 60), ReadAccount("", "Rent")]
QUARTERS = tuple(f"{2020 + at // 4}Q{at % 4 + 1}" for at in range(12))
BOOK = [("Line", *QUARTERS), *((name, *np.arange(1.0, 13).tolist()) for name in "ABC")]


def grown(rng: random.Random, forms: list[str], leaves: list[str], depth: int = 0) -> str:
    if depth > 4 or rng.random() < 0.15 * (depth + 1):
        return rng.choice(rng.choice([leaves, NUMBERS]))
    return re.sub("{}", lambda _: grown(rng, forms, leaves, depth + 1), rng.choice(forms))


def mangled(rng: random.Random, text: str) -> str:
    """The text with a few stretches dropped, replaced or repeated."""
    for _ in range(rng.choice([0, 0, 1, 1, 2, 5])):
        first, last = sorted(rng.randint(0, len(text)) for _ in range(2))
        repeated = text[first:last][:40] * rng.choice([2, 30, 5000])
        piece = rng.choice(["", rng.choice(ODD), rng.choice(NUMBERS), repeated])
        text = text[:first] + piece + text[rng.choice([first, last]) :]
    return text[:32767]  # An Excel cell holds no more.


def use(expression: Expression) -> None:
    """What a run does with a formula."""
    list(references(expression))
    implied_kind(expression, lambda _: "flow")
    evaluate(expression, lambda _, periods: np.array(periods, float), range(8))
    formula_text(expression)


def try_formula(text: str) -> None:
    use(parse(text))


@cache
def two_lines() -> Books:
    rows: list[Any] = [("Year", "A", "B]"), *((2015 + at, 5.0 + at, 3.0) for at in range(8))]
    dataset = read_dataset([Input([Grid("book.csv", None, rows)], ReadSettings(), {})])
    return make_plan(Config.model_construct(), dataset, Path()).books


def try_condition(text: str) -> None:
    section = ConditionSection.model_construct(name="Test", test=text)
    for condition in define_conditions([section], two_lines()):
        use(condition.figure)
        use(condition.threshold)
        assert condition.text


def try_sheet_formula(text: str) -> None:
    formulas = {(4, 13 - back): CellFormula(text, 0, -back) for back in range(6)}
    grid = Grid("book.xlsx", "Book", BOOK, formulas=formulas)
    for found in (
        with_formulas([read_grid(grid, ReadSettings())], [grid])[0].facts.lines[-1].formulas
    ):
        use(found[0])
    unsaved = replace(grid, rows=[*BOOK[:-1], (*BOOK[-1][:-1], UNSAVED_FORMULA)])
    CellValues({"Book": unsaved}).number(unsaved, 3, 12)


def try_periods(labels: list[str]) -> None:
    for label in labels:
        any_label(label)
        marked_label(label)
    rows: list[Any] = [("Period", "Sales"), *((text, 5.0 + at) for at, text in enumerate(labels))]
    read_grid(Grid("book.csv", None, rows), ReadSettings())


def try_number(text: str) -> None:
    is_missing_marker(text)
    for number in parse_number(text, "point"), parse_number(text, "comma"):
        assert number is None or math.isfinite(number)


def try_chart(rows: list[Any]) -> None:
    find_chart([Grid("chart.xlsx", "Chart", rows)], ACCOUNTS, least=1e-9)


def try_title(text: str) -> None:
    for read in (captions.period_named, captions.currency_in, captions.entity_in):
        read(text)
    captions.period_titled([text])
    captions.company_in([text])


def mangling(invent: Callable[[random.Random], fuzz_files.Project]) -> Parser:
    return (
        lambda rng: fuzz_files.with_mangled_cells(invent(rng), rng, mangled),
        fuzz_files.try_project,
    )


def some_formula(rng: random.Random) -> str:
    return mangled(rng, grown(rng, OWN_FORMS, ["[A]", "[B]]]"]))


def some_periods(rng: random.Random) -> list[str]:
    label = mangled(rng, rng.choice(PERIODS))
    labels = [label.replace("19", str(year)).replace("24", str(year)) for year in range(15, 21)]
    labels[rng.randrange(6)] = mangled(rng, rng.choice([*labels, *PERIODS]))
    return labels


def some_chart(rng: random.Random) -> list[Any]:
    headings = tuple(mangled(rng, text) for text in rng.sample(HEADINGS, rng.randint(2, 5)))
    rows = [tuple(mangled(rng, rng.choice(KEYS)) or None for _ in headings) for _ in range(4)]
    return [headings, *rows]


PARSERS: dict[str, Parser] = {
    "formulas": (some_formula, try_formula),
    "conditions": (lambda rng: f"{some_formula(rng)} >= {some_formula(rng)}", try_condition),
    "sheet_formulas": (
        lambda rng: mangled(rng, grown(rng, EXCEL_FORMS, CELLS).upper())[:8192],
        try_sheet_formula,
    ),
    "periods": (some_periods, try_periods),
    "numbers": (lambda rng: mangled(rng, rng.choice(FIGURES)), try_number),
    "charts": (some_chart, try_chart),
    "titles": (lambda rng: mangled(rng, rng.choice(TITLES)), try_title),
    "folders": mangling(fuzz_files.trial_balances),
    "datev": mangling(fuzz_files.datev_batch),
    "statements": mangling(fuzz_files.statement),
    "spans": (lambda rng: fuzz_files.with_mangled_spans(rng, mangled), fuzz_files.try_project),
}


class TooSlowError(BaseException):
    """Raised by the alarm, past any handler of ordinary errors."""


def give_up(*_: Any) -> None:
    raise TooSlowError


def fuzz(name: str, seconds: float, seed: int) -> None:
    """Print the shortest input for each kind of fault."""
    (invent, attempt), rng = PARSERS[name], random.Random(seed)
    end, count, faults = time.monotonic() + seconds, 0, dict[str, str]()
    while time.monotonic() < end:
        given, count = invent(rng), count + 1
        try:
            signal.setitimer(signal.ITIMER_VIRTUAL, SLOW)
            with suppress(AutofcError):
                attempt(given)
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        except (Exception, TooSlowError) as error:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            frames = traceback.extract_tb(error.__traceback__)
            place = [frame for frame in frames if "autofc" in frame.filename] or frames
            kind = f"{type(error).__name__} in {place[-1].name}"
            faults[kind] = min(faults.get(kind, ascii(given)), ascii(given), key=len)
    print(f"{name}: {count:,} inputs, {len(faults)} kinds of fault", flush=True)
    for kind, shortest in faults.items():
        print(f"  {kind}, on {len(shortest):,} characters: {shortest[:300]}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parsers", nargs="*", default=PARSERS, help=", ".join(PARSERS))
    parser.add_argument("--seconds", type=float, default=180, help="for each parser")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    signal.signal(signal.SIGVTALRM, give_up)
    warnings.simplefilter("error")
    for name in given.parsers:
        fuzz(name, given.seconds, given.seed)


if __name__ == "__main__":
    main()
