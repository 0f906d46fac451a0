"""Work that the command shares with forked copies of itself."""

import os
import signal
import subprocess
import sys
import time

import pytest

import autofc
from autofc.execution import forks, parallel
from autofc.execution.forks import process_count, shared_map
from autofc.store import spool

from support import frame, write_project

ON_LINUX = sys.platform == "linux"
pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")

if ON_LINUX:  # Nothing forks elsewhere.

    def slowly_squared(number):
        time.sleep(0.02)
        return number * number, os.getpid()

    def test_each_item_is_done_once_and_every_process_does_some():
        done = list(shared_map(slowly_squared, range(30), 3))
        assert sorted((at, square) for at, (square, _) in done) == [(n, n * n) for n in range(30)]
        assert len({process for _, (_, process) in done}) == 3

    def test_the_items_of_a_copy_that_dies_are_done_again():
        main = os.getpid()

        def work(number):
            if os.getpid() != main:
                os.kill(os.getpid(), signal.SIGKILL)
            return slowly_squared(number)[0]

        assert dict(shared_map(work, range(10), 2)) == {n: n * n for n in range(10)}

    def test_an_error_in_a_copy_is_raised_in_the_main_process():
        def work(number):
            time.sleep(0.02)
            return 1 / (number - 1)

        with pytest.raises(ZeroDivisionError):
            list(shared_map(work, range(4), 4))

    def test_a_job_goes_on_when_no_process_can_be_made(monkeypatch):
        def refuse():
            raise BlockingIOError

        monkeypatch.setattr(os, "fork", refuse)
        assert dict(shared_map(abs, [-1, -2, -3], 2)) == {0: 1, 1: 2, 2: 3}

    def test_copies_read_a_spooled_store_side_by_side(monkeypatch):
        monkeypatch.setattr(spool, "IN_MEMORY", 1)
        store, contents = spool.SpooledStore(), [bytes([n]) * 20_000 for n in range(250)]
        kept = [store.put(content) for content in contents] * 8
        right = shared_map(lambda n: bytes(kept[n]) == contents[n % 250], range(2000), 3)
        assert all(is_right for _, is_right in right)

    def test_only_a_small_command_forks(monkeypatch):
        assert process_count(10, 4) == 1
        monkeypatch.setattr(forks, "may_fork", lambda: True)
        monkeypatch.setattr(forks, "MAX_BYTES_TO_FORK", 2**50)
        assert (process_count(10, 4), process_count(forks.MOST_ITEMS + 1, 4)) == (4, 1)
        monkeypatch.setattr(forks, "MAX_BYTES_TO_FORK", 2**20)
        assert process_count(10, 4) == 1


def test_a_small_run_writes_the_same_files_on_one_job_as_on_three(folder):
    line = [sys.executable, "-X", "importtime", "-m", "autofc", "run", write_project(folder)]
    for jobs in "113":  # The first may compile.
        done = subprocess.run(
            [*line, "--jobs", jobs, "--out", f"{jobs}/run"], capture_output=True, check=True
        )
    assert not any(name in done.stderr for name in (b"scipy.special", b"scipy.linalg", b"joblib"))
    files = [path for path in (folder / "1/run").iterdir() if path.suffix not in (".xlsx", ".json")]
    assert len(files) > 6
    assert all(path.read_bytes() == (folder / "3/run" / path.name).read_bytes() for path in files)


def test_a_long_job_forks_no_more_than_the_cpu_quota_allows(monkeypatch):
    asked = []
    monkeypatch.setattr(parallel, "MIN_VALUES_FOR_WORKERS", 0)
    monkeypatch.setattr("joblib.cpu_count", lambda: 1)
    monkeypatch.setattr(parallel, "process_count", lambda _, cores: asked.append(cores) or 1)
    autofc.forecast(frame())
    assert set(asked) == {1}
