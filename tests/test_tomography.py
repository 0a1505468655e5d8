import json

import flopy
import numpy as np
import pandas as pd
import pyemu
import pytest
from field_sites import WELLS, aquifer, correlation, coverage, drifting, kriged, survey, true_fields, true_site
from support import EXAMPLES, METRIC, drawdown, pumptest, series, site, twin, with_data

import flopy_pumptest as pt
from flopy_pumptest._engines.grid.cells import Grid
from flopy_pumptest._engines.grid.flow import PlanFlow
from flopy_pumptest._engines.survey import Survey, requested
from flopy_pumptest._geostat.tomography.given import stated_fields
from flopy_pumptest._geostat.tomography.prior import FieldPrior, Structure
from flopy_pumptest._pest.geostructs import geostruct

SMALL_WELLS = {"PW": {"x": 5.2, "y": 4.4}, "A": {"x": 11, "y": 7.3}, "B": {"x": 8.5, "y": 1.5}}
UNCONFINED = {"model": "field", "bottom": 1, "extent": [0, 16, 0, 10], "cell": 1, "K": 8, "Sy": 0.1}
KINDS = {
    "background flow": {**UNCONFINED, "heads": {"north": 6, "south": 5, "west": 5.5}},
    "distant edges": {**UNCONFINED, "top": 5, "distant": ["east", "north"]},
    "steady": {**UNCONFINED, "heads": {"west": 6, "east": 5}, "steady": True},
    "confined": {"model": "field", "extent": [0, 16, 0, 10], "cell": 1, "T": 30, "S": 0.05, "heads": {"east": 0}},
}


def small(kind):
    """Two tests with large drawdown; in one the pump cuts out."""
    random = np.random.default_rng(1)
    x, y = np.meshgrid(np.arange(16) + 0.5, np.arange(10) + 0.5)
    values = {
        key: KINDS[kind][key] * random.lognormal(0, 0.6, x.size) for key in ("K", "Sy", "T", "S") if key in KINDS[kind]
    }
    times = [0.01, 0.04, 0.1, 0.13, 0.3]
    tests = [{"rates": {"PW": [[0, 60], [0.1, 0]]}, "times": times}, {"rates": {"A": -50}, "times": times}]
    fields = pd.DataFrame({"x": x.ravel(), "y": y.ravel(), **values})
    return pt.Site(units=METRIC, aquifer={**KINDS[kind], "fields": fields}, wells=SMALL_WELLS, tests=tests)


@pytest.fixture(scope="module")
def shared_twin(shared):
    return pt.load(shared / "cases/tomography_twin/site.toml"), pd.read_csv(shared / "cases/tomography_twin/truth.csv")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_the_jacobian_passes_the_taylor_test_and_matches_central_differences(kind):
    described, random = small(kind), np.random.default_rng(2)
    readings, domain, fields, _ = stated_fields(Survey(described, requested(described, None)))
    model = PlanFlow(domain, readings, tolerance=1e-13)
    state, direction = model.run(fields), random.standard_normal(len(fields))
    jacobian = model.jacobian(state, np.arange(len(state.simulated)), exact=True)
    remainders = [
        np.linalg.norm(model.run(fields + step * direction).simulated - state.simulated - step * jacobian @ direction)
        for step in (1e-2, 1e-3, 1e-4)
    ]
    np.testing.assert_allclose(np.diff(np.log10(remainders)), -2, atol=0.05)
    forward = (model.run(fields + 1e-5 * direction).simulated - model.run(fields - 1e-5 * direction).simulated) / 2e-5
    np.testing.assert_allclose(jacobian @ direction, forward, rtol=1e-6, atol=1e-8 * np.abs(forward).max())


@pytest.mark.parametrize("kind", [*KINDS, "paper"])
@pytest.mark.slow
def test_the_native_model_agrees_with_modflow(kind, mf6):
    described = true_site(true_fields(3, 2.0), aquifer()) if kind == "paper" else small(kind)
    native, modflow = (drawdown(described, engine)["drawdown"] for engine in ("analytic", "mf6"))
    assert (native - modflow).abs().max() < 0.005 * modflow.abs().max()


def test_a_uniform_field_with_distant_edges_is_theis(engine):
    wells = {"PW": {"x": 0, "y": 0}, "OW": {"x": 30, "y": 0}}
    field, theis = (
        site({"T": 100, "S": 1e-3, **keys}, wells) for keys in ({"model": "field", "cell": 2}, {"model": "theis"})
    )
    np.testing.assert_allclose(series(drawdown(field, engine), "OW"), series(drawdown(theis), "OW"), atol=0.01 * 2.1)


@pytest.mark.parametrize("model", ["exponential", "spherical", "gaussian"])
def test_the_prior_equals_pyemus_covariance(model):
    grid = Grid.over([0, 9, 0, 7], 1, (), 1)
    keys = {"variance": 1.3, "length": 4.0, "model": model, "anisotropy": 2.5, "bearing": 30.0, "nugget": 0.2}
    prior = FieldPrior(grid, Structure(mean=0, mean_variance=0, **keys))
    expected = (
        geostruct("K", keys).covariance_matrix(*grid.centres.T, names=list(map(str, range(63)))).x * np.log(10) ** 2
    )
    np.testing.assert_allclose(prior.apply(np.eye(63)), expected, atol=1e-10)
    np.testing.assert_allclose(np.cov(prior.draw(np.random.default_rng(0), 3000).T), expected, atol=0.15)


@pytest.mark.slow
def test_the_shared_twin(shared_twin, engine):
    described, truth = shared_twin
    maps = pt.tomography(described, engine, realizations=200)
    fields = maps.fields
    assert list(fields) == ["x", "y", "K", "lnK_variance", "Sy", "lnSy_variance"]
    assert maps.converged
    assert correlation(np.log(fields["K"]), truth["K"]) >= 0.835
    assert correlation(np.log(fields["Sy"]), truth["Sy"]) >= 0.50
    assert maps.rmse <= 1.03e-3
    assert coverage(fields, truth, "K") == pytest.approx(0.95, abs=0.02)
    assert coverage(fields, truth, "Sy") == pytest.approx(0.95, abs=0.03)
    variances = np.log(maps.realizations["K"].to_numpy()).reshape(200, -1).var(axis=0)
    assert variances.mean() == pytest.approx(fields["lnK_variance"].mean(), rel=0.1)
    if engine == "mf6":
        assert maps.to_dict()["rmse_modflow"] == pytest.approx(maps.rmse, rel=0.01)


@pytest.mark.slow
def test_the_sequential_estimator_maps_better_than_kriging(shared_twin):
    described, truth = shared_twin
    maps = pt.tomography(described, "analytic", "ssle")
    assert maps.rmse <= 1.05e-3
    assert correlation(np.log(maps.fields["K"]), truth["K"]) >= 0.80
    assert correlation(kriged(truth, WELLS, "K"), truth["K"]) == pytest.approx(0.72, abs=0.005)


@pytest.mark.slow
def test_noise_and_prior_are_estimated_and_returned_as_geostructs(shared_twin):
    described, truth = shared_twin
    given = pyemu.geostats.GeoStruct(variograms=pyemu.geostats.ExpVario(0.1 / 5.3, 10), transform="log")
    bare = {key: value for key, value in aquifer().items() if key not in ("K", "Sy")}
    maps = pt.tomography(described.replace(aquifer=bare, fit={}), "analytic", priors={"Sy": given})
    values = maps.parameters["value"]
    assert values["noise"] == pytest.approx(0.001, rel=0.1)
    assert 0.5 < values["K.variance"] < 2
    assert 5 < values["K.length"] < 20
    assert maps.geostructs["Sy"].variograms[0].contribution == pytest.approx(0.1 / 5.3)
    assert correlation(np.log(maps.fields["K"]), truth["K"]) > 0.8


@pytest.mark.slow
def test_steady_tomography_maps_conductivity_alone(mf6):
    truth = true_fields(5)
    maps = pt.tomography(survey(truth, {**aquifer(), "steady": True}, points=()), "mf6", validate=True)
    assert correlation(np.log(maps.fields["K"]), truth["K"]) > 0.7
    np.testing.assert_allclose(maps.fields[["Sy", "lnSy_variance"]], 0.1)
    assert maps.validation["maps"].iloc[-1] < 0.6 * maps.validation["homogeneous"].iloc[-1]


@pytest.mark.slow
def test_drift_is_not_mapped_as_geology(tmp_path):
    truth = true_fields(11)
    described = drifting(survey(truth, aquifer(), engine="analytic", points=()), 0.005, seed=11)
    maps, naive = (pt.tomography(described, "analytic", errors=errors) for errors in ("auto", "independent"))
    assert maps.errors.index[0] == "drift"
    assert np.linalg.norm(maps.errors["size"]) == pytest.approx(0.005 * 0.56, rel=0.3)
    assert ("errors_correlated" in set(maps.findings["code"]), naive.errors.empty) == (True, True)
    assert coverage(maps.fields, truth, "K") > 0.9 > coverage(naive.fields, truth, "K")
    assert np.std(np.log(maps.fields["K"] / truth["K"])) < 0.9 * np.std(np.log(naive.fields["K"] / truth["K"]))
    maps.save(tmp_path)
    loaded = pt.load_result(tmp_path)
    assert "A drift of the level" in loaded.report()
    schur = pt.to_pyemu(loaded)[2]
    variances = np.diag(schur.posterior_parameter.as_2d)[:800] * np.log(10) ** 2
    np.testing.assert_allclose(variances, maps.fields["lnK_variance"], rtol=0.05)
    # PEST is given the readings without their drift.
    assert np.std(schur.pst.observation_data["obsval"].to_numpy() - maps.residuals["simulated"]) < 0.0011


def logged(truth, noise, thin):
    """Three tests, each with its recovery, read every second. For a while the logger in W03 hangs half a metre low."""
    wells = {name: WELLS[name] for name in ("W01", "W03", "W05", "W08", "W11", "W13", "W15")}
    tests = [{"name": name, "rates": {name: [[0, 100], [0.03, 0]]}} for name in ("W01", "W08", "W15")]
    planned = pt.Site(units=METRIC, aquifer={**aquifer(), "fields": truth}, wells=wells, tests=tests)
    data = drawdown(planned, times=np.arange(1, 3457) / 86400)
    data["drawdown"] += noise * np.random.default_rng(0).standard_normal(len(data))
    data.loc[(data["well"] == "W03") & data["time"].between(0.0101, 0.0149), "drawdown"] += 0.5
    read = {"data": {"file": data, "thin": thin}, "windows": {"W03": [[0, 0.01], [0.015, 1]]}}
    return planned.replace(tests=[test | read for test in tests])


@pytest.mark.slow
def test_a_field_is_averaged_as_its_readings_were(engine):
    """Over half a decade, the mean of a curve is far from its value in the middle."""
    described = logged(true_fields(0), noise=0, thin=2)
    both = described.readings.merge(drawdown(described, engine), on=["test", "well", "time"]).query("well != 'W03'")
    assert len(both) < 300
    tolerance = 1e-4 if engine == "analytic" else 5e-3
    np.testing.assert_allclose(both["drawdown_y"], both["drawdown_x"], atol=tolerance * both["drawdown_x"].max())


@pytest.mark.slow
def test_dense_records_are_windowed_and_their_means_weigh_alike():
    truth = true_fields(0)
    maps = pt.tomography(logged(truth, noise=0.002, thin=10).replace(aquifer=aquifer()), "analytic")
    assert (maps.converged, maps.n) == (True, 1080)
    assert list(maps.findings["code"]) == ["outside_windows"]
    assert set(maps.residuals["weight"]) == {0, 1}
    assert maps.rmse < 1.2e-3
    assert correlation(np.log(maps.fields["K"]), truth["K"]) > 0.62
    assert coverage(maps.fields, truth, "K") > 0.92


@pytest.mark.slow
def test_lauswiesen_from_wells_and_readings_alone(shared):
    folder = shared / "cases/tomography_lauswiesen"
    wells = {row.well: {"x": row.x_m, "y": row.y_m} for row in pd.read_csv(folder / "wells.csv").itertuples()}
    tests = [
        {"name": row.test, "rates": {row.pumping_well: row.rate_m3_per_s}, "data": folder / "drawdown.csv"}
        for row in pd.read_csv(folder / "tests.csv").itertuples()
    ]
    units = {"length": "m", "time": "s", "rate": "m3/s"}
    described = pt.Site(units=units, aquifer={"model": "field"}, wells=wells, tests=tests)
    # What breaks reciprocity is kept out of the maps. They then fit less closely, and predict better.
    maps = pt.tomography(described, "analytic")
    assert maps.converged
    assert maps.rmse <= 6e-3
    assert maps.validation["maps"].iloc[-1] <= 7.5e-3
    maps = pt.tomography(described, "analytic", errors="independent")
    record = maps.to_dict()
    assert (maps.n, maps.converged) == (1552, True)
    assert maps.rmse <= 4.7e-3
    left_out = maps.validation.set_index("test").loc["all"]
    assert left_out["maps"] <= 8.1e-3
    assert left_out["homogeneous"] == pytest.approx(9.66e-3, rel=0.01)
    assert {"reciprocity_broken", "pumped_well_left_out"} <= set(maps.findings["code"])
    assert record["rmse_homogeneous"] == pytest.approx(8.49e-3, rel=0.01)
    assert record["reciprocity_floor"] == pytest.approx(4.25e-3, rel=0.01)
    assert all(heading in maps.report() for heading in ("Leave-one-test-out", "Reciprocity", "RMSE, homogeneous"))
    np.testing.assert_allclose(
        drawdown(maps.site).query("time > 0")["drawdown"], maps.residuals["simulated"], atol=3e-4
    )


@pytest.mark.slow
def test_the_command_leaves_grids_and_a_model_that_runs(mf6, tmp_path):
    done = pumptest("tomography", EXAMPLES / "tomography/site.toml", "--json", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    maps = pt.load_result(tmp_path)
    assert json.loads(done.stdout) == maps.to_dict()
    assert (
        (tmp_path / "grids/K.asc").read_text().startswith("ncols 40\nnrows 20\nxllcorner 0\nyllcorner 0\ncellsize 1\n")
    )
    np.testing.assert_allclose(np.loadtxt(tmp_path / "grids/K.asc", skiprows=6).ravel(), maps.fields["K"], rtol=1e-6)
    simulation = flopy.mf6.MFSimulation.load(sim_ws=tmp_path / "mf6", exe_name=str(mf6), verbosity_level=0)
    np.testing.assert_allclose(simulation.get_model("test1").npf.k.array.ravel(), maps.fields["K"], rtol=1e-6)
    assert simulation.run_simulation(silent=True)[0]


def small_survey():
    priors = {"K": {"mean": 8, "variance": 0.4, "length": 4}, "Sy": {"mean": 0.1, "variance": 0.2, "length": 4}}
    described = {**KINDS["background flow"], **priors}
    return twin(
        small("background flow"),
        0.002,
        aquifer=described,
        wells={**SMALL_WELLS, "B": {**SMALL_WELLS["B"], "K": 12}},
        fit={"noise": 0.002},
    )


@pytest.mark.slow
def test_maps_reload_with_their_realisations_and_findings(tmp_path):
    maps = pt.tomography(small_survey(), "analytic", steady=True, realizations=2)
    maps.save(tmp_path)
    loaded = pt.load_result(tmp_path)
    assert "storage_not_mapped" in set(loaded.findings["code"])
    for table in ("fields", "residuals", "realizations", "findings", "parameters"):
        pd.testing.assert_frame_equal(getattr(loaded, table), getattr(maps, table), check_dtype=False)
    assert loaded.plot().axes
    assert "K.mean" in loaded._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"realizations": -3}, "from 0 to 10000, not -3"),
        ({"realizations": 2.5}, "whole number"),
        ({"realizations": 0, "estimator": "pestpp-ies"}, "from 8 to 10000, not 0"),
        ({"engine": "mf7", "estimator": "pestpp-ies"}, "did you mean 'mf6'"),
        ({"seed": -1}, "not negative"),
        ({"workers": 2}, "pestpp-ies only"),
    ],
)
def test_bad_options_are_refused_before_any_work(options, message, no_programs):
    with pytest.raises(pt.InputError, match=message):
        pt.tomography(EXAMPLES / "tomography/site.toml", **options)


def test_an_aquifer_that_runs_dry_is_reported(engine):
    with pytest.raises(pt.RunError, match="runs dry"):
        drawdown(site(KINDS["background flow"], SMALL_WELLS, 3000), engine)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"T": 5}, "use one pair"),
        ({"bottom": None}, "needs the elevation of its base"),
        ({"cell": 3}, "does not divide"),
        ({"cell": 0.001}, "limit of 1000000 cells"),
        ({"extent": [0, 10, 0, 10]}, "outside the extent"),
        ({"heads": {"nort": 5}}, "did you mean 'north'"),
    ],
)
def test_faults_of_a_field(changes, message):
    with pytest.raises(pt.InputError, match=message):
        drawdown(site({**KINDS["background flow"], **changes}, SMALL_WELLS))


def test_fit_and_tomography_each_name_the_other():
    field = small_survey()
    with pytest.raises(pt.UnsupportedError, match="pumptest tomography"):
        pt.fit(field, "analytic")
    with pytest.raises(pt.InputError, match="pumptest fit"):
        pt.tomography(with_data(field, field.readings, aquifer={"model": "theis"}, wells=SMALL_WELLS))
