"""Stored models wait on disk in a large batch, and nobody can tell."""

import pickle
import tempfile
from pathlib import Path

import numpy as np
import pytest

import autofc
from autofc.errors import OutputError
from autofc.runs.sources import plan_source
from autofc.store import spool
from autofc.store.folders import open_previous

from support import frame, write_project


def test_what_is_put_away_comes_back_in_any_order(monkeypatch):
    monkeypatch.setattr(spool, "IN_MEMORY", 1000)
    rng, store, kept = np.random.default_rng(0), spool.SpooledStore(), []
    for size in rng.integers(0, 300, 60):
        content = rng.bytes(size)
        kept.append((content, store.put(content)))
        content, spooled = kept[rng.integers(len(kept))]
        assert bytes(spooled) == content == pickle.loads(pickle.dumps(spooled))


def test_a_result_on_disk_writes_the_same_run_also_after_pickling(tmp_path, monkeypatch):
    data = frame(["A", "B", "C"])
    results = [autofc.forecast(data)]
    monkeypatch.setattr(spool, "IN_MEMORY", 1)
    results.append(autofc.forecast(data))
    results.append(pickle.loads(pickle.dumps(results[-1])))
    for at, result in enumerate(results):
        autofc.write(result, tmp_path / str(at))
    (stored,) = {path.read_bytes() for path in tmp_path.glob("*/series.jsonl")}
    assert stored.count(b'"rank_one"') == 3


def test_no_room_in_the_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "IN_MEMORY", 1)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with pytest.raises(OutputError, match="TMPDIR"):
        spool.SpooledStore().put(b"models")


def test_no_room_is_not_blamed_on_the_earlier_run(folder, monkeypatch):
    source = write_project(folder)
    autofc.write(autofc.run(source), folder / "earlier")
    timeline = plan_source(Path(source)).timeline
    monkeypatch.setattr(spool, "IN_MEMORY", 1)
    monkeypatch.setattr(tempfile, "tempdir", str(folder / "missing"))
    with pytest.raises(OutputError, match="TMPDIR"):
        open_previous(folder / "earlier", {}, timeline, update=False)
