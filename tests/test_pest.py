"""PEST folders through pyEMU alone, and then under the real PEST++."""

import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pyemu
import pytest
from support import EXAMPLES, case, drawdown, example, posix_only, pumptest, site, stand_in, twin, with_data

import flopy_pumptest as pt

pytestmark = pytest.mark.filterwarnings("ignore::flopy_pumptest.PumpTestWarning")
DALEM = {"T": 1677.28, "S": 0.00176202, "c": 331.146}


def dalem():
    starts = {"T": DALEM["T"] * 3, "S": DALEM["S"] / 3, "c": DALEM["c"] * 3}
    return case("dalem", {"model": "hantush_jacob", **{name: {"start": value} for name, value in starts.items()}})[0]


def awkward():
    """Tied parameters, a skin that starts at zero, long names that clash when cut, and a recovery."""
    layers = [
        {
            "name": "A very long name 1",
            "top": 0,
            "bottom": -5,
            "kh": {"start": 4, "group": "k"},
            "ss": 1e-5,
            "resistance": 50,
        },
        {
            "name": "A very long name 2",
            "top": -5,
            "bottom": -9,
            "kh": {"start": 8, "group": "k"},
            "ss": {"start": 2e-5},
        },
    ]
    wells = {
        "PW": {"x": 0, "y": 0, "screen": [-5, -9], "radius": 0.1, "skin": {"start": 0}},
        "Süd 1": {"x": 9, "y": 0, "screen": [0, -5]},
    }
    described = site({"model": "layered"}, wells, [[0, 100], [0.3, 0]], layers=layers, fit={"noise": 0.002})
    truth = described.with_values({"PW.skin": 2, "A very long name 1.kh": 5, "A very long name 2.kh": 10})
    return twin(truth, 0.002, wells=wells, layers=layers)


def drive(folder, pst):
    pst.write_input_files(str(folder))
    subprocess.run(pst.model_command[0], shell=True, cwd=folder, check=True)
    return pst.process_output_files(str(folder)).loc[pst.obs_names].to_numpy().ravel()


@pytest.mark.parametrize("described", [lambda: example("cooper"), awkward])
@pytest.mark.slow
def test_a_moved_folder_driven_through_pyemu_equals_simulate(engine, described, tmp_path):
    described = described()
    assert isinstance(pt.build_pest(described, tmp_path / "first", engine), pyemu.Pst)
    folder = (tmp_path / "first").rename(tmp_path / "moved to a path with spaces")
    pst = pyemu.Pst(str(folder / "pumptest.pst"))
    assert str(tmp_path) not in (folder / "pumptest.pst").read_text()
    np.testing.assert_allclose(pst.observation_data["obsval"], described.readings["drawdown"], rtol=1e-9)
    np.testing.assert_allclose(drive(folder, pst), drawdown(described, engine)["drawdown"], rtol=0, atol=1e-6)
    if "pw_skin" in pst.par_names:
        assert list(pst.tied["partied"]) == [pst.adj_par_names[0]]
        assert set(pst.observation_data["weight"]) == {500}
        pst.parameter_data.loc["pw_skin", "parval1"] += 3
        expected = drawdown(described.with_values({"PW.skin": 3}), engine)["drawdown"]
        np.testing.assert_allclose(drive(folder, pst), expected, rtol=0, atol=1e-6)


@pytest.mark.slow
def test_a_parameter_that_moves_nothing_stops_the_hand_over(tmp_path):
    wells = {"PW": {"x": 0, "y": 0, "radius": 0.1, "well_loss": {"start": 1e-6}}, "OW": {"x": 30, "y": 0}}
    described = twin(site({"model": "theis", "T": {"start": 90}, "S": 1e-4}, wells), 0.001)
    described = with_data(described, described.readings.query("well == 'OW'"))
    with pytest.raises(pt.InputError, match=r"PW\.well_loss: no observation moves"):
        pt.build_pest(described, tmp_path / "pest", "analytic")
    assert not (tmp_path / "pest").exists()


@pytest.mark.slow
def test_without_pestpp_the_error_says_how_to_get_it(no_programs, tmp_path):
    done = pumptest("fit", EXAMPLES / "cooper/site.toml", "--estimator", "pestpp-glm", cwd=tmp_path)
    assert done.returncode == 1
    assert "pumptest install" in done.stderr


@posix_only
@pytest.mark.slow
def test_a_failing_pestpp_is_quoted(tmp_path, monkeypatch):
    monkeypatch.setenv("PUMPTEST_PESTPP", str(stand_in(tmp_path / "pestpp-glm", "sys.exit('staged fault')")))
    with pytest.raises(pt.RunError, match="staged fault"):
        pt.fit(example("batu"), "analytic", "pestpp-glm")


@pytest.mark.slow
def test_a_parameter_file_short_of_the_optimum_is_not_called_converged(tmp_path):
    pst = pt.build_pest(example("cooper"), tmp_path, "analytic")
    with pytest.raises(pt.InputError, match="run pestpp-glm or pestpp-ies first"):
        pt.read_pest(tmp_path)
    pyemu.pst_utils.write_parfile(pst.parameter_data, str(tmp_path / "pumptest.par"))
    assert not pt.read_pest(tmp_path).converged


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_glm_reaches_the_dalem_optimum(pestpp, shared, engine, workers, tmp_path):
    result = pt.fit(dalem(), engine, "pestpp-glm", workers=workers)
    assert (result.converged, result.estimator) == (True, "pestpp-glm")
    np.testing.assert_allclose(result.parameters["value"], pt.fit(dalem(), engine).parameters["value"], rtol=0.01)
    result.save(tmp_path)
    assert (tmp_path / "pest/pumptest.rec").exists()


@pytest.mark.slow
def test_ies_brackets_the_dalem_optimum(pestpp, shared, tmp_path):
    result = pt.fit(dalem(), "analytic", "pestpp-ies", workers=2, realizations=20)
    for name, value in DALEM.items():
        assert result.ensemble[name].min() < value < result.ensemble[name].max()
        assert result.parameters["low"][name] < value < result.parameters["high"][name]
    assert result.converged
    result.save(tmp_path)
    assert pt.load_result(tmp_path).ensemble.equals(result.ensemble)


@pytest.mark.slow
def test_a_run_of_the_users_own_is_read_back(pestpp, tmp_path):
    pt.build_pest(awkward(), tmp_path / "my run", "analytic")
    subprocess.run([pestpp, "pumptest.pst"], cwd=tmp_path / "my run", check=True, capture_output=True)
    assert pumptest("read-pest", "my run", "--out", "out", cwd=tmp_path).returncode == 0
    expected = pt.fit(awkward(), "analytic").parameters["value"]
    np.testing.assert_allclose(pt.load_result(tmp_path / "out").parameters["value"], expected, rtol=0.005)


@posix_only
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.slow
def test_an_interrupted_run_leaves_nothing_behind(request, tmp_path, stop, real):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    environment = {**os.environ, "TMPDIR": str(scratch)}
    if real:
        request.getfixturevalue("pestpp")
    else:
        hang = f"subprocess.Popen([{shutil.which('sleep')!r}, '600'], start_new_session=True).wait()"
        environment["PUMPTEST_PESTPP"] = str(stand_in(tmp_path / "pestpp-glm", hang))
    command = [sys.executable, "-m", "flopy_pumptest", "fit", EXAMPLES / "cooper/site.toml", "--engine", "analytic"]
    command += ["--estimator", "pestpp-glm", "--workers", "2"]
    parent = psutil.Popen(
        command, cwd=tmp_path, env=environment, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    while len(family := parent.children(recursive=True)) < (3 if real else 4):
        assert parent.poll() is None
        time.sleep(0.05)
    parent.send_signal(stop)
    assert parent.wait(60) != 0
    _, alive = psutil.wait_procs(family, timeout=5)
    assert [process for process in alive if process.status() != psutil.STATUS_ZOMBIE] == []
    assert list(scratch.iterdir()) == []
