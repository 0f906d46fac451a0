"""The config that `autofc init` writes."""

import json
import os
import re
from pathlib import Path

from autofc.notes import status_of
from autofc.pipeline.plan import Plan

_TEMPLATE = """\
# Check it with `autofc check {file}`, and forecast with `autofc run {file}`.
name: {name}

input:
  path: {path}
{sheets}  # fiscal_year_end: 6        # the month, if your year does not end in December
  # frequency: quarterly      # to turn months into quarters

horizon: {horizon:<19}# {noun}s to forecast
levels: [80, 95]            # limits, in per cent
# backtest: true            # adds each series' track record to the Summary

defaults:                   # each of these can be set again on a series
  forecast: blend           # or best: the rank-1 model alone, one equation to audit
  transform: auto           # or none, sqrt, log, boxcox, diff, log_diff, ...
  kind: flow                # a year is its sum; balance: its close; rate: its average

# To give a series settings of its own:
#   - name: Reserves
#     kind: balance
# Remove the whole list to forecast whatever the file holds.
series:
"""


def starter_config(plan: Plan, data: Path, target: Path) -> str:
    try:
        path = Path(os.path.relpath(data.resolve(), target.resolve().parent))
    except ValueError:  # on another drive
        path = data.resolve()
    sheets = [_quoted(reading.sheet) for reading in plan.readings if reading.sheet]
    calendar = plan.timeline.calendar
    lines = [
        _TEMPLATE.format(
            file=" ".join(target.name.split()),
            name=_quoted(data.stem),
            path=_quoted(path.as_posix()),
            sheets=f"  sheet: [{', '.join(sheets)}]\n" if sheets else "",
            horizon=plan.timeline.horizon,
            noun=calendar.noun,
        )
    ]
    for series, _ in plan.tasks:
        usable = len(series.values) > 1 and status_of(series.notes) != "failed"
        remark = (
            calendar.span(series.start, series.last) if usable else "unusable: see `autofc check`"
        )
        lines.append(f"  {'' if usable else '# '}- {_quoted(series.name):<23} # {remark}\n")
    return "".join(lines)


def _quoted(text: str) -> str:
    if re.fullmatch(r"\w[\w ./()-]*|[./]+[\w ./()-]+", text) and text == text.strip() != "null":
        return text
    return re.sub(
        "[\x7f-\x9f\u2028\u2029]",
        lambda m: f"\\u{ord(m[0]):04x}",
        json.dumps(text, ensure_ascii=False),
    )
