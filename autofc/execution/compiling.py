"""Compile the numba functions (kernels) before a job starts, on two cores if that is allowed."""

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
    """Compile any numba kernels that are not yet cached.

    If possible, a second process compiles those of `warm_up.later_part` at the same time.
    """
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
    """Run `work` in a worker process while the `with` block runs.

    A failure is ignored, since any function that it did not compile is compiled on first use.
    """
    import joblib

    # Ask for two workers, because with only one, joblib would do the work in this process.
    with local_workers(2), starting_processes():
        answers = joblib.Parallel(return_as="generator")([joblib.delayed(work)()])
    with given_up_quietly(answers):
        yield
        with suppress(Exception):
            list(answers)
