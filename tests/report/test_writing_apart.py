"""A file that is written on a second core is published, or fails, like any other."""

import errno
import os
import sys
import time

import psutil
import pytest

from autofc.errors import OutputError
from autofc.execution import forking
from autofc.report import run_folder
from autofc.report.publishing import publish
from autofc.store.spool import SpooledStore

from support import command, frame, write_project

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(autouse=True)
def as_in_a_large_run(monkeypatch):
    monkeypatch.setattr(forking, "has_fork_server", lambda: True)


def sign(path):
    path.write_text(str(os.getpid()))


def published(folder, workbook, other=sign):
    """Whether each file was written by this process."""
    paths = publish(folder, {"book": workbook, "run.json": other}, apart="book")
    return [int(path.read_text()) == os.getpid() for path in paths]


def test_another_process_writes_it_and_is_waited_for(tmp_path):
    assert published(tmp_path / "run", lambda path: time.sleep(0.3) or sign(path)) == [False, True]


def test_it_is_written_here_if_no_process_can_be_made(tmp_path, monkeypatch):
    def refuse():
        raise OSError(errno.EAGAIN, "Resource temporarily unavailable")

    monkeypatch.setattr(os, "fork", refuse)
    assert published(tmp_path / "run", sign) == [True, True]


def test_it_is_written_again_if_its_process_is_killed(tmp_path):
    main = os.getpid()

    def dies_there(path):
        sign(path)
        if os.getpid() != main:
            psutil.Process().kill()

    assert published(tmp_path / "run", dies_there) == [True, True]


def test_a_full_disk_is_reported_and_leaves_the_earlier_run(tmp_path):
    def fills(path):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    published(tmp_path, sign)
    before = {path: path.read_text() for path in tmp_path.iterdir()}
    with pytest.raises(OutputError, match="No space left"):
        published(tmp_path, fills)
    assert {path: path.read_text() for path in tmp_path.iterdir()} == before


def test_ctrl_c_ends_its_process_and_leaves_nothing(tmp_path):
    def interrupted(path):
        raise KeyboardInterrupt

    before = set(psutil.Process().children())
    with pytest.raises(KeyboardInterrupt):
        published(tmp_path / "run", lambda path: time.sleep(600), interrupted)
    assert set(psutil.Process().children()) <= before and not list(tmp_path.iterdir())


@pytest.mark.parametrize(("most", "is_here"), [(2, False), (1, True)])
def test_only_a_batch_within_the_limit_has_its_workbook_written_apart(
    folder, monkeypatch, most, is_here
):
    monkeypatch.setattr(run_folder, "MOST_WRITTEN_APART", most)
    monkeypatch.setattr(run_folder, "write_workbook", lambda result, path: sign(path))
    config = write_project(folder, data=frame(["Claims", "Fees"]))
    assert command("run", config, "--jobs", 1, "--out", "run").status == 0
    assert (int((folder / "run" / "forecast.xlsx").read_text()) == os.getpid()) == is_here


def test_only_the_main_process_reads_the_spool_whose_file_position_both_share(folder, monkeypatch):
    def noting_the_reader(store, start, size):
        (folder / f"{os.getpid()}.reader").touch()
        return read(store, start, size)

    read = SpooledStore.read
    monkeypatch.setattr(SpooledStore, "read", noting_the_reader)
    for data in (frame()[:-1], frame()):  # the second run is compared with the first
        config = write_project(folder, "backtest: {origins: 2}", data)
        assert command("run", config, "--jobs", 1).status == 0
    assert list(folder.glob("outputs/*/*/changes.csv"))
    assert [int(path.stem) for path in folder.glob("*.reader")] == [os.getpid()]
