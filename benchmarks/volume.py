"""Tomography in three dimensions, beside the time that MODFLOW 6 takes for one run.

python benchmarks/volume.py [twin] [bare] [large] [fresh]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from memory import PeakMemory
from scipy.spatial import KDTree

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import volume_sites
from field_sites import correlation, coverage
from support import SHARED

import flopy_pumptest as pt

TWIN = SHARED / "cases/volume_twin"


def scores(maps, truth):
    """Over the true cells that the maps cover."""
    west, east, south, north = maps.site.aquifer.extent
    truth = truth[truth["x"].between(west, east) & truth["y"].between(south, north)].reset_index(drop=True)
    nearest = KDTree(maps.fields[["x", "y", "z"]]).query(truth[["x", "y", "z"]])[1]
    fields = maps.fields.iloc[nearest].reset_index(drop=True)
    found = {"correlation": correlation(np.log(fields["K"]), truth["K"]), "covered": coverage(fields, truth, "K")}
    return found | {"rmse (mm)": 1000 * maps.rmse, "converged": maps.converged}


def invert(site, engine="analytic"):
    start = time.perf_counter()
    maps = pt.tomography(site, engine)
    seconds, found = time.perf_counter() - start, scores(maps, pd.read_csv(TWIN / "truth.csv"))
    print(
        f"{len(maps.fields)} cells, {engine}: {seconds:.0f} s,",
        *(f"{k} {v:.3f}," for k, v in found.items()),
        flush=True,
    )
    return maps


def run_modflow(site, steps=None):
    with tempfile.TemporaryDirectory() as folder:
        simulation = pt.build_mf6(site, folder, write=False)
        length, exported, multiplier = simulation.tdis.perioddata.get_data()[0]
        simulation.tdis.perioddata = [(length, steps, 1.0) if steps else (length, exported, multiplier)]
        simulation.write_simulation(silent=True)
        start = time.perf_counter()
        if not simulation.run_simulation(silent=True)[0]:
            sys.exit("MODFLOW 6 failed")
        print(f"MODFLOW 6, twelve tests of {steps or exported} steps: {time.perf_counter() - start:.0f} s", flush=True)


def twin():
    site = pt.load(TWIN / "site.toml")
    invert(site)
    invert(site, "mf6")
    run_modflow(
        site.replace(aquifer={**site.aquifer.to_dict(), "fields": pd.read_csv(TWIN / "truth.csv").assign(Ss=1e-4)}), 500
    )


def bare():
    """First without the priors and the noise, and then without the grid and its edges too."""
    site = pt.load(TWIN / "site.toml")
    without_priors = {key: value for key, value in site.aquifer.to_dict().items() if key not in ("K", "Ss")}
    for aquifer in (without_priors, {"model": "field", "top": 0, "bottom": -10}):
        print(invert(site.replace(aquifer=aquifer, fit={})))


def large():
    peak = PeakMemory()
    site = pt.load(TWIN / "site.toml")
    maps = invert(site.replace(aquifer={**site.aquifer.to_dict(), "cell": 60 / 71, "cell_height": 0.5}))
    with tempfile.TemporaryDirectory() as folder:
        maps.save(folder)
    print(f"Peak memory, with the report: {peak.gibibytes:.2f} GiB", flush=True)
    run_modflow(maps.site)


def fresh():
    """Smaller twins on MODFLOW 6, of seeds on which nothing was settled."""
    rows = []
    for seed in range(100, 120):
        truth = volume_sites.true_fields(seed)
        maps = pt.tomography(volume_sites.survey(truth, seed, "mf6"), "analytic")
        rows.append(scores(maps, truth) | {"errors named": not maps.errors.empty})
    print(pd.DataFrame(rows).astype(float).agg(["mean", "min", "max"]).round(3).to_string())


if __name__ == "__main__":
    for name in sys.argv[1:] or ("twin",):
        {"twin": twin, "bare": bare, "large": large, "fresh": fresh}[name]()
