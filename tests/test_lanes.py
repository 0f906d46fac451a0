"""The functions of four lanes, against numpy's."""

import numpy as np
from pytest import approx

from autofc.compiled import entry_kernel
from autofc.lanes import LANES, across, as_strip, log


@entry_kernel
def fill_logs(column, logs):
    for top in range(0, len(column), LANES):
        as_strip(logs)[top // LANES] = log(across(column, top, 0))


def logs_of(values):
    logs = np.empty(len(values) + -len(values) % LANES)
    fill_logs(np.array(values)[:, None], logs)
    return logs


def test_logs_are_right_to_the_last_digits():
    random = np.random.default_rng(0)
    values = np.concatenate([10 ** random.uniform(-305, 305, 2000), random.uniform(0.5, 2, 2000)])
    assert logs_of(values) == approx(np.log(values), rel=1e-15, abs=0)


def test_what_is_not_finite_has_no_log_and_spare_lanes_repeat_the_last_row():
    expected = [0, np.nan, np.nan, np.log(2), *[np.log(3)] * 4]
    assert logs_of([1, np.nan, np.inf, 2, 3]) == approx(expected, nan_ok=True)
