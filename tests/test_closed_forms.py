"""Both engines against solutions that share no code with them."""

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from scipy.special import exp1
from support import METRIC, case, drawdown, series, site, with_data, worst_error

import flopy_pumptest as pt
from flopy_pumptest.well_functions import hantush_jacob, neuman_witherspoon

T, S, Q = 80.0, 3e-4, 500.0
THEIS = {"model": "theis", "T": T, "S": S}
TIMES = np.geomspace(1e-3, 1, 15)
LINE = {"x": 0, "y": 0}


def theis(distance, lag, rate=Q):
    return np.where(lag > 0, rate / (4 * np.pi * T) * exp1(distance**2 * S / (4 * T * np.maximum(lag, 1e-30))), 0)


def inverse(transform, times):
    return np.array([float(mp.invertlaplace(transform, time, method="talbot", degree=14)) for time in times])


def well_impedance(p, radius, skin=0.0):
    z = radius * mp.sqrt(p * S / T)
    return (mp.besselk(0, z) / (z * mp.besselk(1, z)) + skin) / (2 * mp.pi * T)


def assert_close(computed, expected, engine):
    assert np.abs(computed - expected).max() < {"analytic": 2e-6, "mf6": 2e-3}[engine] * np.abs(expected).max()


def test_steps_recovery_injection_and_two_wells(engine):
    wells = {"PW": LINE, "IW": {"x": 40, "y": 30}, "OW": {"x": 40, "y": 0}}
    rates = {"PW": [[0, 500], [0.1, 900], [0.5, 0]], "IW": [[0.03, -300]]}
    times = np.concatenate([[-1, 0], TIMES, [0.1, 0.1001, 0.5, 0.5001]])
    expected = (
        theis(40, times) + theis(40, times - 0.1, 400) - theis(40, times - 0.5, 900) - theis(30, times - 0.03, 300)
    )
    assert_close(
        series(drawdown(site(THEIS, wells, times=times, test={"rates": rates}), engine), "OW"), expected, engine
    )


@pytest.mark.slow
def test_leaky_models(engine):
    u, leakage, scale = 30**2 * S / (4 * T * TIMES), 30 / np.sqrt(T * 200), Q / (4 * np.pi * T)
    leaky = {**THEIS, "model": "hantush_jacob", "c": 200}
    assert_close(series(drawdown(site(leaky), engine), "OW"), scale * hantush_jacob(u, leakage), engine)
    for psi in (0.1, 3):
        storing = {**leaky, "model": "neuman_witherspoon", "S_aquitard": 16 * psi**2 * S}
        assert_close(series(drawdown(site(storing), engine), "OW"), scale * neuman_witherspoon(u, leakage, psi), engine)


def test_well_storage_skin_and_loss(engine):
    well = {**LINE, "radius": 0.2, "casing_radius": 0.5, "skin": 4, "well_loss": 2e-6}
    computed = series(drawdown(site(THEIS, {"PW": well}, times=TIMES[::3]), engine), "PW")
    expected = inverse(lambda p: Q / p / (1 / well_impedance(p, 0.2, 4) + p * mp.pi * 0.25), TIMES[::3])
    assert_close(computed, expected + 2e-6 * Q**2, engine)


def test_negative_skin_shifts_late_drawdown(engine):
    late = np.array([0.5, 1.0])
    computed = series(drawdown(site(THEIS, {"PW": {**LINE, "radius": 0.02, "skin": -1}}, times=late), engine), "PW")
    assert_close(computed, theis(0.02, late) - Q / (2 * np.pi * T), engine)


def test_slug(engine):
    times = np.array([0, 1e-5, 1e-4, 1e-3])
    slug = site(
        THEIS,
        {"PW": {**LINE, "radius": 0.1, "casing_radius": 0.08}},
        times=times,
        test={"rates": {}, "slug": {"PW": -0.7}},
    )
    storage = np.pi * 0.08**2
    expected = inverse(lambda p: -0.7 * storage / (1 / well_impedance(p, 0.1) + p * storage), times[1:])
    assert_close(series(drawdown(slug, engine), "PW"), np.append(-0.7, expected), engine)


def test_an_observation_well_with_storage_lags(engine):
    wells = {"PW": LINE, "OW": {"x": 30, "y": 0, "radius": 0.1, "casing_radius": 0.4, "skin": 3}}

    def transform(p):
        k = mp.sqrt(p * S / T)
        ground = Q / p * mp.besselk(0, 30 * k) / (2 * mp.pi * T * 0.1 * k * mp.besselk(1, 0.1 * k))
        return ground / (1 + p * mp.pi * 0.16 * well_impedance(p, 0.1, 3))

    computed = series(drawdown(site(THEIS, wells, times=TIMES[::4]), engine), "OW")
    assert_close(computed, inverse(transform, TIMES[::4]), engine)
    assert computed[1] < 0.6 * theis(30, TIMES[4])


def test_river_and_barrier_in_a_corner(engine):
    walls = [{"kind": "river", "distance": 100, "azimuth": 90}, {"kind": "barrier", "distance": 60, "azimuth": 180}]
    images = [(0, 0, 1), (200, 0, -1), (0, -120, 1), (200, -120, -1)]
    expected = sum(sign * theis(np.hypot(x - 30, y), TIMES) for x, y, sign in images)
    assert_close(series(drawdown(site(THEIS, boundaries=walls), engine), "OW"), expected, engine)


def test_strip_between_two_rivers_reaches_its_steady_state(engine):
    walls = [{"name": n, "kind": "river", "distance": 100, "azimuth": a} for n, a in (("east", 90), ("west", 270))]
    expected = Q / (2 * np.pi * T) * np.log(1 / np.tan(np.pi * 30 / 400))
    assert_close(series(drawdown(site(THEIS, times=[1.0], boundaries=walls), engine), "OW"), expected, engine)


def test_outer_radius(engine):
    held = site({**THEIS, "outer": "fixed_head", "outer_radius": 200}, times=[2.0])
    assert_close(series(drawdown(held, engine), "OW"), Q / (2 * np.pi * T) * np.log(200 / 30), engine)
    closed = site({**THEIS, "outer": "closed", "outer_radius": 200}, times=[0.3])
    shape = np.log(200 / 30) + 30**2 / (2 * 200**2) - 0.75
    expected = Q * 0.3 / (np.pi * 200**2 * S) + Q / (2 * np.pi * T) * shape
    assert_close(series(drawdown(closed, engine), "OW"), expected, engine)


def test_partial_penetration_follows_hantush(engine):
    wells = {"PW": {**LINE, "screen": [-2, -7]}, "OW": {"x": 8, "y": 0, "screen": [-15, -15]}}
    computed = series(drawdown(site({**THEIS, "top": 0, "bottom": -20, "kz_kr": 0.2}, wells), engine), "OW")
    n, u = np.arange(1, 60)[:, None], 8**2 * S / (4 * T * TIMES)
    modes = (np.sin(n * np.pi * 7 / 20) - np.sin(n * np.pi * 2 / 20)) * np.cos(n * np.pi * 15 / 20) / n
    extra = 2 * 20 / (np.pi * 5) * (modes * hantush_jacob(u, n * np.pi * 8 * np.sqrt(0.2) / 20)).sum(axis=0)
    expected = theis(8, TIMES) + Q / (4 * np.pi * T) * extra
    assert np.abs(computed - expected).max() < 1e-3 * expected.max()


def test_piezometer_in_an_aquitard(engine):
    layers = [
        {"name": "clay", "top": 0, "bottom": -4, "kh": 0, "kv": 0.01, "ss": 1e-4},
        {"name": "sand", "top": -4, "bottom": -14, "kh": T / 10, "ss": S / 10},
    ]
    wells = {"PW": {**LINE, "screen": [-4, -14]}, "M": {"x": 30, "y": 0, "ports": {"OW": -3}}}

    def transform(p):
        x = 4 * mp.sqrt(p * 1e-4 / 0.01)
        aquifer = Q / p * mp.besselk(0, 30 * mp.sqrt((p * S + x * mp.coth(x) / 400) / T)) / (2 * mp.pi * T)
        return aquifer * mp.sinh(0.75 * x) / mp.sinh(x)

    layered = site({"model": "layered", "top": "fixed_head"}, wells, times=TIMES[2::4], layers=layers)
    assert_close(series(drawdown(layered, engine), "OW"), inverse(transform, TIMES[2::4]), engine)


@pytest.mark.slow
def test_open_well_twin_matches_ttim(engine, shared):
    twin = pt.load(shared / "cases/open_well_twin/site.toml")
    assert worst_error(drawdown(twin, engine), twin.readings) < {"analytic": 2e-5, "mf6": 6.5e-4}[engine]


@pytest.mark.slow
def test_moench_matches_wtaq(engine, shared):
    aquifer = {"model": "neuman", "T": 86.4, "S": 2e-4, "Sy": 0.2, "kz_kr": 0.5, "top": 0, "bottom": -10}
    well = {"radius": 0.1, "casing_radius": 0.1, "screen": [-5, -10], "inflow": "uniform"}
    wtaq = pd.read_csv(shared / "cases/moench_synthetic/wtaq_computed.csv").replace({"well": {"pumped": "PW"}})
    moench = with_data(case("moench_synthetic", aquifer, well, METRIC)[0], wtaq)
    assert worst_error(drawdown(moench, engine), moench.readings) < {"analytic": 1.35e-3, "mf6": 1.7e-3}[engine]
