"""Automatic starts must end no worse than the values that made the readings. benchmarks/search.py has many more."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from random_sites import BOUNDARIES, MODELS, ROUNDING, excess_over_truth, noisy_test
from scipy.special import exp1
from support import METRIC, drawdown, site

import flopy_pumptest as pt
from flopy_pumptest._estimation.problem import pose
from flopy_pumptest._estimation.search import analytic_optimum

pytestmark = pytest.mark.filterwarnings("ignore::flopy_pumptest.PumpTestWarning")

TIMES = np.geomspace(1 / 1440, 2, 40)


def one_well(model, distance, rate, readings, **rest):
    return pt.Site(
        units=METRIC,
        aquifer={"model": model},
        wells={"PW": {"x": 0, "y": 0}, "OW": {"x": distance, "y": 0}},
        tests=[
            {"name": "t", "rates": {"PW": rate}, "data": {"OW": pd.DataFrame({"time": TIMES, "drawdown": readings})}}
        ],
        fit={"errors": "independent"},
        **rest,
    )


def theis(distance, transmissivity=20, storativity=2e-3, rate=100):
    return rate / (4 * np.pi * transmissivity) * exp1(distance**2 * storativity / (4 * transmissivity * TIMES))


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(0, size, len(TIMES))


@pytest.mark.slow
@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("model", MODELS)
def test_random_sites(model, boundary):
    for seed in range(1 if model == "neuman" else 2):
        assert excess_over_truth(noisy_test(model, boundary, seed)) < ROUNDING


@pytest.mark.parametrize("seed", range(3))
def test_aquitard_storage_is_not_taken_for_the_aquifers(seed):
    truth = {"model": "neuman_witherspoon", "T": 17, "S": 4e-5, "c": 3500, "S_aquitard": 3e-4}
    exact = drawdown(site(truth, {"PW": {"x": 0, "y": 0}, "OW": {"x": 65, "y": 0}}, [[0, 8.5]], TIMES))["drawdown"]
    errors = noise(4e-4, seed)
    found = pt.fit(one_well("neuman_witherspoon", 65, 8.5, exact.to_numpy() + errors), "analytic")
    assert found.rmse < np.sqrt(np.mean(errors**2))
    assert found.parameters["value"]["T"] == pytest.approx(17, rel=0.15)


def test_a_barrier_nearer_than_the_observation_well():
    readings = theis(60) + theis(np.hypot(60, 40)) + noise(1e-3)
    barrier = {"kind": "barrier", "distance": {}, "azimuth": 0}
    found = pt.fit(one_well("theis", 60, 100, readings, boundaries=[barrier]), "analytic").parameters["value"]
    assert found["T"] == pytest.approx(20, rel=0.02)
    assert found["barrier.distance"] == pytest.approx(20, rel=0.3)


def test_a_boundary_stops_at_the_last_well_and_says_so():
    # Only an image nearer than the pumped well would do, since T and S are held too high.
    barrier = {"kind": "barrier", "distance": {}, "azimuth": 90}
    described = one_well("theis", 60, 100, 3 * theis(60), boundaries=[barrier])
    found = pt.fit(described.with_values({"T": 20, "S": 2e-3}, fixed=True), "analytic")
    assert 60 < found.parameters["value"]["barrier.distance"] < 60.2
    assert "boundary_at_well" in set(found.findings["code"])


def test_rivals_are_distinct_and_span_a_flat_valley():
    # The image is 200 m from the one well, so the barrier is anywhere from 70 to 130 m from the pump.
    barrier = {"kind": "barrier", "distance": {}, "azimuth": {}}
    problem = pose(one_well("theis", 60, 100, theis(60) + theis(200) + noise(1e-4), boundaries=[barrier]))
    optimum = analytic_optimum(problem)
    variance = problem.variance(optimum.solution.cost)
    points = [optimum.solution.x, *(x for x, excess in optimum.rivals if excess < variance)]
    distances = [problem.space.values(x)["barrier.distance"] for x in points]
    assert (min(distances), max(distances)) == pytest.approx((70, 130), rel=0.03)
    assert all(np.abs(a - b).max() > 0.02 for a, b in combinations(points, 2))


def test_a_plain_fit_has_no_rivals():
    assert not analytic_optimum(pose(one_well("theis", 60, 100, theis(60) + noise(1e-3)))).rivals


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "boundary", "seed"), [("neuman_witherspoon", "barrier", 2030), ("hantush_jacob", "closed", 2082)]
)
def test_a_casing_that_hides_the_ground_from_theis(model, boundary, seed):
    assert excess_over_truth(noisy_test(model, boundary, seed)) <= ROUNDING


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1010, 1023])
def test_drawdown_that_a_near_river_keeps_level_from_the_first_reading(seed):
    assert excess_over_truth(noisy_test("neuman", "river", seed)) <= ROUNDING


@pytest.mark.slow
@pytest.mark.parametrize("seed", [3025, 3070])
def test_a_wider_circle_does_not_stand_in_for_the_storage_of_blocks(seed):
    """The first starts end with T six times too high, and with every value well determined."""
    test = noisy_test("double_porosity", "closed", seed)
    assert pt.fit(test.site, "analytic").parameters["value"]["T"] == pytest.approx(test.truth["T"], rel=0.1)
