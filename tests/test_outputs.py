"""Output folders keep the user's files, and names stay text."""

import errno
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support import site, twin

import flopy_pumptest as pt
from flopy_pumptest._core.output import write_folder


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
        ("replace", 3, {"a": "new a", "b": "old b", "stale": "old"}),
        ("replace", 4, {"a": "new a", "b": "new b"}),
    ],
)
def test_a_kill_while_writing_leaves_every_file_whole_and_the_folder_usable(tmp_path, method, call, left):
    write_folder(tmp_path, {"a": "old a", "b": "old b", "stale": "old"})
    assert subprocess.run([sys.executable, "-c", DYING, tmp_path, method, str(call)], check=False).returncode == 9
    assert visible(tmp_path) == left
    write_folder(tmp_path, {"a": "newer a", "b": "newer b"})
    assert visible(tmp_path) == {"a": "newer a", "b": "newer b"}
