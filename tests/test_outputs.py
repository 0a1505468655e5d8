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
    files = (path for path in folder.rglob("*") if path.is_file() and not path.name.startswith("."))
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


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


def test_a_kill_while_writing_leaves_every_file_whole_and_the_folder_usable(tmp_path):
    from flopy_pumptest._core.output import write_folder

    write_folder(tmp_path, {"a": "old a", "b": "old b"})
    dying = (
        "import os, pathlib, sys; from flopy_pumptest._core.output import write_folder\n"
        "pathlib.Path.write_bytes = lambda self, data: (self.write_text('half'), os._exit(9))\n"
        "write_folder(pathlib.Path(sys.argv[1]), {'a': 'new a', 'b': 'new b'})"
    )
    assert subprocess.run([sys.executable, "-c", dying, tmp_path], check=False).returncode == 9
    assert [(tmp_path / name).read_text() for name in "ab"] == ["old a", "old b"]
    write_folder(tmp_path, {"a": "new a"})
    assert (tmp_path / "a").read_text() == "new a"
