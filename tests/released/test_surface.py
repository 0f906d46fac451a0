"""A program written against a released version keeps working. Never regenerate 0.1.0.json."""

import json
from pathlib import Path

import pytest

import autofc
from autofc.config.schema import Config
from autofc.mortality_projection.config import MortalityConfig

from released import surface
from support import ROOT

RELEASED = json.loads(Path(__file__).with_name("0.1.0.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def results():
    project = ROOT / "tests" / "fixtures" / "format-1-features"
    return surface.results(project, ROOT / "configs" / "mortality.yaml")


def assert_still_callable(released, now):
    """Old arguments keep their order, kind and default, and new ones are optional."""
    old = {name for name, *_ in released}
    assert [own for own in now if own[0] in old] == released
    positional = [own for own in released if own[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(positional)] == positional
    assert all(default != "required" for name, _, default in now if name not in old)


def test_names():
    assert set(RELEASED["names"]) <= set(autofc.__all__)


@pytest.mark.parametrize("name", RELEASED["arguments"])
def test_arguments(results, name):
    """After `results` has imported the subpackages, any of which could hide a function."""
    assert_still_callable(RELEASED["arguments"][name], surface.arguments(getattr(autofc, name)))


@pytest.mark.parametrize("name", RELEASED["members"])
def test_members(name):
    now = surface.members(getattr(autofc, name))
    assert RELEASED["members"][name].keys() <= now.keys()
    for member, arguments in RELEASED["members"][name].items():
        if arguments is None:
            assert now[member] is None, member
        else:
            assert_still_callable(arguments, now[member])


def test_every_member_of_a_result_can_be_read(results):
    run = results[0]
    for owner in (*results, *run):
        for member in RELEASED["members"][type(owner).__name__]:
            getattr(owner, member)
    with pytest.raises(AttributeError):
        run["Premiums"].forecast = None


def test_members_of_what_results_hand_back(results):
    for name, owner in surface.nested_objects(*results[:2]).items():
        assert set(RELEASED["nested"][name]) <= surface.members(owner).keys(), name


def test_commands_and_flags():
    now = surface.commands()
    for command, released in RELEASED["commands"].items():
        assert [spelling for spelling in now[command] if spelling in released] == released


def test_config_keys():
    assert set(RELEASED["config"]) <= surface.config_keys(Config)
    assert set(RELEASED["mortality_config"]) <= surface.config_keys(MortalityConfig)


def test_csv_columns_keep_their_names_and_places(results, tmp_path):
    now = surface.csv_columns(results, tmp_path)
    for file, released in RELEASED["columns"].items():
        assert now[file][: len(released)] == released
