"""Regional recharge: the theory against Monte Carlo, the paper's tables, and a MODFLOW 6 twin."""

import json

import flopy
import numpy as np
import pandas as pd
import pytest
import regions
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.special import exp1
from support import EXAMPLES, pumptest

import flopy_pumptest as pt
from flopy_pumptest._geostat.recharge.assumptions import quasi_steady
from flopy_pumptest._geostat.recharge.balance import water_balance
from flopy_pumptest._geostat.recharge.first_order import Plane
from flopy_pumptest._geostat.recharge.pumping import Pumping
from flopy_pumptest._geostat.recharge.second_order import Heterogeneity, added_drawdown

EXAMPLE = EXAMPLES / "recharge"


def steady_heads(log_t, mean_head):
    """Five-point flow in unit cells, with the outer ring held, and the sources that give `mean_head` where T = 1."""
    size = len(log_t)
    difference = sparse.diags([-1.0, 1.0], [0, 1], (size - 1, size))
    gradient = sparse.vstack([sparse.kron(difference, sparse.eye(size)), sparse.kron(sparse.eye(size), difference)])
    gradient = gradient.tocsr()
    matrix = (gradient.T @ sparse.diags(np.exp(abs(gradient) @ log_t.ravel() / 2)) @ gradient).tocsr()
    inner, heads = np.pad(np.ones((size - 2, size - 2), bool), 1).ravel(), mean_head.ravel().copy()
    imbalance = gradient.T @ (gradient @ heads) - matrix @ heads
    heads[inner] += spsolve(matrix[inner][:, inner].tocsc(), imbalance[inner], permc_spec="MMD_AT_PLUS_A")
    return heads


def test_a_young_cone_is_the_mean_of_theis_over_the_local_transmissivity():
    """It has not left the ground at the well, which is uniform and log-normal."""
    u, (logs, weights) = np.array([0.01, 0.25, 1.0, 3.0]), np.polynomial.hermite_e.hermegauss(9)
    factors = np.exp(-0.1 * logs)
    mean = (factors * exp1(u[:, None] * factors)) @ weights / weights.sum()
    np.testing.assert_allclose(added_drawdown(u, np.array(1e-4)), (mean - exp1(u)) / 0.1**2, atol=0.02)


def test_an_old_cone_far_from_its_well_is_that_of_the_geometric_mean():
    np.testing.assert_allclose(added_drawdown(20**2 / 4 / np.array([1e3, 1e5]), np.array([1e3, 1e5])), 0, atol=2e-3)


def added_recovery(size, variance):
    """In a periodic square of ten integral scales, the mean over all cells as the well, less that in uniform ground.

    It is pumped from 0 to 22/16 and read at 25/16, with I = T_G = S = 1. Each field has exactly the spectrum, and is
    taken with its opposite, so that the first order cancels.
    """
    ring = sparse.eye(size, k=1) + sparse.eye(size, k=1 - size) - sparse.eye(size)
    gradient = sparse.vstack([sparse.kron(ring, sparse.eye(size)), sparse.kron(sparse.eye(size), ring)]).tocsr()

    def residual(log_t):
        flow = gradient.T @ sparse.diags(np.exp(np.append(log_t[1::2, ::2], log_t[::2, 1::2]))) @ gradient
        rates = np.maximum(np.linalg.eigvalsh(flow.toarray()), 1e-9)
        early, late = np.array([3, 25]) / 16 * (size / 10) ** 2
        return np.mean((np.exp(-early * rates) - np.exp(-late * rates)) / rates)

    # The field has a point on each link.
    steps = np.minimum(np.arange(2 * size), 2 * size - np.arange(2 * size)) * 5 / size
    root = np.sqrt(np.maximum(np.fft.fft2(variance * np.exp(-np.hypot(steps, steps[:, None]))).real, 0))
    waves = np.fft.fft2(np.random.default_rng(0).standard_normal((2, *root.shape)))
    fields = np.fft.ifft2(root * 2 * size * waves / np.abs(waves)).real
    return np.mean([residual(sign * field) for field in fields for sign in (1, -1)]) - residual(0 * root)


@pytest.mark.slow
def test_the_mean_recovery_of_a_well_agrees_with_monte_carlo():
    without_grid_error = (4 * added_recovery(40, 0.1) - added_recovery(20, 0.1)) / 3
    pumping = Pumping(np.zeros(1, complex), np.array([0.0, 22 / 16]), np.array([[1.0, 0.0]]))
    head = Heterogeneity(1.0, 1.0, 0.1, 1.0).head(pumping, np.zeros(1, complex), 25 / 16)[0]
    assert without_grid_error == pytest.approx(-head, rel=0.05)


@pytest.mark.parametrize("trend", [[0, 40, 0, 0, 0, 0], [0, 25, -15, -90, 20, -110]], ids=["uniform", "recharged"])
@pytest.mark.slow
def test_first_order_covariances_agree_with_monte_carlo(trend):
    plane, scale, count = Plane(np.array([-20 - 20j, 20 + 20j])), 5.0, 400
    mean_head, rng = (plane.trend(plane.cells) @ trend).reshape(96, 96), np.random.default_rng(1)
    # Second differences, since the linear part of h belongs to the trend; and ln T beside and between the points.
    centre, steps = 48 * 96 + 52, [5, 10, 5 * 96, 10 * 96]
    contrasts = np.zeros((len(steps), 96 * 96))
    for contrast, step in zip(contrasts, steps, strict=True):
        contrast[[centre - step, centre, centre + step]] = 1, -2, 1
    if not any(trend[3:]):
        # In uniform flow the plain variogram exists too.
        contrasts = np.vstack([contrasts, np.eye(1, 96 * 96, centre + 5) - np.eye(1, 96 * 96, centre)])
    used, probes = np.flatnonzero(contrasts.any(axis=0)), [centre + 3, centre - 6, centre + 5 * 96 + 1]
    rows = contrasts[:, used] @ plane.head_rows(plane.cells[used], np.array(trend), None, 0, 1, 1)
    spectra = plane.spectra(np.vstack([rows, plane.point_rows(plane.cells[probes])]))
    theory = 0.2 * (spectra * plane.power(scale)) @ spectra.T
    samples = []
    for _ in range(count):
        log_t = regions.random_field(rng, 96, 1.0, 0.2, scale)
        samples.append([*contrasts @ steady_heads(log_t, mean_head), *log_t.ravel()[probes]])
    sampling_error = np.sqrt((np.outer(np.diag(theory), np.diag(theory)) + theory**2) / count)
    assert np.abs((np.cov(np.transpose(samples)) - theory) / sampling_error).max() < 3.3
    assert np.abs(theory / sampling_error)[:-3, -3:].max() > 6


def test_the_papers_trends_and_rises_give_its_recharge():
    c11 = np.array([-0.480, -0.442, -0.466, -0.446, -0.406, -0.473, -0.383])
    c22 = np.array([-0.540, -0.513, -0.519, -0.541, -0.522, -0.360, -0.471])
    rises = np.array([0.21, 0.20, 0.18, 0.20, 0.20, 0.21, 0.19])
    found = water_balance(0.2, rises, np.exp(7.055), (c11 + c22) * 1e-6, 30)
    assert found == pytest.approx([0.007, 0.008, 0.003, 0.006, 0.008, 0.014, 0.009], abs=0.002)
    assert found.sum() == pytest.approx(0.055, abs=0.006)
    assert np.round(quasi_steady(np.exp(7.055) / 0.2, 300, 440, 2500)).tolist() == [9, 2]


def test_a_rest_keeps_the_volume_and_leaves_theis_recovery_in_the_well():
    times = np.array([30.0, 60.0])
    pumping = Pumping(np.array([0j]), np.array([0.0]), np.array([[900.0]])).rested(times, 3.0)
    assert pumping.volumes(times)[0] == pytest.approx(900 * times)
    heads = pumping.head(np.array([0j, 200j]), 30.0, 500.0, 0.1)[0]
    expected = np.log(30 / 3), exp1(2 / 30) - exp1(2 / 3)
    assert heads == pytest.approx(-1000 / (4 * np.pi * 500) * np.array(expected))


@pytest.fixture(scope="module")
def twin(mf6):
    study, truth = regions.region(50, mf6)
    return study, truth, pt.recharge(study)


@pytest.mark.slow
def test_a_modflow_twin_gives_back_its_recharge_storativity_and_ground(twin):
    study, truth, found = twin
    for name, value in (("recharge", regions.RECHARGE.sum()), ("S", regions.S), ("T", np.exp(regions.LOG_T))):
        row = found.parameters.loc[name]
        assert abs(row["value"] - value) < 3 * row["stderr"] < value
    mapped, kriged = regions.map_errors(found, study, truth)
    assert mapped < kriged
    assert found.averages["information"].idxmin() == "general"
    assert "outlying_heads" not in set(found.findings["code"])


@pytest.mark.slow
def test_gaps_outliers_clusters_units_and_layout_do_not_move_the_answer(twin):
    study, _, clean = twin
    heads = study["heads"].assign(copy=study["heads"]["W10"])
    heads.loc[3, "W33"] += 1.0
    heads.loc[[1, 4], "W20"] = np.nan
    heads["W35"] += 30
    tidy = heads.melt("date", var_name="Well", value_name="head").sample(frac=1, random_state=0)
    tidy = tidy.assign(head=tidy["head"] / 0.3048).rename(columns={"head": "Head (ft)"})
    wells = pd.concat([study["wells"], study["wells"].query("well == 'W10'").assign(well="copy")])
    wells = wells.assign(x=wells["x"] + 6e5, y=wells["y"] + 4e6)
    found = pt.recharge(study | {"heads": tidy, "wells": wells})
    said = " ".join(found.warnings)
    assert all(text in said for text in ("copy (beside W10)", "W33 at 2021-12-30", "W35 throughout"))
    assert {"W33", "W35"} <= set(found.findings.set_index("code").at["outlying_heads", "about"])
    total = clean.parameters.loc["recharge"]
    assert found.parameters["value"]["recharge"] == pytest.approx(total["value"], abs=total["stderr"] / 2)


def flat_region(transmissivities, tilt):
    """No pumping, S given, and heads that are exactly a rising quadratic."""
    x, y = np.random.default_rng(0).uniform(-3000, 3000, (2, 20))
    names, months = [f"w{i}" for i in range(20)], np.arange(4)[:, None]
    heads = 20 + 0.1 * months + 1e-3 * x * (1 + tilt * (-1) ** months) - 2e-7 * (x * x + y * y) / 2
    return {
        "units": {"length": "m", "time": "d", "rate": "m3/d"},
        "S": 0.1,
        "wells": pd.DataFrame({"well": names, "x": x, "y": y, "T": transmissivities + [np.nan] * 17}),
        "heads": pd.DataFrame(heads, pd.Index(30.0 * months[:, 0], name="time"), names),
    }


@pytest.mark.parametrize("method", ["general", "simplified"])
def test_uniform_ground_with_a_given_storativity_gives_the_exact_balance(method):
    found = pt.recharge(flat_region([500.0] * 3, 0), method)
    assert list(found.recharge["recharge"]) == pytest.approx([0.1 * 0.1 + 500 * 4e-7 * 30] * 3, rel=1e-6)


def assert_reloads(found, folder):
    found.save(folder)
    loaded = pt.load_result(folder)
    assert (loaded.to_dict(), loaded.method, repr(loaded)) == (found.to_dict(), found.method, repr(found))
    for table in ("recharge", "parameters", "periods", "averages", "findings"):
        pd.testing.assert_frame_equal(getattr(loaded, table), getattr(found, table), check_dtype=False, rtol=1e-8)
    for period in (1, -1):
        pd.testing.assert_frame_equal(loaded.maps(period), found.maps(period), check_dtype=False, rtol=1e-8)
    return loaded


@pytest.mark.slow
def test_a_result_reloads_whole(twin, tmp_path):
    loaded = assert_reloads(twin[2], tmp_path / "a")
    assert loaded.plot().axes
    assert "35 head wells" in loaded.report()
    assert "nugget" in loaded._repr_html_()
    assert not loaded.to_modflow(EXAMPLES / "host/model", tmp_path / "mapped", period=0).empty


@pytest.mark.slow
def test_a_result_without_dates_or_pumping_reloads_unless_it_is_cut_short(tmp_path):
    loaded = assert_reloads(pt.recharge(flat_region([500.0] * 3, 0), "simplified"), tmp_path)
    for period in (4, -5, 0.5):
        with pytest.raises(pt.InputError, match="period must be from 0 to 3"):
            loaded.maps(period)
    for name in ("maps.csv", "regional_model.json"):
        whole = (tmp_path / name).read_bytes()
        (tmp_path / name).write_bytes(whole[:2000])
        with pytest.raises(pt.InputError, match="not a whole result"):
            pt.load_result(tmp_path)
        (tmp_path / name).write_bytes(whole)


@pytest.mark.slow
def test_broken_assumptions_are_named():
    swinging = flat_region([0.5] * 3, 0.9)
    assert "not_quasi_steady" in set(pt.recharge(swinging).findings["code"])
    rough = flat_region([500.0] * 3, 0)
    rough["heads"] += 3 * np.random.default_rng(1).standard_normal(20)
    assert "beyond_first_order" in set(pt.recharge(rough).findings["code"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"S": None}, "give S"),
        ({"rests": 1}, "did you mean 'rest'"),
        ({"exclude": ["w99"]}, "not a well"),
        ({"pumping": pd.DataFrame({"time": [-50], "w3": [100]})}, "read while pumped"),
        ({"pumping": pd.DataFrame({"date": ["2020-01-31"], "w3": [100]})}, "dates and others elapsed"),
        ({"pumping": pd.DataFrame({"time": [0], "well": ["v3"], "rate": [1]})}, "not among the wells"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(change, message):
    with pytest.raises(pt.InputError, match=message):
        pt.recharge(flat_region([500.0] * 3, 0) | change)


@pytest.mark.slow
def test_the_command_reports_and_puts_the_maps_on_a_modflow_grid(tmp_path):
    simulation = flopy.mf6.MFSimulation(sim_ws=tmp_path / "host", verbosity_level=0)
    flopy.mf6.ModflowTdis(simulation, time_units="seconds")
    flopy.mf6.ModflowIms(simulation)
    model = flopy.mf6.ModflowGwf(simulation, modelname="host")
    grid = {"nlay": 2, "nrow": 3, "ncol": 3, "delr": 4000.0, "delc": 4000.0, "xorigin": -6000, "yorigin": -6000}
    flopy.mf6.ModflowGwfdis(model, **grid, top=0.0, botm=[-10.0, -40.0], length_units="meters")
    flopy.mf6.ModflowGwfic(model, strt=0.0)
    flopy.mf6.ModflowGwfnpf(model, k=[1.0, 2.0])
    simulation.write_simulation(silent=True)
    done = pumptest("recharge", EXAMPLE / "recharge.toml", "--json", "--host", "host", "--out", "out", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert len(json.loads(done.stdout)["recharge"]) == 7
    maps = pd.read_csv(tmp_path / "out/maps.csv")
    centre = maps.loc[np.hypot(maps["x"], maps["y"]).nsmallest(4).index]
    written = flopy.mf6.MFSimulation.load(sim_ws=tmp_path / "out/mf6", verbosity_level=0).get_model()
    k = written.npf.k.array
    assert centre["lnT"].min() <= np.log(k[:, 1, 1] @ [10, 30] * 86400) <= centre["lnT"].max()
    assert centre["head"].min() <= written.ic.strt.array[0, 1, 1] <= centre["head"].max()
    assert (k[1, 1, 1] / k[0, 1, 1], k[0, 0, 0]) == pytest.approx((2, 1))

    simulation.tdis.time_units = "unknown"
    simulation.write_simulation(silent=True)
    with pytest.warns(pt.PumpTestWarning, match="no unit of time.*TIME_UNITS"):
        pt.load_result(tmp_path / "out").to_modflow(tmp_path / "host", tmp_path / "assumed")
