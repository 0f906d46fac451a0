"""How large a miss or a restatement must be to reach the exceptions."""

import numpy as np
import pytest

import autofc

from support import dated, write_project

CONFIG = """
defaults:
  transform: none
  floor: none
  significance: 0
  outliers: ignore
  arima: {p: 0, d: 1, q: 0, P: 0, D: 0, Q: 0, trend: none}
"""
VALUES = 100 + np.random.default_rng(0).normal(0, 5, 40).cumsum()
STANDARD_ERROR = np.sqrt(np.mean(np.diff(VALUES) ** 2))  # of a random walk, one period ahead


def plan_of(folder, values):
    return write_project(folder, CONFIG, dated(values).to_frame())


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    folder = tmp_path_factory.mktemp("earlier")
    autofc.write(autofc.run(plan_of(folder, VALUES), jobs=1), folder / "run")
    return folder / "run"


def next_run(folder, earlier, history, actual):
    return autofc.run(plan_of(folder, np.append(history, actual)), previous=earlier, jobs=1)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("errors", "noted", "listed"),
    [(1.95, False, False), (1.97, True, False), (2.99, True, False), (3.01, True, True)],
)
def test_a_miss_is_listed_from_three_standard_errors(folder, earlier, sign, errors, noted, listed):
    result = next_run(folder, earlier, VALUES, VALUES[-1] + sign * errors * STANDARD_ERROR)
    assert ("outside the 95% limits" in result["x"].remarks) == noted
    assert ["2020Q1 came in at" in text for text in result.exceptions.text] == [True] * listed


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("share", "listed"), [(0.0495, False), (0.0505, True)])
def test_a_restatement_is_listed_from_a_twentieth_of_a_typical_value(
    folder, earlier, sign, share, listed
):
    restated = VALUES.copy()
    restated[20] += sign * share * VALUES.mean()
    result = next_run(folder, earlier, restated, VALUES[-1])
    assert "Restated since the last run" in result["x"].remarks
    told = ["by up to 5% of a typical value: 2015Q1" in text for text in result.exceptions.text]
    assert told == [True] * listed
