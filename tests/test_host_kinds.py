"""Kinds of host that real projects are, against plain runs of MODFLOW 6 and the analytic engine."""

import flopy
import numpy as np
import pandas as pd
import pytest
from hosts import (
    CELL,
    MIDDLE,
    SIDE,
    THEIS,
    add_model,
    by_modflow,
    edit,
    embedded,
    new_simulation,
    run,
    small_host,
    small_site,
)
from support import drawdown, pumptest, site, twin, worst_error

import flopy_pumptest as pt
from flopy_pumptest._engines.host import runs

pytestmark = [
    pytest.mark.filterwarnings("ignore::flopy_pumptest.PumpTestWarning"),
    pytest.mark.usefixtures("mf6"),
    pytest.mark.slow,
]
mf = flopy.mf6
# The plain runs have the error of their own steps, and lack the correction, six cells from the well.
CLOSE = {"rtol": 0.012}


def water_table(model):
    model.dis.top, model.npf.icelltype, model.sto.iconvert, model.sto.sy = 30, 1, 1, 0.002


def seasons(model):
    """Stresses of every style, given in different periods, under which the water table moves by metres."""
    water_table(model)
    recharge = mf.ModflowGwfrcha(model, recharge={0: "TIMEARRAYSERIES rain"})
    rain = {0.0: 1e-3, 6.0: 2e-2, 21.0: 5e-3}
    recharge.tas.initialize(
        filename="rain.tas", tas_array=rain, time_series_namerecord="rain", interpolation_methodrecord="linear"
    )
    mf.ModflowGwfevta(model, surface={0: 14.0}, depth={0: 8.0}, rate={0: 1e-3, 1: 8e-3})
    wells = mf.ModflowGwfwel(model, stress_period_data={1: [((0, 3, 15), "q")]})
    records = [(0, -10), (8, -900), (12, 3e30), (21, -200)]
    wells.ts.initialize(
        filename="q.ts", timeseries=records, time_series_namerecord="q", interpolation_methodrecord="linear"
    )
    reaches = [(i, (0, i, 18), CELL, 2, 1e-3, 9.5 - 0.02 * i, 1, 0.3, 0.03, 1 + (0 < i < 5), 1, 0) for i in range(6)]
    links = [[i, *[i - 1] * (i > 0), *[-(i + 1)] * (i < 5)] for i in range(6)]
    settings = {0: [(0, "inflow", 400.0)], 1: [(2, "runoff", 50.0)]}
    mf.ModflowGwfsfr(model, nreaches=6, packagedata=reaches, connectiondata=links, perioddata=settings)


def test_a_restart_gives_what_a_run_from_the_beginning_does(tmp_path, monkeypatch):
    host = small_host(tmp_path / "host", seasons, [(1, 1, 1), (10, 5, 1), (10, 4, 1.2)])
    restarted, _ = embedded(small_site(), host, tmp_path / "a", at=17)
    monkeypatch.setattr(runs, "has_memory", lambda *_: True)
    np.testing.assert_allclose(restarted, embedded(small_site(), host, tmp_path / "b", at=17)[0], rtol=2e-5)


@pytest.mark.parametrize("kind", ["series", "multiplier"])
def test_later_blocks_of_arrays_act_on_a_series_and_a_multiplier_as_in_modflow(mf6, tmp_path, kind):
    def evaporating(model):
        water_table(model)
        if kind == "series":
            package = mf.ModflowGwfevta(model, surface=12.0, rate="TIMEARRAYSERIES e", depth={0: 5.0, 2: 6.0})
            names = {"time_series_namerecord": "e", "interpolation_methodrecord": "linear"}
            package.tas.initialize(filename="e.tas", tas_array={0.0: 1e-3, 11.0: 1e-3, 30.0: 5e-2}, **names)
        else:
            factor = {"auxiliary": "f", "auxmultname": "f", "aux": {0: [1.0], 2: [20.0]}}
            mf.ModflowGwfevta(model, surface=12.0, rate=1e-3, depth=5.0, **factor)

    periods = [(1, 1, 1), (10, 5, 1), (10, 4, 1)]
    found, _ = embedded(small_site(), small_host(tmp_path / "host", evaporating, periods), tmp_path / "out")
    np.testing.assert_allclose(found, by_modflow(mf6, tmp_path, evaporating, periods), **CLOSE)


def test_a_steady_period_of_no_length_before_the_test(tmp_path):
    def recharged(model):
        water_table(model)
        mf.ModflowGwfrcha(model, recharge=5e-3)

    instant = small_host(tmp_path / "instant", recharged, [(0, 1, 1), (10, 5, 1)])
    usual, _ = embedded(small_site(), small_host(tmp_path / "usual", recharged), tmp_path / "a", at=1)
    np.testing.assert_allclose(embedded(small_site(), instant, tmp_path / "b", at=0)[0], usual, rtol=1e-6)


def test_the_history_is_run_once_and_the_run_without_a_test_is_shared(tmp_path):
    described, stages = small_site(), []
    tests = [described.tests[0].replace(name=name) for name in "abc"]
    pt.embed(described.replace(tests=tests), small_host(tmp_path / "host"), tmp_path / "out", progress=stages.append)
    assert [stages.count(f"The host {what} the test") for what in ("before", "without", "with")] == [1, 2, 6]


def test_series_that_end_with_the_host_keep_their_last_values(mf6, tmp_path):
    periods = [(1, 1, 1), (10, 5, 1), (10, 4, 1.2)]
    found, said = embedded(small_site(), small_host(tmp_path / "host", seasons, periods), tmp_path / "out")
    assert "q.ts" in said
    assert "rain.tas" in said
    assert "end at 21" in said
    run(mf6, tmp_path / "out")

    def longer(model):
        seasons(model)
        model.rcha.tas.tas_array.set_data({0.0: 1e-3, 6.0: 2e-2, 21.0: 5e-3, 30.0: 5e-3})
        model.wel.ts.timeseries = [(0, -10), (8, -900), (21, -200), (30, -200)]

    np.testing.assert_allclose(found, by_modflow(mf6, tmp_path, longer, periods), **CLOSE)


def test_a_period_of_no_length_within_the_test_still_sets_its_stresses(mf6, tmp_path):
    def later_well(model):
        model.sto.steady_state, model.sto.transient = {0: True, 2: True}, {1: True, 3: True}
        mf.ModflowGwfwel(model, stress_period_data={2: [((0, 3, 15), -77.0)]})

    host = small_host(tmp_path / "host", later_well, [(1, 1, 1), (10, 5, 1), (0, 1, 1), (5, 1, 1)])
    pt.embed(small_site(), host, tmp_path / "out", at=10.5)
    run(mf6, tmp_path / "out")
    assert flopy.utils.Mf6ListBudget(tmp_path / "out/m.lst").get_incremental()["WEL_OUT"][-1] == pytest.approx(77)


def test_an_aquifer_at_rest(mf6, tmp_path):
    found, _ = embedded(small_site(), small_host(tmp_path / "host", water_table), tmp_path / "out")
    np.testing.assert_allclose(found, by_modflow(mf6, tmp_path, water_table), **CLOSE)


def with_transport(model):
    simulation = model.simulation
    transport = mf.ModflowGwt(simulation, modelname="salt")
    mf.ModflowGwtdis(transport, nrow=SIDE, ncol=SIDE, delr=CELL, delc=CELL, top=0, botm=-20)
    mf.ModflowGwtic(transport, strt=1)
    mf.ModflowGwtmst(transport, porosity=0.2)
    mf.ModflowGwtadv(transport)
    mf.ModflowGwtssm(transport)
    mf.ModflowGwtoc(transport, concentration_filerecord="salt.ucn", saverecord={1: [("concentration", "last")]})
    solver = mf.ModflowIms(simulation, filename="salt.ims", linear_acceleration="bicgstab")
    simulation.register_ims_package(solver, ["salt"])
    mf.ModflowGwfgwt(simulation, exgtype="GWF6-GWT6", exgmnamea="m", exgmnameb="salt")


def adaptive(model):
    model.simulation.tdis.ats.initialize(filename="m.ats", maxats=1, perioddata=[(1, 0.1, 1e-3, 5, 2, 5)])


def with_memory(model):
    """A well with storage, which a restart from heads alone would forget. It carries no water after the start."""
    adaptive(model)
    connection = [(0, 0, (0, 2, 18), 0, -20, 0, 0)]
    mf.ModflowGwfmaw(model, nmawwells=1, packagedata=[(0, 0.01, -20, 10, "THIEM", 1)], connectiondata=connection)


@pytest.mark.parametrize("change", [with_transport, adaptive, with_memory])
def test_transport_and_adaptive_steps_stay_in_the_copy(mf6, tmp_path, change):
    plain, _ = embedded(small_site(), small_host(tmp_path / "plain"), tmp_path / "a", at=4)
    found, _ = embedded(small_site(), small_host(tmp_path / "host", change), tmp_path / "b", at=4)
    np.testing.assert_allclose(found, plain, rtol=1e-5)
    run(mf6, tmp_path / "b")
    times = pd.read_csv(tmp_path / "b/pumptest.heads.csv")["time"].to_numpy()
    assert times[-1] == pytest.approx(11)
    if change is with_transport:
        assert (tmp_path / "b/salt.ucn").stat().st_size
    else:
        assert (times[1], times[times > 5 + 1e-9][0]) == pytest.approx((1.1, 5.1))


def two_models(folder, k=10.0):
    """The small host, cut in two just east of OW. The eastern part comes first."""
    simulation, western = new_simulation(folder), 17
    add_model(simulation, "east", columns=SIDE - western, west=western * CELL, k=k)
    add_model(simulation, "west", columns=western, k=k)
    pairs = [((0, row, western - 1), (0, row, 0), 1, CELL / 2, CELL / 2, CELL) for row in range(SIDE)]
    mf.ModflowGwfgwf(simulation, exgtype="GWF6-GWF6", exgmnamea="west", exgmnameb="east", nexg=SIDE, exchangedata=pairs)
    simulation.write_simulation(silent=True)
    return folder


def test_one_flow_model_among_several_with_factors_in_all(mf6, tmp_path):
    whole, parted = small_host(tmp_path / "whole", k=16.0), two_models(tmp_path / "parted")
    scaled = pt.in_host(small_site(), parted).replace(zones=[{"name": "all", "kh_factor": 1.6}])
    found, _ = embedded(scaled, None, tmp_path / "a")
    # At the edge of its model OW lacks the correction, which is 0.2 % there.
    np.testing.assert_allclose(found, embedded(small_site(), whole, tmp_path / "b")[0], rtol=3e-3)
    run(mf6, tmp_path / "a")
    with pytest.raises(pt.UnsupportedError, match="OW: lies in the flow model EAST, and the test is in WEST"):
        pt.embed(small_site(away=180), parted, tmp_path / "c")
    with pytest.raises(pt.InputError, match="did you mean 'WEST'"):
        pt.embed(scaled.replace(aquifer=scaled.aquifer.replace(flow_model="wst")), None, tmp_path / "c")


def wide_host(folder, kind="dis", **npf):
    """Cells of 10 by 14 m round the middle, which is at (0, 0), growing outwards. T is 200 m²/d where K is 10 m/d."""
    growing = 1.3 ** np.arange(1, 15)
    shape = np.concatenate([growing[::-1], np.ones(17), growing])
    delr, delc, count = 10 * shape, 14 * shape, len(shape)
    simulation = new_simulation(folder, [(1, 1, 1)])
    model = mf.ModflowGwf(simulation, modelname="m")
    if kind == "dis":
        corner = {"xorigin": -delr.sum() / 2, "yorigin": -delc.sum() / 2}
        mf.ModflowGwfdis(model, nrow=count, ncol=count, delr=delr, delc=delc, top=0, botm=-20, **corner)
    else:
        cells = flopy.utils.gridutil.get_disu_kwargs(1, count, count, delr, delc, 0.0, [-20.0])
        mf.ModflowGwfdisu(model, **{key: cells[key] for key in cells.keys() - {"vertices", "cell2d", "nvert"}})
    mf.ModflowGwfic(model, strt=10)
    mf.ModflowGwfnpf(model, **{"k": 10, **npf})
    mf.ModflowGwfsto(model, ss=1e-4, iconvert=0, transient={0: True})
    simulation.write_simulation(silent=True)
    return folder


NEAR = {"PW": {"x": 0, "y": 0, "radius": 0.15, "skin": 1}, "own cell": {"x": 3, "y": 2}, "OW": {"x": 12, "y": 15}}
SHORT = np.geomspace(2e-3, 0.3, 6)


@pytest.mark.parametrize(
    ("npf", "bearing", "within"),
    [
        ({"k": 20, "k22": 5}, 90, 0.006),
        ({"k": 20, "k22": 0.25, "k22overk": True, "angle1": 90}, 0, 0.006),
        ({"k": 20, "k22": 5, "angle1": 30, "xt3doptions": True}, 60, 0.01),
    ],
)
def test_anisotropy_in_plan_gives_papadopulos_cone(tmp_path, npf, bearing, within):
    described = site({**THEIS, "anisotropy": 4, "bearing": bearing}, NEAR, times=SHORT)
    found = pt.embed(described, wide_host(tmp_path / "host", **npf), tmp_path / "out")
    assert worst_error(found, drawdown(described)) < within


def test_oblique_anisotropy_without_xt3d_is_the_ground_that_modflow_solves(tmp_path):
    """At 45° both faces conduct as the harmonic mean of K and K22, which is 8 m/d."""
    described = site({"model": "theis", "T": 160, "S": 2e-3}, NEAR, times=SHORT)
    with pytest.warns(pt.PumpTestWarning, match="turn XT3D on"):
        found = pt.embed(described, wide_host(tmp_path / "host", k=20, k22=5, angle1=45), tmp_path / "out")
    assert worst_error(found, drawdown(described)) < 0.006


def test_a_grid_without_coordinates_takes_nodes(tmp_path):
    host, middle = wide_host(tmp_path / "host", "disu"), 45**2 // 2 + 1
    wells = {name: {**NEAR[name], "node": middle} for name in ("PW", "own cell")}
    described = site(THEIS, wells | {"OW": {"x": 70, "y": 0, "node": middle + 7}}, times=SHORT)
    with pytest.warns(pt.PumpTestWarning, match="no coordinates, so OW read"):
        found, expected = pt.embed(described, host, tmp_path / "out"), drawdown(described)
    corrected = found["well"] != "OW"
    assert worst_error(found[corrected], expected[corrected]) < 0.006
    assert worst_error(found, expected) < 0.01
    with pytest.raises(pt.InputError, match=r"wells\.PW\.node: is missing"):
        pt.embed(site(THEIS, NEAR), host, tmp_path / "other")
    with pytest.raises(pt.UnsupportedError, match="zone 'near' needs the coordinates"):
        pt.simulate(pt.in_host(described, host).replace(zones=[{"name": "near", "radius": 9, "kh_factor": 2}]))
    with pytest.raises(pt.InputError, match=r"wells\.PW\.node: is for a DISU grid"):
        pt.embed(described, wide_host(tmp_path / "dis"), tmp_path / "other")


@pytest.mark.parametrize(("characteristic", "expected"), [(1e-10, 0), (1e6, 1)])
def test_a_barrier_beside_the_well_stops_the_correction_too(tmp_path, characteristic, expected):
    def walled(model):
        faces = [((0, row, MIDDLE), (0, row, MIDDLE + 1), characteristic) for row in range(SIDE)]
        mf.ModflowGwfhfb(model, stress_period_data=faces)

    found, said = embedded(small_site(away=12), small_host(tmp_path / "host", walled), tmp_path / "a")
    open_ground, _ = embedded(small_site(away=12), small_host(tmp_path / "open"), tmp_path / "b")
    np.testing.assert_allclose(found, expected * open_ground, atol=1e-4)
    assert "barrier (HFB)" in said


def compacting(model):
    model.sto.ss = 0.0
    mf.ModflowGwfcsub(model, head_based=True, ninterbeds=0, cg_ske_cr=1e-4, cg_theta=0.2, beta=0.0)


def varying_k(model):
    mf.ModflowUtltvk(model.npf, perioddata={1: [((0, row, 4), "k", 0.5) for row in range(SIDE)]})


def varying_storage(model):
    mf.ModflowUtltvs(model.sto, perioddata={1: [((0, row, 18), "ss", 1e-3) for row in range(SIDE)]})


@pytest.mark.parametrize(
    ("change", "key", "package"), [(compacting, "ss", "CSUB"), (varying_k, "kh", "TVK"), (varying_storage, "ss", "TVS")]
)
def test_a_package_with_values_of_its_own_runs_but_takes_no_factor(mf6, tmp_path, change, key, package):
    host = small_host(tmp_path / "host", change)
    found, _ = embedded(small_site(), host, tmp_path / "out")
    np.testing.assert_allclose(found, by_modflow(mf6, tmp_path, change), **CLOSE)
    readings = twin(small_site(), 1e-3)
    with pytest.raises(pt.UnsupportedError, match=rf"host\.{key}_factor: the host's {package} package"):
        pt.fit(pt.in_host(readings, host))


def test_steps_that_continue_hides_are_reported(mf6, tmp_path):
    def sloppy(model):
        water_table(model)
        mf.ModflowGwfrcha(model, recharge=1e-3)

    host = small_host(tmp_path / "host", sloppy)
    edit(host / "mfsim.nam", "BEGIN options", "BEGIN options\n CONTINUE")
    edit(host / "sim.ims", "BEGIN nonlinear", "BEGIN nonlinear\n OUTER_MAXIMUM 2")
    found, said = embedded(small_site(), host, tmp_path / "out")
    assert "did not converge, which its option CONTINUE hides" in said
    np.testing.assert_allclose(found, by_modflow(mf6, tmp_path, sloppy), **CLOSE)


def test_a_failure_is_told_in_the_hosts_terms(tmp_path):
    def draining(model):
        water_table(model)
        model.chd.stress_period_data = {0: [((0, row, 0), "h") for row in range(SIDE)]}
        records = [(0, 10), (11, 10), (11.5, -30), (99, -30)]
        model.chd.ts.initialize(
            filename="h.ts", timeseries=records, time_series_namerecord="h", interpolation_methodrecord="linear"
        )

    with pytest.raises(pt.RunError, match=r"the host stops \(.*cell bottom.*even without pumping; with --at"):
        pt.embed(small_site(), small_host(tmp_path / "host", draining), tmp_path / "out")


def test_storage_flags_are_used_or_said_to_be_unused(tmp_path):
    pt.save(twin(small_site(), 1e-3).replace(aquifer={"model": "theis"}), tmp_path / "site.toml")
    small_host(tmp_path / "steady", lambda model: model.remove_package("sto"))
    done = pumptest("fit", "site.toml", "--host", "steady", "--ss", "1e-4", "--out", "fit", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert pt.load_result(tmp_path / "fit").site.aquifer.ss == 1e-4
    host = small_host(tmp_path / "host")
    assert "not the given ss" in embedded(small_site(), host, tmp_path / "a", ss=1e-3)[1]
    assert "storage" not in embedded(small_site(), host, tmp_path / "b")[1]


def test_a_storage_package_of_zeros_is_no_storage(tmp_path):
    def zeros(model):
        model.sto.ss, model.sto.transient = 0.0, {}

    found, said = embedded(small_site(), small_host(tmp_path / "zeros", zeros), tmp_path / "a")
    np.testing.assert_allclose(
        found, embedded(small_site(), small_host(tmp_path / "host"), tmp_path / "b")[0], rtol=1e-6
    )
    assert "has no storage" in said
