"""The `autofc trend` command, which fits trends to each series and writes the results."""

from functools import partial
from pathlib import Path

from autofc.cli import screen
from autofc.errors import listing
from autofc.report.publishing import require_writable
from autofc.report.trend_files import write_trends
from autofc.results.trends import trends_of
from autofc.runs.sources import plan_source
from autofc.store.folders import OUTPUTS, default_folder


def trend_command(source: Path, out: Path | None, year_end: str | None) -> int:
    require_writable(out or OUTPUTS)
    plan = plan_source(source, year_end=year_end)
    screen.show_omissions(plan.readings)
    screen.show_warnings(plan)
    trends = trends_of(plan)
    folder = out or default_folder(plan.config.name, plan.timeline)
    paths = screen.write(partial(write_trends, plan, trends), folder)
    failed = [trend.name for trend in trends if not trend.is_fitted]
    linear = [t.name for t in trends if t.is_fitted and not all(w.exponential for w in t.windows)]
    screen.say(f"{len(trends) - len(failed):,} of {len(trends):,} series have a trend.")
    for names, lack in (failed, "No trend"), (linear, "No exponential trend in some window"):
        if names:
            screen.say(f"{lack}: {listing(names)}. The notes say why.")
    screen.show_written(paths)
    return int(bool(failed))
