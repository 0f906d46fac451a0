"""Compile the kernels before a job starts, on two cores where the job may use them."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from autofc import compiled
from autofc.execution.forks import in_background, process_count
from autofc.execution.local import given_up_quietly, local_workers, starting_processes, worker_count
from autofc.execution.progress import Progress
from autofc.kernel_cache import cache_folder


class WarmUp(NamedTuple):
    """Functions that call a job's kernels, so that numba compiles them.

    `whole` calls every kernel. `later_part` calls only the kernels that `whole` reaches last.
    """

    whole: Callable[[], None]
    later_part: Callable[[], None]  # runs in a second process, so it must be picklable


def compile_kernels(warm_up: WarmUp, jobs: int | None, progress: Progress) -> None:
    """Fill the kernel cache. A second process compiles the later kernels at the same time."""
    with ExitStack() as second_process:

        def on_first_miss() -> None:
            progress.compiling()
            if not cache_folder():
                return
            if process_count(2, jobs) > 1:
                second_process.enter_context(in_background(warm_up.later_part))
            elif worker_count(jobs) > 1:
                second_process.enter_context(_in_worker(warm_up.later_part))

        with compiled.announcing_compilation(on_first_miss):
            compiled.once(warm_up.whole)


@contextmanager
def _in_worker(work: Callable[[], None]) -> Iterator[None]:
    """Run `work` in a worker during the block. If it fails, its kernels compile on first use."""
    import joblib

    # With one worker, joblib would do the work in this process.
    with local_workers(2), starting_processes():
        answers = joblib.Parallel(return_as="generator")([joblib.delayed(work)()])
    with given_up_quietly(answers):
        yield
        with suppress(Exception):
            list(answers)
