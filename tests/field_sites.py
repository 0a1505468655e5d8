"""The synthetic survey of Ni, Huang, Dong and Yeh (2015), on seeded random fields."""

import numpy as np
import pandas as pd
from scipy.spatial import distance
from support import METRIC, twin, with_data

import flopy_pumptest as pt

TIMES = [0.002, 0.004, 0.008, 0.01, 0.036, 0.04]
WELLS = {f"W{i + 1:02d}": {"x": 10.5 + 5 * (i % 5), "y": 5.5 + 5 * (i // 5)} for i in range(15)}
PUMPED = ("W01", "W05", "W08", "W11", "W15")


def true_fields(seed, variance=1.0, extent=(0, 40, 0, 20)):
    """By Cholesky factors, which shares nothing with the product's FFT."""
    x, y = np.meshgrid(np.arange(extent[0], extent[1]) + 0.5, np.arange(extent[3], extent[2], -1) - 0.5)
    points = np.column_stack([x.ravel(), y.ravel()])
    root = np.linalg.cholesky(np.exp(-distance.cdist(points, points) / 10))
    first, second = (root @ np.random.default_rng(seed).standard_normal((len(points), 2))).T
    values = {"K": 50 * np.exp(np.sqrt(variance) * first), "Sy": 0.1 * np.exp(np.sqrt(0.1) * second)}
    return pd.DataFrame(points, columns=["x", "y"]).assign(**values)


def aquifer(variance=1.0, extent=(0, 40, 0, 20), cell=1):
    priors = {"K": {"mean": 50, "variance": variance, "length": 10}, "Sy": {"mean": 0.1, "variance": 0.1, "length": 10}}
    return {
        "model": "field",
        "bottom": 0,
        "extent": extent,
        "cell": cell,
        "heads": {"north": 8.0, "south": 7.8},
        **priors,
    }


def measured(fields, names):
    values = fields.set_index(["x", "y"])
    return {
        name: well | (values.loc[well["x"], well["y"]].to_dict() if name in names else {})
        for name, well in WELLS.items()
    }


def true_site(fields, described, rate=100):
    tests = [{"name": name, "rates": {name: rate}, "times": TIMES} for name in PUMPED]
    return pt.Site(units=METRIC, aquifer={**described, "fields": fields}, wells=WELLS, tests=tests)


def survey(fields, described, seed=0, engine="mf6", noise=0.001, points=WELLS):
    """The site as its interpreter gets it: readings, priors and point measurements.

    Exact readings are said to be good to 0.1 mm, which is about the flow models' own error.
    """
    return twin(
        true_site(fields, described),
        noise,
        seed,
        engine,
        aquifer=described,
        wells=measured(fields, points),
        fit={"noise": noise or 1e-4},
    )


def drifting(site, size, seed):
    """Each logger drifts in each test, at its own steady rate. `size` is the deviation of that at the last reading."""
    readings = site.readings
    series = readings.groupby(["test", "well"]).ngroup()
    ends = size * np.random.default_rng([seed, 1]).standard_normal(series.max() + 1)
    readings["drawdown"] += ends[series] * readings["time"] / readings["time"].max()
    return with_data(site, readings)


def kriged(fields, names, key):
    """Simple kriging of the logarithm with the true mean and length."""
    wells = [well for well in measured(fields, names).values() if key in well]
    at, mean = np.array([[well["x"], well["y"]] for well in wells]), np.log(aquifer()[key]["mean"])
    weights = np.linalg.solve(np.exp(-distance.cdist(at, at) / 10), np.log([well[key] for well in wells]) - mean)
    return mean + np.exp(-distance.cdist(fields[["x", "y"]], at) / 10) @ weights


def correlation(logarithms, values):
    return np.corrcoef(logarithms, np.log(values))[0, 1]


def coverage(fields, truth, key):
    """The share of cells whose 95 % interval holds the truth."""
    return np.mean(np.abs(np.log(fields[key] / truth[key])) < 1.96 * np.sqrt(fields[f"ln{key}_variance"]))
