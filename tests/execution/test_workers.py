"""Processes and clusters: the same numbers, whatever dies."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial

import pandas as pd
import psutil
import pytest
from distributed import LocalCluster
from python_calamine import CalamineWorkbook

from autofc import compiled
from autofc.api.batch import frame_plan
from autofc.execution import local, parallel
from autofc.execution.parallel import Job, Workers
from autofc.execution.progress import Progress
from autofc.results.run import run_plan
from autofc.runs.worker_job import use_every_kernel

from support import command, frame, write_project

NAMES = [f"Line {number}" for number in range(48)]


class Assassin(Progress):
    """Kills one process as soon as the first results are in."""

    def __init__(self, find):
        self.find, self.killed = find, False

    def advance(self, count):
        if not self.killed:
            self.killed = True
            os.kill(self.find(), signal.SIGTERM if os.name == "nt" else signal.SIGKILL)


@pytest.fixture(scope="module")
def plan():
    return frame_plan(frame(NAMES), {})


@pytest.fixture(scope="module")
def expected(plan):
    return run_plan(plan, Workers(1)).forecasts


@pytest.fixture
def cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", scheduler_port=0, silence_logs=50, **options) as running:
        yield running


def test_a_cluster_gives_identical_numbers_also_when_a_worker_is_killed(
    folder, cluster, plan, expected
):
    write_project(folder, data=frame(NAMES))
    assert (
        command("run", "data.csv", "--scheduler", cluster.scheduler_address, "--out", "a").status
        == 0
    )
    assert command("run", "data.csv", "--jobs", 1, "--out", "b").status == 0
    assert (folder / "a" / "forecasts.csv").read_bytes() == (
        folder / "b" / "forecasts.csv"
    ).read_bytes()
    assassin = Assassin(lambda: cluster.workers[0].pid)
    found = run_plan(
        plan, Workers(scheduler=cluster.scheduler_address, progress=assassin)
    ).forecasts
    pd.testing.assert_frame_equal(found, expected, check_exact=True)
    assert assassin.killed


def test_an_unreachable_scheduler(folder):
    with socket.socket() as reserved:  # bound, so that nothing else can answer there
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        outcome = command("run", write_project(folder), "--scheduler", address)
    assert outcome.status == 2 and f"No Dask scheduler answers at {address}" in outcome.text


def test_a_local_worker_that_dies_loses_no_series(plan, expected, monkeypatch):
    from joblib.externals.loky import reusable_executor

    monkeypatch.setattr(parallel, "MIN_VALUES_FOR_WORKERS", 0)
    assassin = Assassin(lambda: next(iter(reusable_executor._executor._processes)))
    found = run_plan(plan, Workers(2, progress=assassin)).forecasts
    pd.testing.assert_frame_equal(found, expected, check_exact=True)
    assert assassin.killed


def test_an_item_that_kills_every_worker_fails_alone():
    job = Job(
        "", partial(eval), ["1", "__import__('os')._exit(1)", "3"], 10**6, lambda item: "crashed"
    )
    assert list(Workers(2).run(job)) == [1, "crashed", 3]


def test_a_job_that_is_left_halfway_gives_no_warning(recwarn):
    """As at Ctrl-C while a backtest scores one origin, and workers forecast the next."""
    items = ["__import__('time').sleep(0.05)"] * 200
    outcomes = Workers(2).run(Job("", partial(eval), items, 10**6, str))
    next(outcomes)
    outcomes.close()
    assert not [str(warning.message) for warning in recwarn]


def test_a_small_batch_starts_no_process():
    job = Job("", partial(eval), ["__import__('os').getpid()"] * 40, 40 * 100, str)
    assert set(Workers(2).run(job)) == {os.getpid()}


def test_help_imports_no_numeric_library():
    line = [sys.executable, "-X", "importtime", "-m", "autofc", "--help"]
    imported = subprocess.run(line, capture_output=True, text=True, check=True).stderr
    assert "autofc.cli" in imported
    assert not any(name in imported for name in ("numpy", "pandas", "numba", "scipy", "openpyxl"))


def test_workers_that_start_early_are_the_ones_that_work(tmp_path):
    from joblib.externals.loky import reusable_executor

    (large := tmp_path / "large.csv").write_bytes(b"0" * local.MIN_BYTES_FOR_EARLY_START)
    with local.workers_starting([large, tmp_path / "absent.csv"], 2, "colorsys"):
        started = set(reusable_executor._executor._processes)
    job = Job("", partial(eval), ["__import__('os').getpid()"] * 8, 10**6, str)
    assert set(Workers(2).run(job)) <= started


def test_the_command_starts_workers_for_a_large_input_and_still_reports_its_faults(
    folder, monkeypatch
):
    monkeypatch.setattr(local, "MIN_BYTES_FOR_EARLY_START", 1)
    assert command("run", write_project(folder), "--jobs", 2).status == 0
    outcome = command("run", write_project(folder, "exclude: Clams"), "--jobs", 2)
    assert outcome.status == 2 and "Did you mean 'Claims'" in outcome.text


def test_the_preloaded_module_leaves_no_kernel_to_load():
    compiled.once(use_every_kernel)
    script = "import autofc.cli.worker_preload, autofc.models.arima.pool as pool"
    line = [sys.executable, "-c", f"{script}; print(len(pool.search.signatures))"]
    assert subprocess.run(line, capture_output=True, text=True, check=True).stdout == "1\n"


def test_a_large_input_gives_the_same_forecasts_if_a_worker_is_killed(folder):
    data = frame([f"{'Long name ' * 6}{at}" for at in range(400)]).melt(ignore_index=False)
    data.reset_index().set_axis(["period", "series", "value"], axis=1).to_csv("a.csv", index=False)

    def written(name):
        book = CalamineWorkbook.from_path(folder / name / "forecast.xlsx")
        sheets = [book.get_sheet_by_name(s).to_python() for s in ("Summary", "Forecasts", "Models")]
        return (folder / name / "forecasts.csv").read_text(), sheets

    assert command("run", "a.csv", "--jobs", 1, "--out", "one/run").status == 0
    for victim in ("nobody", "worker"):
        line = [sys.executable, "-m", "autofc", "run", "a.csv", "--jobs", "2", "--out"]
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        with subprocess.Popen([*line, f"{victim}/run"], **pipes) as run:
            worker = busy_worker(run)
            if victim == "worker":
                worker.kill()
            assert b"Traceback" not in run.communicate(timeout=300)[1] and run.returncode == 0
        assert written(f"{victim}/run") == written("one/run"), victim


def busy_worker(run):
    while run.poll() is None:
        for child in psutil.Process(run.pid).children(True):
            with suppress(psutil.Error):
                if child.num_threads() > 1 and child.cpu_times().user > 0.3 and is_worker(child):
                    return child
        time.sleep(0.05)
    raise AssertionError("no worker was seen")


def is_worker(process):
    if os.name == "nt" and process.memory_info().rss < 100e6:  # Wine misreports CPU time.
        return False
    return not process.children() and "resource_tracker" not in " ".join(process.cmdline())
