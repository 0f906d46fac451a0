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
Chunk = tuple[int, list[Outcome]]  # the place of its first item, and the outcomes

# Starting workers takes as long as searching this many values, at some 4,500 a second.
WORTH_PROCESSES = 12_000
WORTH_A_FORK = 500  # values
CHUNK, CHUNKS_A_WORKER = 1500, 8  # The most values in a chunk, and the fewest chunks for a worker.


@dataclass(frozen=True)
class Job(Generic[Item, Outcome]):
    """One function to be called on many items."""

    activity: str
    work: Callable[[Item], Outcome]  # must be picklable
    items: Sequence[Item]
    size: int  # values to be searched, in all
    crashed: Callable[[Item], Outcome]  # stands in for an item that kills every worker it meets
    warm_up: WarmUp | None = None  # compiles the kernels, so that no worker has to


class Processes(NamedTuple):
    """This machine's worker processes, through joblib."""

    size: int

    def answers(
        self, work: Callable[..., Outcome], calls: Iterable[tuple[Any, ...]]
    ) -> Iterator[Outcome]:
        """The result of each call, as it comes in."""
        import joblib  # A small run need not wait for it.

        parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1)
        with ExitStack() as closing:
            with starting_processes():
                answers = parallel(joblib.delayed(work)(*arguments) for arguments in calls)
                closing.enter_context(given_up_quietly(answers))
            # `yield from` would close the answers itself, with joblib's warning.
            while (answer := next(answers, None)) is not None:
                yield answer


Pool = Processes | Cluster


@dataclass(frozen=True)
class Workers:
    """Where jobs run: in this process, in several, or on a cluster."""

    jobs: int | None = None  # unset: every core
    scheduler: str | None = None
    progress: Progress = field(default_factory=Progress)
    size: int = 0  # The values to be searched by all jobs, if they make up one activity.

    def for_activity(self, activity: str, total: int, size: int) -> "Workers":
        """Workers whose jobs share one progress bar, and are sized together for parallel work."""
        self.progress.start(activity, total)
        return replace(self, progress=ContinuedProgress(self.progress), size=size)

    def run(self, job: Job[Item, Outcome]) -> Iterator[Outcome]:
        """Outcomes in the order of the items, as they become known."""
        if job.warm_up and not self.scheduler:
            compile_kernels(job.warm_up, self.jobs, self.progress)
        self.progress.start(job.activity, len(job.items))
        forks = process_count(len(job.items), self.jobs)
        is_long = (self.size or job.size) >= WORTH_PROCESSES
        if self.scheduler:
            with on_cluster(self.scheduler) as cluster:
                yield from _in_order(self._elsewhere(job, cluster))
        elif is_long and forks == 1 and (jobs := min(worker_count(self.jobs), len(job.items))) > 1:
            with local_workers(jobs):
                yield from _in_order(self._elsewhere(job, Processes(jobs)))
        else:
            with threadpool_limits(1):
                yield from _in_order(self._here(job, min(forks, 2 + job.size // WORTH_A_FORK)))

    def _here(self, job: Job[Item, Outcome], processes: int) -> Iterator[Chunk[Outcome]]:
        """Outcomes one at a time, from this process and any forked copies of it."""
        begun = 0  # Items are taken in order, so a position also counts those that copies took.
        for position, outcome in shared_map(job.work, job.items, processes):
            if position >= begun:
                self.progress.advance(position + 1 - begun)
                begun = position + 1
            yield position, [outcome]

    def _elsewhere(self, job: Job[Item, Outcome], pool: Pool) -> Iterator[Chunk[Outcome]]:
        """Chunks of outcomes from other processes. What a dying worker loses is sent again."""
        pending = _chunks(job, pool.size)

        def finished(first: int, outcomes: list[Outcome]) -> Chunk[Outcome]:
            self.progress.advance(len(pending.pop(first)))
            return first, outcomes

        while pending:
            try:
                yield from starmap(finished, _dispatch(job, dict(pending), pool))
            except BrokenExecutor:  # Retry one chunk item by item, to find any that kills workers.
                first = min(pending)
                yield finished(first, [_singly(job, item, pool) for item in pending[first]])


def _chunks(job: Job[Item, Outcome], workers: int) -> dict[int, Sequence[Item]]:
    """The items in chunks, by first place. The last are small, so that workers end together."""
    count, chunks, first = len(job.items), {}, 0
    largest = min(CHUNK * count // max(job.size, 1), count // (CHUNKS_A_WORKER * workers))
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
        yield first, pickle.loads(parcel)  # from this run's own workers


def _singly(job: Job[Item, Outcome], item: Item, pool: Pool) -> Outcome:
    for _ in range(2):
        with suppress(BrokenExecutor):
            ((_, outcomes),) = _dispatch(job, {0: [item]}, pool)
            return outcomes[0]
    return job.crashed(item)
