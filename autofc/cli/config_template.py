"""The config that `autofc init` writes."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path

from autofc.books.graph import Derived
from autofc.books.lines import Line
from autofc.formulas.expression import multiples_of
from autofc.formulas.parser import formula_text
from autofc.notes import status_of
from autofc.runs.plan import Plan
from autofc.series import Series

_FREQUENCY = "  # frequency: quarterly      # to turn months into quarters\n"
_TEMPLATE = """\
# Check it with `autofc check {file}`, and forecast with `autofc run {file}`.
name: {name}

input:
  path: {path}
{keys}  # fiscal_year_end: 6        # the month, if your year does not end in December
{frequency}
horizon: {horizon:<19}# {noun}s to forecast
levels: [80, 95]            # limits, in per cent
# backtest: true            # adds each series' track record to the Summary

defaults:                   # each of these can be set again on a series
  forecast: blend           # or best: the rank-1 model alone, one equation to audit
  transform: auto           # or none, sqrt, log, boxcox, diff, log_diff, ...

# To give a series settings of its own:
#   - name: Reserves
#     kind: balance         # a year is its close; flow: its sum; rate: its average
# Remove the whole list to forecast whatever the file holds.
series:
"""


def starter_config(
    plan: Plan, data: Path, target: Path, settings: Path | None, keys: Mapping[str, object]
) -> str:
    """`settings` is the workbook beside the config that lists the series, if there is one.

    `keys` are those of `input` that the file needs.
    """
    try:
        path = Path(os.path.relpath(data.resolve(), target.resolve().parent))
    except ValueError:  # on another drive
        path = data.resolve()
    if sheets := [reading.sheet for reading in plan.readings if reading.sheet]:
        # A budget may lie on another sheet, which naming the sheets would shut out.
        keys = keys if plan.budgets.years else {"sheet": sheets, **keys}
    calendar = plan.timeline.calendar
    lines = [
        _TEMPLATE.format(
            file=" ".join(target.name.split()),
            name=_quoted(data.stem),
            path=_quoted(path.as_posix()),
            keys="".join(f"  {key}: {_value(setting)}\n" for key, setting in keys.items()),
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
    else:
        lines += [_series_entry(series, plan) for series, _ in plan.tasks]
    return "".join([*lines, *_structure(plan)])


def is_usable(series: Series, plan: Plan) -> bool:
    is_new = len(series.values) == 1 and series.name in plan.needed
    return (len(series.values) > 1 or is_new) and status_of(series.notes) != "failed"


def found_settings(series: Series, plan: Plan) -> dict[str, str]:
    """What the input showed of a series, as the keys that would state it."""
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


def _structure(plan: Plan) -> list[str]:
    """The totals and formulas that were found, as the config that would state them."""
    found = [(name, plan.graph.derived[name]) for name in plan.order if name in plan.graph.derived]
    totals = {name: derived for name, derived in found if _is_plain_total(derived)}
    lines = [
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
    return re.sub(
        "[\x7f-\x9f\u2028\u2029]",
        lambda m: f"\\u{ord(m[0]):04x}",
        json.dumps(text, ensure_ascii=False),
    )
