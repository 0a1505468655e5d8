import json
import re
import subprocess
import sys

import pandas as pd
import pytest
from support import EXAMPLES, printed_table, pumptest

import flopy_pumptest as pt
from flopy_pumptest._cli import console
from flopy_pumptest._core.output import write_folder

COOPER = EXAMPLES / "cooper/site.toml"


@pytest.mark.slow
def test_fit_writes_and_prints_the_same_result(engine, tmp_path):
    done = pumptest("fit", COOPER, "--engine", engine, "--json", cwd=tmp_path, fresh=True)
    out = tmp_path / "cooper-fit"
    assert done.returncode == 0, done.stderr
    printed = json.loads(done.stdout)
    assert printed == json.loads((out / "result.json").read_text()) == pt.load_result(out).to_dict()
    assert [printed[key] for key in ("format", "engine", "estimator", "converged", "n")] == [1, engine, "lm", True, 36]
    assert {"value", "unit", "stderr", "low", "high", "fixed", "resolved"} <= set(printed["parameters"]["T"])
    residuals = pd.read_csv(out / "residuals.csv")
    assert list(residuals) == ["test", "well", "time", "observed", "simulated", "weight"]
    again = printed_table(pumptest("simulate", out / "fitted.toml", "--engine", engine))
    assert list(again) == ["test", "well", "time", "drawdown"]
    assert (again["drawdown"] - residuals["simulated"]).abs().max() < 1e-6
    assert (out / "mf6/mfsim.nam").exists() == (engine == "mf6")
    assert not re.search(r"""(src|href)=["'](?!data:)""", (out / "report.html").read_text(encoding="utf-8"))


@pytest.mark.slow
def test_without_modflow_one_line_says_so(no_programs, tmp_path):
    done = pumptest("fit", COOPER, cwd=tmp_path)
    assert done.returncode == 0
    assert re.search(r"T +1230 +m2/d", done.stdout)
    assert sum("pumptest install" in line for line in done.stderr.splitlines()) == 1
    assert pumptest("fit", COOPER, "--engine", "mf6", cwd=tmp_path).returncode == 1


@pytest.mark.parametrize("arguments", [["nowhere.toml"], [COOPER, "--engine", "mf7"], [COOPER, "--noise", "-1"]])
@pytest.mark.slow
def test_bad_input_exits_with_2_and_writes_nothing(arguments, tmp_path):
    done = pumptest("fit", *arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert done.stderr.startswith("Error: ")


@pytest.mark.parametrize(
    "model", ["theis", "hantush_jacob", "neuman_witherspoon", "neuman", "double_porosity", "layered"]
)
@pytest.mark.slow
def test_init_writes_a_site_that_fits_as_it_is(model, tmp_path):
    assert pumptest("init", "--model", model, cwd=tmp_path).returncode == 0
    result = pt.fit(tmp_path / "site.toml", "analytic")
    assert result.rmse == pytest.approx(0.002, rel=0.3)
    assert result.parameters["resolved"].all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "inflow fit --diameter 2 --length 5 --levels 0",
        "inflow fit/fitted.toml --diameter 2 --length 5 --levels 0",
        "yield fit/result.json --drawdown 5 --duration 1",
        "tomography fit/fitted.toml --layered fit",
        "tomography fit/fitted.toml --layered fit/result.json",
        "read-pest fit",
        "read-pest fit/pumptest.pst",
    ],
)
def test_a_folder_that_is_read_is_not_saved_into(command, tmp_path):
    pt.fit(EXAMPLES / "cooper/site.toml", "analytic").save(tmp_path / "fit")
    done = pumptest(*command.split(), "--out", "fit", cwd=tmp_path)
    assert (done.returncode, "is being read" in done.stderr) == (2, True)
    assert pt.load_result(tmp_path / "fit").converged


def test_a_run_within_the_output_folder_is_spared_and_a_users_own_file_is_no_obstacle(tmp_path):
    write_folder(tmp_path, {"pest/pumptest.pst": "", "inflow_site.toml": ""})
    (tmp_path / "mine.toml").touch()
    with pytest.raises(pt.InputError, match="is being read"):
        console.refuse_replacing(tmp_path / "pest", tmp_path)
    console.refuse_replacing(tmp_path / "mine.toml", tmp_path)
    console.refuse_replacing(tmp_path / "inflow_site.toml", tmp_path, ["inflow_site.toml"])
    console.refuse_replacing(tmp_path, tmp_path / "pest")


def test_init_replaces_nothing(tmp_path):
    (tmp_path / "site.toml").write_text("mine")
    assert pumptest("init", cwd=tmp_path).returncode == 2
    assert (tmp_path / "site.toml").read_text() == "mine"


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "flopy_pumptest", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "typer" in done.stderr
    assert not re.search(r"\| +(numpy|scipy|pandas|matplotlib|flopy|pyemu)$", done.stderr, re.MULTILINE)
