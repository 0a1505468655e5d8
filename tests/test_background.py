"""Barometer, tides, background records and trend, estimated together with the test."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from background_records import twin

import flopy_pumptest as pt
from flopy_pumptest._engines.choice import choose
from flopy_pumptest._estimation.background import with_background, with_held_background
from flopy_pumptest._estimation.problem import pose
from flopy_pumptest._site.access import corrections_of

QUIET = {"wander": 0.0, "noise": 0.0005}
RIVER = "background 'river'"


def fit(site, **options):
    return pt.fit(site, "analytic", **options)


def codes(result):
    return set(result.findings["code"])


def corrected(site):
    return corrections_of(site)[0, "OW1"]


def left_in(site, case):
    """The root mean square of what is left in the test's drawdown besides the true one."""
    raw = site.raw_readings.query("well == 'OW1'")
    return np.sqrt(np.mean((raw["drawdown"] - case.drawdown["OW1"])[raw["time"] > 0] ** 2))


def error_in_T(result, case):
    return abs(np.log(result.parameters["value"]["T"] / case.truth["T"]))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_every_coefficient_is_recovered(seed):
    case = twin(seed, **QUIET)
    result = fit(case.site())
    found, truth = corrected(result.site).estimates, case.truth
    assert error_in_T(result, case) < 0.005
    assert left_in(result.site, case) < 0.001
    assert -found.value("barometer") == pytest.approx(truth["efficiency"], abs=0.02)
    assert found.value(RIVER) == pytest.approx(truth["river"], abs=0.01)
    assert found.value("trend") == pytest.approx(truth["trend"], abs=0.001)
    for name in ("M2", "O1", "K1"):
        assert np.hypot(found.value(f"{name} cos"), found.value(f"{name} sin")) == pytest.approx(truth[name], rel=0.03)
    lag = float(corrected(result.site).steps[1].split("mean lag ")[1].split()[0])
    assert lag == pytest.approx(truth["lag"], rel=0.25)


@pytest.mark.slow
def test_intervals_hold_with_every_cause_and_some_wander():
    cases = [twin(seed, every=5) for seed in range(200, 220)]
    results = [fit(case.site()) for case in cases]
    pairs = list(zip(results, cases, strict=True))
    assert np.mean([r.parameters["low"]["T"] < c.truth["T"] < r.parameters["high"]["T"] for r, c in pairs]) >= 0.9
    plain = [error_in_T(fit(case.site(corrected=False)), case) for case in cases]
    assert np.median([error_in_T(*pair) for pair in pairs]) < np.median(plain) / 4
    estimates = [(corrected(r.site).estimates, c.truth) for r, c in pairs]
    for name, key in (("trend", "trend"), (RIVER, "river")):
        assert np.mean([abs(e.value(name) - truth[key]) < 2 * e.stderr({name: 1}) for e, truth in estimates]) >= 0.85
    assert not any("baseline_disagrees" in codes(result) for result in results)


@pytest.mark.slow
def test_a_prompt_well_is_corrected_as_by_plain_regression():
    case = twin(2, ("prompt barometer", "trend"), wander=0.0)
    table, air = case.tables["OW1"], case.options["barometer"]
    causes = np.column_stack([np.ones(len(table)), np.interp(table["time"], *air.to_numpy().T), table["time"]])
    before = table["time"] <= 0
    plain = causes @ np.linalg.lstsq(causes[before], table["level"][before])[0] - table["level"]
    for site in (case.site(), fit(case.site()).site):
        assert "no lag shows" in corrected(site).steps[1]
        np.testing.assert_allclose(site.raw_readings["drawdown"], plain, atol=0.001)


@pytest.mark.parametrize("absolute", [False, True])
def test_given_numbers_stay_as_they_are(absolute):
    case = twin(0, ("barometer", "trend"), **QUIET)
    table, air = case.tables["OW1"], case.options["barometer"].to_numpy().T
    table["level"] += absolute * (np.interp(table["time"], *air) - np.interp(0, *air))
    given = {key: float(case.truth[key]) for key in ("efficiency", "lag", "trend")}
    site = case.site(static=20, absolute=absolute, **given)
    assert left_in(site, case) < 0.0006
    problem = pose(site)
    assert with_background(problem, choose(site, "analytic")) is problem
    partly = fit(case.site(static=20, absolute=absolute, lag=given["lag"], trend=given["trend"])).site
    assert corrected(partly).estimates.names == ("barometer",)
    assert absolute - corrected(partly).estimates.value("barometer") == pytest.approx(given["efficiency"], abs=0.005)


def test_a_given_lag_finds_out_whether_the_sensor_feels_the_air():
    case = twin(0, ("barometer",), **QUIET)
    table = case.tables["OW1"]
    pressure = table.pop("level") + np.interp(table["time"], *case.options["barometer"].to_numpy().T)
    table["pressure (m)"] = pressure
    site = case.site(lag=float(case.truth["lag"]))
    assert corrected(site).absolute and left_in(site, case) < 0.001


@pytest.mark.slow
@pytest.mark.parametrize("before", [0, 0.005, 0.05])
def test_a_short_or_absent_baseline_is_enough(before):
    case = twin(4, before=before, after=4, **QUIET)
    assert "correction_uncertain" in set(case.site().findings["code"])
    result = fit(case.site())
    assert error_in_T(result, case) < 0.02
    assert "trend_from_test" in codes(result)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_barrier_is_not_taken_for_a_trend(seed):
    case = twin(seed, ("trend",), after=1, barrier=True, wander=0.001)
    result = fit(case.site())
    assert corrected(result.site).estimates.value("trend") == pytest.approx(case.truth["trend"], abs=0.001)
    assert "baseline_disagrees" in codes(result)


def test_a_trend_that_turns_when_the_test_begins_is_reported():
    case = twin(1, ("trend",), wander=0.001)
    case.tables["OW1"]["level"] += 0.03 * case.tables["OW1"]["time"].clip(0)
    assert "baseline_disagrees" in codes(fit(case.site()))


@pytest.mark.slow
def test_a_static_level_that_the_baseline_contradicts_is_reported():
    case = twin(1, ("tides",), **QUIET)
    assert "static_disagrees" in codes(fit(case.site(static=20.03)))
    assert "static_disagrees" not in codes(fit(case.site(static=20)))


@pytest.mark.slow
def test_tides_are_those_that_the_record_separates_or_those_named():
    def names(case, **options):
        return {name[:-4] for name in corrected(fit(case.site(**options)).site).estimates.names} - {"st"}

    assert names(twin(0, ("tides",), before=1, after=1)) == {"M2", "K1"}
    assert names(twin(0, ("tides",), before=1, after=1), tides=["m2", "O1"]) == {"M2", "O1"}
    assert "tides_unresolved" in codes(fit(twin(0, ("tides",), before=0.1, after=0.2, stop=0.1).site()))


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"residuals": "log"}, {"loss": "biweight"}, {"estimator": "ekf"}])
def test_other_fits_of_several_wells(options):
    case = twin(3, wells=2, every=5, **QUIET)
    assert error_in_T(fit(case.site(), **options), case) < 0.01


@pytest.mark.slow
def test_readings_outside_the_windows_and_outliers_bend_no_coefficient():
    case = twin(5, **QUIET)
    table = case.tables["OW1"]
    table.loc[(table["time"] > 1.7) | (table["time"] < -3.95), "level"] = 10.0
    table.loc[table["time"].between(-2, -1.95), "level"] -= 0.3
    table.loc[table.index[7::97], "level"] += 0.5
    result = fit(case.site(windows={"OW1": [0, 1.7]}), loss="biweight")
    assert corrected(result.site).estimates.value("trend") == pytest.approx(case.truth["trend"], abs=0.001)
    assert error_in_T(result, case) < 0.01


def test_jacobs_correction_is_part_of_the_joint_fit():
    case = twin(2, ("trend",), before=0, **QUIET)
    case.tables["OW1"]["level"] += case.drawdown["OW1"] - 3 * (1 - np.sqrt(1 - 2 * case.drawdown["OW1"] / 3))
    assert error_in_T(fit(case.site(jacob=3)), case) < 0.005


def test_the_errors_of_the_corrections_are_those_of_their_coefficients():
    case = twin(1, ("trend",), before=0.3, wells=2)
    site = fit(case.site(thin=0)).site
    problem, found = with_held_background(pose(site)), corrected(site).estimates
    own = problem.survey.readings.well == 1
    expected = [found.stderr({"static": 1, "trend": time}) for time in problem.survey.readings.time[own]]
    np.testing.assert_allclose(np.linalg.norm(problem.correction_errors[own], axis=1), expected, rtol=1e-6)
    assert found.shared > 0.5


@pytest.fixture(scope="module")
def fitted():
    return fit(twin(1, every=5).site())


@pytest.mark.slow
def test_a_fitted_site_keeps_its_coefficients(fitted, tmp_path):
    site = fitted.site
    fitted.save(tmp_path)
    reloaded = pt.load_result(tmp_path)
    for other in (reloaded.site, pickle.loads(pickle.dumps(site)), pt.Site(**copy.deepcopy(site.to_dict()))):
        pd.testing.assert_frame_equal(other.raw_readings, site.raw_readings, check_exact=True)
        assert corrected(other).steps == corrected(site).steps
    assert all(words in reloaded.report() for words in ("mean lag", "tidal amplitudes M2", "together with the test"))
    again = fit(site).parameters
    assert ((again["value"] - fitted.parameters["value"]).abs() < 0.02 * again["stderr"]).all()


@pytest.mark.slow
def test_units_change_nothing(fitted):
    units = {"length": "ft", "time": "min", "rate": "m3/d"}
    in_feet = fitted.site.replace(units=units)
    np.testing.assert_allclose(
        in_feet.raw_readings["drawdown"] * 0.3048, fitted.site.raw_readings["drawdown"], atol=1e-7
    )
    found = fit(twin(1, every=5).site().replace(units=units)).parameters["value"]["T"] * 0.3048**2 * 1440
    assert found == pytest.approx(fitted.parameters["value"]["T"], rel=0.002)


@pytest.mark.slow
def test_a_pest_folder_holds_the_records(fitted, tmp_path):
    pst = pt.build_pest(fitted.site, tmp_path, "analytic")
    subprocess.run([sys.executable, "forward_run.py"], cwd=tmp_path, check=True)
    np.testing.assert_allclose(pst.observation_data["obsval"], fitted.site.readings["drawdown"], atol=1e-4)


@pytest.mark.slow
def test_coefficients_yield_to_an_edit_and_a_broken_file_is_named(fitted, tmp_path):
    pt.save(fitted.site, tmp_path / "site.toml")
    text = (tmp_path / "site.toml").read_text()
    (tmp_path / "edited.toml").write_text(text.replace("trend = true", "trend = 0.02"))
    assert not corrected(pt.load(tmp_path / "edited.toml")).is_joint
    (tmp_path / "site_raw1_coefficients.json").write_text("{}")
    with pytest.raises(pt.InputError, match="remove the option `coefficients`"):
        pt.load(tmp_path / "site.toml")


def test_a_background_record_may_take_any_form(tmp_path):
    case = twin(1, ("river",), before=2, every=10, **QUIET)
    river = case.options["background"]["river"]
    days, stage = river.to_numpy().T
    dates = pd.Timestamp("2024-03-11 09:00") + pd.to_timedelta(np.round(days * 1440), "min")
    pd.DataFrame({"Date": dates, "Depth to water (ft)": 30 - stage / 0.3048}).to_csv(tmp_path / "far.csv", index=False)
    forms = [
        river,
        [pd.DataFrame({"time (h)": 24 * days, "Rhine (cm)": 100 * stage})],
        {"file": tmp_path / "far.csv", "start": "2024-03-11 09:00"},
        pt.Table(file=river.assign(other=1.0), column="stage"),
        {"far": river.assign(well="B7")},
    ]
    for form in forms:
        found = corrected(case.site(background=form)).estimates
        assert found.values[0] == pytest.approx(case.truth["river"], abs=0.01)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tides": ["M3"]}, "no tidal constituent is called 'M3'"),
        ({"tides": 2}, "must be true, or a list"),
        ({"lag": 0.1}, "`lag` is the barometer's"),
        ({"background": "missing.csv"}, "background 'missing'"),
        ({"background": pd.DataFrame({"time": np.arange(-9, 1) / 9, "level": 1.0})}, "does not cover the test"),
        ({"background": pd.DataFrame({"time": [-9, 9], "well": ["a", "b"], "level": 1.0})}, "several wells"),
        ({"background": {"a": {"file": "a.csv", "lag": -1}}}, "background.a.lag"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(pt.InputError, match=words):
        twin(0, (), before=0.5, every=30).site(**options)


def test_a_well_cannot_be_its_own_background():
    case = twin(0, (), before=0.5, every=30)
    with pytest.raises(pt.InputError, match="the well's own record"):
        case.site(background=case.tables["OW1"])
