"""A boundary whose direction is estimated, against Theis's formula with one image well."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import exp1
from support import METRIC, drawdown

import flopy_pumptest as pt
from flopy_pumptest._engines.analytic.engine import AnalyticEngine
from flopy_pumptest._estimation.problem import pose
from flopy_pumptest._estimation.search import analytic_optimum
from flopy_pumptest._estimation.space import Space
from flopy_pumptest._pest.folder import parameter_table

pytestmark = pytest.mark.filterwarnings("ignore::flopy_pumptest.PumpTestWarning")

T, S, RATE, DISTANCE = 200, 2e-4, 500, 200
PLACES = [(40, 10), (-20, 70), (-50, -60)]
TIMES = np.geomspace(1e-3, 2, 30)


def exact(kind, azimuth, place):
    image = 2 * DISTANCE * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    real, mirrored = (exp1(np.sum(np.square(r)) * S / (4 * T * TIMES)) for r in (place, place - image))
    return RATE / (4 * np.pi * T) * (real + mirrored if kind == "barrier" else real - mirrored)


def bounded(kind, truth, count=3, pumped=None, **boundary):
    random, places = np.random.default_rng(1), {f"O{i}": place for i, place in enumerate(PLACES[:count])}
    data = pd.concat(
        pd.DataFrame({"well": name, "time": TIMES, "drawdown": exact(kind, truth, place) + random.normal(0, 2e-3, 30)})
        for name, place in places.items()
    )
    return pt.Site(
        units=METRIC,
        aquifer={"model": "theis"},
        wells={"PW": {"x": 0, "y": 0, **(pumped or {})}} | {name: {"x": x, "y": y} for name, (x, y) in places.items()},
        tests=[{"name": "t", "rates": {"PW": RATE}, "data": data}],
        boundaries=[{"kind": kind, "distance": {}, "azimuth": {}, **boundary}],
        fit={"errors": "independent"},
    )


def turn(a, b):
    return abs((a - b + 180) % 360 - 180)


@pytest.mark.parametrize("kind", ["river", "barrier"])
@pytest.mark.parametrize("truth", [0, 135, 290])
def test_three_wells_find_the_boundary(kind, truth):
    found = pt.fit(bounded(kind, truth), "analytic").parameters
    azimuth = found.loc[f"{kind}.azimuth"]
    assert 0 <= azimuth["value"] < 360
    assert turn(azimuth["value"], truth) < 3 * azimuth["stderr"] < 5
    assert azimuth["resolved"]
    assert azimuth["unit"] == "deg"
    assert found["value"][f"{kind}.distance"] == pytest.approx(DISTANCE, rel=0.02)


def test_two_wells_leave_the_mirror_image_as_a_rival():
    problem = pose(bounded("barrier", 0, count=2))
    optimum = analytic_optimum(problem)
    equals = [optimum.solution.x, *(x for x, excess in optimum.rivals if excess < 1e-2 * optimum.solution.cost)]
    azimuths = [problem.space.values(x)["barrier.azimuth"] for x in equals]
    # The wells' line is x + y = 50, so the image at (0, 400) is reflected to (−350, 50).
    for expected in (0, np.degrees(np.arctan2(-350, 50))):
        assert sum(turn(azimuth, expected) < 4 for azimuth in azimuths) == 1


def test_one_well_does_not_resolve_the_direction():
    assert not pt.fit(bounded("river", 135, count=1), "analytic").parameters["resolved"]["river.azimuth"]


def test_a_sector_may_span_north():
    found = pt.fit(bounded("barrier", 350, count=2, azimuth={"min": -45, "max": 45}), "analytic")
    assert found.parameters["value"]["barrier.azimuth"] == pytest.approx(-10, abs=3)


@pytest.mark.parametrize("pumped", [None, {"radius": 0.1, "casing_radius": 0.2}])
def test_derivatives_match_differences(pumped):
    problem = pose(bounded("river", 135, pumped=pumped, well="O1"))
    space = problem.space
    x = space.point({"T": T, "S": S, "river.distance": 300, "river.azimuth": 120})
    engine = AnalyticEngine(problem.survey, space.values(x))
    for slope, step in zip(engine.drawdown(space.duals(x)).slope.T, 1e-4 * np.eye(len(x)), strict=True):
        change = engine.drawdown(space.values(x + step)) - engine.drawdown(space.values(x - step))
        assert slope == pytest.approx(change / 2e-4, abs=1e-6)


def test_the_quick_path_equals_the_general_one():
    problem = pose(bounded("barrier", 135, well="O2"))
    x = problem.space.point({"T": T, "S": S, "barrier.distance": 300, "barrier.azimuth": 40})
    engine, duals = AnalyticEngine(problem.survey, problem.space.values(x)), problem.space.duals(x)
    assert engine._single
    quick, engine._single = engine.drawdown(duals), None
    assert quick.value == pytest.approx(engine.drawdown(duals).value, abs=1e-10)
    assert quick.slope == pytest.approx(engine.drawdown(duals).slope, abs=1e-10)


def test_a_known_azimuth_is_no_parameter():
    assert list(bounded("river", 135, azimuth=135).values) == ["T", "S", "river.distance"]


def test_fixing_the_estimates_keeps_the_drawdown():
    described = bounded("barrier", 290, count=1)
    fixed = described.with_values({"T": T, "S": S, "barrier.distance": DISTANCE, "barrier.azimuth": 290}, fixed=True)
    assert drawdown(fixed)["drawdown"].to_numpy() == pytest.approx(exact("barrier", 290, PLACES[0]), abs=1e-7)


def test_pest_may_pass_north():
    space = Space(bounded("river", 0))
    points = [space.point({"T": T, "S": S, "river.distance": 200, "river.azimuth": a}) for a in (-2, 4)]
    assert space.values(np.mean(points, axis=0))["river.azimuth"] == pytest.approx(1)
    row = parameter_table(space, points[0]).iloc[-1]
    assert row["parlbnd"] + 180 < row["parval1"] < row["parubnd"] - 180


@pytest.mark.parametrize(
    ("azimuth", "words"),
    [({"min": 10}, "give both"), ({"min": 0, "max": 360}, "whole circle"), ({"start": 900}, "full turn")],
)
def test_senseless_limits_are_refused(azimuth, words):
    with pytest.raises(pt.InputError, match=rf"boundaries\[1\].azimuth.*{words}"):
        bounded("river", 0, azimuth=azimuth)


def test_two_boundaries_need_known_directions():
    both = [{"kind": "river", "distance": 300, "azimuth": 0}, {"kind": "barrier", "distance": 300, "azimuth": {}}]
    with pytest.raises(pt.InputError, match=r"boundaries\[2\].azimuth.*give a number"):
        bounded("river", 0).replace(boundaries=both)
