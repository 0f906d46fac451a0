"""Where runs are kept: outputs/<name>/<last actual period>."""

import hashlib
import re
from pathlib import Path

from autofc.timeline import Timeline

OUTPUTS = Path("outputs")
LONGEST_NAME = 60
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def runs_folder(name: str) -> Path:
    """A name that is too long ends in a digest of all of it, so that no two share a folder."""
    if len(name) > LONGEST_NAME:
        digest = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:8]
        name = f"{name[: LONGEST_NAME - 9]}-{digest}"
    return OUTPUTS / _legal(name)


def former_runs_folder(name: str) -> Path:
    """Where release 0.1 kept the runs. It only cut a long name, so others' may be there too."""
    return OUTPUTS / _legal(name)


def default_folder(name: str, timeline: Timeline) -> Path:
    return runs_folder(name) / timeline.calendar.code(timeline.origin)


def _legal(name: str) -> str:
    """`name` made into a folder name that is legal on every system."""
    safe = re.sub(r'[\x00-\x1f<>:"/\\|?*\ud800-\udfff]+', "_", name)[:LONGEST_NAME].strip(". ")
    return f"_{safe}" if not safe or _DEVICES.fullmatch(safe) else safe
