"""Tomography in three dimensions."""

import flopy
import numpy as np
import pandas as pd
import pytest
from field_sites import correlation, coverage
from scipy.spatial import distance
from support import EXAMPLES, METRIC, drawdown, pumptest, site, twin, with_data
from volume_sites import GRID, WELLS, survey, true_fields

import flopy_pumptest as pt
from flopy_pumptest._engines.grid.cells import Grid
from flopy_pumptest._engines.grid.volume_cells import VolumeGrid
from flopy_pumptest._geostat.tomography import depth
from flopy_pumptest._geostat.tomography.prior import FieldPrior, Structure

STRUCTURE = Structure(mean=0, mean_variance=0, variance=1.3, length=4.0, vertical_length=0.8)


def test_the_prior_has_its_vertical_length():
    grid = VolumeGrid(Grid.over([0, 5, 0, 4], 1, (), 1), top=0, height=0.5, layers=3)
    prior, scaled = FieldPrior(grid, STRUCTURE), grid.centres / [4, 4, 0.8]
    expected = 1.3 * np.exp(-distance.cdist(scaled, scaled))
    np.testing.assert_allclose(prior.apply(np.eye(60)), expected, atol=1e-10)
    assert np.cov(prior.draw(np.random.default_rng(0), 300).T).mean() == pytest.approx(expected.mean(), rel=0.15)


@pytest.mark.parametrize("layers", [None, 4])
def test_products_with_the_prior_pass_the_adjoint_test(layers):
    """The covariance is the one operator that is applied without its matrix."""
    plan = Grid.over([0, 9, 0, 6], 1, ("north", "east"), 30)
    grid = VolumeGrid(plan, top=0, height=0.5, layers=layers) if layers else plan
    keys = {"variance": 1.3, "length": 4.0, "vertical_length": 0.8, "anisotropy": 2.0, "bearing": 30.0}
    prior = FieldPrior(grid, Structure(mean=0, mean_variance=0.4, **keys))
    u, v = np.random.default_rng(0).standard_normal((2, 1, grid.size))
    assert np.vdot(prior.apply(u), v) == pytest.approx(np.vdot(u, prior.apply(v)), rel=1e-10)


@pytest.mark.slow
def test_the_shared_twin(shared):
    truth = pd.read_csv(shared / "cases/volume_twin/truth.csv")
    maps = pt.tomography(shared / "cases/volume_twin/site.toml", "analytic")
    fields = maps.fields
    assert list(fields) == ["x", "y", "z", "K", "lnK_variance", "Ss", "lnSs_variance"]
    np.testing.assert_allclose(fields[["x", "y", "z"]], truth[["x", "y", "z"]])
    assert maps.converged
    assert maps.findings.empty
    assert correlation(np.log(fields["K"]), truth["K"]) >= 0.63
    assert maps.rmse <= 1.1e-3
    assert 0.90 <= coverage(fields, truth, "K") <= 0.99


@pytest.mark.slow
def test_the_prior_and_the_noise_are_estimated():
    truth = true_fields(0)
    maps = pt.tomography(survey(truth, K={}).replace(fit={}), "analytic")
    values = maps.parameters["value"]
    assert values["noise"] == pytest.approx(0.001, rel=0.2)
    assert 0.6 < values["K.vertical_length"] < 4
    assert 3 < values["K.length"] < 20
    assert values["K.vertical_length"] != 6 / 5
    assert coverage(maps.fields, truth, "K") > 0.85


@pytest.mark.slow
def test_anisotropy_and_specific_yield_are_estimated_with_the_maps():
    described = survey(
        true_fields(2, 0.5), times=[3e-4, 2e-3, 0.02, 0.2], truth={"kz_kr": 0.1, "Sy": 0.05}, kz_kr={}, Sy={}
    )
    maps = pt.tomography(described, "analytic")
    for name, true in {"kz_kr": 0.1, "Sy": 0.05}.items():
        found = maps.parameters.loc[name]
        assert found["low"] < true < found["high"] < 4 * found["low"]
    np.testing.assert_allclose(drawdown(maps.site)["drawdown"], maps.residuals["simulated"], atol=1e-6)


@pytest.mark.slow
def test_a_water_table_that_falls_far_is_named():
    thin = survey(
        true_fields(0, 0.1).assign(K=0.5), times=[0.01, 0.1, 1, 5], truth={"Sy": 0.01}, Sy=0.01, K={"variance": 0}
    )
    assert "water_table_moves" in set(pt.tomography(thin, "analytic").findings["code"])


@pytest.mark.slow
def test_a_fixed_head_that_the_site_lacks_is_named():
    edges = {"heads": {}, "distant": list(GRID["heads"]), "K": {"variance": 1, "length": 8, "vertical_length": 1.5}}
    maps = pt.tomography(survey(true_fields(0), **edges), "analytic")
    assert "a fixed head" in maps.findings.set_index("code").at["edges_in_doubt", "message"]
    assert not maps.parameters["resolved"]["K.mean"]


def codes(maps):
    return set(maps.findings["code"])


@pytest.mark.slow
def test_a_dead_port_a_spike_and_a_wrong_top_are_named():
    described = survey(true_fields(3))
    dead, spiked = described.readings, described.readings
    dead.loc[dead["well"] == "B3", "drawdown"] = 0.0
    found = pt.tomography(with_data(described, dead), "analytic").findings.set_index("code")
    assert list(found.at["well_unresponsive", "about"]) == ["B3"]
    spiked.loc[spiked.query("test == 'C2' and well == 'D1'").index[2], "drawdown"] += 0.1
    found = pt.tomography(with_data(described, spiked), "analytic").findings.set_index("code")
    assert "D1 at 0.0015 in C2" in found.at["gross_error", "message"]
    assert "poor_fit" in codes(pt.tomography(survey(true_fields(3), Sy=0.2), "analytic"))


def test_a_grid_that_is_too_coarse_with_depth_is_named():
    clay = {"name": "clay", "top": -2, "bottom": -2.7, "kh": 0, "kv": 0.01, "ss": 1e-4}
    layers = [LAYERS[0], clay, {**LAYERS[1], "top": -2.7}]
    wells = {"PW": WELLS["A3"], "OW": WELLS["D1"], "open": {"x": 19, "y": 19}, "core": {**WELLS["C1"], "Ss": 1e-3}}
    with pytest.warns(pt.PumpTestWarning) as said:
        table = pt.simulate(site({**GRID, "Ss": 1e-4, "kz_kr": 0.02}, wells, times=[0.01], layers=layers), "analytic")
    assert "open" in set(table["well"])
    for words in ("Fewer than two cells span clay", "within 3 cells", "measurement in core is not used"):
        assert any(words in str(warning.message) for warning in said)
    assert depth.layer_count(site({"model": "field"}, wells, layers=layers)) >= 2 * 6 / 0.7


LAYERS = [
    {"name": "silt", "top": 0, "bottom": -2, "kh": 1.0, "kv": 0.2, "ss": 1e-4},
    {"name": "sand", "top": -2, "bottom": -6, "kh": 12.0, "kv": 6.0, "ss": 1e-4},
]


@pytest.mark.slow
def test_a_layered_fit_is_the_priors_mean():
    tests = [{"name": name, "rates": {name: 30}, "times": [3e-4, 2e-3, 0.01]} for name in ("A1", "D3")]
    wells = {name: WELLS[name] for name in ("A1", "B1", "B3", "C2", "D3")}
    truth = pt.Site(units=METRIC, aquifer={"model": "layered"}, layers=LAYERS, wells=wells, tests=tests)
    read = twin(truth, 0.001, layers=[layer | {"kh": {"start": 3}} for layer in LAYERS], fit={"noise": 0.001})
    fit = pt.fit(read.replace(units={"length": "ft", "time": "h", "rate": "m3/d"}), "analytic")
    priors = {"K": {"mean": 99, "variance": 0.1, "length": 8, "vertical_length": 1}, "Ss": 1e-3}
    field = read.replace(aquifer={**GRID, "heads": {}, "distant": list(GRID["heads"]), **priors}, layers=[])
    maps = pt.tomography(field, "analytic", layered=fit)
    by_depth = np.exp(np.log(maps.fields.set_index("z")[["K", "Ss"]]).groupby("z", sort=False).mean())
    np.testing.assert_allclose(by_depth["K"], [1, 1, 12, 12, 12, 12], rtol=0.1)
    np.testing.assert_allclose(by_depth["Ss"], 1e-4, rtol=0.1)
    np.testing.assert_allclose(drawdown(maps.site)["drawdown"], maps.residuals["simulated"], atol=2e-4)
    np.testing.assert_allclose((maps.fields["Kz"] / maps.fields["K"]).iloc[[0, -1]], [0.2, 0.5], rtol=0.05)
    assert all(words in maps.report() for words in ("Layered ground", "Vertical conductivity"))
    with pytest.raises(pt.InputError, match='model = "layered"'):
        pt.tomography(field, layered=maps)


@pytest.mark.slow
def test_wells_and_readings_are_enough():
    """The ground is uniform and unbounded, and the readings are the analytic engine's."""
    wells = {name: WELLS[name] for name in ("A1", "B1", "B3", "C2", "D3")}
    tests = [{"name": name, "rates": {name: 30}, "times": [3e-4, 2e-3, 0.01]} for name in ("A1", "D3")]
    ends = {"top": 0, "bottom": -6}
    truth = pt.Site(
        units=METRIC, aquifer={"model": "theis", "T": 30, "S": 6e-4, "kz_kr": 1, **ends}, wells=wells, tests=tests
    )
    maps = pt.tomography(twin(truth, 0.001, aquifer={"model": "field", **ends}), "analytic")
    aquifer = maps.site.aquifer
    assert (aquifer.cell_height, len(aquifer.distant)) == (0.5, 4)
    assert aquifer.cell <= 2
    np.testing.assert_allclose(maps.parameters["value"][["K.mean", "Ss.mean"]], [5, 1e-4], rtol=0.15)


@pytest.mark.slow
def test_the_command_leaves_a_model_and_a_vtk_file(mf6, tmp_path):
    done = pumptest("tomography", EXAMPLES / "packers/site.toml", "--realizations", 2, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    maps = pt.load_result(tmp_path)
    fields, record = maps.fields, maps.to_dict()
    assert record["rmse_modflow"] == pytest.approx(maps.rmse, rel=0.03)
    assert list(maps.realizations) == ["realization", "x", "y", "z", "K", "Ss"]
    simulation = flopy.mf6.MFSimulation.load(sim_ws=tmp_path / "mf6", exe_name=str(mf6), verbosity_level=0)
    flow = simulation.get_model("test2").npf
    np.testing.assert_allclose(flow.k.array.ravel(), fields["K"], rtol=1e-6)
    np.testing.assert_allclose(flow.k33.array / flow.k.array, maps.parameters["value"]["kz_kr"], rtol=1e-6)
    assert simulation.run_simulation(silent=True)[0]
    lines = (tmp_path / "fields.vtk").read_text().splitlines()
    assert "DIMENSIONS 15 15 7" in lines
    assert lines[lines.index("Z_COORDINATES 7 double") + 1] == "-6 -5 -4 -3 -2 -1 0"
    first = lines.index("K 1 1176 double") + 1
    in_vtk = np.array(lines[first : first + 1176], float).reshape(6, 14, 14)
    np.testing.assert_allclose(in_vtk[::-1, ::-1].ravel(), fields["K"], rtol=1e-6)

    shown = maps.plot_slice(-2.2).axes[0].collections[0].get_array()
    np.testing.assert_allclose(shown[::-1].ravel(), fields.query("z == -2.5")["K"])
    shown = maps.plot_section("B1", (0, 19)).axes[0].collections[0].get_array()
    np.testing.assert_allclose(shown[:, ::-4].ravel(), fields.query("y == 19")["K"])
    assert maps.plot_section((0, 0), (28, 0)).axes
    for draw, message in [
        (lambda: maps.plot_slice(3), "outside the aquifer"),
        (lambda: maps.plot_slice(-1, "T"), "name"),
        (lambda: maps.plot_slice("x"), "must be a number"),
        (lambda: maps.plot_section("A1", ("a", "b")), "x and y"),
        (lambda: maps.plot_section("A1", "A2"), "one place"),
        (lambda: maps.plot_section((0, 99), (1, 99)), "misses the maps"),
    ]:
        with pytest.raises(pt.InputError, match=message):
            draw()
