"""Joint and robust fits, intervals, comparison of models, and what follows from a fit."""

import json
import runpy

import numpy as np
import pytest
from scipy import optimize, special, stats
from support import EXAMPLES, case, drawdown, example, printed_table, pumptest, site, twin, with_data

import flopy_pumptest as pt

LEAKY = {"model": "hantush_jacob", "T": 200, "S": 2e-4, "c": 400}
WELLS = {"PW": {"x": 0, "y": 0}, "near": {"x": 15, "y": 0}, "far": {"x": 0, "y": 60}}
UNKNOWN = {"model": "hantush_jacob"}


@pytest.mark.slow
def test_double_test_twin(engine, shared):
    folder = shared / "cases/double_test_twin"
    truth = json.loads((folder / "truth.json").read_text())
    robust, ordinary = (pt.fit(folder / "site.toml", engine, loss=loss) for loss in ("biweight", "squares"))
    errors = [
        max(abs(fit.parameters["value"][n] / v - 1) for n, v in truth["parameters"].items())
        for fit in (robust, ordinary)
    ]
    assert errors[0] < min({"analytic": 0.03, "mf6": 0.05}[engine], errors[1])
    assert list(np.flatnonzero(robust.residuals["weight"] == 0)) == truth["outlier_rows_from_zero"]
    assert robust.iterations.shape[1] == 1 + 9
    assert robust.iterations["total weight"].iloc[[0, -1]].tolist() == pytest.approx(
        [381, robust.residuals["weight"].sum()], rel=1e-3
    )
    row = robust.parameters.loc["s3.kh"]
    assert row["confidence_factor"] == pytest.approx(
        10 ** (row["log10_sd"] * np.sqrt(9 * stats.f.ppf(0.98, 9, 356 - 9)))
    )


def test_the_double_test_example_recovers_its_truth():
    result = pt.fit(example("double_test"), "analytic")
    for name, value in runpy.run_path(EXAMPLES / "make_synthetic.py")["TRUTH"]["double_test"].items():
        assert result.parameters["value"][name] == pytest.approx(value, rel=0.05), name


@pytest.mark.parametrize("options", [{}, {"noise": 0.01}, {"residuals": "log"}, {"loss": "biweight"}])
@pytest.mark.slow
def test_intervals_hold_the_truth_in_200_twins(options):
    truth, held = site(LEAKY, WELLS), []
    for seed in range(200):
        result = pt.fit(
            twin(truth, 0.01, seed, relative="residuals" in options, aquifer=UNKNOWN),
            "analytic",
            errors="independent",
            **options,
        )
        held.append([row["low"] <= LEAKY[name] <= row["high"] for name, row in result.to_dict()["parameters"].items()])
    coverage = np.mean(held, axis=0)
    assert np.all((coverage >= 0.90) & (coverage <= 0.99)), coverage


def test_small_readings_are_left_out_of_a_log_fit_and_counted():
    result = pt.fit(example("cooper"), "analytic", residuals="log", noise=0.003)
    assert result.n == 32
    assert any("4 readings of 0.009 m or less" in warning for warning in result.warnings)


def test_weights_windows_and_offsets(engine):
    data = drawdown(site(LEAKY, WELLS))
    data.loc[data["well"] == "far", "drawdown"] += 0.12
    data.loc[(data["well"] == "near") & (data["time"] > 0.3), "drawdown"] *= 2
    settings = {"offsets": {"far": {}}, "windows": {"near": [0, 0.3]}, "weights": {"far": 4}}
    result = pt.fit(with_data(site(UNKNOWN, WELLS, test=settings), data), engine)
    np.testing.assert_allclose(result.parameters["value"], [200, 2e-4, 400, 0.12], rtol=3e-3)
    assert result.residuals.groupby("weight").size().to_dict() == {0: 3, 1: 12, 4: 15}


def test_a_weight_of_two_counts_like_a_second_well_there():
    noisy = twin(site(LEAKY, WELLS), 0.02).readings
    weighted = with_data(site(UNKNOWN, WELLS, test={"weights": {"far": 2}}), noisy)
    copies = noisy.query("well == 'far'").assign(well="copy")
    doubled = with_data(site(UNKNOWN, {**WELLS, "copy": WELLS["far"]}), noisy._append(copies))
    np.testing.assert_allclose(*(pt.fit(s, "analytic").parameters["value"] for s in (weighted, doubled)), rtol=1e-4)


def test_profile_interval_against_a_direct_search():
    result = pt.fit(
        twin(site({"model": "theis", "T": 200, "S": 2e-4}), 0.15, aquifer={"model": "theis"}),
        "analytic",
        profile=True,
        errors="independent",
    )
    time, observed = result.residuals[["time", "observed"]].to_numpy().T

    def least_misfit(S):
        def misfit(T):
            return np.sum((observed - 500 / (4 * np.pi * T) * special.exp1(225 * S / T / time)) ** 2)

        return optimize.minimize_scalar(misfit, bounds=(20, 3000)).fun

    row = result.parameters.loc["S"]
    limit = least_misfit(row["value"]) * (1 + stats.t.ppf(0.975, 13) ** 2 / 13)
    ends = [
        optimize.brentq(lambda S: least_misfit(S) - limit, row["value"], row["value"] * factor) for factor in (1e-3, 20)
    ]
    np.testing.assert_allclose(row[["profile_low", "profile_high"]].astype(float), ends, rtol=0.01)


def test_an_undetermined_parameter_has_an_open_profile(tmp_path):
    pt.fit(example("sridharan", model="neuman_witherspoon"), "analytic", profile=True).save(tmp_path)
    row = pt.load_result(tmp_path).parameters.loc["S_aquitard"]
    assert row["profile_low"] == 0 < row["profile_high"] < 1e-3


def test_identifiability_of_a_planned_test():
    planned = {"model": "hantush_jacob", **{name: {"start": LEAKY[name]} for name in ("T", "S", "c")}}
    short, long = (
        pt.identifiability(site(planned, times=np.geomspace(1e-4, end, 20)), noise=0.005)[0] for end in (1e-3, 1)
    )
    assert not short["determined"]["c"]
    assert long["determined"].all()


@pytest.mark.slow
def test_compare_on_the_published_tables(engine):
    cooper = list(pt.compare(example("cooper"), engine, models=["theis", "hantush_jacob"]).results)
    assert cooper == ["hantush_jacob", "theis"]
    sridharan = pt.compare(example("sridharan"), engine)
    assert sridharan.table["rank"]["hantush_jacob"] < sridharan.table["rank"]["neuman_witherspoon"]
    assert any(
        "neuman_witherspoon does not earn its extra parameter (S_aquitard)" in line for line in sridharan.verdict
    )


@pytest.mark.parametrize(
    "truth",
    [
        {"model": "theis"},
        {"model": "hantush_jacob", "c": 400},
        {"model": "neuman_witherspoon", "c": 400, "S_aquitard": 2e-3},
        {"model": "neuman", "Sy": 0.1, "kz_kr": 0.2},
        {"model": "double_porosity", "S_matrix": 0.01, "c": 30},
    ],
)
@pytest.mark.slow
def test_compare_finds_the_true_model(truth):
    frame = {"top": 0, "bottom": -20}
    exact = site({"T": 200, "S": 2e-4, **frame, **truth}, WELLS, times=np.geomspace(1e-4, 10, 30))
    comparison = pt.compare(twin(exact, 0.001, aquifer={"model": "theis", **frame}), "analytic")
    assert sum("+" not in name for name in comparison.results) == 6
    assert comparison.table.index[0] == truth["model"]


def test_compare_refuses_sites_with_other_readings():
    with pytest.raises(pt.InputError, match="other readings"):
        pt.compare({"all": example("cooper"), "one": example("cooper", "W1")}, "analytic")


@pytest.mark.slow
def test_prediction_band_holds_the_truth():
    new, rates, held = {"N": {"x": 100, "y": 100}, "house": {"x": 150, "y": 0}}, {"PW": 300, "N": [[1, 800]]}, []
    truth = drawdown(site(LEAKY, {**WELLS, **new}, times=[5.0], test={"rates": rates}))["drawdown"]
    for seed in range(100):
        band = pt.predict(
            pt.fit(twin(site(LEAKY, WELLS), 0.01, seed, aquifer=UNKNOWN), "analytic"), rates, [5.0], wells=new
        )
        held.append((band["low"] <= truth) & (truth <= band["high"]))
    assert 0.88 <= np.mean(held) <= 0.99


@pytest.mark.slow
def test_a_prediction_keeps_the_boundary_where_it_was(engine):
    truth = site(LEAKY, WELLS, boundaries=[{"kind": "barrier", "distance": 200, "azimuth": 90}])
    new = {"N": {"x": 100, "y": 0}}
    expected = site(
        LEAKY,
        {**WELLS, **new},
        times=[1.0],
        test={"rates": {"N": 500}},
        boundaries=[{"kind": "barrier", "distance": 100, "azimuth": 90}],
    )
    predicted = pt.predict(pt.fit(twin(truth, aquifer=UNKNOWN), engine), {"N": 500}, [1.0], wells=new)
    np.testing.assert_allclose(predicted["drawdown"], drawdown(expected)["drawdown"], rtol=2e-3)


def test_pyemu_objects_reproduce_the_fit(shared, no_programs):
    result = pt.fit(case("dalem", UNKNOWN)[0], "analytic", errors="independent")
    jco, cov, schur = pt.to_pyemu(result)
    assert jco.shape == (51, 3)
    for posterior in (cov, schur.posterior_parameter):
        spread = np.sqrt(np.diag(posterior.get(["t", "s", "c"]).as_2d))
        np.testing.assert_allclose(spread, result.parameters["log10_sd"], rtol=0.01)


def test_data_worth_equals_refitting_with_that_data(no_programs):
    two = {name: WELLS[name] for name in ("PW", "near")}
    before, after = (
        pt.fit(twin(site(LEAKY, wells), aquifer=UNKNOWN), "analytic", noise=0.01) for wells in (two, WELLS)
    )
    worth = pt.data_worth(before, wells={"far": WELLS["far"]}).loc["t"]
    np.testing.assert_allclose(
        worth.loc["read far"], 1 - after.parameters["stderr"] / before.parameters["stderr"], atol=2e-3
    )
    assert 0 < worth["c"]["pump 2 times as long"] < worth["c"]["pump 10 times as long"]


@pytest.mark.parametrize("errors", ["independent", "correlated"])
def test_zeros_in_a_pumps_log_do_not_change_the_worth_of_pumping_longer(errors):
    plain = twin(site(LEAKY, rates=[(0.0005, 500), (0.3, 0)]), 0.01, aquifer=UNKNOWN)
    zeros = {"PW": [(0, 0), (0.0005, 500), (0.3, 0), (0.5, 0), (0.9, 0)]}
    logged = plain.replace(tests=[plain.tests[0].replace(rates=zeros)])
    expected, found = (pt.data_worth(pt.fit(each, "analytic", errors=errors)) for each in (plain, logged))
    assert expected["c"].max() > 0.05
    np.testing.assert_allclose(found.loc[expected.index], expected, atol=1e-3)


@pytest.mark.slow
def test_planning_commands(tmp_path):
    cooper = EXAMPLES / "cooper/site.toml"
    pt.fit(cooper, "analytic").save(tmp_path / "fit")
    (tmp_path / "plan.toml").write_text("times = [1, 2]\nrates.PW = [[0, 5450.98]]\n[wells]\nnew = { x = 9, y = 9 }")
    table = printed_table(pumptest("predict", "fit", "plan.toml", "--out", "fit", cwd=tmp_path))
    assert table.query("well == 'W3'")["drawdown"].tolist() == pytest.approx([0.643] * 2, abs=0.003)
    assert (tmp_path / "fit/report.html").exists()
    assert "pump 10 times as long" in pumptest("worth", "fit", cwd=tmp_path).stdout
    assert "within a factor of" in pumptest("check", cooper).stdout
    ranked = json.loads(pumptest("compare", cooper, "--engine", "analytic", "--json", "--out", tmp_path / "c").stdout)
    assert [row["model"] for row in ranked["models"] if "+" not in row["model"]][-1] == "theis"
