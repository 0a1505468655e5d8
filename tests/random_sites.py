"""Seeded random sites for property tests and benchmarks."""

import numpy as np
from support import site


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
