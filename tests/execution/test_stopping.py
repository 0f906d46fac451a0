"""A run that cannot go on ends soon, with a clear message and the right status."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from unittest import mock

import numpy as np
import psutil
import pytest
from distributed import LocalCluster

import autofc
from autofc.api.batch import frame_plan
from autofc.errors import ClusterError
from autofc.execution import cluster
from autofc.execution.local import MIN_BYTES_FOR_EARLY_START
from autofc.execution.parallel import Workers
from autofc.execution.progress import Progress
from autofc.models.arima import pool
from autofc.results.run import run_plan

from support import command, dated, frame, one, seasonal_values, write_project

PATIENCE = 60  # seconds; the work that is cut short would take many minutes
HUGE = "defaults: {arima: {p: [0, 12], q: [0, 12], d: 1, D: 0}, transform: none}"
ALWAYS_PARALLEL = """
from autofc.cli import main
from autofc.execution import parallel
parallel.MIN_VALUES_FOR_WORKERS = 0
main()
"""
STARTS = ["by the command", "early", "late"]  # On Linux, the command forks its workers.
ANNOUNCING = """
from autofc.cli import main
from autofc.models.arima import pool
search = pool.search
pool.search = lambda *given: print("searching", flush=True) or search(*given)
main()
"""


@pytest.fixture(autouse=True)
def ctrl_c_reaches_children():
    """A shell's background job ignores Ctrl-C, and so would every process that it starts."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def long_series(names):
    rng = np.random.default_rng(0)
    first = dated(1000 + np.cumsum(rng.normal(size=2400)), "Main", "1820-01", "M").to_frame()
    return first.assign(**{name: 1000 + np.cumsum(rng.normal(size=2400)) for name in names})


def test_ctrl_c_is_heard_in_the_middle_of_a_long_search(folder):
    line = [sys.executable, "-c", ANNOUNCING, "run", write_project(folder, HUGE, long_series([]))]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as run:
        try:
            for _ in range(50):  # well past any warming up
                next(printed for printed in run.stdout if "searching" in printed)
            run.send_signal(signal.SIGTERM if os.name == "nt" else signal.SIGINT)
            shown = run.communicate(timeout=PATIENCE)[0]
        finally:
            run.kill()
    assert os.name == "nt" or (run.returncode == 130 and "Interrupted" in shown)
    assert "Traceback" not in shown and not (folder / "outputs").exists()


def test_a_search_in_slices_finds_the_same(monkeypatch):
    whole = one(seasonal_values()).forecast.point
    monkeypatch.setattr(pool, "MAX_WORK_PER_CALL", 1)
    assert one(seasonal_values()).forecast.point.tolist() == whole.tolist()


def is_busy(process):
    """Wine gives the caller's own CPU time for any process, so its size is checked too."""
    return process.cpu_times().user > 3 and (os.name != "nt" or process.memory_info().rss > 100e6)


def long_command(folder, start):
    """A long run on two jobs, whose workers start in one of the `STARTS` ways."""
    config = write_project(folder, HUGE, long_series("ab" if start == "late" else "abcdef"))
    is_large = max(file.stat().st_size for file in folder.iterdir()) > MIN_BYTES_FOR_EARLY_START
    assert is_large == (start != "late")
    program = ["-m", "autofc"] if start == "by the command" else ["-c", ALWAYS_PARALLEL]
    return [sys.executable, *program, "run", config, "--jobs", "2"]


@contextmanager
def busy_run(folder, start):
    """A long run and its workers, once two processes are busy."""
    line = long_command(folder, start)
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "start_new_session": True}
    with subprocess.Popen(line, text=True, **options) as run:
        try:
            main, deadline = psutil.Process(run.pid), time.monotonic() + 3 * PATIENCE
            while sum(map(is_busy, [main, *main.children(True)])) < 2:
                assert time.monotonic() < deadline
                time.sleep(0.2)
            yield run, main.children(True)
        finally:
            run.kill()


@pytest.mark.parametrize("start", STARTS)
def test_workers_end_with_a_killed_main_process(folder, start):
    with busy_run(folder, start) as (run, workers):
        run.kill()
    assert_ended(workers)


@pytest.mark.skipif(os.name == "nt", reason="it signals a process group")
@pytest.mark.parametrize("start", STARTS[:2])
def test_ctrl_c_ends_the_workers_too(folder, start):
    with busy_run(folder, start) as (run, workers):
        os.killpg(run.pid, signal.SIGINT)
        shown = run.communicate(timeout=PATIENCE)[0]
    assert run.returncode == 130 and shown.splitlines()[-1].startswith("Interrupted")
    assert "Traceback" not in shown
    assert_ended(workers)


def assert_ended(workers):
    deadline = time.monotonic() + PATIENCE
    while (alive := list(filter(is_alive, workers))) and time.monotonic() < deadline:
        time.sleep(0.2)
    for worker in alive:
        worker.kill()
    assert not alive


def is_alive(process):
    try:
        # `is_running` notices if another process has since been given the same ID.
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    ("lost", "message"), [("worker", "no workers for 1 seconds"), ("all", "failed")]
)
def test_a_cluster_that_dies_ends_the_run(monkeypatch, lost, message):
    class Saboteur(Progress):
        def advance(self, count):
            if running.workers:
                running.scale(0) if lost == "worker" else running.close()

    monkeypatch.setattr(cluster, "WORKER_SECONDS", 1)
    plan = frame_plan(frame([f"Line {at}" for at in range(400)]), {})
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with (
        LocalCluster(host="127.0.0.1", scheduler_port=0, silence_logs=50, **options) as running,
        pytest.raises(ClusterError, match=message),
    ):
        run_plan(plan, Workers(scheduler=running.scheduler_address, progress=Saboteur()))


@pytest.mark.parametrize(
    "place",
    [
        "autofc.reading.files.read_grid",
        "autofc.runs.finishing.outcome_of_line",
        "autofc.report.run_folder.write_page",
    ],
)
def test_running_out_of_memory(folder, place):
    with mock.patch(place, side_effect=MemoryError):
        outcome = command("run", write_project(folder))
    assert outcome.status == 2 and "not enough memory" in outcome.text
    assert not list(folder.glob("outputs/*/*"))


def test_one_series_that_runs_out_of_memory_says_so():
    with mock.patch("autofc.fitting.forecast.fit", side_effect=MemoryError):
        assert "not enough memory" in autofc.forecast(frame(), jobs=1)["Claims"].remarks


def test_minus_signs_survive_a_windows_code_page(folder):
    config = write_project(folder, "totals: {name: Net, add: Premiums, subtract: Claims}")
    line = [sys.executable, "-m", "autofc", "inspect", config]
    shown = [
        subprocess.run(
            [*line, name], env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True
        ).stdout
        for name in ("Net", "Claims")
    ]
    assert b"Premiums - Claims" in shown[0] and b"(1 + thetaB)" in shown[1] and b"?" not in shown[1]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no SIGTERM that a process can hear")
def test_sigterm_cleans_up_as_ctrl_c_does(folder):
    script = """
import os, signal, time
from autofc.cli import main
from autofc.report import run_folder
run_folder.write_page = lambda *_: os.kill(os.getpid(), signal.SIGTERM) or time.sleep(60)
main()
"""
    line = [sys.executable, "-c", script, "run", write_project(folder)]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 143 and done.stderr.startswith("Interrupted")
    assert not list(folder.glob("outputs/*/*"))


@pytest.mark.skipif(os.name == "nt", reason="it signals a process group")
@pytest.mark.parametrize("start", STARTS)
def test_ctrl_c_while_workers_start_prints_no_error(folder, start):
    is_forked = start == "by the command" and sys.platform == "linux"
    children = 1 if is_forked else 3  # joblib first starts two processes that track resources.
    deadline = time.monotonic() + 3 * PATIENCE
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "start_new_session": True}
    with subprocess.Popen(long_command(folder, start), text=True, **options) as run:
        try:
            while len(psutil.Process(run.pid).children()) < children:
                assert time.monotonic() < deadline
                time.sleep(0.002)
            time.sleep(0.005)
            os.killpg(run.pid, signal.SIGINT)
            shown = run.communicate(timeout=PATIENCE)[0]
        finally:
            run.kill()
    assert run.returncode == 130 and "rror" not in shown and "Traceback" not in shown, shown
