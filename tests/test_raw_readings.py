"""A site keeps its raw readings. Windows come before thinning, and a mean counts as what it averaged."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.special import exp1
from support import EXAMPLES, drawdown, example, site

import flopy_pumptest as pt

THEIS = {"model": "theis", "T": 100, "S": 1e-4}
MINUTES = np.arange(-60, 2881) / 1440
RECOVERY = [[0, 500], [1, 0]]


def theis(times, rates=((0, 500),)):
    changes = zip((start for start, _ in rates), np.diff([rate for _, rate in rates], prepend=0), strict=True)
    return sum(q / (400 * np.pi) * exp1(900 * 1e-4 / (400 * np.maximum(times - t, 1e-12))) for t, q in changes)


def levels(noise=0.0, seed=0, rates=((0, 500),), times=MINUTES):
    errors = noise * np.random.default_rng(seed).standard_normal(len(times))
    return pd.DataFrame({"time": times, "level": 20 - theis(times, rates) + errors})


def logged(table, aquifer=None, rates=((0, 500),), windows=None, **options):
    test = {"data": {"OW": {"file": table, **options}}, "windows": windows and {"OW": windows}}
    return site(aquifer or {"model": "theis"}, rates=rates, times=[], test=test)


@pytest.mark.parametrize("thin", [0.5, 2, 7, 20])
def test_the_model_is_averaged_as_the_readings_were(thin):
    # Irregular times leave the means lopsided.
    times = np.sort(np.random.default_rng(1).uniform(0, 2, 3000))
    described = logged(levels(rates=RECOVERY, times=times), THEIS, RECOVERY, static=20, thin=thin)
    assert len(described.readings) < 9 * thin + 3
    np.testing.assert_allclose(drawdown(described)["drawdown"], described.readings["drawdown"], atol=1e-6)


def test_modflow_is_averaged_too(mf6):
    described = logged(levels(rates=RECOVERY), THEIS, RECOVERY, thin=1)
    np.testing.assert_allclose(drawdown(described, "mf6")["drawdown"], described.readings["drawdown"], atol=2e-3)


def test_a_thinned_fit_is_the_fit_of_all_readings():
    thinned, whole = (pt.fit(logged(levels(0.005), static=20, thin=thin), "analytic") for thin in (None, 0))
    assert (thinned.n < 70, thinned.residuals["weight"].sum(), whole.n) == (True, 2880, 2880)
    gap = (thinned.parameters["value"] - whole.parameters["value"]).abs()
    assert (gap < 0.05 * whole.parameters["stderr_independent"]).all()
    assert list(thinned.parameters["stderr_independent"]) == pytest.approx(
        list(whole.parameters["stderr_independent"]), rel=0.25
    )


@pytest.mark.slow
def test_intervals_of_thinned_fits_hold_the_truth():
    fits = [pt.fit(logged(levels(0.005, seed), static=20), "analytic").parameters for seed in range(1000, 1150)]
    for name in ("T", "S"):
        assert np.mean([found["low"][name] <= THEIS[name] <= found["high"][name] for found in fits]) >= 0.91


@pytest.mark.parametrize("options", [{}, {"thin": 3}, {"thin": 0}, {"jacob": 15}])
@pytest.mark.parametrize("windows", [[0, 1.97], [[0.003, 0.5], [0.4, 0.71], [0.9, 1.97]], [0, 0.3]])
def test_readings_outside_the_windows_have_no_effect(windows, options):
    sound = levels(0.002)
    inside = np.any([sound["time"].between(*pair) for pair in np.reshape(windows, (-1, 2))], axis=0)
    spoilt = sound.assign(level=sound["level"].where(inside | (sound["time"] <= 0), 0.0))
    cut = sound[inside | (sound["time"] <= 0)]
    a, b, c = (pt.fit(logged(table, windows=windows, **options), "analytic") for table in (sound, spoilt, cut))
    for other in (b, c):
        classical = ["value", "stderr_independent"]
        pd.testing.assert_frame_equal(a.parameters[classical], other.parameters[classical], rtol=1e-9)
        # The study of errors magnifies the rounding of the inversion, whose contour spans all readings.
        pd.testing.assert_frame_equal(a.parameters, other.parameters, rtol=1e-6)
    assert list(a.findings["code"]) == list(b.findings["code"])


def test_new_windows_and_rates_thin_the_raw_readings_afresh():
    table = levels(0.002, rates=RECOVERY)
    first, wanted = logged(table), logged(table, rates=RECOVERY, windows=[0.01, 1.5])
    changes = {"rates": {"PW": RECOVERY}, "windows": {"OW": [0.01, 1.5]}}
    by_dictionary = first.replace(tests=[first.to_dict()["tests"][0] | changes])
    for changed in (first.replace(tests=[first.tests[0].replace(**changes)]), by_dictionary):
        pd.testing.assert_frame_equal(changed.raw_readings, wanted.raw_readings)


def test_each_raw_reading_says_where_it_went():
    described = logged(levels(0.002))
    raw = described.raw_readings
    assert ((raw["reading"] < 0) == (raw["time"] <= 0)).all()
    np.testing.assert_allclose(
        raw.query("reading >= 0").groupby("reading")["drawdown"].mean(), described.readings["drawdown"]
    )


def test_means_that_were_edited_are_taken_as_they_are_with_a_finding():
    description = logged(levels(0.002)).to_dict()
    description["tests"][0]["data"]["drawdown"] *= 2
    edited = pt.Site(**description)
    assert pt.fit(edited, "analytic").parameters["value"]["T"] == pytest.approx(50, rel=0.01)
    assert list(edited.findings["code"]) == ["counts_lost"]


def two_wells_in_one_table():
    table = levels(0.002).rename(columns={"level": "OW"})
    wells = {"PW": {"x": 0, "y": 0}, "OW": {"x": 30, "y": 0}, "=far": {"x": 0, "y": 30}}
    data = {"file": table.assign(**{"=far": table["OW"] + 1}), "kind": "level", "static": {"OW": 20}, "trend": 0.001}
    return site({"model": "theis"}, wells, times=[], test={"data": data})


def long_and_unthinned():
    times = np.arange(1, 60_001) / 86400
    return logged(pd.DataFrame({"time": times, "drawdown": theis(times)}), thin=0)


def solinst_like():
    """Whether the sensor feels the air is left for the barometer to show."""
    air = pd.DataFrame({"time": MINUTES, "level": 10 + 0.1 * np.sin(200 * MINUTES)})
    table = levels(0.001).assign(level=lambda table: table["level"] + 0.7 * air["level"])
    return logged(table.rename(columns={"level": "pressure (m)"}), barometer=air)


SITES = {
    "barometer and trend": lambda: example("logger"),
    "thinned": lambda: logged(levels(0.002), windows=[0.01, 1.5]),
    "depths": lambda: logged(levels(0.002).eval("level = 25 - level"), kind="depth", jacob=30, thin=5),
    "two wells": two_wells_in_one_table,
    "long": long_and_unthinned,
    "pressure": solinst_like,
}


@pytest.mark.parametrize("name", SITES)
@pytest.mark.slow
def test_nothing_is_lost_on_any_round_trip(name, tmp_path):
    unfitted = SITES[name]()
    pt.save(unfitted, tmp_path / "unfitted.toml")
    pd.testing.assert_frame_equal(pt.load(tmp_path / "unfitted.toml").readings, unfitted.readings, check_exact=True)
    result = pt.fit(unfitted, "analytic")
    original = result.site
    pt.save(original, tmp_path / "site.toml")
    result.save(tmp_path / "fit")
    reloaded = pt.load_result(tmp_path / "fit")
    copies = [
        pt.load(tmp_path / "site.toml"),
        reloaded.site,
        pickle.loads(pickle.dumps(original)),
        pt.Site(**copy.deepcopy(original.to_dict())),
        original.replace(wells=original.wells),
        original.replace(tests=original.tests),
    ]
    order = ["well", "time"]
    for other in copies:
        pd.testing.assert_frame_equal(other.readings, original.readings, check_exact=True)
        raw, expected = (each.raw_readings.sort_values(order, ignore_index=True) for each in (other, original))
        pd.testing.assert_frame_equal(raw, expected, check_exact=True)
    assert reloaded.report() == result.report()


@pytest.mark.slow
def test_a_saved_fit_keeps_its_estimated_corrections(tmp_path):
    pt.fit(EXAMPLES / "logger/site.toml", "analytic").save(tmp_path)
    report = pt.load_result(tmp_path).report()
    assert "Raw and corrected readings" in report
    assert report.count("(estimated)") == 2


@pytest.mark.slow
def test_a_long_fit_of_the_first_release_opens(tmp_path):
    """That release named a long table without its `thin = 0`."""
    pt.fit(long_and_unthinned(), "analytic").save(tmp_path)
    text = (tmp_path / "fitted.toml").read_text(encoding="utf-8")
    (tmp_path / "fitted.toml").write_text(text[: text.index("data = ")] + 'data = "fitted_readings.csv"\n')
    assert len(pt.load_result(tmp_path).residuals) == 60_000


@pytest.mark.slow
def test_a_pest_folder_averages_and_weighs_as_the_fit_does(tmp_path):
    described = logged(levels(), {"model": "theis", "T": {"start": 100}, "S": {"start": 1e-4}}, thin=2)
    pst = pt.build_pest(described.replace(fit={"noise": 0.5}), tmp_path, "analytic")
    subprocess.run([sys.executable, "forward_run.py"], cwd=tmp_path, check=True)
    np.testing.assert_allclose(np.loadtxt(tmp_path / "simulated.dat")[:, 1], described.readings["drawdown"], atol=1e-6)
    assert ((0.5 * pst.observation_data["weight"]) ** 2).sum() == pytest.approx(2880)


def test_a_replay_that_is_stopped_early_keeps_the_counts(tmp_path):
    pt.save(logged(levels(0.005)), tmp_path / "site.toml")
    kalman = next(each for each in pt.watch(tmp_path / "site.toml", replay=True) if each.history["time"].max() > 0.2)
    result = kalman.result()
    assert result.residuals["weight"].sum() == len(result.site.raw_readings.query("time > 0")) > 250
    assert result.n == kalman.history["n"].max()
    assert "better_fit_exists" not in set(result.findings["code"])
