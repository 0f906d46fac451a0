"""A program written against a released version keeps working. Never regenerate the JSON files."""

import json
from pathlib import Path

import pytest

import autofc
from autofc.config.schema import Config
from autofc.mortality_projection.config import MortalityConfig

from released import surface
from support import ROOT

FIXTURES = ROOT / "tests" / "fixtures"


@pytest.fixture(scope="module", params=["0.1.0", "0.2.0", "0.3.0"])
def release(request):
    return json.loads(Path(__file__).with_name(f"{request.param}.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def results():
    return surface.results(FIXTURES / "format-1-features", ROOT / "configs" / "mortality.yaml")


@pytest.fixture(scope="module")
def books():
    """A run with a budget and a scenario, which have files of their own."""
    return autofc.run(FIXTURES / "format-2" / "plan.yaml", jobs=1)


def assert_still_callable(released, now):
    """Old arguments keep their order, kind and default, and new ones are optional."""
    old = {name for name, *_ in released}
    assert [argument for argument in now if argument[0] in old] == released
    positional = [argument for argument in released if argument[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(positional)] == positional
    assert all(default != "required" for name, _, default in now if name not in old)


def test_names(release):
    assert set(release["names"]) <= set(autofc.__all__)


def test_arguments(release, results):
    """After `results` has imported the subpackages, any of which could hide a function."""
    for name, arguments in release["arguments"].items():
        assert_still_callable(arguments, surface.arguments(getattr(autofc, name)))


def test_members(release):
    for name, members in release["members"].items():
        now = surface.members(getattr(autofc, name))
        assert members.keys() <= now.keys(), name
        for member, arguments in members.items():
            if arguments is None:
                assert now[member] is None, (name, member)
            else:
                assert_still_callable(arguments, now[member])


def test_every_member_of_a_result_can_be_read(release, results, books):
    run = results[0]
    for owner in (*results, *run, books, *books):
        for member in release["members"][type(owner).__name__]:
            getattr(owner, member)
    with pytest.raises(AttributeError):
        run["Premiums"].forecast = None


def test_members_of_what_results_hand_back(release, results):
    for name, owner in surface.nested_objects(*results[:2]).items():
        assert set(release["nested"][name]) <= surface.members(owner).keys(), name


def test_commands_and_flags(release):
    now = surface.commands()
    for command, released in release["commands"].items():
        assert [spelling for spelling in now[command] if spelling in released] == released


def test_config_keys(release):
    assert set(release["config"]) <= surface.config_keys(Config)
    assert set(release["mortality_config"]) <= surface.config_keys(MortalityConfig)


def test_csv_columns_keep_their_names_and_places(release, results, books, tmp_path):
    now = surface.csv_columns([books], tmp_path / "books") | surface.csv_columns(results, tmp_path)
    for file, released in release["columns"].items():
        assert now[file][: len(released)] == released
