"""List the data files in a folder or glob pattern: actuals, FX rates, account charts, budgets."""

import os
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path, PurePath
from typing import Literal

from autofc import limits
from autofc.errors import InputError, listing
from autofc.reading.formats import SUFFIXES

Use = Literal["actuals", "rates", "chart", "budget"]
RUN_MARK = "run.json"  # A folder that has this file holds a run's results.
_RESULTS = re.compile(
    r"(forecast|pack|backtest|trend|.*-settings)( \(\d+\)| - copy)?\.xlsx|next_budget\.csv",
    re.IGNORECASE,
)
_RESULT_TABLES = re.compile(
    r"(forecasts|summary|annual|lines|checks|trend|fitted|track_record)\.csv", re.IGNORECASE
)
_RESULT_HEADER = re.compile(rb"(\xef\xbb\xbf)?(check,)?series,")
_NOTES = re.compile(r"notes?\b|read ?me|to ?do|checklist", re.IGNORECASE)
_USES: dict[Use, re.Pattern[str]] = {
    "rates": re.compile(r"^((fx|exchange|currency) )?rates\b|^fx$", re.IGNORECASE),
    "chart": re.compile(r"\b(chart|coa|mapping)\b", re.IGNORECASE),
    "budget": re.compile(r"\bbudgets?\b", re.IGNORECASE),
}


def is_many(path: Path) -> bool:
    """Whether a path is a folder or a pattern, and not one file."""
    return os.path.isdir(path) or (_is_wild(str(path)) and not os.path.isfile(path))  # noqa: PTH112, PTH113


def is_notes(file: PurePath) -> bool:
    return bool(_NOTES.search(file.stem.replace("_", " ")))


def _is_wild(text: str) -> bool:
    return "*" in text or "?" in text


def root_of(path: Path) -> Path:
    """The folder in which a glob pattern starts, or `path` itself if it has no wildcard."""
    return next(each for each in (path, *path.parents) if not _is_wild(str(each)))


def name_of(path: Path) -> str:
    """The default name of a run: the input file's stem, or the name of the input's folder."""
    return root_of(path).resolve().name or "forecast" if is_many(path) else path.stem


def from_its_parent(path: Path) -> tuple[Path, str]:
    """Split a path just above the folder or file in which it starts (see `root_of`).

    For example, `data/tb/*.csv` gives the folder `data` and the text "tb/*.csv".
    """
    root = root_of(path)
    whole = root if root.name not in ("", "..") else root.resolve()
    return whole.parent, (whole.name / path.relative_to(root)).as_posix()


def listed(path: Path, elsewhere: Collection[Path] = ()) -> dict[Use, list[Path]]:
    """The files of a folder or a pattern, grouped by the use that their names suggest.

    Files at or under the paths in `elsewhere`, which the config uses for other things, are left
    out.
    """
    root, files = root_of(path), dict[Use, list[Path]]()
    pattern = [part.casefold() for part in path.relative_to(root).parts] or ["**"]
    home, taken = root.resolve(), [each.resolve() for each in elsewhere]
    for count, file in enumerate(_files_under(root, pattern), start=1):
        if count > limits.FILES:
            raise InputError(
                f"{path} has over the limit of {limits.FILES:,} data files. Name a subfolder, or "
                "a pattern such as tb/*2025*.csv."
            )
        if not any((home / file.relative_to(root)).is_relative_to(each) for each in taken):
            files.setdefault(_use_of(file.relative_to(root)), []).append(file)
    if not files:
        raise InputError(
            f"{path} has no data file. autofc reads {listing(SUFFIXES, 20)}. Check the path."
        )
    return files


def _use_of(file: Path) -> Use:
    names = [part.replace("_", " ") for part in file.with_suffix("").parts]
    return next((use for use, words in _USES.items() if any(map(words.search, names))), "actuals")


def _is_result(file: Path) -> bool:
    """Whether a file is one of autofc's own outputs, and so should not be read as data.

    A name such as lines.csv could be the user's too, so such a file's header is checked as well.
    """
    if not _RESULT_TABLES.fullmatch(file.name):
        return bool(_RESULTS.fullmatch(file.name))
    with suppress(OSError), file.open("rb") as table:  # The reader will report an unreadable file.
        return bool(_RESULT_HEADER.match(table.read(20)))
    return False


def _files_under(folder: Path, pattern: list[str]) -> Iterator[Path]:
    """The data files that match `pattern`, sorted by name. `**` matches zero or more folders."""
    try:
        with os.scandir(folder) as found:
            entries = sorted(found, key=lambda entry: entry.name)
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}. Check the path.") from None
    if any(entry.name == RUN_MARK for entry in entries):
        return
    is_deep = pattern[0] == "**"
    first, *rest = pattern[is_deep:] or ["*"]
    for entry in (each for each in entries if not each.name.startswith((".", "~"))):
        matches = fnmatchcase(entry.name.casefold(), first.replace("[", "[[]"))
        if not entry.is_dir():
            is_data = entry.name.lower().endswith(SUFFIXES) and not _is_result(Path(entry))
            yield from [Path(entry)] * (matches and is_data and not rest)
        elif is_deep and not (entry.is_symlink() or entry.name in ("outputs", "__MACOSX")):
            yield from _files_under(Path(entry), pattern)
        elif matches and not is_deep:
            yield from _files_under(Path(entry), rest or ["**"])
