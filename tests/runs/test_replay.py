"""Updates and the causes of change, where totals, groups, drivers and restatements meet."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.runs.changes import replay

from support import dated, frame, write_project

MINT = "totals: {name: Net, add: [Premiums, Fees], subtract: Claims}\nreconcile: mint\n"
GROUP = "groups: {name: Book, series: [Premiums, Claims]}\n"
DRIVER = "series: [Premiums, Claims, {name: Fees, drivers: Price}]\n"
PRICE = dated(np.random.default_rng(3).normal(50, 5, 52), "Price")
DATA = frame(["Premiums", "Claims", "Fees"], 41)
DATA["Fees"] += 2 * PRICE[:41]


def later(folder, config, after, update=True, price=PRICE):
    """The run on `after`, compared with one on the first 40 quarters."""

    def project(data, price):
        return write_project(
            folder, config, data.join(price, how="outer") if "Price" in config else data
        )

    autofc.write(autofc.run(project(DATA[:40], PRICE), jobs=1), folder / "before")
    return autofc.run(project(after, price), jobs=1, previous=folder / "before", update=update)


@pytest.mark.parametrize("config", [MINT, MINT + GROUP, MINT + DRIVER, MINT + GROUP + DRIVER])
@pytest.mark.parametrize("restated", [0, 6])
def test_an_update_has_no_reselection(folder, config, restated):
    after = DATA.copy()
    after.loc["2019Q3", "Claims"] += restated
    result = later(folder, config, after)
    changes = result.changes.set_index(["series", "year"])
    assert "MinT" in result["Fees"].basis and len(changes) == 8
    assert changes.reselection.abs().max() < 1e-9
    assert changes.new_actuals.abs().min() > 0
    if restated:  # reconciliation carries it to the other parts
        assert changes.restated.abs().min() > 1e-6
    else:
        assert (changes.restated == 0).all()


@pytest.mark.parametrize(
    ("config", "update", "rerun"),
    [
        ("", True, []),
        (MINT, True, []),
        (GROUP, True, ["Premiums", "Claims"]),
        (DRIVER, True, ["Fees"]),
        (MINT + DRIVER, True, ["Premiums", "Claims", "Fees"]),
        ("", False, ["Premiums", "Claims", "Fees"]),
    ],
)
def test_the_last_runs_models_are_rerun_only_where_this_run_did_not_use_them(
    folder, monkeypatch, config, update, rerun
):
    plans, courses = [], replay._courses
    monkeypatch.setattr(
        replay, "_courses", lambda *given: plans.append(given[0]) or courses(*given)
    )
    changes = later(folder, config, DATA, update).changes
    assert [task.series.name for task in plans[0].tasks] == rerun
    monkeypatch.setattr(replay, "_remodelled", lambda *_: set(DATA))
    pd.testing.assert_frame_equal(changes, later(folder, config, DATA, update).changes, atol=1e-9)


def test_giving_up_reconciliation_in_an_update_counts_as_reselection(folder):
    kept = later(folder, MINT, DATA).changes
    source = write_project(folder, MINT.replace("mint", "bottom_up"), DATA)
    changes = autofc.run(source, jobs=1, previous=folder / "before", update=True).changes
    assert list(changes.new_actuals) == approx(list(kept.new_actuals))
    assert list(changes.reselection) == approx(list(changes.current - kept.current))
    assert changes.reselection.abs().min() > 1e-6


def test_a_part_booked_quarter_is_left_out_of_the_rerun_models(folder, monkeypatch):
    months = dated(np.random.default_rng(2).normal(100, 5, 124), "Fees", "2010-01", "M").to_frame()
    (source := folder / "plan.yaml").write_text("input: {path: data.csv, frequency: quarterly}")

    def changes():
        months.to_csv(folder / "data.csv", index_label="period")
        result = autofc.run(source, jobs=1, previous=folder / "before", update=True)
        assert "as booked" in result["Fees"].remarks
        return result.changes

    months[:120].to_csv(folder / "data.csv", index_label="period")
    autofc.write(autofc.run(source, jobs=1), folder / "before")
    reused = changes()
    monkeypatch.setattr(replay, "_remodelled", lambda *_: {"Fees"})
    pd.testing.assert_frame_equal(reused, changes())


@pytest.mark.parametrize("driver", ["none", "assumed", "forecast"])
def test_an_update_of_a_skewed_line_has_no_reselection(folder, driver):
    skewed = dated(np.exp(np.random.default_rng(1).normal(3, 1, 41)), "Claims").to_frame()

    def project(quarters):
        if driver == "none":
            return write_project(folder, data=skewed[:quarters])
        data = skewed[:quarters].join(PRICE, how="outer" if driver == "assumed" else "left")
        return write_project(folder, "series: [{name: Claims, drivers: Price}]", data)

    autofc.write(autofc.run(project(40), jobs=1), folder / "before")
    result = autofc.run(project(41), jobs=1, previous=folder / "before", update=True)
    assert "yearly median" in result["Claims"].basis
    assert list(result.changes.query("series == 'Claims'").reselection) == [0, 0]


def test_a_restatement_is_what_an_update_on_it_alone_would_move(folder):
    after = DATA.copy()
    after.loc["2019Q4", "Claims"] += 6
    alone = later(folder, MINT + GROUP, after[:40]).changes
    both = later(folder, MINT + GROUP, after, update=False).changes
    assert list(both.restated) == approx(list(alone.current - alone.previous))


@pytest.mark.parametrize("config", ["", MINT + GROUP])
@pytest.mark.parametrize("factor", [1e-3, 1.25, -1])
def test_an_update_after_a_change_of_units_searches_afresh(folder, config, factor):
    result = later(folder, config, DATA * factor)
    fresh = autofc.run(folder / "plan.yaml", jobs=1)
    pd.testing.assert_frame_equal(result.forecasts, fresh.forecasts)
    assert (
        f"Searched afresh: the past values of 'Fees' are about {factor:g} times"
        in result["Fees"].remarks
    )
    fees = result.changes.query("series == 'Fees'")
    assert list(fees.restated) == approx(list(fees.previous * (factor - 1)))


def test_new_units_of_a_driver_or_of_a_groups_other_series_count_too(folder):
    result = later(
        folder, GROUP + DRIVER, DATA.assign(Claims=DATA.Claims / 1000), price=PRICE / 100
    )
    fresh = autofc.run(folder / "plan.yaml", jobs=1)
    pd.testing.assert_frame_equal(result.forecasts, fresh.forecasts)
    assert "'Price' are about 0.01 times" in result["Fees"].remarks
    assert "Its group was fitted afresh" in result["Premiums"].remarks


def test_a_dissolved_group_is_replayed_and_its_members_keep_their_own_models(folder):
    grouped = later(folder, GROUP, DATA).changes
    source = write_project(folder, "", DATA)
    result = autofc.run(source, jobs=1, previous=folder / "before", update=True)
    assert list(result.changes.new_actuals) == approx(list(grouped.new_actuals))
    pd.testing.assert_frame_equal(result.forecasts, later(folder, "", DATA).forecasts)
