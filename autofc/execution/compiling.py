"""Compile the kernels before a job starts, on two cores where the job may use them."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

import joblib

from autofc import compiled
from autofc.execution.local import given_up_quietly, local_workers
from autofc.execution.progress import Progress
from autofc.kernel_cache import cache_folder


class WarmUp(NamedTuple):
    """Functions that call a job's kernels."""

    whole: Callable[[], None]
    later_part: Callable[[], None]  # must be picklable


def compile_kernels(warm_up: WarmUp, cores: int, progress: Progress) -> None:
    """Fill the cache. A helper compiles the later kernels, which this process then finds there."""
    with ExitStack() as helpers:

        def on_first_miss() -> None:
            progress.compiling()
            if cores > 1 and cache_folder():
                helpers.enter_context(_helping(warm_up.later_part))

        with compiled.announcing_compilation(on_first_miss):
            compiled.once(warm_up.whole)


@contextmanager
def _helping(work: Callable[[], None]) -> Iterator[None]:
    """Run `work` in a worker during the block. If it fails, the block does that work too."""
    with local_workers(2):  # joblib would run a lone job in this process
        answers = joblib.Parallel(return_as="generator")([joblib.delayed(work)()])
    with given_up_quietly(answers):
        yield
        with suppress(Exception):
            list(answers)
