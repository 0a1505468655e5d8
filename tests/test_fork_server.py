"""The forks that most tests run the command in cannot be told from a new Python."""

import re
import subprocess
import sys

import pytest
import support
from support import EXAMPLES, pumptest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.mark.parametrize(
    ("status", "arguments"),
    [
        (0, ["fit", EXAMPLES / "cooper/site.toml", "--engine", "analytic", "--out", "résultat"]),
        (2, ["fit", "nowhere.toml"]),
        (2, ["--no-such-option"]),
    ],
)
@pytest.mark.slow
def test_a_fork_prints_writes_and_exits_as_a_new_python_does(status, arguments, tmp_path, monkeypatch):
    def outcome(fresh):
        (folder := tmp_path / str(fresh)).mkdir()
        done = pumptest(*arguments, cwd=folder, fresh=fresh)
        without_progress = re.sub(r"(?m)^.* \(\d+ s\)\n", "", done.stderr)
        files = {file.name: file.suffix == ".csv" and file.read_bytes() for file in folder.rglob("*")}
        return done.returncode, done.stdout, without_progress, files

    with monkeypatch.context() as patch:
        patch.setattr(support, "_FIRST_ENVIRONMENT", support._environment())
        patch.delattr(subprocess, "run")
        forked = outcome(fresh=False)
    assert forked[0] == status
    assert forked == outcome(fresh=True)


def test_a_changed_environment_gets_a_new_python(monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    monkeypatch.delattr(support, "_fork_server")
    assert "import time:" in pumptest("--version").stderr
