"""`compare` names the true model under the errors of real records, and says what the readings show."""

import numpy as np
import pandas as pd
import pytest
from field_errors import ERRORS, trial, unit_drawdown
from support import drawdown, site

import flopy_pumptest as pt

THEIS = {"model": "theis", "T": 100, "S": 1e-4}
TIMES = np.geomspace(1e-4, 1, 41)


def as_theis(case):
    return case.site.replace(aquifer={"model": "theis"})


def noisy(described, seed=0):
    table = drawdown(described)
    return table.assign(drawdown=table["drawdown"] + 0.002 * np.random.default_rng(seed).standard_normal(len(table)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "ground", "boundary", "regime"),
    [
        ("theis", "theis", None, "radial"),
        ("hantush_jacob", "leaky", None, "falling"),
        ("theis+barrier", "theis", "barrier", "doubling"),
        ("theis+river", "theis", "river", "falling"),
    ],
)
def test_the_true_model_comes_first(name, ground, boundary, regime):
    cases = [trial(500 + i, ground, error, 1 + i % 3, "hand", boundary=boundary) for i, error in enumerate(ERRORS)]
    found = [pt.compare(as_theis(case), "analytic") for case in cases]
    assert sum(comparison.table.index[0] == name for comparison in found) >= 5
    assert sum(regime in set(comparison.regimes["regime"]) for comparison in found) >= 4


@pytest.mark.slow
def test_a_barrier_seen_from_one_well_and_its_site_file(tmp_path):
    truth = {"T": 100, "S": 2e-4}
    table = pd.DataFrame({"time": TIMES, "drawdown": 500 * sum(unit_drawdown(truth, r, TIMES) for r in (30, 400))})
    table["drawdown"] += 0.002 * np.random.default_rng(0).standard_normal(len(TIMES))
    comparison = pt.compare(site({"model": "theis"}, times=[], test={"data": {"OW": table}}), "analytic")
    comparison.save(tmp_path / "out")
    winner = pt.load(tmp_path / "out/best.toml")
    assert winner.values["T"] == pytest.approx(100, rel=0.01)
    assert 2 * winner.values["barrier.distance"] + 30 == pytest.approx(400, rel=0.02)
    assert any("image well" in line and "azimuth is assumed" in line for line in comparison.verdict)
    again = pt.load_result(tmp_path / "out")
    assert again.table.equals(comparison.table) and again.regimes.equals(comparison.regimes)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "aquifer", "well", "regime"),
    [
        ("theis+skin", {}, {"skin": 5}, "radial"),
        ("theis+storage", {}, {"casing_radius": 0.3}, "well_storage"),
        ("theis+skin+storage", {}, {"skin": 5, "casing_radius": 0.3}, "well_storage"),
        ("theis+closed", {"outer": "closed", "outer_radius": 500}, {}, "closed"),
    ],
)
def test_features_of_the_well_and_a_closed_aquifer(name, aquifer, well, regime):
    wells = {"PW": {"x": 0, "y": 0, "radius": 0.1}, "OW": {"x": 30, "y": 0}}
    true = site(THEIS | aquifer, wells | {"PW": wells["PW"] | well}, times=TIMES)
    comparison = pt.compare(site({"model": "theis"}, wells, times=[], test={"data": noisy(true)}), "analytic")
    assert comparison.table.index[0] == name
    assert comparison.table["T"].iloc[0] == pytest.approx(100, rel=0.01)
    assert regime in set(comparison.regimes["regime"])


@pytest.mark.slow
@pytest.mark.parametrize("errors", ["auto", "independent"])
def test_a_poor_model_in_the_list_changes_no_score(errors):
    truth = {"model": "neuman_witherspoon", "T": 100, "S": 1e-4, "c": 300, "S_aquitard": 3e-4}
    table = noisy(site(truth, times=TIMES))
    table.loc[[5, 17, 30], "drawdown"] += 0.15
    described = site({"model": "theis"}, times=[], test={"data": table}, fit={"loss": "biweight", "errors": errors})
    good = ["neuman_witherspoon", "hantush_jacob"]
    without, beside = (pt.compare(described, "analytic", models=names).table for names in (good, ["theis", *good]))
    assert list(without.index) == good
    pd.testing.assert_series_equal(without["aicc"], beside["aicc"][good])


def test_independent_errors_give_the_plain_aicc():
    described = site({"model": "theis"}, times=[], test={"data": noisy(site(THEIS, times=TIMES))})
    table = pt.compare(described, "analytic", models=["theis", "hantush_jacob"], errors="independent").table
    n, k = len(TIMES), table["unknowns"] + 1
    np.testing.assert_allclose(table["aicc"], n * np.log(table["rmse"] ** 2) + 2 * k * n / (n - k - 1), atol=0.1)
    assert table["aicc"].equals(table["aicc_independent"])


@pytest.mark.parametrize(
    ("name", "words"), [("theis+barier", "barrier"), ("theis+skin", "needs a pumped well that was read")]
)
def test_a_candidate_that_cannot_be_is_refused(name, words):
    with pytest.raises(pt.InputError, match=words):
        pt.compare(trial(500, readings="dozen").site, "analytic", models=["theis", name])


def one_well(times, drawdown):
    table = pd.DataFrame({"time": times, "drawdown": drawdown})
    return site({"model": "theis"}, times=[], test={"data": {"OW": table}})


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_pump_that_sags_is_not_taken_for_double_porosity(seed):
    times = np.arange(1, 401) / 400
    rates = 1 + 0.05 * np.exp(-times / 0.1)
    steps = np.diff(500 * rates / rates.mean(), prepend=0)
    true = np.convolve(steps, unit_drawdown(THEIS, 30, times))[: len(times)]
    best = pt.compare(one_well(times, true + 0.003 * np.random.default_rng(seed).standard_normal(400)), "analytic").best
    assert best.site.aquifer.model == "theis" and not best.site.boundaries
    assert best.parameters["low"]["T"] < 100 < best.parameters["high"]["T"]


def test_models_that_too_few_readings_cannot_judge_are_not_called_worse():
    times = np.geomspace(1e-3, 1, 5)
    bounded = one_well(times, 500 * sum(unit_drawdown(THEIS, r, times) for r in (30, 200)))
    comparison = pt.compare(bounded, "analytic", models=["theis", "theis+barrier"])
    assert any("too few to judge theis+barrier" in warning for warning in comparison.warnings)
    assert not any("too little" in line or "No other" in line for line in comparison.verdict)


@pytest.mark.slow
def test_well_loss_in_a_step_test():
    wells = {"PW": {"x": 0, "y": 0, "radius": 0.1}, "OW": {"x": 30, "y": 0}}
    rates, times = [[0, 300], [0.1, 600], [0.2, 900]], np.arange(1, 61) / 200
    true = site(THEIS, wells | {"PW": wells["PW"] | {"well_loss": 2e-6}}, rates, times)
    comparison = pt.compare(site({"model": "theis"}, wells, rates, [], test={"data": noisy(true)}), "analytic")
    assert comparison.table.index[0] == "theis+loss"
