"""A Windows script on which a workbook can be dropped, for people who use no command prompt."""

import sys
from contextlib import suppress
from pathlib import Path

NAME = "Drop workbooks here.cmd"
_SCRIPT = """\
@echo off
rem Drop your own workbook here to forecast it, or edited forecast workbooks to take them in.
chcp 65001 >nul
pushd "%~dp0"
{program} drop %*
pause
"""


def write_shortcut(folder: Path) -> None:
    """Results then go under that folder. A script that is there already stays as it is."""
    python = sys.executable.replace("%", "%%")
    program = f'"{python}" -m autofc' if sys.platform == "win32" else "autofc"
    with (
        suppress(FileExistsError),
        (folder / NAME).open("x", encoding="utf-8", newline="\r\n") as file,
    ):
        file.write(_SCRIPT.format(program=program))
