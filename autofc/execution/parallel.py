"""Spread work over the cores, by forking or through joblib, or over a Dask cluster."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from itertools import starmap
from typing import Any, Generic, NamedTuple, TypeVar

from threadpoolctl import threadpool_limits

from autofc.execution.cluster import Cluster, on_cluster
from autofc.execution.compiling import WarmUp, compile_kernels
from autofc.execution.forks import process_count, shared_map
from autofc.execution.local import given_up_quietly, local_workers, starting_processes, worker_count
from autofc.execution.progress import ContinuedProgress, Progress
from autofc.execution.worker import work_through

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Chunk = tuple[int, list[Outcome]]  # the index of the chunk's first item, and the outcomes

# Work is measured by the number of data values to model; about 4,500 take a second. Starting worker
# processes takes as long as modelling this many values.
MIN_VALUES_FOR_WORKERS = 12_000
VALUES_PER_FORK = 500  # the amount of work that justifies one more forked process
MAX_CHUNK_VALUES, MIN_CHUNKS_PER_WORKER = 1500, 8


@dataclass(frozen=True)
class Job(Generic[Item, Outcome]):
    """One function to be called on many items."""

    activity: str
    work: Callable[[Item], Outcome]  # must be picklable
    items: Sequence[Item]
    size: int  # the total number of data values in the items, as a measure of the work
    crashed: Callable[[Item], Outcome]  # gives the outcome for an item that keeps crashing workers
    warm_up: WarmUp | None = None  # compiles the kernels, so that no worker has to


class Processes(NamedTuple):
    """This machine's worker processes, through joblib."""

    size: int

    def answers(
        self, work: Callable[..., Outcome], calls: Iterable[tuple[Any, ...]]
    ) -> Iterator[Outcome]:
        """Yield each call's result as it finishes."""
        import joblib  # imported here, so that small runs skip the slow import

        parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1)
        with ExitStack() as closing:
            with starting_processes():
                answers = parallel(joblib.delayed(work)(*arguments) for arguments in calls)
                closing.enter_context(given_up_quietly(answers))
            # `yield from` would close the generator on an interrupt, and joblib would then warn.
            while (answer := next(answers, None)) is not None:
                yield answer


Pool = Processes | Cluster


@dataclass(frozen=True)
class Workers:
    """Where jobs run: in this process, in several, or on a cluster."""

    jobs: int | None = None  # the number of processes; None means one per core
    scheduler: str | None = None
    progress: Progress = field(default_factory=Progress)
    size: int = 0  # the total `Job.size` of all the jobs, when several make up one activity

    def for_activity(self, activity: str, total: int, size: int) -> "Workers":
        """Start one progress bar for several jobs, and return the `Workers` to run them with.

        `size` is the sum of the jobs' sizes, and decides whether to start worker processes.
        """
        self.progress.start(activity, total)
        return replace(self, progress=ContinuedProgress(self.progress), size=size)

    def run(self, job: Job[Item, Outcome]) -> Iterator[Outcome]:
        """Run the job, and yield the outcomes in the order of its items as they become ready."""
        if job.warm_up and not self.scheduler:
            compile_kernels(job.warm_up, self.jobs, self.progress)
        self.progress.start(job.activity, len(job.items))
        is_long = (self.size or job.size) >= MIN_VALUES_FOR_WORKERS
        # joblib counts cores with regard to a container's CPU quota. But it is slow to import, so
        # it is asked only for a long job.
        cores = worker_count(None) if is_long and not self.jobs else self.jobs
        forks = process_count(len(job.items), cores)
        if self.scheduler:
            with on_cluster(self.scheduler) as cluster:
                yield from _in_order(self._run_in_pool(job, cluster))
        elif is_long and forks == 1 and (jobs := min(worker_count(self.jobs), len(job.items))) > 1:
            with local_workers(jobs):
                yield from _in_order(self._run_in_pool(job, Processes(jobs)))
        else:
            with threadpool_limits(1):
                yield from _in_order(
                    self._run_here(job, min(forks, 2 + job.size // VALUES_PER_FORK))
                )

    def _run_here(self, job: Job[Item, Outcome], processes: int) -> Iterator[Chunk[Outcome]]:
        """Yield outcomes one at a time, computed by this process and any forked copies of it."""
        # Items are taken in order, so reaching an index means that all earlier items have been
        # begun, here or in a forked copy.
        begun = 0
        for position, outcome in shared_map(job.work, job.items, processes):
            if position >= begun:
                self.progress.advance(position + 1 - begun)
                begun = position + 1
            yield position, [outcome]

    def _run_in_pool(self, job: Job[Item, Outcome], pool: Pool) -> Iterator[Chunk[Outcome]]:
        """Yield chunks of outcomes from the pool, resubmitting work lost to a crashed worker."""
        pending = _chunks(job, pool.size)

        def finished(first: int, outcomes: list[Outcome]) -> Chunk[Outcome]:
            self.progress.advance(len(pending.pop(first)))
            return first, outcomes

        while pending:
            try:
                yield from starmap(finished, _dispatch(job, dict(pending), pool))
            except BrokenExecutor:  # Retry a chunk item by item, to isolate the cause of the crash.
                first = min(pending)
                yield finished(first, [_run_alone(job, item, pool) for item in pending[first]])


def _chunks(job: Job[Item, Outcome], workers: int) -> dict[int, Sequence[Item]]:
    """Split the items into chunks, each keyed by the index of its first item.

    Later chunks are smaller, so that the workers finish at about the same time.
    """
    count, chunks, first = len(job.items), {}, 0
    items_that_fit = MAX_CHUNK_VALUES * count // max(job.size, 1)
    largest = min(items_that_fit, count // (MIN_CHUNKS_PER_WORKER * workers))
    while first < count:
        size = max(1, min(largest, (count - first) // (2 * workers)))
        chunks[first] = job.items[first : first + size]
        first += size
    return chunks


def _in_order(chunks: Iterator[Chunk[Outcome]]) -> Iterator[Outcome]:
    early, wanted = {}, 0
    for first, outcomes in chunks:
        early[first] = outcomes
        while wanted in early:
            yield from (ready := early.pop(wanted))
            wanted += len(ready)


def _dispatch(
    job: Job[Item, Outcome], chunks: dict[int, Sequence[Item]], pool: Pool
) -> Iterator[Chunk[Outcome]]:
    calls = ((key, pickle.dumps((job.work, items))) for key, items in chunks.items())
    for first, parcel in pool.answers(work_through, calls):
        yield first, pickle.loads(parcel)  # safe: pickled by this run's workers


def _run_alone(job: Job[Item, Outcome], item: Item, pool: Pool) -> Outcome:
    for _ in range(2):
        with suppress(BrokenExecutor):
            ((_, outcomes),) = _dispatch(job, {0: [item]}, pool)
            return outcomes[0]
    return job.crashed(item)
