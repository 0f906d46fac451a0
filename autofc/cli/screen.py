"""What the commands show: progress, tables and where the files went."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import rich.progress
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from autofc.execution.progress import Progress
from autofc.reading.contents import Reading
from autofc.report.publishing import NothingToPublishError
from autofc.report.swapping import BACKUP

if TYPE_CHECKING:
    from autofc.books.questions import Question
    from autofc.runs.plan import Plan

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_COLOURS = {"failed": "red", "warning": "yellow"}
PIPED_WIDTH = 160
MOST_OMISSIONS = 3
COMPILING = "Compiling the forecasting code. This takes some seconds, the first time only."


def _console() -> Console:
    console = Console(highlight=False)
    return console if console.is_terminal else Console(highlight=False, width=PIPED_WIDTH)


def _text(text: str) -> Text:
    """Wrap text for printing, so that none of it is read as markup or as terminal control codes."""
    return Text(_CONTROL.sub(" ", text), style=_COLOURS.get(text, ""))


def say(text: str) -> None:
    _console().print(_text(text), soft_wrap=True)


def show_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], right: range = range(0)
) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_header=any(headings))
    for at, heading in enumerate(headings):
        table.add_column(heading, overflow="fold", justify="right" if at in right else "left")
    for row in rows:
        table.add_row(*map(_text, row))
    _console().print(table)


def show_omissions(readings: Iterable[Reading]) -> None:
    """Print minor things that were left out when reading. Notable ones are warnings instead."""
    omissions = (omission for reading in readings for omission in reading.left_out)
    texts = [
        omission.text for omission in omissions if not (omission.is_notable or omission.is_heading)
    ]
    for text in texts[:MOST_OMISSIONS]:
        say(text)
    if len(texts) > MOST_OMISSIONS:
        say(f"`autofc check` lists {len(texts) - MOST_OMISSIONS:,} more things that were left out.")


def write(writer: Callable[[Path], list[Path]], wanted: Path) -> list[Path]:
    """Write a result to the `wanted` folder. If it is locked, write beside it and tell the user."""
    try:
        paths = writer(wanted)
    except NothingToPublishError as error:
        say(str(error))
        return []
    if (wanted / BACKUP).is_dir():
        say(f"A file in {wanted} is locked. The earlier results are safe in its folder {BACKUP}.")
    elif paths[0].parent != wanted:
        say(f"A file in {wanted} is locked (is it open in Excel?), so that folder is unchanged.")
    return paths


def show_written(paths: Sequence[Path]) -> None:
    """Say where the files went, and name the first as the one to open."""
    if paths:
        say(f"Written to {paths[0].parent}")
        say(f"Open {paths[0]}")


class _Bar(Progress):
    def __init__(self, bar: rich.progress.Progress) -> None:
        self._bar = bar

    def compiling(self) -> None:
        self._bar.console.print(COMPILING)

    def start(self, activity: str, total: int) -> None:
        self._task = self._bar.add_task(activity, total=total)

    def advance(self, count: int) -> None:
        self._bar.advance(self._task, count)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    columns = [*rich.progress.Progress.get_default_columns(), rich.progress.MofNCompleteColumn()]
    with rich.progress.Progress(
        *columns, console=_console(), refresh_per_second=4, transient=True
    ) as bar:
        yield _Bar(bar)


def show_warnings(plan: "Plan") -> None:
    for notice in (*plan.books.faults, *plan.notices):
        say(f"Warning: {notice}")


def show_questions(questions: Sequence["Question"]) -> None:
    if questions:
        say("Questions (assumed No). Answer them on the Lines sheet, then run `autofc revise`:")
    for number, question in enumerate(questions, start=1):
        say(f"{number}. {question.text}")
