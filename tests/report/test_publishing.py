import errno
import os
import shutil
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from unittest import mock

import pytest

import autofc
from autofc.errors import OutputError
from autofc.report import folder_lock, swapping
from autofc.report.publishing import publish, recover

from support import command, frame, write_project

NAMES = ["forecast.xlsx", "summary.csv", "run.json"]


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(swapping, "PAUSES", (0, 0, 0))


def writers(text):
    return {name: lambda path: path.write_text(text) for name in NAMES}


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_second_run_replaces_its_own_files_and_no_others(tmp_path):
    publish(tmp_path, writers("old") | {"annual.csv": lambda path: path.write_text("old")})
    (tmp_path / "mine.txt").write_text("mine")
    publish(tmp_path, writers("new"), replaces=["annual.csv"])
    assert contents(tmp_path) == dict.fromkeys(NAMES, "new") | {"mine.txt": "mine"}


def test_a_full_disk_leaves_the_earlier_run_and_nothing_else(tmp_path):
    def fills(path):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    publish(tmp_path / "run", writers("old"))
    for name in ("run", "other"):
        with pytest.raises(OutputError, match="No space left"):
            publish(tmp_path / name, writers("new") | {"summary.csv": fills})
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
    assert contents(tmp_path / "run") == dict.fromkeys(NAMES, "old")


@pytest.mark.parametrize("moves", range(6))
def test_ctrl_c_between_any_two_moves_restores_the_earlier_run(tmp_path, monkeypatch, moves):
    def interrupted(path, target):
        calls.append(path)
        if len(calls) == moves + 1:
            raise KeyboardInterrupt
        return replace(path, target)

    publish(tmp_path, writers("old"))
    calls, replace = [], Path.replace
    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        publish(tmp_path, writers("new"))
    assert contents(tmp_path) == dict.fromkeys(NAMES, "old")


def test_a_workbook_open_in_excel_does_not_cost_the_run(tmp_path, monkeypatch):
    def as_on_windows(path, target):
        if path == tmp_path / "run" / "forecast.xlsx":
            raise PermissionError(errno.EACCES, "in use by another process")
        return replace(path, target)

    publish(tmp_path / "run", writers("old"))
    replace = Path.replace
    monkeypatch.setattr(Path, "replace", as_on_windows)
    assert publish(tmp_path / "run", writers("new"))[0].parent == tmp_path / "run (2)"
    assert contents(tmp_path / "run") == dict.fromkeys(NAMES, "old")
    assert contents(tmp_path / "run (2)") == dict.fromkeys(NAMES, "new")


def refuse(monkeypatch, refused):
    """Make the renames whose numbers are `refused` fail as on Windows. Returns the list of all."""
    calls = []

    def refusing(rename):
        def call(source, target):
            calls.append(source)
            if len(calls) - 1 in refused:
                raise PermissionError(errno.EACCES, "in use by another process")
            return rename(source, target)

        return call

    for name in ("replace", "rename"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    return calls


@pytest.mark.parametrize("at", range(7))
def test_a_rename_that_is_refused_once_is_tried_again(tmp_path, monkeypatch, at):
    publish(tmp_path / "run", writers("old"))
    calls = refuse(monkeypatch, [at])
    assert publish(tmp_path / "run", writers("new"))[0].parent == tmp_path / "run"
    assert contents(tmp_path / "run") == dict.fromkeys(NAMES, "new") and len(calls) == 8


@pytest.mark.parametrize("count", [4, 8, 1000])
@pytest.mark.parametrize("at", range(7))
def test_whichever_renames_keep_failing_both_runs_are_whole(tmp_path, monkeypatch, at, count):
    publish(tmp_path / "run", writers("old"))
    refuse(monkeypatch, range(at, at + count))
    assert publish(tmp_path / "run", writers("new"))[0].parent == tmp_path / "run (2)"
    assert contents(tmp_path / "run") == dict.fromkeys(NAMES, "old")
    assert contents(tmp_path / "run (2)") == dict.fromkeys(NAMES, "new")


def test_a_new_folder_that_cannot_be_renamed_is_copied(tmp_path, monkeypatch):
    refuse(monkeypatch, range(1000))
    publish(tmp_path / "run", writers("new"))
    assert (
        contents(tmp_path / "run") == dict.fromkeys(NAMES, "new")
        and len(list(tmp_path.iterdir())) == 1
    )


def test_a_run_that_cannot_be_moved_at_all_is_kept_where_it_is(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    refuse(monkeypatch, range(1000))
    monkeypatch.setattr(shutil, "copyfile", full)
    with pytest.raises(OutputError, match="complete in") as refusal:
        publish(tmp_path / "run", writers("new"))
    (staging,) = tmp_path.iterdir()
    assert str(staging) in str(refusal.value)
    monkeypatch.undo()
    os.utime(staging, (0, 0))  # not even the clearing of abandoned folders takes it
    publish(tmp_path / "other", writers("other"))
    assert contents(staging).items() >= dict.fromkeys(NAMES, "new").items()


def test_runs_that_race_never_mix(tmp_path):
    def racer(folder, text):
        start.wait()
        recover(folder)
        reached.append(publish(folder, writers(text))[0].parent)

    for race in range(60):
        folder, start, reached = tmp_path / str(race), threading.Barrier(3), []
        if race % 2:
            publish(folder, writers("old"))
        racers = [threading.Thread(target=racer, args=(folder, text)) for text in "abc"]
        for step in ("start", "join"):
            for runner in racers:
                getattr(runner, step)()
        assert reached == [folder] * 3
        assert contents(folder) in [dict.fromkeys(NAMES, text) for text in "abc"]


KILLED = """
import os, sys
from pathlib import Path
from autofc.report.publishing import publish
replace, calls = os.replace, []
os.replace = lambda *paths: calls.append(replace(*paths)) or (len(calls) == 5 and os._exit(9))
publish(Path(sys.argv[1]), {name: lambda path: path.write_text("killed") for name in sys.argv[2:]})
"""


def test_a_run_that_is_killed_with_the_lock_is_undone_by_the_next(tmp_path):
    publish(tmp_path, writers("old"))
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path, *NAMES]).returncode == 9
    assert (tmp_path / folder_lock.LOCK_FILE).exists() and not (tmp_path / "run.json").exists()
    recover(tmp_path)
    assert {name: (tmp_path / name).read_text() for name in NAMES} == dict.fromkeys(NAMES, "old")


def test_a_run_replaces_one_whose_swap_was_killed(tmp_path):
    publish(folder := tmp_path / "run", writers("old"))
    assert subprocess.run([sys.executable, "-c", KILLED, folder, *NAMES]).returncode == 9
    assert publish(folder, writers("new"))[0].parent == folder
    assert {name: (folder / name).read_text() for name in NAMES} == dict.fromkeys(NAMES, "new")
    assert not (folder / swapping.BACKUP).exists()


@pytest.mark.parametrize("is_undone", [False, True])
def test_a_folder_has_a_run_file_only_while_it_holds_one_whole_run(
    tmp_path, monkeypatch, is_undone
):
    """A reader, or a power cut, may come after any move of the swap or of its undoing."""

    def watched(path, target):
        replace(path, target)
        seen.append({n: (tmp_path / n).read_text() for n in NAMES if (tmp_path / n).exists()})
        if is_undone and len(seen) == 2 * len(NAMES):
            raise KeyboardInterrupt

    publish(tmp_path, writers("old"))
    seen, replace = [], Path.replace
    monkeypatch.setattr(Path, "replace", watched)
    with suppress(KeyboardInterrupt):
        publish(tmp_path, writers("new"))
    whole = [dict.fromkeys(NAMES, text) for text in (["new", "old"] if is_undone else ["new"])]
    assert [files for files in seen if "run.json" in files] == whole


def test_a_folder_that_another_run_keeps_locked_is_left_to_it(tmp_path, monkeypatch):
    publish(tmp_path / "run", writers("old"))
    monkeypatch.setattr(folder_lock, "WAIT_SECONDS", 0)
    with folder_lock.locked(tmp_path / "run"):
        assert publish(tmp_path / "run", writers("new"))[0].parent.name == "run (2)"


def test_a_run_into_the_users_folder_spares_their_inputs_and_other_files(folder):
    plan = write_project(folder)
    Path("scenarios.csv").write_text("mine")
    assert command("run", plan, "--out", ".").status == 0
    assert Path("scenarios.csv").read_text() == "mine"

    Path("budget.csv").write_text(budget := "Line,FY2024\nPremiums,1000\n")
    outcome = command("run", write_project(folder, "budget: budget.csv"), "--out", ".")
    assert outcome.status == 2 and "budget.csv is an input" in outcome.text
    assert Path("budget.csv").read_text() == budget


def test_a_run_that_forecasts_nothing_leaves_a_good_one_alone(folder):
    command("run", write_project(folder), "--out", "run")
    before = {path: path.read_bytes() for path in (folder / "run").iterdir()}
    outcome = command("run", write_project(folder, "series: Clams"), "--out", "run")
    assert outcome.status == 1 and "left alone" in outcome.text and "'Claims'" in outcome.text
    with pytest.raises(OutputError, match="left alone"):
        autofc.write(autofc.run("plan.yaml"), "run")
    assert {path: path.read_bytes() for path in (folder / "run").iterdir()} == before


def test_nor_is_such_a_run_the_one_to_compare_with(folder):
    for length, config in ((38, ""), (39, "series: Clams"), (40, "")):
        outcome = command("run", write_project(folder, config, frame()[:length]))
    assert f"Comparing with the run in {Path('outputs/plan/2019Q2')}" in outcome.text


def test_long_names_keep_their_runs_apart_and_find_those_under_the_cut_name(folder):
    stem = "Quarterly management accounts of the group, by line of business "
    command(
        "run",
        write_project(folder, f"name: {stem}A", frame()[:39]),
        "--out",
        f"outputs/{stem[:60]}/2019Q3",
    )
    shown = [command("run", write_project(folder, f"name: {stem}{ending}")).text for ending in "AB"]
    assert "Comparing with" in shown[0] and "Comparing with" not in shown[1]
    assert len(list(folder.glob("outputs/*/2019Q4/run.json"))) == 2


def test_csv_files_for_excel_have_a_byte_order_mark_and_others_none(tmp_path):
    for settings, mark in (({}, b""), ({"csv": "excel"}, b"\xef\xbb\xbf")):
        start = (mark + b"series,", mark + b"check,")
        autofc.write(autofc.forecast(frame(["Zürich"]), **settings), tmp_path)
        assert all(path.read_bytes().startswith(start) for path in tmp_path.glob("*.csv"))
        assert "Zürich".encode() in (tmp_path / "forecasts.csv").read_bytes()


@pytest.mark.parametrize(
    "out, words", [("file/run", "file that is in the way"), ("x" * 300, "cannot have that name")]
)
def test_a_folder_that_cannot_be_made_is_refused_before_any_reading(folder, out, words):
    Path("file").touch()
    status, text = command("run", "absent.csv", "--out", out)
    assert status == 2 and words in text and [path.name for path in folder.iterdir()] == ["file"]


def test_a_read_only_disk_and_a_held_input_get_their_own_remedies(folder):
    config = write_project(folder)
    with mock.patch.object(Path, "mkdir", side_effect=OSError(errno.EROFS, "Read-only")):
        assert "Make the disk writable" in command("run", config).text
    with mock.patch.object(Path, "read_bytes", side_effect=PermissionError(errno.EACCES, "Held")):
        assert "close it" in command("run", config).text


def test_a_suggested_command_can_be_pasted(folder):
    suggested = command("demo", "my plans & more").text.partition("Next: ")[2]
    assert suggested == f'autofc run "{Path("my plans & more", "plan.yaml")}"'


def test_a_staging_folder_that_is_not_yet_empty_is_removed_once_it_is(tmp_path, monkeypatch):
    publish(tmp_path, writers("old"))
    remove, refused = os.rmdir, []

    def remove_late(path, **options):
        if Path(path).name.startswith(".autofc-writing") and len(refused) < 2:
            refused.append(path)
            raise OSError(errno.ENOTEMPTY, "Directory is not empty")
        remove(path, **options)

    monkeypatch.setattr(os, "rmdir", remove_late)
    publish(tmp_path, writers("new"))
    assert len(refused) == 2 and contents(tmp_path) == dict.fromkeys(NAMES, "new")
