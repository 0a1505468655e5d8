"""Output folders keep the user's files, and names stay text."""

import errno
import itertools
import os
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support import site, twin

import flopy_pumptest as pt
from flopy_pumptest._core.output import check_writable, write_folder, write_new_files


def visible(folder):
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    return {name: path.read_text() for name, path in files.items() if not name.startswith(".")}


def test_only_our_own_unchanged_files_are_replaced_or_removed(tmp_path):
    write_folder(tmp_path, {"a": "1", "mf6/b": "1", "edited": "1"})
    (tmp_path / "edited").write_text("mine")
    (tmp_path / "notes").write_text("mine")
    write_folder(tmp_path, {"a": "2"})
    for name in ("edited", "notes"):
        with pytest.raises(pt.InputError, match=f"{name} would be replaced"):
            write_folder(tmp_path, {"a": "3", name: "3"})
    assert visible(tmp_path) == {"a": "2", "edited": "mine", "notes": "mine"}


def test_a_full_disk_leaves_earlier_results_whole(tmp_path, monkeypatch):
    write_folder(tmp_path, {"a": "1", "b": "1"})
    write = Path.write_bytes

    def fill_up(path, data):
        if data == b"too much":
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, data)

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    with pytest.raises(pt.RunError, match="No space left"):
        write_folder(tmp_path, {"a": "2", "b": "too much"})
    assert visible(tmp_path) == {"a": "1", "b": "1"}


def test_a_path_is_copied_as_a_stream_and_can_still_be_run(tmp_path):
    large, script, out = tmp_path / "large", tmp_path / "run.sh", tmp_path / "out"
    large.write_bytes(os.urandom(20_000_000))
    script.write_text("echo")
    script.chmod(0o555)
    write_folder(out, {})
    tracemalloc.start()
    for _ in range(2):
        write_folder(out, {"arrays/large": large, "run.sh": script, "note": "text"})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5_000_000
    assert (out / "arrays/large").read_bytes() == large.read_bytes()
    assert (out / "run.sh").stat().st_mode & 0o200
    if sys.platform != "win32":
        assert [os.access(out / name, os.X_OK) for name in ("run.sh", "arrays/large")] == [True, False]
    with pytest.raises(pt.InputError, match="gone: cannot be read"):
        write_folder(out, {"note": tmp_path / "gone"})
    assert (out / "note").read_text() == "text"


def test_empty_folders_are_made_and_kept(tmp_path):
    write_folder(tmp_path, {"heads/stale": "1", "other/stale": "1"})
    write_folder(tmp_path, {"a": "1"}, empty_folders=iter(["heads", "output/budgets"]))
    assert [(tmp_path / name).is_dir() for name in ("heads", "output/budgets", "other")] == [True, True, False]
    with pytest.raises(pt.InputError, match="in the way of the folder a/b"):
        write_folder(tmp_path, {}, empty_folders=["a/b"])


def test_files_are_staged_with_the_rights_of_their_folder(tmp_path, monkeypatch):
    """On Windows, mode 0o700 is what cuts a folder off from the rights of its parent."""
    modes, mkdir = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: modes.append(mode) or mkdir(path, mode))
    write_folder(tmp_path, {"a": "1"})
    write_new_files(tmp_path, {"b": "1"})
    assert set(modes) == {0o777}


@pytest.mark.parametrize("held", ["a.csv", "z.csv", "stale.csv"])
def test_a_file_that_is_open_in_excel_stops_the_whole_save(tmp_path, monkeypatch, held):
    before = {"a.csv": "old", "z.csv": "old", "stale.csv": "old"}
    write_folder(tmp_path, before)
    replace = Path.replace

    def as_windows(path, target):
        if tmp_path / held in (path, target):
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.raises(pt.RunError, match=f"{held} is open.*close it"):
        patch.setattr(Path, "replace", as_windows)
        write_folder(tmp_path, {"a.csv": "new", "more/b.csv": "new", "z.csv": "new"})
    assert visible(tmp_path) == before
    write_folder(tmp_path, {"a.csv": "new"})
    assert visible(tmp_path) == {"a.csv": "new"}


def test_an_open_file_is_noticed_before_the_work(tmp_path, monkeypatch):
    write_folder(tmp_path, {"a.csv": "old"})
    open_file = Path.open

    def as_windows(path, mode="r", *more, **named):
        if "+" in mode:
            raise PermissionError(errno.EACCES, "Permission denied")
        return open_file(path, mode, *more, **named)

    monkeypatch.setattr(Path, "open", as_windows)
    with pytest.raises(pt.RunError, match=r"a\.csv is open"):
        check_writable(tmp_path, ["a.csv"])


@pytest.mark.parametrize("call", range(1, 7))
def test_a_save_that_is_interrupted_at_any_move_is_undone(tmp_path, monkeypatch, call):
    write_folder(tmp_path, {"a": "old", "stale": "old"})
    paths, replace, calls = set(tmp_path.rglob("*")), Path.replace, itertools.count(1)

    def interrupted(path, target):
        if next(calls) == call:
            raise KeyboardInterrupt
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_folder(tmp_path, {"a": "new", "more/b": "new"}, empty_folders=["empty"])
    assert (visible(tmp_path), set(tmp_path.rglob("*"))) == ({"a": "old", "stale": "old"}, paths)


def test_runs_into_one_folder_do_not_mix(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda run: write_folder(tmp_path, {f"f{i}": str(run) for i in range(20)}), range(8)))
    assert len(set(visible(tmp_path).values())) == 1


@pytest.mark.slow
def test_names_stay_text(engine, tmp_path):
    names = ["=cmd|calc", "<script>x</script>", "$\\frac{$ ../é"]
    wells = {"PW": {"x": 0, "y": 0}} | {name: {"x": 10 + 9 * i, "y": 0} for i, name in enumerate(names)}
    truth = site({"model": "theis", "T": 100, "S": 1e-4}, wells, test={"name": "@sum"}, title="<img src=x>")
    pt.fit(twin(truth, 0.001, aquifer={"model": "theis"}), engine).save(tmp_path / "out")
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "<script>" not in report
    assert "<img src=x>" not in report
    assert "\n'@sum,'=cmd|calc," in (tmp_path / "out/residuals.csv").read_text(encoding="utf-8")
    assert list(pt.load_result(tmp_path / "out").residuals["well"].unique()) == names
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


# It dies at the given call of one of Path's methods: while staging a file, or before putting one in place.
DYING = """
import itertools, os, pathlib, sys
from flopy_pumptest._core.output import write_folder

folder, method, fatal = pathlib.Path(sys.argv[1]), sys.argv[2], int(sys.argv[3])
real, calls = getattr(pathlib.Path, method), itertools.count(1)

def dying(path, argument):
    if next(calls) < fatal:
        return real(path, argument)
    if method == "write_bytes":
        real(path, argument[:2])
    os._exit(9)

setattr(pathlib.Path, method, dying)
write_folder(folder, {"a": "new a", "b": "new b"})
"""


@pytest.mark.parametrize(
    ("method", "call", "left"),
    [
        ("write_bytes", 1, {"a": "old a", "b": "old b", "stale": "old"}),
        ("write_bytes", 4, {"a": "old a", "b": "old b", "stale": "old"}),
        ("replace", 2, {"a": "old a", "b": "old b", "stale": "old"}),
        ("replace", 3, {"b": "old b", "stale": "old"}),
        ("replace", 6, {"a": "new a"}),
        ("replace", 7, {"a": "new a", "b": "new b"}),
    ],
)
def test_a_kill_while_writing_leaves_whole_files_of_one_run_and_the_folder_usable(tmp_path, method, call, left):
    write_folder(tmp_path, {"a": "old a", "b": "old b", "stale": "old"})
    assert subprocess.run([sys.executable, "-c", DYING, tmp_path, method, str(call)], check=False).returncode == 9
    assert visible(tmp_path) == left
    write_folder(tmp_path, {"a": "newer a", "b": "newer b"})
    assert visible(tmp_path) == {"a": "newer a", "b": "newer b"}
