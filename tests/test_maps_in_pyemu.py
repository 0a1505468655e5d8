"""Maps as pyEMU's objects, and under PEST++."""

import subprocess

import numpy as np
import pandas as pd
import pyemu
import pytest
import volume_sites
from field_sites import correlation, coverage
from scipy.special import exp1
from support import drawdown, pumptest, site, twin
from test_pest import drive
from test_tomography import small_survey

import flopy_pumptest as pt
from flopy_pumptest._pest import pilot_points

LN10_SQUARED = np.log(10) ** 2


def at_points(maps, pst, name):
    """The rows of the maps that are this property's pilot points, by PEST name."""
    points = pst.parameter_data.query("property == @name")
    axes = [axis for axis in "xyz" if axis in maps.fields]
    return points[axes].astype(float).reset_index(names="name").merge(maps.fields).set_index("name")


def assert_same_variances(maps, schur, names):
    posterior = schur.posterior_parameter
    theirs = pd.Series(np.diag(posterior.as_2d) * LN10_SQUARED, posterior.row_names)
    for name in names:
        ours = at_points(maps, schur.pst, name)[f"ln{name}_variance"]
        np.testing.assert_allclose(theirs[ours.index], ours, rtol=0.05)


@pytest.fixture(scope="module")
def volume():
    described = volume_sites.survey(
        volume_sites.true_fields(0), K={"variance": 1, "length": 8, "vertical_length": 1.5}, kz_kr={}
    )
    return pt.tomography(described, "analytic")


@pytest.mark.slow
def test_pyemus_variances_are_ours_on_the_shared_twin(shared, tmp_path):
    pt.tomography(shared / "cases/tomography_twin/site.toml", "analytic").save(tmp_path)
    maps = pt.load_result(tmp_path)
    jco, posterior, schur = pt.to_pyemu(maps)
    assert jco.shape == (420, 1600)
    assert schur.obscov.isdiagonal
    assert_same_variances(maps, schur, ("K", "Sy"))
    np.testing.assert_allclose(schur.posterior_parameter.as_2d, posterior.as_2d, atol=1e-5)
    ensemble = maps.parameter_ensemble(400, seed=1)
    assert isinstance(ensemble, pyemu.ParameterEnsemble)
    ours, logs = at_points(maps, ensemble.pst, "K"), np.log(ensemble._df)
    np.testing.assert_allclose(logs.mean()[ours.index], np.log(ours["K"]), atol=1e-6)
    assert logs.var()[ours.index].mean() == pytest.approx(ours["lnK_variance"].mean(), rel=0.05)


@pytest.mark.slow
def test_pyemus_variances_are_ours_where_few_cells_are_points(volume, monkeypatch):
    monkeypatch.setattr(pilot_points, "_MOST_POINTS", 250)
    jco, _, schur = pt.to_pyemu(volume)
    assert jco.shape[1] < 300
    assert_same_variances(volume, schur, ["K"])
    ours = volume.parameters.loc["kz_kr"]
    theirs = np.sqrt(schur.posterior_parameter.get("kz_kr").x.item() * LN10_SQUARED)
    assert theirs == pytest.approx(ours["stderr"] / ours["value"], rel=0.05)


@pytest.mark.slow
def test_the_worth_of_a_test_is_what_it_then_gives(volume):
    worth = pt.data_worth(volume, wells={"E2": {"x": 3, "y": 25, "screen": [-2, -3]}})
    assert {("new", "pump B3"), ("new", "pump E2"), ("all", "read E2")} <= set(worth.index)
    assert ("new", "pump A1") not in worth.index
    planned = {"name": "next", "rates": {"B3": 30}, "times": volume_sites.TIMES}
    added = twin(volume.site.replace(tests=[planned]), 0.001, seed=5).tests
    site = volume_sites.survey(
        volume_sites.true_fields(0), K={"variance": 1, "length": 8, "vertical_length": 1.5}, kz_kr={}
    )
    after = pt.tomography(site.replace(tests=[*site.tests, *added]), "analytic")
    gain = 1 - np.sqrt(after.fields["lnK_variance"].mean() / volume.fields["lnK_variance"].mean())
    assert worth.loc[("new", "pump B3"), "K"] == pytest.approx(gain, rel=0.15)

    schur = pt.to_pyemu(volume, tests=[planned])[2]
    readings = schur.pst.observation_data
    new, old = (list(readings.index[(readings["test"] == "next") == is_new]) for is_new in (True, False))
    assert len(new) == 9 * 4
    variances = schur.get_added_obs_importance({"next": new}, old, reset_zero_weight=0)["mean_kz_kr"]
    expected = (after.parameters["stderr"] / after.parameters["value"])["kz_kr"] ** 2 / LN10_SQUARED
    assert variances["base"] > variances["next"] == pytest.approx(expected, rel=0.1)
    with pytest.raises(pt.InputError, match="has no `times`"):
        pt.to_pyemu(volume, tests=[{"rates": {"B3": 30}}])


@pytest.mark.slow
def test_the_worth_command_takes_maps(tmp_path):
    pt.tomography(small_survey(), "analytic").save(tmp_path)
    done = pumptest("worth", tmp_path)
    assert "pump B" in done.stdout, done.stderr


@pytest.mark.slow
def test_a_moved_folder_starts_at_the_maps_with_the_adjoints_jacobian(mf6, tmp_path):
    maps = pt.tomography(small_survey(), "analytic")
    pt.build_pest(maps, tmp_path / "a", realizations=200)
    folder = (tmp_path / "a").rename(tmp_path / "b c")
    pst, expected = pyemu.Pst(str(folder / "pumptest.pst")), maps.residuals["simulated"]
    start = drive(folder, pst)
    np.testing.assert_allclose(start, expected, atol=1e-5 * expected.abs().max())
    step = 0.01 * np.random.default_rng(0).random(pst.npar)
    pst.parameter_data["parval1"] *= 10**step
    change = pyemu.Jco.from_binary(str(folder / "adjoint.jcb")).get(pst.obs_names, pst.par_names).x @ step
    np.testing.assert_allclose(drive(folder, pst) - start, change, atol=0.05 * np.abs(change).max())
    variances = np.log(pd.read_csv(folder / "prior_ensemble.csv", index_col=0)).var()
    assert variances.filter(like="sy_").mean() == pytest.approx(0.2, rel=0.2)
    assert variances.filter(like="k_").min() < 1e-3


@pytest.mark.slow
def test_a_folder_in_three_dimensions_gives_the_maps_drawdown(volume, mf6, tmp_path):
    two = volume.site.replace(tests=volume.site.tests[:2])
    pst = pt.build_pest(two.replace(aquifer={**two.aquifer.to_dict(), "kz_kr": {}}), tmp_path)
    assert "kz_kr" in pst.par_names
    observed = pst.observation_data["obsval"]
    np.testing.assert_allclose(drive(tmp_path, pst), observed, atol=0.03 * observed.max())


def left_by_glm(folder, pst, factor=1.0):
    table = pst.parameter_data.assign(parval1=factor * pst.parameter_data["parval1"])
    pyemu.pst_utils.write_parfile(table, str(folder / "pumptest.par"))
    return pt.read_pest(folder)


@pytest.mark.slow
def test_maps_come_back_from_their_folder_with_what_was_estimated_still_open(mf6, tmp_path):
    given = small_survey()
    maps = pt.tomography(given.replace(aquifer={**given.aquifer.to_dict(), "K": {"length": 4}}, fit={}), "analytic")
    pst = pt.build_pest(maps, tmp_path)
    back = left_by_glm(tmp_path, pst)
    assert list(back.parameters.query("not fixed").index) == ["K.mean", "K.variance", "noise"]
    assert back.converged
    assert "worse_than_start" not in set(back.findings["code"])
    ours, theirs = (pt.to_pyemu(each)[2].get_forecast_summary() for each in (maps, back))
    np.testing.assert_allclose(theirs, ours, rtol=0.01)
    assert "worse_than_start" in set(left_by_glm(tmp_path, pst, 1.2).findings["code"])


@pytest.mark.slow
def test_a_planned_test_may_not_outlast_the_grid():
    """Up to that limit, uniform ground gives Theis's drawdown."""
    wells = {"PW": {"x": 0, "y": 0}, "A": {"x": 20, "y": 0}, "B": {"x": 0, "y": 30}}
    ground = {"model": "field", "T": {"mean": 50, "variance": 0.01, "length": 20}, "S": 1e-3, "cell": 5}
    truth = site({"model": "theis", "T": 50, "S": 1e-3}, wells, [[0, 100]], np.geomspace(0.01, 0.1, 5))
    maps = pt.tomography(twin(truth, 0.001, aquifer=ground, fit={"noise": 0.001}), "analytic")
    planned = pt.to_pyemu(maps, tests=[{"name": "long", "rates": {"PW": 100}, "times": [14]}])[2].pst.observation_data
    theis = 100 / (4 * np.pi * 50) * exp1(np.array([20, 30]) ** 2 * 1e-3 / (4 * 50 * 14))
    np.testing.assert_allclose(planned.query("test == 'long'")["obsval"], theis, rtol=0.01)
    with pytest.raises(pt.InputError, match=r"after 14\.4 d"):
        pt.to_pyemu(maps, tests=[{"name": "long", "rates": {"PW": 100}, "times": [15]}])


@pytest.mark.slow
def test_pestpp_glm_starts_from_our_jacobian(pestpp, mf6, tmp_path):
    maps = pt.tomography(small_survey(), "analytic")
    pst = pt.build_pest(small_survey(), tmp_path)
    done = subprocess.run([pestpp, "pumptest.pst"], cwd=tmp_path, capture_output=True, text=True, check=True)
    runs = pd.read_csv(tmp_path / "pumptest.iobj")["model_runs_completed"].max()
    assert runs < pst.npar / 4, done.stdout
    found = pt.read_pest(tmp_path)
    assert (found.estimator, found.converged) == ("pestpp-glm", True)
    assert found.rmse < 1.1 * maps.rmse
    assert correlation(np.log(found.fields["K"]), maps.fields["K"]) > 0.95


@pytest.mark.slow
def test_the_ensemble_smoother_maps_the_shared_twin(pestpp, mf6, shared):
    truth = pd.read_csv(shared / "cases/tomography_twin/truth.csv")
    maps = pt.tomography(shared / "cases/tomography_twin/site.toml", estimator="pestpp-ies")
    assert correlation(np.log(maps.fields["K"]), truth["K"]) >= 0.82
    assert maps.rmse < 1.1e-3
    assert coverage(maps.fields, truth, "K") > 0.9
    assert "ensemble_variances" in set(maps.findings["code"])
    np.testing.assert_allclose(drawdown(maps.site)["drawdown"], maps.residuals["simulated"], atol=1e-5)
