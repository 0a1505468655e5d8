"""Tests inside existing MODFLOW 6 projects."""

import re
import shutil
import subprocess

import flopy
import numpy as np
import pandas as pd
import pyemu
import pytest
from support import EXAMPLES, drawdown, printed_table, pumptest, site, twin, with_data, worst_error
from test_pest import drive

import flopy_pumptest as pt
from flopy_pumptest._core.output import folder_files

pytestmark = [pytest.mark.filterwarnings("ignore::flopy_pumptest.PumpTestWarning"), pytest.mark.usefixtures("mf6")]
FOOT, THEIS = 0.3048, {"model": "theis", "T": 100, "S": 1e-3}
PLACES = {"freyberg": ((3130, 4400), 40, 150, "freyberg"), "small_disv": ((4.4, 5.3), 1.3, 20, "model")}


def placed(name, rates, **rest):
    (x, y), step = PLACES[name][:2]
    wells = {"PW": {"x": x, "y": y, "radius": 0.1}, "near": {"x": x + step, "y": y}, "far": {"x": x, "y": y - 3 * step}}
    return site(THEIS, wells, rates, **rest)


def run(mf6, folder):
    assert b"Normal termination" in subprocess.run([mf6], cwd=folder, capture_output=True, check=True).stdout


@pytest.mark.parametrize("name", PLACES)
@pytest.mark.slow
def test_the_shared_hosts_pump_the_schedule_and_stay_untouched(shared, mf6, tmp_path, name):
    host, (_, _, rate, stem) = shared / "host_models" / name, PLACES[name]
    before = folder_files(host)
    table = pt.embed(placed(name, [[0, rate], [0.2, 2 * rate], [0.5, 0]]), host, tmp_path / "on")
    assert table.query("well == 'PW'")["drawdown"].max() > table.query("well == 'near'")["drawdown"].max() > 0
    run(mf6, tmp_path / "on")
    volumes = flopy.utils.Mf6ListBudget(tmp_path / "on" / f"{stem}.lst").get_cumulative()
    pumped = volumes["WEL2_OUT" if name == "freyberg" else "WEL_OUT"][-1]
    assert pumped == pytest.approx(0.2 * rate + 0.3 * 2 * rate, rel=1e-4)

    assert not pt.embed(placed(name, [[0, 0]]), host, tmp_path / "off")["drawdown"].any()
    shutil.copytree(host, tmp_path / "plain", copy_function=shutil.copyfile).chmod(0o755)
    heads = []
    for folder in (tmp_path / "off", tmp_path / "plain"):
        run(mf6, folder)
        heads.append(flopy.utils.HeadFile(folder / f"{stem}.hds").get_alldata()[-1])
    np.testing.assert_allclose(*heads, atol=2e-4)
    assert folder_files(host) == before


def uniform_host(folder, kind, layers=1, periods=((1.0, 1, 1.0),), external=False):
    """In feet and seconds, turned by 30°: cells of 40 ft round the middle, growing outwards. T is 100 m²/d a layer."""
    simulation = flopy.mf6.MFSimulation(sim_ws=folder, verbosity_level=0)
    flopy.mf6.ModflowTdis(simulation, time_units="seconds", nper=len(periods), perioddata=list(periods))
    flopy.mf6.ModflowIms(simulation)
    model = flopy.mf6.ModflowGwf(simulation, modelname="host")
    growing = 40 * 1.25 ** np.arange(1, 19)
    widths = np.concatenate([growing[::-1], np.full(21, 40.0), growing])
    count, corner = len(widths), -widths.sum() / 2 * (1 + 1j) * np.exp(1j * np.radians(30)) + (5000 + 7000j) / FOOT
    frame = {"length_units": "feet", "xorigin": corner.real, "yorigin": corner.imag, "angrot": 30}
    bottoms = -50.0 * np.arange(1, layers + 1)
    properties = flopy.utils.gridutil.get_disv_kwargs(layers, count, count, widths, widths, 0.0, bottoms)
    if kind == "dis":
        flopy.mf6.ModflowGwfdis(
            model, nlay=layers, nrow=count, ncol=count, delr=widths, delc=widths, top=0, botm=bottoms, **frame
        )
    elif kind == "disv":
        flopy.mf6.ModflowGwfdisv(model, **properties, **frame)
    else:
        connections = flopy.utils.gridutil.get_disu_kwargs(layers, count, count, widths, widths, 0.0, bottoms)
        outlines = {key: properties[key] for key in ("nvert", "vertices", "cell2d")}
        flopy.mf6.ModflowGwfdisu(model, **{**connections, **outlines}, **frame)
    flopy.mf6.ModflowGwfic(model, strt=30)
    flopy.mf6.ModflowGwfnpf(model, k=100 / FOOT**2 / 86400 / 50, k33=1e-7)
    flopy.mf6.ModflowGwfsto(model, ss=1e-3 / 50, transient={0: True})
    flopy.mf6.ModflowGwfoc(model, head_filerecord="host.hds", saverecord=[("head", "last")])
    if external:
        simulation.set_all_data_external(external_data_folder="arrays")
    return simulation


WELLS = {
    "PW": {"x": 5003, "y": 6998, "radius": 0.15, "casing_radius": 0.2, "skin": 2},
    "same cell": {"x": 5001, "y": 7000},
    "next cell": {"x": 5015, "y": 7003},
    "five cells": {"x": 4960, "y": 7040},
    "far": {"x": 5003, "y": 6830},
}


@pytest.mark.parametrize("kind", ["dis", "disv", "disu"])
@pytest.mark.slow
def test_a_rotated_host_in_feet_and_seconds_matches_the_analytic_engine(kind, tmp_path):
    described = site(THEIS, WELLS, [[0, 500], [0.5, 0]], np.append(np.geomspace(1e-3, 0.5, 12), [0.501, 0.55, 0.8]))
    simulation = uniform_host(tmp_path / "unwritten", kind)
    assert worst_error(pt.embed(described, simulation, tmp_path / "out"), drawdown(described)) < 0.006
    assert not list((tmp_path / "unwritten").glob("*"))


@pytest.mark.slow
def test_layers_screens_and_files_outside_the_folder(tmp_path):
    uniform_host(tmp_path / "project/host", "dis", layers=2, external=True).write_simulation(silent=True)
    (tmp_path / "project/host/arrays").rename(tmp_path / "project/arrays")
    for file in (tmp_path / "project/host").iterdir():
        file.write_text(file.read_text().replace("'arrays/", "'..\\arrays\\").replace("host.hds", "../host.hds"))
    column = pt.site_from_host(tmp_path / "project/host", 5000 / FOOT, 7000 / FOOT)
    assert column.values["layer2.kh"] == pytest.approx(100 / FOOT**2 / 86400 / 50, rel=1e-5)
    layer = {"kh": 100 / 15.24, "ss": 1e-3 / 15.24}
    layers = [
        {"name": "a", "top": 0, "bottom": -15.24, **layer, "resistance": 50 / 1e-7 / 86400},
        {"name": "b", "top": -15.24, "bottom": -30.48, **layer},
    ]
    wells = {name: {**well, "screen": [-16, -30] if name != "next cell" else [-3, -3]} for name, well in WELLS.items()}
    wells["PW"]["screen"] = [-15.24, -30.48]
    described, before = site({"model": "layered"}, wells, layers=layers), folder_files(tmp_path / "project")
    assert worst_error(pt.embed(described, tmp_path / "project/host", tmp_path / "out"), drawdown(described)) < 0.006
    assert folder_files(tmp_path / "project") == before
    assert b"../" not in (tmp_path / "out/host.oc").read_bytes()


@pytest.mark.slow
def test_a_test_in_the_middle_of_a_transient_run_keeps_the_hosts_stresses(mf6, tmp_path):
    simulation = uniform_host(tmp_path / "host", "dis", periods=[(86400.0, 30, 1.1)] * 3)
    rates = {0: [((0, 26, 30), -0.05)], 1: [((0, 26, 30), -0.2)], 2: []}
    flopy.mf6.ModflowGwfwel(simulation.get_model(), stress_period_data=rates)
    simulation.write_simulation(silent=True)
    described = site(THEIS, WELLS, times=np.geomspace(1e-3, 0.8, 10))
    assert worst_error(pt.embed(described, tmp_path / "host", tmp_path / "out", at=50_000), drawdown(described)) < 0.006
    run(mf6, tmp_path / "out")
    volumes = flopy.utils.Mf6ListBudget(tmp_path / "out/host.lst").get_cumulative()[-1]
    assert [volumes[key] for key in ("totim", "WEL_OUT", "WEL2_OUT")] == pytest.approx(
        [3, 0.25 * 86400, 400 / FOOT**3], rel=1e-4
    )


@pytest.fixture(scope="module")
def freyberg_twin(shared, mf6):
    """Readings from a copy of Freyberg whose K was multiplied by 1.8 in FloPy."""
    simulation = flopy.mf6.MFSimulation.load(sim_ws=shared / "host_models/freyberg", verbosity_level=0)
    simulation.get_model().npf.k = 1.8 * simulation.get_model().npf.k.array
    described = placed("freyberg", 300, times=np.geomspace(0.01, 30, 10), fit={"noise": 0.001})
    return with_data(described, twin(pt.in_host(described, simulation), 0.001, engine="mf6").readings)


@pytest.mark.slow
def test_a_known_multiplier_in_freyberg_is_recovered_and_written_back(shared, freyberg_twin, mf6, tmp_path):
    host = shared / "host_models/freyberg"
    result = pt.fit(pt.in_host(freyberg_twin, host))
    assert result.converged
    np.testing.assert_allclose(result.parameters["value"][["host.kh_factor", "host.sy_factor"]], [1.8, 1], rtol=0.02)
    result.save(tmp_path / "fit")
    run(mf6, tmp_path / "fit/mf6")
    assert pumptest("write-back", "fit", "--out", "new", "--radius", "300", cwd=tmp_path).returncode == 0
    old, new = (
        flopy.mf6.MFSimulation.load(sim_ws=f, verbosity_level=0).get_model().npf.k.array
        for f in (host, tmp_path / "new")
    )
    changes = pd.read_csv(tmp_path / "new/changes.csv").query("array == 'k'")
    assert len(changes) == (old != new).sum() == 5
    np.testing.assert_allclose(new[old != new] / old[old != new], 1.8, rtol=0.02)


def drawdown_by_the_guide(mf6, folder, parts):
    """What a user gets for each reading from the saved copy, by doing what its pumptest.txt says."""
    guide = (folder / "pumptest.txt").read_text()
    at, seconds, start = map(float, re.search(r"the host's (\S+) \+ (\S+) \* \(t - (\S+)\)", guide).groups())
    length = float(re.search(r"units of length is (\S+)", guide)[1])
    idle = shutil.copytree(folder, folder.with_name("idle"))
    for name_file in idle.glob("*.nam"):
        name_file.write_text(re.sub(r".*pumptest\.wel.*\n", "", name_file.read_text()))
    heads = []
    for copy in (idle, folder):
        run(mf6, copy)
        heads.append(pd.read_csv(copy / "pumptest.heads.csv", index_col="time"))
    fall, found = heads[0] - heads[1], pd.Series(np.nan, parts.index)
    for well, rows in parts.groupby("well"):
        terms = re.findall(r"(\S+) \* (C\d+)", re.search(rf"(?m)^  {well} = (.*)", guide)[1])
        at_well = sum(float(share) * fall[cell] for share, cell in terms) / length
        found[rows.index] = np.interp(at + seconds * (rows["time"] - start), fall.index, at_well)
    return found


def layered_twin(tmp_path):
    """A well open to two layers, with skin, casing storage and well loss, in two steps and recovery."""
    wells = {**WELLS, "PW": {**WELLS["PW"], "screen": [-5, -30.48], "well_loss": 2e-6}}
    times = np.concatenate([np.geomspace(1e-3, 0.2, 8), [0.21, 0.3, 0.5, 0.51, 0.6, 0.8]])
    described = site(THEIS, wells, [[0, 300], [0.2, 600], [0.5, 0]], times)
    hosted = pt.in_host(described, uniform_host(tmp_path / "host", "dis", layers=2))
    return twin(hosted, 0.001, engine="mf6", zones=[{"name": "all", "kh_factor": {}}])


@pytest.mark.parametrize("name", ["layered", "freyberg"])
@pytest.mark.slow
def test_the_saved_copy_and_the_added_drawdown_give_the_reported_drawdown(name, request, shared, mf6, tmp_path):
    if name == "layered":
        result = pt.fit(layered_twin(tmp_path))
    else:
        result = pt.fit(pt.in_host(request.getfixturevalue("freyberg_twin"), shared / "host_models/freyberg"))
    result.save(tmp_path / "fit")
    parts = pd.read_csv(tmp_path / "fit/mf6/added_drawdown.csv")
    reported = result.residuals.rename(columns={"simulated": "drawdown"})
    from_files = drawdown_by_the_guide(mf6, tmp_path / "fit/mf6", parts)
    assert worst_error(parts.assign(drawdown=from_files + parts["added"]), reported) < 0.01
    assert worst_error(parts.assign(drawdown=from_files), reported) > 0.5
    note = result.findings.set_index("code").loc["drawdown_beyond_files"]
    assert note["severity"] == "note"
    assert note["message"] not in result.warnings
    assert "leave out the correction near the well" in (tmp_path / "fit/report.html").read_text(encoding="utf-8")


def test_an_embedded_copy_has_the_added_drawdown_too(mf6, tmp_path):
    table = pt.embed(EXAMPLES / "host/site.toml", EXAMPLES / "host/model", tmp_path / "copy")
    parts = pd.read_csv(tmp_path / "copy/added_drawdown.csv")
    from_files = drawdown_by_the_guide(mf6, tmp_path / "copy", parts)
    assert worst_error(parts.assign(drawdown=from_files + parts["added"]), table) < 0.01


@pytest.mark.slow
def test_a_fit_of_thinned_readings_compares_the_host_with_their_means(tmp_path):
    wells = {"PW": {"x": 1050, "y": 1050, "radius": 0.15}, "OW": {"x": 1110, "y": 1050}}
    logged = site(THEIS, wells, [[0, 600], [1, 0]], np.arange(1, 2881) / 1440)
    hosted = pt.in_host(logged, EXAMPLES / "host/model")
    truth = hosted.replace(zones=[{"name": "host", "kh_factor": 2, "ss_factor": 0.7}])
    drawdown(truth, "mf6").to_csv(tmp_path / "logger.csv", index=False)
    result = pt.fit(with_data(hosted, {"file": tmp_path / "logger.csv", "thin": 3}))
    assert result.converged
    assert result.n < 100
    assert result.residuals["weight"].max() > 20
    np.testing.assert_allclose(result.parameters["value"][["host.kh_factor", "host.ss_factor"]], [2, 0.7], rtol=1e-3)
    assert result.rmse < 1e-4 * result.residuals["observed"].max()


@pytest.mark.slow
def test_each_warning_of_a_host_has_its_own_code(shared):
    described = placed("small_disv", 20, times=[0.1, 0.3, 1])
    hosted = pt.in_host(described, shared / "host_models/small_disv").replace(zones=[{"name": "z", "kh_factor": {}}])
    findings = pt.fit(twin(hosted, 1e-3, engine="mf6")).findings
    about = dict(zip(findings["code"], findings["about"], strict=True))
    assert {"host_unit_assumed", "host_storage_added"} <= set(about)
    assert about["host_grid_too_coarse"] == ("near",)


def test_the_water_table_of_a_column_needs_modflow(shared, no_programs):
    with pytest.raises(pt.RunError, match="pumptest install"):
        pt.site_from_host(shared / "host_models/freyberg", 3130, 4400)


@pytest.mark.slow
def test_a_host_as_a_pest_folder(shared, freyberg_twin, tmp_path):
    zones = [{"name": "site", "radius": 800, "kh_factor": {"start": 1.5}}]
    hosted = pt.in_host(freyberg_twin, shared / "host_models/freyberg").replace(zones=zones)
    pst = pt.build_pest(hosted, tmp_path / "a")
    np.testing.assert_allclose(
        drive((tmp_path / "a").rename(tmp_path / "b c"), pst), drawdown(hosted, "mf6")["drawdown"], atol=1e-6
    )


@pytest.mark.slow
def test_observations_join_an_existing_pest_workflow(shared, freyberg_twin, mf6, tmp_path):
    own = tmp_path / "own"
    shutil.copytree(shared / "host_models/freyberg", own / "model", copy_function=shutil.copyfile).chmod(0o755)
    text = (own / "model/freyberg.npf").read_text().replace("FACTOR 1.", "FACTOR ~   kmult      ~")
    (own / "npf.tpl").write_text("ptf ~\n" + text)
    (own / "own.ins").write_text("pif ~\nl1 !mine!\n")
    (own / "own.out").write_text("1.0\n")
    pst = pyemu.Pst.from_io_files(
        [str(own / "npf.tpl")], ["x"], [str(own / "own.ins")], [str(own / "own.out")], pst_path="."
    )
    pst.model_input_data["model_file"] = "model/freyberg.npf"
    pst.model_command = ["echo 1.0 > own.out"]
    pst.write(str(own / "own.pst"))
    before = folder_files(own)
    joined = pt.add_to_pest(own / "own.pst", freyberg_twin, tmp_path / "new", model="model")
    joined.parameter_data["parval1"] = 1.8
    joined.write_input_files(str(tmp_path / "new"))
    subprocess.run(joined.model_command[-1], shell=True, cwd=tmp_path / "new", check=True)
    simulated = joined.process_output_files(str(tmp_path / "new")).loc[joined.obs_names].to_numpy().ravel()
    assert (joined.nobs, len(joined.model_command)) == (31, 1)
    np.testing.assert_allclose(simulated, joined.observation_data["obsval"], atol=0.004)
    assert folder_files(own) == before


@pytest.mark.slow
def test_init_takes_the_water_table_from_a_run_and_embed_takes_that_site(shared, tmp_path):
    host = shared / "host_models/freyberg"
    assert pumptest("init", "--host", host, "--point", "3130,4400", cwd=tmp_path).returncode == 0
    column = pt.load(tmp_path / "site.toml")
    assert column.values["sy"] == 0.2
    assert 10 < column.to_dict()["layers"][0]["top"] < 30
    assert len(printed_table(pumptest("embed", "site.toml", "--host", host, cwd=tmp_path))) == 4


@pytest.mark.slow
def test_what_a_host_cannot_do_is_refused_by_name(shared, tmp_path):
    freyberg = shared / "host_models/freyberg"
    with pytest.raises(pt.InputError, match="outside the host"):
        pt.embed(site(THEIS, WELLS), freyberg, tmp_path / "a")
    with pytest.raises(pt.InputError, match="inactive cell"):
        pt.embed(site(THEIS, {"PW": {"x": 1380, "y": 6900, "radius": 0.1}}), freyberg, tmp_path / "a")
    with pytest.raises(pt.InputError, match="has no storage"):
        pt.embed(
            placed("small_disv", 1).replace(aquifer={"model": "theis"}),
            shared / "host_models/small_disv",
            tmp_path / "a",
        )
    with pytest.warns(pt.PumpTestWarning, match="runs dry although its cell does not"):
        pt.embed(placed("freyberg", 30_000), freyberg, tmp_path / "b")
    with pytest.raises(pt.RunError, match="dry"):
        pt.embed(placed("freyberg", 3_000_000), freyberg, tmp_path / "a")
    simulation = uniform_host(tmp_path / "host", "dis")
    simulation.get_model().npf.angle1, simulation.get_model().npf.angle2 = 0.0, 10.0
    with pytest.raises(pt.UnsupportedError, match="dip there"):
        pt.embed(site(THEIS, WELLS), simulation, tmp_path / "a")
    assert not (tmp_path / "a").exists()
