"""Seeded properties: the engines agree, and nothing depends on units, order or position."""

from dataclasses import replace

import numpy as np
import pytest
from random_sites import random_aquifer, random_stack
from support import drawdown, site, twin, with_data, worst_error

import flopy_pumptest as pt
from flopy_pumptest._core.dual import Dual
from flopy_pumptest._engines.analytic.engine import AnalyticEngine
from flopy_pumptest._engines.survey import Survey, requested
from flopy_pumptest._estimation.problem import pose
from flopy_pumptest._site.models import NAMED_MODELS

LEAKY = {"model": "hantush_jacob", "T": 120, "S": 4e-4, "c": 300}


@pytest.mark.parametrize("seed", range(18))
@pytest.mark.slow
def test_random_aquifers(seed, mf6):
    described = random_aquifer(seed)
    assert worst_error(drawdown(described, "mf6"), drawdown(described)) < 8e-4


@pytest.mark.parametrize(("seed", "count"), list(enumerate([2, 3, 4, 6, 9, 14, 30])))
@pytest.mark.slow
def test_random_stacks(seed, count, mf6):
    described = random_stack(seed, count)
    assert worst_error(drawdown(described, "mf6"), drawdown(described)) < 2.3e-3


@pytest.mark.slow
def test_feet_and_minutes_give_the_same_drawdown_and_fit(engine):
    foot, times = 0.3048, np.geomspace(1e-3, 1, 15)
    metric = site(LEAKY, rates=[[0, 500], [0.4, 0]], times=times)
    aquifer = {**LEAKY, "T": 120 / foot**2 / 1440, "c": 300 * 1440}
    wells = {"PW": {"x": 0, "y": 0}, "OW": {"x": 30 / foot, "y": 0}}
    gallons = 500 / 1440 / 3.785411784e-3
    imperial = site(
        aquifer, wells, [[0, gallons], [576, 0]], times * 1440, {"length": "ft", "time": "min", "rate": "gpm"}
    )
    np.testing.assert_allclose(
        drawdown(imperial, engine)["drawdown"] * foot, drawdown(metric, engine)["drawdown"], atol=1e-7
    )
    noisy = twin(metric, 0.005, aquifer={"model": "hantush_jacob"})
    labelled = noisy.readings.rename(columns={"time": "time_d", "drawdown": "drawdown_m"})
    converted = pt.fit(with_data(imperial, labelled, aquifer={"model": "hantush_jacob"}), engine).parameters
    for column in ("value", "stderr"):
        expected = pt.fit(noisy, engine).parameters[column]
        np.testing.assert_allclose(converted[column] * [foot**2 * 1440, 1, 1 / 1440], expected, rtol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_row_order_shift_and_rotation_change_nothing(seed):
    random = np.random.default_rng(seed)
    wells = {"PW": {"x": 0, "y": 0}, "A": {"x": 20, "y": 5}, "B": {"x": -10, "y": 45}}
    river = {"kind": "river", "distance": 150, "azimuth": 70}
    original = twin(site(LEAKY, wells, boundaries=[river]), 0.004, seed, aquifer={"model": "hantush_jacob"})
    angle, shift = random.uniform(0, 360), complex(*random.uniform(-6e6, 6e6, 2))
    points = {name: complex(w["x"], w["y"]) * np.exp(-1j * np.radians(angle)) + shift for name, w in wells.items()}
    moved = with_data(
        original,
        original.readings.sample(frac=1, random_state=seed),
        wells={name: {"x": point.real, "y": point.imag} for name, point in reversed(points.items())},
        boundaries=[{**river, "azimuth": 70 + angle}],
    )
    fits = [pt.fit(described, "analytic").parameters["value"] for described in (original, moved)]
    np.testing.assert_allclose(*fits, rtol=1e-5)


def identical_layers():
    sand = {"kh": 5, "ss": 1e-5}
    layers = [
        {"name": "a", "top": 0, "bottom": -5, **sand},
        {"name": "clay", "top": -5, "bottom": -15, "kh": 0, "kv": 1e-3, "ss": 1e-3},
        {"name": "b", "top": -15, "bottom": -20, **sand},
    ]
    wells = {
        "PW": {"x": 0, "y": 0, "screen": [0, -20], "radius": 0.1, "casing_radius": 0.2, "skin": -1, "well_loss": 1e-6},
        "OW": {"x": 9, "y": 0, "screen": [0, -5], "radius": 0.05, "casing_radius": 0.05, "skin": 2},
        "clay": {"x": 0, "y": 9, "screen": [-5.5, -7]},
    }
    return site(
        {"model": "layered"}, wells, layers=layers, boundaries=[{"kind": "barrier", "distance": 60, "azimuth": 10}]
    )


@pytest.mark.parametrize(
    "described",
    [
        lambda: random_aquifer(2),
        lambda: random_stack(1, 3),
        lambda: random_stack(2, 4),
        lambda: site({**LEAKY, "outer": "closed", "outer_radius": 90}, {"PW": {"x": 0, "y": 0, "radius": 0.5}}),
        identical_layers,
    ],
)
@pytest.mark.slow
def test_derivatives_match_central_differences(described):
    described = described()
    values = described.values
    model = AnalyticEngine(Survey(described, requested(described, None)), values)
    names = [name for name, value in values.items() if value]
    duals = {name: Dual(values[name], values[name] * row) for name, row in zip(names, np.eye(len(names)), strict=True)}
    result = model.drawdown(values | duals)
    for name, column in zip(names, result.slope.T, strict=True):
        above, below = (model.drawdown(values | {name: values[name] * np.exp(step)}) for step in (1e-3, -1e-3))
        np.testing.assert_allclose(column, (above - below) / 2e-3, atol=1e-5 * np.abs(result.value).max(), err_msg=name)


@pytest.mark.parametrize(
    "aquifer",
    [
        {"model": "theis"},
        {"model": "hantush_jacob", "c": 300},
        {"model": "neuman_witherspoon", "c": 300, "S_aquitard": 2e-3},
    ],
)
def test_the_short_cut_for_one_aquifer_equals_the_general_engine(aquifer):
    values = {
        key: value if key == "model" else {"start": value} for key, value in (aquifer | {"T": 90, "S": 1e-3}).items()
    }
    problem = pose(twin(site(values, rates=[[0, 500], [0.4, 0]])))
    engine = AnalyticEngine(problem.survey, problem.survey.site.values)
    duals = problem.space.duals(problem.space.point(problem.survey.site.values))
    assert engine._single
    short, engine._single = engine.drawdown(duals), None
    np.testing.assert_allclose(short.value, engine.drawdown(duals).value, atol=1e-10)
    np.testing.assert_allclose(short.slope, engine.drawdown(duals).slope, atol=1e-10)


@pytest.mark.parametrize("change", ["top", "strata"])
def test_a_new_model_with_the_same_keys_takes_the_general_path(change, monkeypatch):
    leaky = NAMED_MODELS["hantush_jacob"]

    def twice_the_resistance(values, geometry):
        return leaky.strata({**values, "c": 2 * values["c"]}, geometry)

    changes = {"top": "closed", "strata": twice_the_resistance}
    same = {"top": {"model": "theis", "T": 120, "S": 4e-4}, "strata": {**LEAKY, "c": 600}}
    expected = drawdown(site(same[change]))
    monkeypatch.setitem(NAMED_MODELS, "hantush_jacob", replace(leaky, **{change: changes[change]}))
    assert worst_error(drawdown(site(LEAKY)), expected) < 1e-8
