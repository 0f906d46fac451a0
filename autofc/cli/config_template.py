"""What `autofc init` writes: a commented config, and a workbook for settings and overrides."""

import json
import os
import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import get_args

from autofc.accounting import TYPE_CLAIMS, Role
from autofc.books.graph import Derived
from autofc.books.lines import Line
from autofc.books.signs import turned_graph
from autofc.config.forms import HEADINGS
from autofc.config.modelling import TRANSFORMS
from autofc.errors import quoted
from autofc.formulas.expression import has_call, multiples_of
from autofc.formulas.parser import formula_text
from autofc.notes import status_of
from autofc.report.excel.book import Book
from autofc.report.excel.sheet import Column, Sheet
from autofc.report.sheets import forms
from autofc.runs.plan import Plan
from autofc.series import Series

_YEAR_END = "  # fiscal_year_end: 6        # the month, if your year does not end in December\n"
_FREQUENCY = "  # frequency: quarterly      # to turn months into quarters\n"
_TEMPLATE = """\
# Check it with `autofc check {file}`, and forecast with `autofc run {file}`.
name: {name}

input:
  path: {path}
{keys}{year_end}{frequency}
horizon: {horizon:<19}# {noun}s to forecast
levels: [80, 95]            # limits, in per cent
# backtest: true            # adds each series' track record to the Summary

defaults:                   # each of these can be set again on a series
  forecast: blend           # or best: the rank-1 model alone, one equation to audit
  transform: auto           # or none, sqrt, log, boxcox, diff, log_diff, ...

# To give a series settings of its own:
#   - name: Reserves
#     kind: balance         # a year's figure is the closing value (flow: sum; rate: average)
# Remove the whole list to forecast whatever the file holds.
series:
"""
_LEDGER_SERIES = """\
  - pattern: "*"            # every account
  # - {name: Suspense, type: asset}

# chart: mapping.xlsx       # accounts' names, sections and types
# eliminate: ["Intercompany *"]
"""
_EVERY_SERIES = '  - pattern: "*"\n'
_FINDINGS_NOTE = """
# Each run detects the settings below. Stating them all here would change the forecast, so
# they are listed only as comments. To change one of them, state just that setting.
"""
CHOICES = {
    **forms.CHOICES,
    "type": tuple(TYPE_CLAIMS),
    "role": get_args(Role),
    "favourable": ("up", "down"),
    "forecast": ("blend", "best", "budget"),
    "transform": TRANSFORMS,
    "outliers": ("auto", "report", "adjust", "ignore"),
    "blank": ("missing", "zero"),
    "cumulative": ("true", "false"),
}
SERIES_HEADINGS = (
    "series", "kind", "type", "role", "favourable", "ratio_to", "drivers", "closed", "was",
    "forecast", "transform", "floor", "cap", "start", "outliers", "blank", "cumulative", "notes",
)  # fmt: skip
_COLUMN_WIDTHS = {"series": 34, "ratio_to": 24, "drivers": 24, "was": 24, "notes": 40, "reason": 50}


def starter_config(
    plan: Plan,
    data: Path,
    target: Path,
    settings: Path | None,
    keys: Mapping[str, object],
    states_findings: bool,
) -> str:
    """Return the text of the config that `autofc init` writes to `target`.

    `settings` is the workbook that lists the series, if any. `keys` are the `input` settings that
    the data needs. If `states_findings` is false, detected settings are written only as comments.
    """
    try:
        path = Path(os.path.relpath(data.resolve(), target.resolve().parent))
    except ValueError:  # Windows has no relative path to another drive.
        path = data.resolve()
    if states_findings and (sheets := [each.sheet for each in plan.readings if each.sheet]):
        # Name the sheets to read, unless the input has a budget or a ledger. In that case the list
        # could leave out the sheet that holds the budget or the chart of accounts.
        keys = keys if plan.budgets.years or plan.books.ledger.lines else {"sheet": sheets, **keys}
    calendar = plan.timeline.calendar
    lines = [
        _TEMPLATE.format(
            file=quoted(" ".join(target.name.split())),
            name=_quoted(data.stem),
            path=_quoted(path.as_posix()),
            keys="".join(f"  {key}: {_value(setting)}\n" for key, setting in keys.items()),
            year_end="" if "fiscal_year_end" in keys else _YEAR_END,
            frequency="" if "frequency" in keys else _FREQUENCY,
            horizon=plan.timeline.horizon,
            noun=calendar.noun,
        )
    ]
    if settings:
        book = f"path: {_quoted(settings.name)}"
        lines.append(
            f"  - {{{book}, sheet: Series}}\n\noverrides:\n  - {{{book}, sheet: Overrides}}\n"
        )
    if plan.books.ledger.lines:
        return "".join(lines) + _LEDGER_SERIES * (not settings)
    listed = (series for series, _ in plan.tasks if series.name not in _remainders(plan))
    entries = [] if settings else [_series_entry(series, plan) for series in listed]
    findings = "".join([*entries, *_structure(plan, settings)])
    if not states_findings:
        findings = _EVERY_SERIES * (not settings) + _FINDINGS_NOTE + textwrap.indent(findings, "# ")
    return "".join(lines) + findings


def is_usable(series: Series, plan: Plan) -> bool:
    is_new = len(series.values) == 1 and series.name in plan.needed
    is_sound = status_of(series.notes) != "failed" and series.name not in _remainders(plan)
    return (len(series.values) > 1 or is_new) and is_sound


def _remainders(plan: Plan) -> set[str]:
    return {line.remainder for line in plan.graph.derived.values()}


def _is_left_to_discovery(line: Derived) -> bool:
    """Whether a derived line has no equivalent in a config, so each run must detect it again."""
    return bool(line.remainder or line.balances) or has_call(line.expression, "falls_due")


def found_settings(series: Series, plan: Plan) -> dict[str, str]:
    """The config settings (`kind`, `closed`) that state what was detected about a series."""
    kind, closed = plan.graph.kinds[series.name], series.closed_after
    settings: dict[str, str] = {} if kind == "flow" else {"kind": kind}
    return settings | ({} if closed is None else {"closed": plan.timeline.calendar.label(closed)})


def _series_entry(series: Series, plan: Plan) -> str:
    calendar, usable = plan.timeline.calendar, is_usable(series, plan)
    remark = calendar.span(series.start, series.last) if usable else "unusable: see `autofc check`"
    keys = [f"{key}: {value}" for key, value in found_settings(series, plan).items()]
    name = _quoted(series.name)
    entry = f"{{name: {name}, {', '.join(keys)}}}" if keys else name
    return f"  {'' if usable else '# '}- {entry:<23} # {remark}\n"


def _structure(plan: Plan, settings: Path | None) -> list[str]:
    """The config text that states the totals and formulas detected in the input."""
    filed = turned_graph(plan.graph, plan.books.turned).derived
    found = [(name, filed[name]) for name in plan.order if name in filed]
    unstated = [name for name, derived in found if _is_left_to_discovery(derived)]
    found = [(name, derived) for name, derived in found if name not in unstated]
    totals = {name: derived for name, derived in found if _is_plain_total(derived)}
    lines = [
        f"  - {_quoted(name):<23} # worked out from other lines\n"
        for name in unstated
        if not settings
    ]
    lines += [
        f"\n# Not forecast, since it runs ahead of the rest; it can be a driver: {_quoted(name)}\n"
        for name in plan.graph.assumptions
    ]
    if totals:
        lines.append(
            "\nreconcile: mint             # weigh each total's own forecast too\ntotals:\n"
        )
    for name, derived in totals.items():
        members = multiples_of(derived.expression) or {}
        lines.append(_heading(plan.books.lines[name]))
        for key, sign in (("add", 1), ("subtract", -1)):
            listed = ", ".join(_quoted(member) for member in members if members[member] == sign)
            lines += [f"    {key}: [{listed}]\n"] if listed else []
    lines += ["\nformulas:\n"] if len(found) > len(totals) else []
    for name, derived in (pair for pair in found if pair[0] not in totals):
        formula = _quoted(formula_text(derived.expression))
        lines.append(_heading(plan.books.lines[name]))
        lines.append(f"    formula: {formula}\n")
    return lines


def _heading(line: Line) -> str:
    name, kind = _quoted(line.id.label), line.account.kind
    return f"  - name: {name}  # {line.reason('definition')}\n    kind: {kind}\n"


def _is_plain_total(derived: Derived) -> bool:
    members = multiples_of(derived.expression)
    return bool(members) and all(abs(multiple) == 1 for multiple in (members or {}).values())


def _value(value: object) -> str:
    return f"[{', '.join(map(_quoted, value))}]" if isinstance(value, list) else _quoted(str(value))


def _quoted(text: str) -> str:
    if re.fullmatch(r"\w[\w ./()-]*|[./]+[\w ./()-]+", text) and text == text.strip() != "null":
        return text
    as_json = json.dumps(text, ensure_ascii=False)
    return re.sub("[\x7f-\x9f\u2028\u2029]", lambda m: f"\\u{ord(m[0]):04x}", as_json)


def settings_workbook(plan: Plan, states_findings: bool) -> Book:
    """The settings workbook: Series and Overrides sheets, and a hidden one for drop-down lists."""
    book, calendar = Book(f"Settings of {plan.config.name}"), plan.timeline.calendar
    coming = [calendar.label(period) for period in plan.timeline.periods]
    years = [calendar.year_label(year) for year in plan.timeline.years[1:] if calendar.season > 1]
    lists = {
        "series": plan.order,
        "drivers": [*plan.graph.assumptions, *plan.order],
        "period": [*coming, *years],
    }
    sources = {
        key: f"Lists!${letter}$4:${letter}${3 + len(entries)}"
        for letter, (key, entries) in zip("ABC", lists.items(), strict=True)
    }
    sources |= {"ratio_to": sources["series"], "from": sources["period"], "to": sources["period"]}
    caption = "A blank keeps the default. The row * keeps any new line in the forecast."
    sheet = book.sheet("Series", "Settings by series", caption)
    _add_form(sheet, SERIES_HEADINGS, sources, len(plan.tasks))
    sheet.add(["*", *[None] * (len(SERIES_HEADINGS) - 1)])
    for series, _ in plan.tasks:
        if is_usable(series, plan):
            found = found_settings(series, plan) if states_findings else {}
            entries = {"series": series.name, **found}
            sheet.add([entries.get(heading) for heading in SERIES_HEADINGS])
    caption = "Give a period or year, or from and to; one of value, percent and add; and a reason."
    sheet = book.sheet("Overrides", "Overrides of the forecast", caption)
    _add_form(sheet, HEADINGS["Overrides"], sources, 0)
    forms.add_lists(book, lists)
    return book


def _add_form(sheet: Sheet, headings: Sequence[str], sources: Mapping[str, str], rows: int) -> None:
    sheet.main_header(
        [Column(heading, width=_COLUMN_WIDTHS.get(heading, 13)) for heading in headings]
    )
    for at, heading in enumerate(headings, start=1):
        if source := CHOICES.get(heading) or sources.get(heading):
            sheet.offer(at, source, rows + forms.SPARE_ROWS)
