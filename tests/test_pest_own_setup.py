"""Readings added to a PEST set-up of the user's own. Its conductivity starts at 5 m/d, and the test's truth is 10."""

import shutil
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pyemu
import pytest
from support import EXAMPLES

import flopy_pumptest as pt
from flopy_pumptest._core import programs
from flopy_pumptest._core.output import folder_files
from flopy_pumptest._pest.control_edit import add_observations
from flopy_pumptest._pest.ensembles import extend_ensembles

CONTROL = """\
pcf
* control data
restart estimation
2 1 1 0 1
1 1 single point {count} 0 0
10 -3 0.3 0.03 10
10 10 0.001
0.1
3 0.005 4 4 0.005 4
0 0 0
* parameter groups
k relative 0.01 0 always_2 2 parabolic
* parameter data
k log factor 5 1 40 k 1 0 1
ss fixed factor 1 0.1 10 k 1 0 1
* observation groups
h
* observation data
h1 11 0.01 h
* model command line
{commands}
* model input/output
k.tpl {written}
h.ins output/h.csv
"""
ADDED = pd.DataFrame({"obsval": [1.0, 2.0], "weight": [100.0, 0.0], "obgnme": "pt_t1"}, ["pt1", "pt2"])
PYTHON = f'"{sys.executable}"'


def setup(folder, commands=("mf6",), written="valley.npf", options=""):
    shutil.copytree(EXAMPLES / "host/model", folder)
    (folder / "output").mkdir()
    (folder / "v.obs").write_text("BEGIN continuous FILEOUT output/h.csv\n h1 HEAD 1 5 5\nEND continuous\n")
    listed = (folder / "valley.nam").read_text()
    (folder / "valley.nam").write_text(listed.replace("END packages", "  OBS6 v.obs\nEND packages"))
    flow = (folder / "valley.npf").read_text().replace("5.00000000", "~ k              ~")
    (folder / "k.tpl").write_text(f"ptf ~\n# ~ ss        ~\n{flow}")
    (folder / "h.ins").write_text("pif ~\nl2 ~,~ !h1!\n")
    (folder / "prepare.py").write_text("import shutil\nshutil.copy('staged.npf', 'valley.npf')\n")
    text = CONTROL.format(count=len(commands), commands="\n".join(map(str, commands)), written=written)
    (folder / "case.pst").write_text(text + options)
    return folder / "case.pst"


def add(control, folder):
    """The new control file, and our warnings."""
    site = pt.load(EXAMPLES / "host/site.toml").replace(fit=pt.FitOptions(noise=0.005))
    with warnings.catch_warnings(record=True, action="always") as caught:
        pst = pt.add_to_pest(control, site, folder)
    return pst, " ".join(str(warning.message) for warning in caught if warning.category is pt.PumpTestWarning)


@pytest.mark.parametrize("target", ["own", "own/new", "own/output/../new", "."])
def test_the_copy_may_not_overlap_the_set_up(tmp_path, target):
    control = setup(tmp_path / "own")
    before = folder_files(tmp_path)
    with pytest.raises(pt.InputError, match="is, holds or lies in your set-up"):
        add(control, tmp_path / target)
    assert folder_files(tmp_path) == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("", "++ies_restart_obs_en(a.csv)", "ies_restart_obs_en: a.csv holds results of earlier runs"),
        ("", "++base_jacobian(a.jcb)", "base_jacobian: a.jcb holds"),
        ("", "++OBSCOV(a.unc)", "obscov: a.unc must also cover"),
        ("", "++ies_localizer(a.csv)", "ies_localizer: a.csv must also cover"),
        ("", "++ies_phi_factor_file(a.csv)", "ies_phi_factor_file: a.csv must also cover"),
        ("", "++ies_obs_en(a.csv)", "ies_obs_en: there is no file a.csv"),
        ("", "++ies_weight_en(../a.csv)", "ies_weight_en: the copy would share"),
        ("k.tpl valley.npf", "k.tpl ../own/valley.npf", "model input file: the copy would share"),
        ("40 k 1 0 1", "40 k 1 0 2", "DERCOM: the model commands are alternatives"),
        ("point 1 0 0", "point 1 1 0", "JACFILE"),
        ("* observation data", "* nonsense", "pyEMU cannot read it"),
    ],
)
def test_what_cannot_be_extended_is_refused_by_name(tmp_path, old, new, message):
    control = setup(tmp_path / "own")
    control.write_text(control.read_text().replace(old, new) if old else control.read_text() + new + "\n")
    with pytest.raises(pt.InputError, match=message):
        add(control, tmp_path / "new")
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_classic_control_file_keeps_all_else_that_it_says(tmp_path, end):
    rest = "* regularisation\n10 11 0.1\n1 1e-5 1e5\n1.3 0.01 1\n# Jürgen's\n++max_run_fail(2)\n"
    text = CONTROL.format(count=2, commands="first\nsecond", written="a").replace("\nh\n", "\nh h.cov\n") + rest
    (tmp_path / "case.pst").write_bytes(text.replace("\n", end).encode())
    add_observations(tmp_path / "case.pst", ADDED[:1], "new.ins", "new.dat", "all")
    for old, new in {
        "2 1 1 0 1\n1 1 single point 2": "2 2 1 0 2\n1 2 single point 1",
        "h.cov\n": "h.cov\npt_t1\n",
        "0.01 h\n": f"0.01 h\n{'pt1':20} 1.000000000000e+00 1.000000000000e+02 pt_t1\n",
        "first\nsecond": "all",
        "h.csv\n": "h.csv\nnew.ins new.dat\n",
    }.items():
        text = text.replace(old, new)
    assert (tmp_path / "case.pst").read_bytes() == text.replace("\n", end).encode()


def write_ensemble(control, name, frame, by_rows=True):
    if name.endswith(".csv"):
        (frame if by_rows else frame.T).to_csv(control.parent / name)
    else:
        pyemu.ObservationEnsemble(pyemu.Pst(str(control)), frame).to_binary(str(control.parent / name))


@pytest.mark.parametrize(("kind", "by_rows"), [("csv", True), ("csv", False), ("jcb", True), ("bin", True)])
def test_ensembles_get_the_readings_with_their_noise_and_their_weights(tmp_path, kind, by_rows):
    options = f"++ies_obs_en(o.{kind})\n++ies_weight_ensemble(w.{kind})\n++ies_csv_by_reals({by_rows})\n"
    control, long = setup(tmp_path / "own", options=options), "a_name_of_more_than_twenty_characters"
    given = pd.DataFrame({long: np.arange(400) / 7}, [*map(str, range(399)), "base"])
    for name in "ow":
        write_ensemble(control, f"{name}.{kind}", given, by_rows)
    extend_ensembles(control.parent, pyemu.Pst(str(control)), ADDED)

    def read(name):
        if kind != "csv":
            return pyemu.Matrix.from_binary(str(control.with_name(f"{name}.{kind}"))).to_dataframe()
        table = pd.read_csv(control.with_name(f"{name}.csv"), index_col=0, float_precision="round_trip")
        return table if by_rows else table.T

    values, weights = read("o"), read("w")
    for table in (values, weights):
        pd.testing.assert_series_equal(table[long], given[long], check_exact=True)
    assert values["pt1"].mean() == pytest.approx(1, abs=0.002)
    assert values["pt1"].std() == pytest.approx(0.01, rel=0.1)
    assert (values.at["base", "pt1"], set(values["pt2"])) == (1, {2})
    assert (set(weights["pt1"]), set(weights["pt2"])) == ({100}, {0})


@pytest.mark.slow
def test_one_command_runs_all_in_turn_and_a_failure_leaves_no_readings(mf6, tmp_path):
    """Here the parameter reaches the project only through the user's first command."""
    control = setup(tmp_path / "own", [f"{PYTHON} prepare.py", f'"{mf6}"'], "staged.npf", "++ies_bad_phi(50)\n")
    before, new = folder_files(control.parent), tmp_path / "new"
    pst, warned = add(control, new)
    assert warned.startswith("Even when they fit, the new readings add about 12")
    assert warned.endswith("Review ies_bad_phi.")
    assert (len(pst.model_command), pst.control_data.numcom, folder_files(control.parent)) == (1, 1, before)
    assert (list((new / "output").iterdir()), (new / "staged.npf").exists()) == ([], False)
    pst.parameter_data.loc["k", "parval1"] = 10.0
    pst.write_input_files(str(new))
    subprocess.run(pst.model_command[0], shell=True, cwd=new, check=True, capture_output=True)
    simulated = pst.process_output_files(str(new)).loc[pst.obs_names].to_numpy().ravel()
    np.testing.assert_allclose(simulated[1:], pst.observation_data["obsval"][1:], atol=0.02)
    (new / "staged.npf").unlink()
    assert subprocess.run(pst.model_command[0], shell=True, cwd=new, capture_output=True, check=False).returncode
    assert not (new / "pumptest_test/simulated.dat").exists()


@pytest.mark.parametrize(
    ("command", "message"),
    [("echo nothing", "None of your adjustable parameters moves"), ("exit 3", "could not be confirmed")],
)
@pytest.mark.slow
def test_parameters_that_are_not_seen_to_reach_the_readings_are_warned_of(mf6, tmp_path, command, message):
    assert message in add(setup(tmp_path / "own", [command], "unread.npf"), tmp_path / "new")[1]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.slow
def test_glm_finds_the_conductivity_from_the_added_readings(pestpp, mf6, tmp_path, version):
    # One step from nearby, and one trial of it: each run here loads the libraries.
    control = setup(tmp_path / "Own", [mf6], options="++lambdas(0)\n++lambda_scale_fac(1)\n++uncertainty(false)\n")
    control.write_text(control.read_text().replace("\n3 0.005", "\n1 0.005").replace("factor 5 1", "factor 9 1"))
    if version == 2:
        pst = pyemu.Pst(str(control))
        pst.observation_data["standard_deviation"], pst.observation_data["note"] = 100.0, "mine"
        pst.write(str(control), version=2)
    assert add(control, tmp_path / "New")[1] == ""
    subprocess.run([pestpp, "case.pst"], cwd=tmp_path / "New", check=True, capture_output=True)
    found = pyemu.pst_utils.read_parfile(str(tmp_path / "New/case.par"))
    assert found.at["k", "parval1"] == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize(("values", "weights"), [("o.csv", "w.bin"), ("o.jcb", "w.csv")])
@pytest.mark.slow
def test_ies_takes_the_extended_ensembles(pestpp, mf6, tmp_path, values, weights):
    options = f"++ies_observation_ensemble({values})\n++ies_weight_en({weights})\n++ies_num_reals(4)\n"
    control, new = setup(tmp_path / "own", [mf6], options=options), tmp_path / "new"
    control.write_text(control.read_text().replace("\n3 0.005", "\n-1 0.005"))
    names = ["0", "1", "2", "base"]
    write_ensemble(control, values, pd.DataFrame({"h1": [10.0, 12.0, 13.0, 11.0]}, names))
    write_ensemble(control, weights, pd.DataFrame({"h1": 0.01}, names))
    add(control, new)
    subprocess.run([programs.find("pestpp-ies"), "case.pst"], cwd=new, check=True, capture_output=True)
    noisy = pd.read_csv(new / "case.obs+noise.csv", index_col=0)
    assert (list(noisy["h1"]), noisy.shape) == ([10, 12, 13, 11], (4, 13))
    assert noisy.filter(like="pt").std().mean() == pytest.approx(0.005, rel=0.4)
    assert (pd.read_csv(new / "case.phi.group.csv")["pt_t1_ow"] > 10).all()
