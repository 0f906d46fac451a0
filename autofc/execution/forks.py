"""Share a job with forked copies of this process, which need no time to start.

Only the `autofc` command forks, and only on Linux. Windows has no fork, macOS's libraries are
unsafe after one, and a program that imports autofc may have threads that a fork would break.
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

# A process that uses more memory than this does not fork, since each copy could use as much again.
MAX_BYTES_TO_FORK = 300 * limits.MB
_TICKET = struct.Struct("H")  # A ticket is an item's index, sent through a pipe as two bytes.
MOST_ITEMS = 4096 // _TICKET.size  # All the tickets must fit in the smallest pipe buffer.


def may_fork() -> bool:
    """Whether this process is the `autofc` command, on Linux."""
    script = Path(getattr(sys.modules["__main__"], "__file__", None) or "")
    is_command = script.name == "autofc" or script.parts[-2:] == ("autofc", "__main__.py")
    return is_command and sys.platform == "linux"


def process_count(items: int, jobs: int | None) -> int:
    """The number of processes to share `items` items among; 1 if this process should not fork."""
    if sys.platform != "linux" or not may_fork() or items > MOST_ITEMS:
        return 1
    try:
        resident_pages = int(Path("/proc/self/statm").read_text().split()[1])
    except OSError:
        return 1
    if resident_pages * os.sysconf("SC_PAGE_SIZE") > MAX_BYTES_TO_FORK:
        return 1
    return jobs or len(os.sched_getaffinity(0))


def shared_map(
    work: Callable[[Item], Outcome], items: Sequence[Item], processes: int
) -> Iterator[tuple[int, Outcome]]:
    """Yield each item's index and outcome, in any order, using up to `processes` processes.

    This process works on items too. It then redoes any that a forked copy failed to finish, so an
    error in `work` is raised here, just as it would be without forking.
    """
    waiting = dict(enumerate(items))
    if copies := max(min(processes, len(items)) - 1, 0):
        with ExitStack() as cleanup:
            tickets = cleanup.enter_context(_ticket_pipe(len(items)))
            pipes = [
                cleanup.enter_context(_forked_copy(lambda: [(n, work(items[n])) for n in tickets]))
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
def in_background(work: Callable[[], None]) -> Iterator[None]:
    """Run `work` in a forked copy during the block, and then wait for it. A failure is ignored."""
    with _forked_copy(work) as pipe:
        yield
        pipe.read()


@contextmanager
def _ticket_pipe(count: int) -> Iterator[Iterator[int]]:
    """A queue of the indices below `count`. Each index goes to the first process to read it."""
    reader, writer = os.pipe()
    os.write(writer, b"".join(map(_TICKET.pack, range(count))))
    os.close(writer)
    try:
        tickets = iter(lambda: os.read(reader, _TICKET.size), b"")
        yield (_TICKET.unpack(ticket)[0] for ticket in tickets)
    finally:
        os.close(reader)


@contextmanager
def _forked_copy(work: Callable[[], object]) -> Iterator[IO[bytes]]:
    """Run `work` in a forked child and yield a pipe for its result. Kill the child afterwards."""
    reader, writer = os.pipe()
    parent, child = os.getpid(), None
    # Block these signals in the child, because the main process is responsible for ending it.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGTERM])
    with suppress(OSError):  # If the fork fails, the pipe stays empty and the parent does the work.
        child = os.fork()
    if child == 0:
        try:
            os.close(reader)
            die_with(parent)
            sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__  # bypass the progress bar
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
        return pickle.load(pipe)  # safe: written by this process's forked child
    except (EOFError, pickle.UnpicklingError):
        return []
