"""The experiments of Ni, Huang, Dong and Yeh on data from MODFLOW 6.

python benchmarks/tomography.py [accuracy] [speed] [large] [ensemble] [drift]
"""

import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from memory import PeakMemory

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from field_sites import (
    WELLS,
    aquifer,
    correlation,
    coverage,
    drifting,
    kriged,
    measured,
    survey,
    true_fields,
    true_site,
)
from support import SHARED

import flopy_pumptest as pt

DOMAINS = {800: (0, 40, 0, 20), 1500: (-5, 45, -5, 25), 3500: (-15, 55, -15, 35)}


def scores(site, truth, points, **options):
    maps = pt.tomography(site, "analytic", **options)
    fields = truth[["x", "y"]].merge(maps.fields)
    found = {key: correlation(np.log(fields[key]), truth[key]) for key in ("K", "Sy")}
    found |= {f"{key} kriged": correlation(kriged(truth, points, key), truth[key]) for key in ("K", "Sy")}
    return found | {"K covered": coverage(fields, truth, "K"), "converged": maps.converged}


def one_realisation(job):
    variance, seed = job
    truth = true_fields(seed, variance)
    # As in the paper, the readings have no noise.
    site = survey(truth, aquifer(variance), noise=0.0)
    rows = [{"case": f"variance {variance}", **scores(site, truth, WELLS)}]
    if variance == 1.5:
        rows.append(
            {"case": "variance 1.5, 1 mm noise", **scores(survey(truth, aquifer(variance), seed), truth, WELLS)}
        )
        rows.append({"case": "variance 1.5, ssle", **scores(site, truth, WELLS, estimator="ssle")})
    if variance != 1.0 or seed >= 3:
        return rows
    for count in (15, 11, 8, 5, 3, 1):
        points = list(np.random.default_rng(seed).permutation(list(WELLS))[:count])
        rows.append(
            {"case": f"{count:2d} points", **scores(site.replace(wells=measured(truth, points)), truth, points)}
        )
    return rows


def accuracy():
    jobs = [(variance, seed) for variance in (0.5, 1.0, 1.5, 2.0) for seed in range(10)]
    with ProcessPoolExecutor() as pool:
        rows = [row for found in pool.map(one_realisation, jobs) for row in found]
    print(pd.DataFrame(rows).groupby("case").mean().round(3).to_string())


def timed(work):
    start = time.perf_counter()
    result = work()
    return result, time.perf_counter() - start


def speed():
    pt.tomography(survey(true_fields(9), aquifer()), "analytic")
    for cells, extent in DOMAINS.items():
        truth = true_fields(0, extent=extent)
        site = survey(truth, aquifer(extent=extent))
        inner = truth.query("0 < x < 40 and 0 < y < 20").reset_index(drop=True)
        found, seconds = timed(lambda site=site, inner=inner: scores(site, inner, WELLS))
        print(f"{cells} cells: {seconds:.2f} s, ln K correlation {found['K']:.3f} in the inner 40 m by 20 m")
    with tempfile.TemporaryDirectory() as folder:
        simulation = pt.build_mf6(true_site(true_fields(0), aquifer()), folder)
        print(
            f"One MODFLOW 6 run of the five tests as exported: "
            f"{timed(lambda: simulation.run_simulation(silent=True))[1]:.2f} s"
        )
        simulation.tdis.perioddata = [(0.04, 1, 1.0), (0.04, 20, 1.0)]
        simulation.write_simulation(silent=True)
        print(f"The same with the paper's 20 steps: {timed(lambda: simulation.run_simulation(silent=True))[1]:.2f} s")


def large():
    peak = PeakMemory()
    truth = true_fields(0)
    data = survey(truth, aquifer())
    for rows in (80, 224):
        site = data.replace(aquifer=aquifer(cell=20 / rows))
        maps, seconds = timed(lambda site=site: pt.tomography(site, "analytic"))
        print(f"{len(maps.fields)} cells: {seconds:.0f} s, {peak.gibibytes:.2f} GiB, rmse {maps.rmse:.5f}", flush=True)


def ensemble():
    site, truth = (
        pt.load(SHARED / "cases/tomography_twin/site.toml"),
        pd.read_csv(SHARED / "cases/tomography_twin/truth.csv"),
    )
    for options in ({}, {"estimator": "pestpp-ies"}):
        maps, seconds = timed(lambda options=options: pt.tomography(site, "mf6", **options))
        score = correlation(np.log(maps.fields["K"]), truth["K"])
        print(f"{maps.estimator}: ln K correlation {score:.3f}, rmse {maps.rmse:.5f}, {seconds:.0f} s", flush=True)
        print(f"  {coverage(maps.fields, truth, 'K'):.1%} of cells within their intervals")
    print(
        f"prior: ln K correlation {correlation(kriged(truth, WELLS, 'K'), truth['K']):.3f}, rmse "
        f"{maps.to_dict()['prior_rmse']:.5f}"
    )


def with_drift(seed):
    truth = true_fields(seed)
    site, rows = survey(truth, aquifer(), seed), []
    for size, errors in [(0, "auto"), (0, "independent"), (0.005, "auto"), (0.005, "independent")]:
        maps = pt.tomography(drifting(site, size, seed), "analytic", errors=errors)
        found = {"K": correlation(np.log(maps.fields["K"]), truth["K"]), "covered": coverage(maps.fields, truth, "K")}
        rows.append(
            {"drift": size, "errors": errors, **found, "named": not maps.errors.empty, "converged": maps.converged}
        )
    return rows


def drift():
    with ProcessPoolExecutor() as pool:
        rows = [row for found in pool.map(with_drift, range(100, 110)) for row in found]
    print(pd.DataFrame(rows).groupby(["drift", "errors"]).mean().round(3).to_string())


if __name__ == "__main__":
    for name in sys.argv[1:] or ("accuracy", "speed"):
        {"accuracy": accuracy, "speed": speed, "large": large, "ensemble": ensemble, "drift": drift}[name]()
