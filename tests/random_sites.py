"""Seeded random sites for property tests and benchmarks."""

from typing import NamedTuple

import numpy as np
from support import METRIC, drawdown, site

import flopy_pumptest as pt

MODELS = ("theis", "hantush_jacob", "neuman_witherspoon", "neuman", "double_porosity")
BOUNDARIES = ("none", "river", "barrier", "closed")
# A sum of squares this share above the truth's is within the rounding of the search and its grids.
ROUNDING = 1e-3


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def random_aquifer(seed):
    random = np.random.default_rng(seed)
    transmissivity, storativity = log_uniform(random, 0.01, 1e5), log_uniform(random, 1e-6, 0.3)
    near = log_uniform(random, 1, 100)
    far = near * log_uniform(random, 1.5, 20)
    # From a far well that has barely responded to one deep in the straight-line range.
    duration = far**2 * storativity / (4 * transmissivity) * log_uniform(random, 0.5, 1e4)
    aquifer = {
        "model": ["theis", "hantush_jacob", "neuman_witherspoon"][seed % 3],
        "T": transmissivity,
        "S": storativity,
    }
    if seed % 3:
        aquifer["c"] = (far / log_uniform(random, 0.01, 4)) ** 2 / transmissivity
    if seed % 3 == 2:
        aquifer["S_aquitard"] = min(0.5, storativity * log_uniform(random, 0.01, 30))
    rate = transmissivity * log_uniform(random, 0.1, 30)
    rates = [[0, rate], [0.3 * duration, 2 * rate], [0.6 * duration, 0]][: random.integers(1, 4)]
    lags = duration * np.geomspace(1e-4, 0.29, 8)
    times = np.concatenate([lags, 0.3 * duration + lags, 0.6 * duration + lags, [duration]])
    wells = {"PW": {"x": 0, "y": 0}, "near": {"x": near, "y": 0}, "far": {"x": 0, "y": far}}
    return site(aquifer, wells, rates, times)


def random_stack(seed, count):
    random = np.random.default_rng(seed)
    faces = -np.concatenate([[0], np.cumsum(random.uniform(1, 8, count))]).round(2)
    layers = []
    for i in range(count):
        layer = {"name": f"L{i}", "top": faces[i], "bottom": faces[i + 1], "ss": log_uniform(random, 1e-6, 1e-4)}
        kind = random.integers(3) if i else 1
        layer["kh"] = 0 if kind == 0 else log_uniform(random, 0.3, 30)
        if kind < 2:
            layer["kv"] = layer["kh"] * log_uniform(random, 0.03, 1) or log_uniform(random, 3e-3, 0.1)
        if kind == 2 and i < count - 1:
            layer["resistance"] = log_uniform(random, 1, 300)
        layers.append(layer)
    flowing = [layer for layer in layers if layer["kh"]]
    upper, lower = sorted(random.choice(len(flowing), 2))
    pumped = {"x": 0, "y": 0, "screen": [flowing[upper]["top"] - 0.5 * (upper == 0), flowing[lower]["bottom"]]}
    if seed % 3:
        pumped |= {"radius": 0.15, "casing_radius": 0.2, "skin": 2 * random.random()}
        pumped["inflow"] = ["equal_head", "uniform"][seed % 3 - 1]
    read = flowing[random.integers(len(flowing))]
    depth = float(random.uniform(faces[-1], 0))
    wells = {
        "PW": pumped,
        "screen": {"x": random.uniform(5, 40), "y": 0, "screen": [read["top"], read["bottom"]]},
        "point": {"x": 0, "y": random.uniform(5, 40), "screen": [depth, depth]},
    }
    top = str(random.choice(["closed", "fixed_head", "water_table"]))
    aquifer = {"model": "layered", "top": top, "sy": 0.1 if top == "water_table" else None}
    aquifer["base"] = "fixed_head" if "kv" in layers[-1] and not layers[-1]["kh"] else "closed"
    return site(aquifer, wells, [[0, 400], [0.7, 0]], np.append(np.geomspace(2e-3, 0.7, 8), [0.72, 1]), layers=layers)


class NoisyTest(NamedTuple):
    """A site with nothing but readings to start from, the values that made them, and their squared noise in all."""

    site: pt.Site
    truth: dict
    truth_cost: float


def noisy_test(model, boundary, seed):
    """One to three observation wells, sometimes the pumped well too, with or without recovery."""
    random = np.random.default_rng([seed, MODELS.index(model), BOUNDARIES.index(boundary)])
    unconfined = model == "neuman"
    transmissivity = log_uniform(random, 5, 3000)
    storativity = log_uniform(random, 1e-4, 5e-3) if unconfined else log_uniform(random, 2e-5, 3e-3)
    duration = log_uniform(random, 0.3, 5)
    # No well is so far off that it barely responds.
    farthest = min(60 if unconfined else 300, 0.3 * np.sqrt(transmissivity * duration / storativity))
    radii = [log_uniform(random, farthest / 15, farthest) for _ in range(random.integers(1, 4))]
    places = [r * np.exp(2j * np.pi * random.random()) for r in radii]
    wells = {"PW": {"x": 0, "y": 0}} | {f"O{i}": {"x": p.imag, "y": p.real} for i, p in enumerate(places)}
    if random.random() < 0.25:
        wells["PW"] |= {"radius": 0.15, "casing_radius": random.uniform(0.08, 0.3), "skin": random.uniform(-1, 8)}
    ground = _ground(random, model, transmissivity, storativity, duration, max(radii))
    aquifer = {"model": model, **ground} | ({"top": 0, "bottom": -random.uniform(8, 40)} if unconfined else {})

    # From among the wells to where it only just shows.
    reach = np.sqrt(transmissivity * duration / (storativity + ground.get("Sy", 0) + ground.get("S_matrix", 0)))
    gap = log_uniform(random, 0.2 * max(radii), max(0.7 * reach, max(radii)))
    boundaries, unknown = [], list(ground)
    if boundary == "closed":
        aquifer |= {"outer": "closed", "outer_radius": 1.5 * (max(radii) + gap)}
        unknown.append("outer_radius")
    elif boundary != "none":
        azimuth = random.uniform(0, 360)
        last_well = max(0, *((place * np.exp(-1j * np.radians(azimuth))).real for place in places))
        boundaries = [{"kind": boundary, "distance": last_well + gap, "azimuth": azimuth}]

    rate, times = transmissivity * log_uniform(random, 0.5, 10), np.geomspace(1 / 1440, duration, 30)
    if boundary == "closed":
        # The aquifer is drawn down by no more than 2 m as a whole.
        storage = storativity + ground.get("Sy", 0) + ground.get("S_matrix", 0)
        rate = min(rate, 2 * storage * np.pi * aquifer["outer_radius"] ** 2 / duration)
    rate /= 4 if unconfined else 1
    rates = [[0, rate]]
    if random.random() < 0.3:
        rates, times = [[0, rate], [duration, 0]], np.append(times, duration + times[::3])
    true_site = site(aquifer, wells, rates, times, boundaries=boundaries)
    data = drawdown(true_site)[["well", "time", "drawdown"]]
    peak = data.loc[data["well"] != "PW", "drawdown"].max()
    noise = random.normal(0, peak * log_uniform(random, 1e-3, 2e-2), len(data))

    truth = true_site.values
    if "skin" in wells["PW"]:
        wells["PW"] |= {"skin": {}} | ({"casing_radius": {}} if random.random() < 0.5 else {})
    if boundaries:
        truth = {**truth, f"{boundary}.azimuth": azimuth}
        boundaries[0] |= {"distance": {}} | ({"azimuth": {}} if len(radii) > 1 and random.random() < 0.5 else {})
    blind = pt.Site(
        units=METRIC,
        aquifer=aquifer | {key: {} for key in unknown},
        wells=wells,
        tests=[{"name": "t", "rates": {"PW": rates}, "data": data.assign(drawdown=data["drawdown"] + noise)}],
        boundaries=boundaries,
        fit={"errors": "independent"},
    )
    return NoisyTest(blind, truth, float(noise @ noise))


def _ground(random, model, transmissivity, storativity, duration, distance):
    values = {"T": transmissivity, "S": storativity}
    if model in ("hantush_jacob", "neuman_witherspoon"):
        values["c"] = (distance / log_uniform(random, 0.02, 1.5)) ** 2 / transmissivity
    if model == "neuman_witherspoon":
        values["S_aquitard"] = min(0.1, storativity * log_uniform(random, 0.1, 100))
    if model == "neuman":
        values |= {"Sy": random.uniform(0.03, 0.3), "kz_kr": log_uniform(random, 0.01, 1)}
    if model == "double_porosity":
        # The blocks begin to give water at about t = S·c, and have caught up by S_matrix·c.
        values["S_matrix"] = min(0.1, storativity * log_uniform(random, 3, 300))
        values["c"] = duration * log_uniform(random, 0.01, 1) / values["S_matrix"]
    return values


def excess_over_truth(test):
    """How much worse than the truth a fit ends, as a share of the truth's sum of squares."""
    residuals = pt.fit(test.site, "analytic").residuals
    return float(((residuals["observed"] - residuals["simulated"]) ** 2).sum()) / test.truth_cost - 1
