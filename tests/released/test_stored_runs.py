"""Run folders as released versions wrote them. Never regenerate these fixtures."""

import json

import pandas as pd
import pytest
from pytest import approx

import autofc

from support import ROOT

FIXTURES = ROOT / "tests" / "fixtures"
CAUSES = ["restated", "new_actuals", "reselection", "overrides"]


def rerun(project, update):
    stored = FIXTURES / project / "2019Q4"
    assert json.loads((stored / "run.json").read_text())["format_version"] == 1
    result = autofc.run(stored.with_name("plan.yaml"), jobs=1, previous=stored, update=update)
    assert not result.notices and "afresh" not in " ".join(result.overview.notes)
    return result


def assert_as_released(result, released):
    """The release only approximated the limits of totals, which now come from sample paths."""
    ours, is_total = result.forecasts, released.series.isin([s.name for s in result if s.parts])
    pd.testing.assert_frame_equal(ours.iloc[:, :3], released.iloc[:, :3], rtol=1e-6)
    pd.testing.assert_frame_equal(ours[~is_total], released[~is_total], rtol=1e-6)
    pd.testing.assert_frame_equal(ours[is_total], released[is_total], rtol=0.02)


def test_an_update_with_no_new_actuals_gives_the_stored_forecasts():
    result = rerun("format-1", update=True)
    stored = pd.read_csv(FIXTURES / "format-1" / "2019Q4" / "forecasts.csv")
    assert_as_released(result, stored)
    assert result.comparison.tracks["Premiums"].runs == 1
    assert result["Claims"].ranked[0].coefficients
    assert len(result.changes) and result.changes[CAUSES].abs().max().max() < 1e-4


def test_an_update_a_quarter_later_gives_the_released_versions_numbers():
    """Of blends, Theta, Box-Cox, drivers, events, groups, MinT and overrides."""
    result = rerun("format-1-features", update=True)
    released = pd.read_csv(FIXTURES / "format-1-features" / "updated" / "forecasts.csv")
    assert_as_released(result, released)
    assert result.comparison.tracks["Sales"].runs == 2
    assert result["Sales"].blend.theta.startswith("smoothing constant")
    assert result["Desks"].model.startswith("VAR") and result["Income"].model.startswith("VECM")


@pytest.mark.parametrize("update", [False, True])
def test_a_comparison_gives_the_released_versions_causes(update):
    released = pd.read_csv(FIXTURES / "format-1-features" / "updated" / "changes.csv")
    changes = rerun("format-1-features", update).changes
    assert list(changes.series) == list(released.series)
    assert list(changes.previous) == approx(list(released.previous))
    # The released version counted MinT's move as re-selection.
    plain = ~released.series.isin(["Net", "Premiums", "Fees", "Claims"])
    for cause in ("restated", "new_actuals"):
        assert list(changes[cause][plain]) == approx(list(released[cause][plain]), abs=1e-6)


def test_a_migrated_run_is_written_in_the_present_format_and_opens_again(tmp_path):
    first = rerun("format-1-features", update=True)
    autofc.write(first, tmp_path)
    plan = FIXTURES / "format-1-features" / "plan.yaml"
    again = autofc.run(plan, jobs=1, previous=tmp_path, update=True)
    pd.testing.assert_frame_equal(again.forecasts, first.forecasts, check_exact=True)
    assert again.comparison.tracks == first.comparison.tracks
    assert again["Sales"].blend == first["Sales"].blend
