"""A warning that the last run also gave needs nobody's attention, however it is worded."""

import hashlib
import json
import pickle

import pytest

import autofc
from autofc.notes import Note, warning

from support import dated, seasonal_values, write_project


def run(folder, values, config="", previous=None):
    plan = write_project(folder, config, dated(values).to_frame())
    return autofc.run(plan, jobs=1, previous=previous)


def urgencies(result, words):
    return [note.urgency for note in result["x"].notes if words in note.text]


def edit_stored(folder, edit):
    line = json.dumps(edit(json.loads((folder / "series.jsonl").read_text()))).encode() + b"\n"
    (folder / "series.jsonl").write_bytes(line)
    record = json.loads((folder / "run.json").read_text())
    record["series_sha256"] = hashlib.sha256(line).hexdigest()
    (folder / "run.json").write_text(json.dumps(record))


def with_spike(length, at):
    values = seasonal_values(length)
    values[at] *= 2
    return values


@pytest.mark.parametrize("length", [4, 6])  # A simple model is used, or the network.
def test_a_warning_whose_figures_have_moved_on_is_not_news(tmp_path, length):
    first = run(tmp_path, seasonal_values(length))
    autofc.write(first, tmp_path / "last")
    second = run(tmp_path, seasonal_values(length + 1), previous=tmp_path / "last")
    assert urgencies(first, f"with only {length} values") == [1]
    assert urgencies(second, f"with only {length + 1} values") == [0]


@pytest.mark.parametrize(("length", "is_news"), [(40, False), (41, True)])
def test_a_reworded_warning_is_news_only_for_another_period(tmp_path, length, is_news):
    autofc.write(run(tmp_path, with_spike(40, -1)), tmp_path / "last")
    edit_stored(tmp_path / "last", lambda s: s | {"warnings": ["Reworded."] * len(s["warnings"])})
    again = run(tmp_path, with_spike(length, -1), previous=tmp_path / "last")
    assert [urgency > 0 for urgency in urgencies(again, "turned sharply up")] == [is_news]


def test_a_run_that_was_stored_without_causes_is_matched_by_its_texts(tmp_path):
    autofc.write(run(tmp_path, with_spike(40, -1)), tmp_path / "last")
    edit_stored(tmp_path / "last", lambda s: {k: s[k] for k in s if k != "warning_causes"})
    again = run(tmp_path, with_spike(40, -1), previous=tmp_path / "last")
    assert urgencies(again, "turned sharply up") == [0]


def test_a_warning_without_a_cause_is_news_if_any_of_it_changes():
    assert warning("Up 5%.").repeats(warning("Up 5%."))
    assert not warning("Up 5%.").repeats(warning("Up 6%."))


def test_a_note_is_still_three_values_and_keeps_its_cause_between_processes():
    note = pickle.loads(pickle.dumps(warning("Odd.", 2, "odd:2020Q1")))
    assert note == ("warning", "Odd.", 2) == Note("warning", "Odd.", 2)
    assert note.cause == "odd:2020Q1"
