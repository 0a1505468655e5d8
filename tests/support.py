"""Sites and comparisons that several test files use."""

import atexit
import functools
import json
import os
import stat
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import flopy_pumptest as pt

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "example_models"
SHARED = ROOT.parent / "shared"
METRIC = {"length": "m", "time": "d", "rate": "m3/d"}
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a script with a #! line")


def site(aquifer, wells=None, rates=((0, 500),), times=None, units=METRIC, test=None, **rest):
    """One test that pumps PW."""
    wells = {"PW": {"x": 0, "y": 0}, "OW": {"x": 30, "y": 0}} if wells is None else wells
    times = np.geomspace(1e-3, 1, 15) if times is None else times
    tests = [{"name": "t", "rates": {"PW": rates}, "times": times, **(test or {})}]
    return pt.Site(units=units, aquifer=aquifer, wells=wells, tests=tests, **rest)


def drawdown(described, engine="analytic", **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pt.PumpTestWarning)
        return pt.simulate(described, engine, **options)


def series(frame, well):
    return frame.loc[frame["well"] == well, "drawdown"].to_numpy()


def worst_error(frame, reference):
    """The largest error in any series, as a share of that series' peak."""
    both = reference.assign(error=np.abs(frame["drawdown"].to_numpy() - reference["drawdown"].to_numpy()))
    groups = both.assign(size=both["drawdown"].abs()).groupby(["test", "well"])
    return (groups["error"].max() / groups["size"].max()).max()


def twin(truth, noise=0.0, seed=0, engine="analytic", relative=False, **sections):
    """The site with its own drawdown, plus noise, as readings, and with `sections` replaced."""
    data = drawdown(truth, engine)
    errors = noise * np.random.default_rng(seed).standard_normal(len(data))
    data["drawdown"] += errors * data["drawdown"] if relative else errors
    return with_data(truth, data, **sections)


def with_data(described, data, **sections):
    description = described.to_dict()
    for test in description["tests"]:
        test.pop("times", None)
        test["data"] = data
    return pt.Site(**{**description, **sections})


def example(name, well=None, model=None):
    loaded = pt.load(EXAMPLES / name / "site.toml")
    if well:
        loaded = with_data(loaded, loaded.readings.query("well == @well"))
    return loaded.replace(aquifer={"model": model}) if model else loaded


def case(name, aquifer, pumped=None, units=METRIC, test=None):
    """A published test from ../shared/cases as a site, and its primary reference."""
    folder = SHARED / "cases" / name
    facts = json.loads((folder / "case.json").read_text(encoding="utf-8"))
    wells, data = {"PW": {"x": 0, "y": 0, **(pumped or {})}}, {}
    for well in facts["geometry"]["observation_wells"]:
        label = "PW" if well["is_test_well"] else well["name"]
        data[label] = folder / well["file"]
        if label != "PW":
            screen = [well["screen_top"], well["screen_bottom"]] if "screen_top" in well else None
            wells[label] = {"x": well["distance"], "y": 0, "screen": screen}
    description = {"name": "t", "data": data, **(test or {})}
    if schedule := facts["rate_schedule"]:
        days = {"s": 1 / 86400, "min": 1 / 1440, "d": 1}[schedule["time_unit"]]
        description["rates"] = {"PW": [[step["start"] * days, step["rate"]] for step in schedule["steps"]]}
    reference = next(entry for entry in facts["references"] if entry["primary"])
    return pt.Site(title=facts["title"], units=units, aquifer=aquifer, wells=wells, tests=[description]), reference


def _environment():
    """All but what changes in any run of the tests. pyEMU adds to PATH as it loads, so a fork is told that."""
    return {name: value for name, value in os.environ.items() if name != "PATH" and not name.startswith("PYTEST_")}


_FIRST_ENVIRONMENT = _environment()


@functools.cache
def _fork_server():
    command = [sys.executable, Path(__file__).with_name("fork_server.py")]
    server = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    atexit.register(server.communicate, "\n")
    return server


def pumptest(*arguments, cwd=None, fresh=False):
    """Run the command in a process of its own.

    That is a fork with the large libraries loaded, which saves over a second. It is a new Python if `fresh`, if the
    test has changed the environment, which libraries read as they load, and off Linux, where forks are not safe.
    """
    arguments = list(map(str, arguments))
    command = [sys.executable, "-m", "flopy_pumptest", *arguments]
    if fresh or sys.platform != "linux" or _environment() != _FIRST_ENVIRONMENT:
        return subprocess.run(command, capture_output=True, encoding="utf-8", cwd=cwd, check=False)
    with (
        tempfile.NamedTemporaryFile("r", encoding="utf-8") as stdout,
        tempfile.NamedTemporaryFile("r", encoding="utf-8") as stderr,
    ):
        server, folder = _fork_server(), str(Path(cwd or ".").resolve())
        request = {"arguments": arguments, "cwd": folder, "path": os.environ.get("PATH", os.defpath)}
        request |= {"stdout": stdout.name, "stderr": stderr.name}
        try:
            print(json.dumps(request), file=server.stdin, flush=True)
            status = int(server.stdout.readline())
        except BaseException:
            # Its late answer must not be taken for that of the next command.
            _fork_server.cache_clear()
            raise
        return subprocess.CompletedProcess(command, status, stdout.read(), stderr.read())


def printed_table(done):
    import io

    assert done.returncode == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout))


def stand_in(path, body):
    """An executable Python script, to stage the failure of a real program."""
    path.write_text(f"#!{sys.executable}\nimport os, subprocess, sys, time\nfrom pathlib import Path\n{body}\n")
    path.chmod(path.stat().st_mode | stat.S_IXUSR)
    return path
