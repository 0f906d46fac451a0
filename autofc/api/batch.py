"""The batch, from Python."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from autofc.config.base import UnknownKeyError
from autofc.config.loading import validate_settings
from autofc.config.modelling import Modelling
from autofc.config.schema import Config, ReadingSection
from autofc.errors import ConfigError
from autofc.evaluation.backtest.result import Backtest
from autofc.evaluation.backtest.run import run_backtest
from autofc.execution.parallel import Workers
from autofc.pipeline.plan import Plan, make_plan, plan_source
from autofc.reading.dataset import combine_sources, read_frame
from autofc.results.result import Result
from autofc.results.run import run_plan
from autofc.store.previous import open_previous

if TYPE_CHECKING:
    from autofc.mortality_projection.result import Mortality


def forecast(
    data: Any,
    horizon: int | None = None,
    *,
    levels: Sequence[float] = (80, 95),
    jobs: int | None = None,
    **settings: Any,
) -> Result:
    """Forecast a pandas Series, or every series of a wide or long DataFrame.

    `horizon` defaults to two years and `jobs` to every core. `settings` are the keys of a config:
    those of the top level, of `defaults` and of `input`, all side by side.
    """
    plan = frame_plan(data, {"horizon": horizon, "levels": levels, **settings})
    return run_plan(plan, Workers(jobs))


def run(
    source: str | Path,
    horizon: int | None = None,
    *,
    jobs: int | None = None,
    previous: str | Path | None = None,
    update: bool = False,
) -> Result:
    """Forecast what a config file or a data file holds, as `autofc run` does, but write nothing.

    `previous` is the folder of a run to compare with; `update` reuses its models.
    """
    plan = plan_source(Path(source), horizon)
    if update and previous is None:
        raise ConfigError("`update` needs the folder of an earlier run. Give `previous`.")
    earlier, notices = open_previous(Path(previous), {}, plan.timeline) if previous else (None, ())
    return run_plan(plan, Workers(jobs), earlier, update, notices)


def backtest(
    data: Any,
    horizon: int | None = None,
    *,
    origins: int = 12,
    step: int = 1,
    jobs: int | None = None,
    **settings: Any,
) -> Backtest:
    """Rolling-origin accuracy of each method, on data and settings as `forecast` takes them."""
    own = {"horizon": horizon, "backtest": {"origins": origins, "step": step}}
    return run_backtest(frame_plan(data, settings | own), Workers(jobs))


def write(result: "Result | Backtest | Mortality", folder: str | Path) -> list[Path]:
    """Write the files that the command line would. Returns their paths, the workbook first."""
    from autofc.report.backtest_files import write_backtest
    from autofc.report.run_folder import write_run

    if isinstance(result, Backtest):
        return write_backtest(result, Path(folder))
    if isinstance(result, Result):
        return write_run(result, Path(folder))
    from autofc.report.mortality_files import write_mortality

    return write_mortality(result, Path(folder))


def frame_plan(data: Any, settings: dict[str, Any]) -> Plan:
    top = [key for key in Config.known_keys() if key not in ("input", "defaults")]
    homes = top, Modelling.known_keys(), ReadingSection.known_keys()
    known = [key for keys in homes for key in keys]
    for key in settings.keys() - set(known):
        raise ConfigError(f"`{key}`: {UnknownKeyError(key, known)}")
    config, defaults, reading = ({k: settings[k] for k in keys if k in settings} for keys in homes)
    source = read_frame(data, validate_settings(ReadingSection, reading).settings())
    content = config | {"defaults": defaults}
    return make_plan(validate_settings(Config, content), combine_sources([source]))
