"""Save a user's edits so that the adjustments file and the run's output stay consistent.

If the output cannot be written, the adjustments file is restored.
"""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from autofc.books.adjustments.kept import load_kept
from autofc.errors import OutputError
from autofc.report.run_folder import WORKBOOK_FILE
from autofc.report.swapping import with_retries
from autofc.revising.revision import Revised

TAKEN_IN = "taken in"


@contextmanager
def saving_adjustments(revised: Revised, copies: Sequence[Path]) -> Iterator[None]:
    """Save the adjustments file, and restore its earlier contents if the `with` block fails."""
    kept, folder = revised.kept, revised.run.folder_of(revised.plan)
    assert kept.path
    if len(load_kept(kept.path).revisions) != len(revised.run.source.kept.revisions):
        raise OutputError(f"{kept.path} was revised by someone else meanwhile. Revise again.")
    try:
        before = kept.path.read_bytes() if kept.path.exists() else None
        # The run's workbook is about to be overwritten, so back it up if the edits were made in it.
        for copy in copies:
            if copy.resolve() == (folder / WORKBOOK_FILE).resolve():
                (folder / TAKEN_IN).mkdir(exist_ok=True)
                shutil.copyfile(copy, folder / TAKEN_IN / f"revision {len(kept.revisions)}.xlsx")
        _replace(kept.path, kept.text().encode(errors="replace"))
    except OSError as error:
        raise OutputError(
            f"{error.filename or kept.path} cannot be written: {error.strerror}. Nothing was "
            "taken in. Check that you may write there."
        ) from None
    try:
        yield
    except BaseException:
        with suppress(OSError):
            kept.path.unlink() if before is None else _replace(kept.path, before)
        raise


def _replace(path: Path, content: bytes) -> None:
    staged = path.with_name(f".{path.name}")
    staged.write_bytes(content)
    with_retries(staged.replace, path)
