"""The command line. It imports the numeric libraries only once a command needs them."""

import gc
import glob
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from autofc.cli.streams import spell_out_unencodable
from autofc.config.yaml_text import named_inputs
from autofc.errors import AutofcError
from autofc.execution.local import handling, workers_starting
from autofc.execution.worker import collect_garbage_rarely, use_one_thread, with_roomy_stack
from autofc.version import __version__

if TYPE_CHECKING:
    from autofc.runs.plan import Plan

NOTHING_RUN, INTERRUPTED, TERMINATED = 2, 130, 143
OUT_OF_MEMORY = (
    "there is not enough memory. Earlier results are intact. Close other programs, use fewer "
    "--jobs, or split the batch."
)

app = typer.Typer(
    help="Forecast many monthly, quarterly or yearly series at once, into an Excel workbook.",
    epilog=(
        "Exit status: 0 every series has a forecast; 1 some series has none, or `revise` rejected "
        "one of the edited workbooks; 2 nothing was run."
    ),
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Source = Annotated[
    Path, typer.Argument(metavar="SOURCE", help="A config, a data file or a folder.")
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Write here, not to outputs/<name>/<last actual period>."),
]
Horizon = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Periods to forecast. Default: two years.")
]
Jobs = Annotated[int | None, typer.Option(min=1, metavar="N", help="Workers. Default: every core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Previous = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The earlier run. Default: the latest in outputs/<name>."),
]
Method = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="blend, or classical: only the best-ranked model."),
]
YearEnd = Annotated[
    str | None,
    typer.Option(
        metavar="MONTH", help="The fiscal year's last month. Default: read from the input."
    ),
]
Open = Annotated[bool, typer.Option("--open", help="Show report.html in the browser afterwards.")]


def _start(
    source: Path,
    out: Path | None,
    horizon: int | None,
    jobs: int | None,
    method: str | None,
    year_end: str | None,
) -> "tuple[Plan, Path]":
    """Return the plan and its output folder, after checking that the folder can be written to.

    The workers are started first, so that they load while the numeric libraries are imported.
    """
    with workers_starting(named_inputs(source), jobs, "autofc.cli.worker_preload"):
        from autofc.report.publishing import require_writable
        from autofc.runs.sources import plan_source
        from autofc.store.folders import default_folder

        if out:
            require_writable(out)
        gc.freeze()  # Spares the garbage collector from scanning the modules just imported.
        plan = plan_source(source, horizon, year_end, method=method)
    folder = out or default_folder(plan.config.name, plan.timeline)
    require_writable(folder)
    return plan, folder


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"autofc {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


@app.command("update", help="Put new actuals through the last run's models, with no new search.")
@app.command("run", help="Forecast every series, and write the workbook and the web page.")
def forecast(
    context: typer.Context,
    source: Source,
    out: Out = None,
    horizon: Horizon = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    previous: Previous = None,
    opens: Open = False,
    method: Method = None,
    year_end: YearEnd = None,
) -> None:
    plan, folder = _start(source, out, horizon, 1 if scheduler else jobs, method, year_end)
    from autofc.cli.forecasting import run_command

    update = context.command.name == "update"
    raise typer.Exit(run_command(plan, folder, jobs, scheduler, previous, opens, update))


@app.command()
def revise(
    edited: Annotated[
        list[Path] | None,
        typer.Argument(metavar="EDITED.xlsx ...", help="Copies of a run's workbook."),
    ] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take back the last revision.")] = False,
    jobs: Jobs = None,
    opens: Open = False,
) -> None:
    """Apply and save the edits made in a run's workbook, and write the run again."""
    from autofc.cli.revising import revise_command

    gc.freeze()
    raise typer.Exit(revise_command(edited or [], undo, jobs, opens))


@app.command()
def collect(
    source: Annotated[
        Path, typer.Argument(metavar="SOURCE", help="What was run, or the folder of that run.")
    ],
    by: Annotated[
        str | None, typer.Option(metavar="WAY", help="owner, section, or a dimension's name.")
    ] = None,
    jobs: Jobs = None,
    year_end: YearEnd = None,
) -> None:
    """Write a small workbook for each budget holder to fill in."""
    from autofc.cli.revising import collect_command

    raise typer.Exit(collect_command(source, by, jobs, year_end))


@app.command(hidden=True)
def drop(context: typer.Context, files: list[Path]) -> None:
    """Handle files dropped on the Windows shortcut: revise from workbooks, or forecast a file."""
    from autofc.cli.shortcut import config_for, dropped_files
    from autofc.revising.copies import read_stamp

    files = dropped_files(files)
    if len(files) > 1 or read_stamp(files[0]):
        revise(files, opens=True)
    forecast(context, config_for(files[0]), opens=True)


@app.command()
def backtest(
    source: Source,
    out: Out = None,
    horizon: Horizon = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    origins: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Earlier periods to forecast from. Default: 12."),
    ] = None,
    method: Method = None,
    year_end: YearEnd = None,
) -> None:
    """Measure how well each method would have forecast the recent past."""
    plan, folder = _start(source, out, horizon, 1 if scheduler else jobs, method, year_end)
    from autofc.cli.forecasting import backtest_command

    raise typer.Exit(backtest_command(plan, folder, jobs, scheduler, origins))


@app.command()
def trend(source: Source, out: Out = None, year_end: YearEnd = None) -> None:
    """Fit exponential and linear trends to each series, in a workbook of live formulas."""
    from autofc.cli.trend import trend_command

    raise typer.Exit(trend_command(source, out, year_end))


@app.command()
def check(source: Source, year_end: YearEnd = None) -> None:
    """Say how the config and data were understood. Fits nothing."""
    from autofc.cli.setting_up import check_command

    raise typer.Exit(check_command(source, year_end))


@app.command()
def init(
    datafile: Annotated[Path, typer.Argument(metavar="DATAFILE", help="A workbook or CSV file.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: the data file's name, as .yaml.")
    ] = None,
    sheets: Annotated[
        bool,
        typer.Option("--sheets", help="Keep series' settings and overrides in a new workbook."),
    ] = False,
    year_end: YearEnd = None,
) -> None:
    """Write a commented config that lists the series found."""
    from autofc.cli.setting_up import init_command

    raise typer.Exit(init_command(datafile, out, sheets, year_end))


@app.command()
def inspect(
    source: Source,
    series: Annotated[str, typer.Argument(metavar="SERIES", help="The name of one series.")],
    horizon: Horizon = None,
    method: Method = None,
    year_end: YearEnd = None,
) -> None:
    """Show one series' correlograms, tests and ranked candidates."""
    from autofc.cli.forecasting import inspect_command

    raise typer.Exit(inspect_command(source, series, horizon, method, year_end))


@app.command()
def mortality(
    config: Annotated[Path, typer.Argument(metavar="CONFIG", help="A mortality config.")],
    out: Out = None,
    horizon: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Years to project.")
    ] = None,
) -> None:
    """Project death rates and life expectancy by Lee-Carter."""
    from autofc.cli.mortality import mortality_command

    raise typer.Exit(mortality_command(config, out, horizon))


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")],
    group: Annotated[
        bool, typer.Option("--group", help="Write the ledger of a group of companies.")
    ] = False,
) -> None:
    """Write a small working project, with simulated figures."""
    from autofc.cli.demo import demo_command

    raise typer.Exit(demo_command(folder, group))


@with_roomy_stack
def main() -> None:
    use_one_thread()
    collect_garbage_rarely()
    spell_out_unencodable()
    terminations: list[int] = []
    try:
        with _sigterm_as_ctrl_c(terminations):
            expands = sys.platform == "win32" and not _has_input_pattern(sys.argv[1:])
            app(prog_name="autofc", windows_expand_args=expands)
    except AutofcError as error:
        _stop(f"Error: {error}", NOTHING_RUN)
    except MemoryError:
        _stop(f"Error: {OUT_OF_MEMORY}", NOTHING_RUN)
    except SystemExit as stop:
        if stop.code != INTERRUPTED:  # typer turns Ctrl-C into this exit status
            raise
        _stop(
            "Interrupted. Earlier results are intact.", TERMINATED if terminations else INTERRUPTED
        )


def _has_input_pattern(arguments: list[str]) -> bool:
    """Whether SOURCE is a pattern of several files, which typer on Windows must not expand."""
    takes_one_source = arguments[:1] != ["revise"]
    return takes_one_source and any(len(glob.glob(word)) > 1 for word in arguments)  # noqa: PTH207


@contextmanager
def _sigterm_as_ctrl_c(received: list[int]) -> Iterator[None]:
    """Within the block, treat SIGTERM like Ctrl-C, and record it in `received`."""

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    with handling(signal.SIGTERM, interrupt):
        yield


def _stop(message: str, status: int) -> None:
    typer.echo(message, err=True)
    sys.exit(status)
