"""A second process shares the first run's compiling, and is started for nothing else."""

import math
import os
from functools import partial

import numba
import pytest

from autofc import compiled
from autofc.execution import compiling, forks
from autofc.execution.compiling import WarmUp, compile_kernels
from autofc.execution.progress import Progress
from autofc.models.stepwise.regression import _regress_each
from autofc.runs.worker_job import use_every_kernel, use_later_kernels
from autofc.selection.candidates import _fill_log_likelihoods
from autofc.stats import sampling
from autofc.stats.residual_tests import _sum_squared_correlations


@pytest.fixture(params=[False, True], ids=["in a worker", "in a fork"])
def forking(request, monkeypatch):
    monkeypatch.setattr(forks, "may_fork", lambda: request.param)
    monkeypatch.setattr(forks, "MAX_BYTES_TO_FORK", math.inf)


@pytest.fixture(autouse=True)
def first_run(monkeypatch):
    monkeypatch.setattr(compiled, "once", lambda compile_all: compile_all())


def compile_something():
    assert numba.njit(lambda value: value + 1)(1) == 2


def helper_of(folder, whole=compile_something, cores=2):
    """The process that ran the later part, if any did."""
    path = folder / "pid"
    script = f"import os, pathlib; pathlib.Path({str(path)!r}).write_text(str(os.getpid()))"
    compile_kernels(WarmUp(whole, partial(exec, script)), cores, Progress())
    return int(path.read_text()) if path.exists() else None


def test_another_process_takes_the_later_kernels(tmp_path, forking):
    assert helper_of(tmp_path) not in (None, os.getpid())


def test_no_helper_starts_where_it_cannot_help(tmp_path, monkeypatch, forking):
    assert helper_of(tmp_path, cores=1) is None
    assert helper_of(tmp_path, whole=lambda: None) is None
    monkeypatch.setattr(compiling, "cache_folder", lambda: None)
    assert helper_of(tmp_path) is None


@pytest.mark.parametrize("script", ["1 / 0", "import os; os._exit(1)"])
def test_a_helper_that_fails_costs_only_its_help(tmp_path, script, forking):
    compile_kernels(WarmUp(compile_something, partial(exec, script)), 2, Progress())
    assert helper_of(tmp_path) not in (None, os.getpid())


def test_a_kernel_is_compiled_once_whatever_constants_it_is_given():
    doubled = compiled.kernel(lambda value: 2 * value)
    assert numba.njit(lambda: doubled(1) + doubled(3))() == 8
    assert len(doubled.signatures) == 1


def test_the_later_part_reaches_its_last_kernel(monkeypatch):
    """A helper's errors are passed over, so nothing else would show that it had stopped early."""
    calls = []
    monkeypatch.setattr(sampling, "_read_quantiles", lambda *given: calls.append(given))
    use_later_kernels()
    assert calls


def test_the_later_part_compiles_what_a_search_goes_on_to_call():
    """Arguments of another type would compile a kernel twice, and save no time."""
    use_every_kernel()
    kernels = _regress_each, _fill_log_likelihoods, _sum_squared_correlations
    before = [len(each.signatures) for each in kernels]
    use_later_kernels()
    assert [len(each.signatures) for each in kernels] == before
