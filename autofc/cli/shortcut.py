"""A Windows script on which a workbook can be dropped, for people who use no command prompt."""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path

from autofc.config.yaml_text import named_inputs
from autofc.errors import AutofcError, InputError, listing

NAME = "Drop workbooks here.cmd"
# Explorer quotes a path only if it has a space, and cmd cuts an unquoted path at any `&`. So the
# script passes on its whole command line, and exits before cmd can run the text after the `&`.
_SCRIPT = """\
@echo off
rem Drop your own workbook here to forecast it, or edited forecast workbooks to take them in.
chcp 65001 >nul
setlocal EnableDelayedExpansion
set "AUTOFC_DROPPED=!cmdcmdline!"
if "!AUTOFC_DROPPED:%~nx0=!"=="!AUTOFC_DROPPED!" set "AUTOFC_DROPPED="
setlocal DisableDelayedExpansion
pushd "%~dp0"
{program} drop %*
pause
if defined AUTOFC_DROPPED exit
"""
_AFTER_THE_SCRIPT = re.compile(r'""[^"]+\.cmd"(.*)"\s*$', re.IGNORECASE)


def write_shortcut(folder: Path) -> None:
    """Write the drag-and-drop script into `folder`, unless the script is already there."""
    python = sys.executable.replace("%", "%%")
    program = f'"{python}" -m autofc' if sys.platform == "win32" else "autofc"
    with (
        suppress(FileExistsError),
        (folder / NAME).open("x", encoding="utf-8", newline="\r\n") as file,
    ):
        file.write(_SCRIPT.format(program=program))


def is_a_lock_file(path: Path) -> bool:
    """Whether a file is the lock file that Excel or LibreOffice keeps beside an open workbook."""
    return path.name.startswith(("~$", ".~lock."))


def dropped_files(given: list[Path]) -> list[Path]:
    """The files dropped on the script.

    cmd cuts the paths in `given` at any `&`, so the script's full command line is used if present.
    """
    if found := _AFTER_THE_SCRIPT.search(os.environ.get("AUTOFC_DROPPED", "")):
        given = [Path(text.strip('"')) for text in re.findall(r'"[^"]+"|\S+', found[1])]
    if not (files := [path for path in given if not is_a_lock_file(path)]):
        raise InputError("That is only a spreadsheet's lock file. Drop the workbook itself.")
    return files


def config_for(data: Path) -> Path:
    """Find the config that reads `data`, in the same folder. Return `data` if there is none."""
    configs = [path for path in sorted(data.parent.glob("*.y*ml")) if _reads(path, data)]
    if len(configs := [path for path in configs if path.stem == data.stem] or configs) > 1:
        named = listing(path.name for path in configs)
        raise InputError(f"{named} each read {data.name}. Drop the config that you want.")
    return configs[0] if configs else data


def _reads(config: Path, data: Path) -> bool:
    """Whether a config reads the file `data`.

    A config that cannot be parsed is assumed to, if its text mentions the file's name. The config
    is then run, and the user sees its error.
    """
    try:
        return data.resolve() in map(Path.resolve, named_inputs(config))
    except AutofcError:
        return config.is_file() and data.name.encode() in config.read_bytes()
