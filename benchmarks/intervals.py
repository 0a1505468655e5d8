"""Do the intervals hold the truth under the errors of real records, and does `compare` name the right model?

Usage: python benchmarks/intervals.py [intervals|compare] [first seed] [number of seeds] [size of the errors]
"""

import itertools
import os
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd

import flopy_pumptest as pt

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from field_errors import ERRORS, GROUNDS, trial

KEYS = ["ground", "error", "wells", "readings"]
TRUTHS = {
    "theis": ("theis", None),
    "hantush_jacob": ("leaky", None),
    "theis+barrier": ("theis", "barrier"),
    "theis+river": ("theis", "river"),
}


def fit_one(job):
    seed, size, *keys = job
    warnings.simplefilter("ignore", pt.PumpTestWarning)
    case, row = trial(seed, *keys, size=size), dict(zip(KEYS, keys, strict=True))
    found = pt.fit(case.site, "analytic").parameters
    for name in ("T", "S"):
        row[f"error of {name}"] = abs(np.log(found["value"][name] / case.truth[name]))
        low, high = np.log(np.array([found["low"][name], found["high"][name]]) / found["value"][name] + 1e-300)
        row[f"width of {name}"] = (high - low) / 2
        row[f"{name} held"] = found["low"][name] <= case.truth[name] <= found["high"][name]
    row["classical"] = row["error of T"] <= 1.96 * found["stderr_independent"]["T"] / found["value"]["T"]
    if row["error"] == "drift":
        better = pt.fit(case.site, "analytic", errors="correlated").parameters["value"]["T"]
        row["generalised"] = abs(np.log(better / case.truth["T"]))
    return row


def judge(rows):
    """Two measures of width, which are 1 for exact intervals.

    "spare" is the factor by which all could shrink and still hold 95 %. "median" is the median half-width over 2.9
    times the median error, which is where normal errors have their 95 % point.
    """
    found = {"tests": len(rows), "T held classically, %": 100 * rows["classical"].mean()}
    for name in ("T", "S"):
        ratio = rows[f"error of {name}"] / rows[f"width of {name}"]
        found[f"{name} held, %"] = 100 * rows[f"{name} held"].mean()
        found[f"{name} spare"] = 1 / ratio.quantile(0.95)
        found[f"{name} median"] = rows[f"width of {name}"].median() / rows[f"error of {name}"].median() * 0.6745 / 1.96
    return pd.Series(found)


def intervals(first, count, size):
    jobs = itertools.product(
        range(first, first + count), [size], GROUNDS, ERRORS, (1, 2, 3), ("logged", "hand", "dozen")
    )
    with ProcessPoolExecutor() as pool:
        rows = pd.DataFrame(pool.map(fit_one, jobs, chunksize=20))
    for keys in (["readings", "error"], "ground", "wells"):
        print(rows.groupby(keys).apply(judge, include_groups=False).round(2).to_string(), end="\n\n")
    errors = rows.query("error == 'drift'").groupby("readings")[["error of T", "generalised"]].median()
    print("Median error of T under drift, in per cent:", (100 * errors).round(3), sep="\n")


def compare_one(job):
    seed, size, truth, error, wells, readings = job
    warnings.simplefilter("ignore", pt.PumpTestWarning)
    ground, boundary = TRUTHS[truth]
    first = pt.compare(trial(seed, ground, error, wells, readings, size, boundary).site, "analytic").table.index[0]
    return {"truth": truth, "error": error, "wells": wells, "readings": readings, "first": first}


def compare(first, count, size):
    """Each seed takes its own number of wells."""
    groups = itertools.product(range(first, first + count), TRUTHS, ERRORS, ("logged", "hand"))
    jobs = [(seed, size, truth, error, 1 + seed % 3, readings) for seed, truth, error, readings in groups]
    with ProcessPoolExecutor() as pool:
        rows = pd.DataFrame(pool.map(compare_one, jobs, chunksize=4))
    rows["right, %"] = 100 * (rows["first"] == rows["truth"])
    for key in ("readings", "error", "wells"):
        print(rows.pivot_table("right, %", key, "truth", margins=True).round().to_string(), end="\n\n")
    print(rows.query("first != truth").value_counts(["truth", "first"]).to_string())


if __name__ == "__main__":
    part, first, count, size = [*sys.argv[1:], *["intervals", 1000, 20, 1][len(sys.argv) - 1 :]]
    {"intervals": intervals, "compare": compare}[part](int(first), int(count), float(size))
