"""What only MODFLOW 6 has: a free surface, an altered zone, and heads that vary with depth."""

import numpy as np
import pytest
from support import drawdown, series, site, twin, worst_error

import flopy_pumptest as pt

FREE = {"model": "layered", "top": "free_surface", "sy": 0.15}
SAND = {"name": "sand", "top": 120, "bottom": 100, "kh": 5, "kv": 1, "ss": 2e-5}
WELL = {"x": 0, "y": 0, "radius": 0.2, "screen": [120, 100]}
ZONED = {
    "PW": {"x": 0, "y": 0, "radius": 0.1, "zone_radius": 2, "zone_factor": 0.25},
    "in": {"x": 1, "y": 0},
    "out": {"x": 9, "y": 0},
}
STEADY = {"model": "theis", "T": 50, "S": 1e-4, "outer": "fixed_head", "outer_radius": 100}


@pytest.mark.slow
def test_free_surface_tends_to_neuman(mf6):
    wells = {"PW": {**WELL, "screen": [112, 100]}, "OW": {"x": 10, "y": 0, "screen": [116, 116]}}
    neuman = {"model": "neuman", "T": 100, "S": 4e-4, "Sy": 0.15, "kz_kr": 0.2, "top": 120, "bottom": 100}
    errors = [
        worst_error(drawdown(site(FREE, wells, rate, layers=[SAND]), "mf6"), drawdown(site(neuman, wells, rate)))
        for rate in (400, 0.4)
    ]
    assert errors[1] < 2e-3 < errors[0]


@pytest.mark.parametrize("kv", [None, 5])
@pytest.mark.slow
def test_steady_discharge_follows_dupuit_and_thiem(mf6, kv):
    rate = np.pi * 5 * (20**2 - 10**2) / np.log(100 / 0.2)
    aquifer = {**FREE, "outer": "fixed_head", "outer_radius": 100}
    level = (
        20 - series(drawdown(site(aquifer, {"PW": WELL}, rate, [500.0], layers=[{**SAND, "kv": kv}]), "mf6"), "PW")[0]
    )
    assert np.pi * 5 * (20**2 - level**2) / np.log(100 / 0.2) == pytest.approx(rate, rel=0.02)


def test_injection_raises_a_dupuit_mound(mf6):
    aquifer = {**FREE, "outer": "fixed_head", "outer_radius": 100}
    wells = {"PW": WELL, "OW": {"x": 5, "y": 0, "screen": [120, 100]}}
    rise = -series(drawdown(site(aquifer, wells, -900, [500.0], layers=[{**SAND, "kv": None}]), "mf6"), "OW")[0]
    assert rise == pytest.approx(np.sqrt(20**2 + 900 / (np.pi * 5) * np.log(20)) - 20, rel=0.005)


@pytest.mark.parametrize("casing", [None, 0.2])
@pytest.mark.slow
def test_a_well_that_runs_dry_is_reported(mf6, casing):
    wells = {"PW": {**WELL, "casing_radius": casing}}
    with pytest.raises(pt.RunError, match="'PW' runs dry at time"):
        pt.simulate(site(FREE, wells, 3000, [1.0, 10.0], layers=[SAND]), "mf6")


def test_altered_zone_follows_thiem(mf6):
    computed = drawdown(site(STEADY, ZONED, times=[5.0]), "mf6")["drawdown"]
    expected = [np.log(50) + 4 * np.log(20), np.log(50) + 4 * np.log(2), np.log(100 / 9)]
    np.testing.assert_allclose(computed, 500 / (2 * np.pi * 50) * np.array(expected), rtol=1e-4)


@pytest.mark.slow
def test_zone_and_free_surface_are_fitted_with_modflow_sensitivities(mf6):
    layer = {**SAND, "kv": None}
    wells = {"PW": {**WELL, "zone_radius": 1, "zone_factor": 0.5}, "OW": {"x": 8, "y": 0, "screen": [120, 100]}}
    truth = site(FREE, wells, 500, np.geomspace(0.02, 3, 10), layers=[layer])
    unknown = {**wells, "PW": {**wells["PW"], "zone_factor": {}}}
    result = pt.fit(
        twin(truth, 0.001, engine="mf6", aquifer={**FREE, "sy": {}}, layers=[{**layer, "kh": {}}], wells=unknown), "mf6"
    )
    assert result.converged
    np.testing.assert_allclose(
        result.parameters["value"][["sy", "sand.kh", "PW.zone_factor"]], [0.15, 5, 0.5], rtol=0.01
    )


@pytest.mark.slow
def test_water_crosses_through_the_idle_well(mf6):
    layers = [
        {"name": "upper", "top": 0, "bottom": -10, "kh": 2, "ss": 1e-5, "head": 3, "resistance": 1e8},
        {"name": "lower", "top": -10, "bottom": -20, "kh": 6, "ss": 1e-5, "head": 7},
    ]
    aquifer = {"model": "layered", "outer": "fixed_head", "outer_radius": 200}
    wells = {"PW": {"x": 0, "y": 0, "radius": 0.1, "screen": [0, -20]}, "OW": {"x": 10, "y": 0, "screen": [0, -10]}}
    truth = site(aquifer, wells, 300, np.geomspace(0.01, 3, 6), layers=layers)
    level = site(aquifer, wells, 300, np.geomspace(0.01, 3, 6), layers=[{**layer, "head": None} for layer in layers])
    assert worst_error(drawdown(truth, "mf6"), drawdown(level)) < 2e-3
    shares = pt.fit(twin(level, layers=[layers[0], {**layers[1], "kh": {}}]), "mf6").layer_shares
    crossing = 2 * np.pi * (20 * 60 / 80) * 4 / np.log(2000)
    np.testing.assert_allclose(shares["inflow"], [-crossing, crossing, 75 - crossing, 225 + crossing], rtol=2e-3)


@pytest.mark.parametrize(
    ("described", "named"),
    [
        (lambda: site(FREE, {"PW": WELL}, layers=[SAND]), "free_surface"),
        (lambda: site(STEADY, ZONED), "zone of altered conductivity"),
        (lambda: site({"model": "layered"}, {"PW": WELL}, layers=[{**SAND, "head": 130}]), "initial heads"),
    ],
)
def test_the_analytic_engine_refuses_them_by_name(described, named, no_programs):
    for engine in ("analytic", "auto"):
        with pytest.raises(pt.UnsupportedError, match=named):
            pt.simulate(described(), engine)


def test_nothing_is_superposed_under_a_free_surface(mf6):
    wells = {"PW": WELL, "second": {**WELL, "x": 30}}
    both = site(FREE, wells, layers=[SAND], test={"rates": {"PW": 100, "second": 100}})
    with pytest.raises(pt.UnsupportedError, match="cones cannot be added"):
        pt.simulate(both, "mf6")
    with pytest.raises(pt.UnsupportedError, match="image wells"):
        pt.simulate(
            site(FREE, {"PW": WELL}, layers=[SAND], boundaries=[{"kind": "river", "distance": 9, "azimuth": 0}]), "mf6"
        )


@pytest.mark.slow
def test_a_free_surface_that_needs_damping_converges(mf6):
    layers = [
        {"name": "silt", "top": 120, "bottom": 117, "kh": 0.319, "kv": 0.0319, "ss": 1e-4},
        {**SAND, "top": 117, "kh": 0.957, "kv": 0.915},
    ]
    level = series(drawdown(site(FREE, {"PW": WELL}, 133, [0.001], layers=layers), "mf6"), "PW")
    fixed = series(drawdown(site({**FREE, "top": "water_table"}, {"PW": WELL}, 133, [0.001], layers=layers)), "PW")
    assert level == pytest.approx(fixed, rel=0.1)


def test_skin_under_a_free_surface_matches_the_linear_well(mf6):
    wells, layers = {"PW": {**WELL, "skin": 5, "casing_radius": 0.2}}, [{**SAND, "kv": None}]
    linear = site({**FREE, "top": "water_table"}, wells, 0.1, np.geomspace(0.01, 1, 5), layers=layers)
    assert worst_error(drawdown(linear.replace(aquifer=FREE), "mf6"), drawdown(linear)) < 5e-3
