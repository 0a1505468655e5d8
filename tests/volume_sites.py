"""Synthetic surveys between packers, on seeded random fields in three dimensions."""

import numpy as np
import pandas as pd
from scipy.spatial import distance
from support import METRIC, twin

import flopy_pumptest as pt

EDGES = dict.fromkeys(("north", "south", "east", "west"), 5)
TIMES = [2e-4, 5e-4, 1.5e-3, 5e-3]
GRID = {"model": "field", "top": 0, "bottom": -6, "extent": [0, 28, 0, 28], "cell": 2, "cell_height": 1, "heads": EDGES}
PRIORS = {"K": {"mean": 5, "variance": 1, "length": 8, "vertical_length": 1.5}, "Ss": 1e-4}
HOLES = {"A": (9, 19), "B": (19, 19), "C": (9, 9), "D": (19, 9)}
WELLS = {
    f"{hole}{i}": {"x": x, "y": y, "screen": [top, top - 1]}
    for hole, (x, y) in HOLES.items()
    for i, top in enumerate((0, -2, -5), 1)
}
PUMPED = ("A1", "A3", "B2", "C2", "D1", "D3")


def true_fields(seed, variance=1.0, length=8.0, vertical_length=1.5):
    """By Cholesky factors, which shares nothing with the product's FFT."""
    z, y, x = np.meshgrid(-np.arange(6) - 0.5, np.arange(27, 0, -2), np.arange(1, 28, 2), indexing="ij")
    points = np.column_stack([x.ravel(), y.ravel(), z.ravel()]).astype(float)
    scaled = points / [length, length, vertical_length]
    root = np.linalg.cholesky(np.exp(-distance.cdist(scaled, scaled)))
    logs = np.sqrt(variance) * root @ np.random.default_rng(seed).standard_normal(len(points))
    return pd.DataFrame(points, columns=["x", "y", "z"]).assign(K=5 * np.exp(logs), Ss=1e-4)


def true_site(fields, times=TIMES, wells=WELLS, pumped=PUMPED, **keys):
    tests = [{"name": name, "rates": {name: 30}, "times": times} for name in pumped]
    return pt.Site(units=METRIC, aquifer={**GRID, **PRIORS, **keys, "fields": fields}, wells=wells, tests=tests)


def survey(fields, seed=0, engine="analytic", times=TIMES, truth=None, **keys):
    """The site as its interpreter gets it. `truth` has the keys that only the true ground has."""
    described = {**GRID, **PRIORS, **keys}
    return twin(true_site(fields, times, **(truth or {})), 0.001, seed, engine, aquifer=described, fit={"noise": 0.001})
