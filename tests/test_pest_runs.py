"""How PEST's runs are made: by the process that is loaded, by agents, and in folders that PEST++ accepts."""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from support import ROOT, example, posix_only
from test_pest import awkward

import flopy_pumptest as pt
from flopy_pumptest._core import programs
from flopy_pumptest._pest import control, places
from flopy_pumptest._pest.files import read_output
from flopy_pumptest._pest.resident import ADDRESS, KEY, Resident
from flopy_pumptest._pest.run import run_pestpp

pytestmark = pytest.mark.filterwarnings("ignore::flopy_pumptest.PumpTestWarning")
STORED = ROOT / "tests/format1"


def stored(name, folder):
    """A folder of the first release, with today's script."""
    shutil.copytree(STORED / name, folder)
    (folder / "forward_run.py").write_text(control.forward_script())
    return folder


def run_script(folder, resident, **variables):
    """Its exit status, what it printed, and whether it loaded anything of ours."""
    command, environment = [sys.executable, "-X", "importtime", "forward_run.py"], os.environ | resident.environment
    with tempfile.TemporaryFile() as log:
        with programs.running(command, folder, log, environment | variables) as process:
            while process.poll() is None:
                resident.serve(0.02)
        log.seek(0)
        said = log.read().decode()
    return process.returncode, said, "flopy_pumptest" in said or "numpy" in said


@pytest.mark.parametrize("name", ["pest", "pilot_points"])
def test_the_resident_makes_the_run_and_the_script_loads_no_library(mf6, name, tmp_path):
    folder = stored(name, tmp_path / "Jürgen's run")
    resident, threads = Resident(folder), threading.active_count()
    with resident.listening():
        status, _, loaded = run_script(folder, resident)
    assert (status, loaded, threading.active_count()) == (0, False, threads)
    np.testing.assert_allclose(read_output(folder), read_output(STORED / name), rtol=1e-6, atol=1e-7)


def test_the_resident_sees_an_edited_site_and_leaves_no_output_after_a_failure(tmp_path):
    folder = stored("pest", tmp_path / "pest")
    resident, text = Resident(folder), (folder / "site.toml").read_text()
    with resident.listening():
        assert run_script(folder, resident)[0] == 0
        (folder / "site.toml").write_text(text.replace("hantush_jacob", "no_such_model"))
        status, said, loaded = run_script(folder, resident)
        assert (status, loaded, (folder / "simulated.dat").exists()) == (1, False, False)
        assert "no_such_model" in said
        (folder / "site.toml").write_text(text)
        assert run_script(folder, resident)[0] == 0
        (folder / "parameters.dat").write_text("c 100\ns 1e-4\nt -5\n")
        assert "T cannot be negative" in run_script(folder, resident)[1]
        assert not (folder / "simulated.dat").exists()


@pytest.mark.parametrize("cause", ["another folder", "another key", "gone"])
@pytest.mark.slow
def test_the_script_makes_the_run_itself_if_nothing_answers_for_it(cause, tmp_path):
    folder = stored("pest", tmp_path / "pest")
    resident = Resident(tmp_path if cause == "another folder" else folder)
    with resident.listening():
        variables = {"another key": {KEY: "other"}, "gone": {ADDRESS: resident.environment[ADDRESS] + "x"}}
        status, _, loaded = run_script(folder, resident, **variables.get(cause, {}))
    assert (status, loaded) == (0, True)
    np.testing.assert_allclose(read_output(folder), read_output(STORED / "pest"), rtol=1e-7)


@posix_only
def test_a_temporary_folder_too_long_for_a_socket_does_not_stop_the_resident(tmp_path, monkeypatch):
    folder, long = stored("pest", tmp_path / "pest"), tmp_path / ("x" * 120)
    long.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(long))
    resident = Resident(folder)
    with resident.listening():
        assert run_script(folder, resident)[::2] == (0, False)
    assert not list(long.iterdir())
    assert not Path(resident.environment[ADDRESS]).parent.exists()


@pytest.fixture
def home_of_juergen(tmp_path, monkeypatch):
    (tmp_path / "Jürgen").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "Jürgen"))
    return tmp_path / "Jürgen"


def test_pest_works_under_an_ascii_path_or_the_error_says_how(home_of_juergen, tmp_path, monkeypatch):
    with places.working_folder() as folder:
        assert str(folder.resolve()).isascii()
    assert not folder.exists()
    monkeypatch.setattr(places, "_shared_places", lambda: [str(tmp_path / "missing")])
    with pytest.raises(pt.RunError, match=r"Jürgen: PEST\+\+ needs .* set TMPDIR"), places.working_folder():
        pass


@pytest.mark.slow
def test_a_folder_whose_path_is_not_ascii_is_written_with_a_warning(home_of_juergen):
    with pytest.warns(pt.PumpTestWarning, match="not ASCII"):
        pt.build_pest(example("sridharan"), home_of_juergen / "pest", "analytic")


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_ties_and_offsets_are_fitted_from_a_temporary_folder_that_is_not_ascii(pestpp, home_of_juergen, workers):
    before = psutil.Process().children(recursive=True)
    result = pt.fit(awkward(), "analytic", "pestpp-glm", workers=workers)
    expected = pt.fit(awkward(), "analytic").parameters["value"]
    np.testing.assert_allclose(result.parameters["value"], expected, rtol=0.005)
    assert psutil.Process().children(recursive=True) == before
    assert not list(home_of_juergen.iterdir())


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_failed_runs_are_lost_to_the_ensemble_and_counted(pestpp, workers, tmp_path):
    """Three realisations have a transmissivity with which no run can succeed."""
    best = pt.fit(example("sridharan"), "analytic").site
    pst = pt.build_pest(best, tmp_path, "analytic", realizations=12)
    table = pst.parameter_data
    table.loc["t", ["partrans", "parchglim", "parlbnd"]] = "none", "relative", -100.0
    prior = pd.DataFrame(table["parval1"].to_numpy() * np.random.default_rng(0).uniform(0.8, 1.2, (12, 3)))
    prior.columns = pst.par_names
    prior.loc[[1, 2, 7], "t"] = -5.0
    prior.to_csv(tmp_path / "prior.csv", index_label="real_name")
    pst.pestpp_options |= {"ies_parameter_ensemble": "prior.csv", "ies_include_base": False}
    pst.control_data.noptmax, pst.control_data.relparmax = 1, 10.0
    pst.write(str(tmp_path / "pumptest.pst"))
    run_pestpp(programs.find("pestpp-ies"), tmp_path, workers, lambda _: None)

    simulated = pd.read_csv(tmp_path / "pumptest.0.obs.csv", index_col=0)
    assert sorted(simulated.index) == [0, 3, 4, 5, 6, 8, 9, 10, 11]
    for number, row in simulated.iterrows():
        values = dict(zip(("c", "S", "T"), prior.loc[number], strict=True))
        np.testing.assert_allclose(row, pt.simulate(best.with_values(values), "analytic")["drawdown"], rtol=1e-4)
    findings = pt.read_pest(tmp_path).findings.set_index("code")
    assert "lost 3 of 12" in findings.at["realizations_lost", "message"]


@pytest.mark.parametrize(("kept", "severities"), [(12, []), (9, ["warning"]), (5, ["error"])])
@pytest.mark.parametrize("prior_is_kept", [True, False])
def test_a_fit_counts_the_realisations_that_were_lost(tmp_path, kept, severities, prior_is_kept):
    folder = stored("pest", tmp_path / "pest")
    best = pd.read_csv(folder / "pumptest.par", sep=r"\s+", skiprows=1, header=None, index_col=0)[1]
    (folder / "pumptest.par").unlink()
    ensemble = pd.DataFrame(best.to_numpy() * np.random.default_rng(0).uniform(0.9, 1.1, (12, 3)), columns=best.index)
    if prior_is_kept:
        ensemble.to_csv(folder / "pumptest.0.par.csv")
    else:
        control.amend(folder, ies_num_reals=12)
    ensemble[:kept].to_csv(folder / "pumptest.1.par.csv")
    lost = pt.read_pest(folder).findings.query("code == 'realizations_lost'")
    assert list(lost["severity"]) == severities
    assert all(f"lost {12 - kept} of 12" in message for message in lost["message"])


@pytest.mark.slow
def test_maps_count_the_realisations_that_were_lost(tmp_path):
    folder = stored("pilot_points", tmp_path / "pest")
    assert "realizations_lost" not in set(pt.read_pest(folder).findings["code"])
    ensemble = pd.read_csv(folder / "pumptest.1.par.csv", index_col=0)
    ensemble[2:].to_csv(folder / "pumptest.1.par.csv")
    findings = pt.read_pest(folder).findings.set_index("code")
    assert f"lost 2 of {len(ensemble)}" in findings.at["realizations_lost", "message"]


@pytest.mark.slow
def test_a_folder_of_the_first_release_runs_under_pestpp(pestpp, tmp_path):
    folder = shutil.copytree(STORED / "pest", tmp_path / "pest")
    (folder / "simulated.dat").unlink()
    control.amend(folder, iterations=0)
    subprocess.run([pestpp, "pumptest.pst"], cwd=folder, check=True, capture_output=True)
    np.testing.assert_allclose(read_output(folder), read_output(STORED / "pest"), rtol=1e-6)
