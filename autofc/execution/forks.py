"""Share a job with forked copies of this process, which need no time to start.

Only the `autofc` command does so, and only on Linux. Windows has no fork, macOS's libraries do not
survive one, and a program that imports autofc may have threads that would not either.
"""

import os
import pickle
import signal
import struct
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import IO, Any, TypeVar

from autofc import limits
from autofc.execution.worker import die_with

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

LARGEST_PROCESS = 300 * limits.MB  # A copy may come to need as much memory as the original.
_TICKET = struct.Struct("H")  # the position of an item
MOST_ITEMS = 4096 // _TICKET.size  # Their tickets fit in the smallest pipe.


def may_fork() -> bool:
    """Whether this process is the `autofc` command, on Linux."""
    script = Path(getattr(sys.modules["__main__"], "__file__", None) or "")
    is_command = script.name == "autofc" or script.parts[-2:] == ("autofc", "__main__.py")
    return is_command and sys.platform == "linux"


def process_count(items: int, jobs: int | None) -> int:
    """How many processes may share so many items: 1 if this process cannot or should not fork."""
    if sys.platform != "linux" or not may_fork() or items > MOST_ITEMS:
        return 1
    try:
        resident_pages = int(Path("/proc/self/statm").read_text().split()[1])
    except OSError:
        return 1
    if resident_pages * os.sysconf("SC_PAGE_SIZE") > LARGEST_PROCESS:
        return 1
    return jobs or len(os.sched_getaffinity(0))


def shared_map(
    work: Callable[[Item], Outcome], items: Sequence[Item], processes: int
) -> Iterator[tuple[int, Outcome]]:
    """Each item's position and outcome, in any order. Up to so many `processes` work on them.

    This process takes its share of the items. It then does any that a copy failed to finish, so
    an error in `work` is raised here, just as it would be without copies.
    """
    waiting = dict(enumerate(items))
    if copies := max(min(processes, len(items)) - 1, 0):
        with ExitStack() as cleanup:
            tickets = cleanup.enter_context(_ticket_pipe(len(items)))
            pipes = [
                cleanup.enter_context(_copy(lambda: [(n, work(items[n])) for n in tickets]))
                for _ in range(copies)
            ]
            for position in tickets:
                yield position, work(waiting.pop(position))
            for position, outcome in chain.from_iterable(map(_received, pipes)):
                del waiting[position]
                yield position, outcome
    for position, item in waiting.items():
        yield position, work(item)


@contextmanager
def _ticket_pipe(count: int) -> Iterator[Iterator[int]]:
    """The positions of `count` items. Each goes to whichever process asks for one first."""
    reader, writer = os.pipe()
    os.write(writer, b"".join(map(_TICKET.pack, range(count))))
    os.close(writer)
    try:
        tickets = iter(lambda: os.read(reader, _TICKET.size), b"")
        yield (_TICKET.unpack(ticket)[0] for ticket in tickets)
    finally:
        os.close(reader)


@contextmanager
def _copy(work: Callable[[], object]) -> Iterator[IO[bytes]]:
    """A pipe that brings the result of `work` from a copy, which ends with the block."""
    reader, writer = os.pipe()
    parent, child = os.getpid(), None
    # The copy never hears these signals: the main process ends it.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGTERM])
    with suppress(OSError):  # With no process to spare, the pipe stays empty.
        child = os.fork()
    if child == 0:
        try:
            os.close(reader)
            die_with(parent)
            sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__  # not the progress bar's
            with os.fdopen(writer, "wb") as pipe:
                pickle.dump(work(), pipe, protocol=4)
        finally:
            os._exit(0)
    try:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        os.close(writer)
        with os.fdopen(reader, "rb") as pipe:
            yield pipe
    finally:
        if child:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)


def _received(pipe: IO[bytes]) -> list[tuple[int, Any]]:
    try:
        return pickle.load(pipe)  # from this run's own copy
    except (EOFError, pickle.UnpicklingError):
        return []
