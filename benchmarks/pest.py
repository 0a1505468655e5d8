"""PEST++ beside the built-in fit, each as a whole process: Dalem on MODFLOW 6. Usage: python benchmarks/pest.py"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import flopy_pumptest as pt

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from support import case

# Those of speed.py.
STARTS = {"T": 370, "S": 3.7e-3, "c": 1000}
FITS = {
    "built-in": [],
    "pestpp-glm": ["--estimator", "pestpp-glm"],
    "pestpp-glm, 2 workers": ["--estimator", "pestpp-glm", "--workers", "2"],
}
ROUNDS = 2


def timed(options, folder):
    """Seconds on the clock, and of processor time in all the processes. Windows does not count the latter."""
    command = [sys.executable, "-m", "flopy_pumptest", "fit", "site.toml", "--engine", "mf6", "--out", "fit", *options]
    start, used = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start, sum(os.times()[2:4]) - used


def main():
    site = case("dalem", {"model": "hantush_jacob", **{name: {"start": value} for name, value in STARTS.items()}})[0]
    times, results = {name: [] for name in FITS}, {}
    with tempfile.TemporaryDirectory() as folder:
        pt.save(site, Path(folder, "site.toml"))
        # In turn, so that a busy spell strikes all alike.
        for _ in range(ROUNDS):
            for name, options in FITS.items():
                times[name].append(timed(options, folder))
                results[name] = pt.load_result(Path(folder, "fit"))
    best = {name: [min(column) for column in zip(*rows, strict=True)] for name, rows in times.items()}
    for name, (clock, processor) in best.items():
        values = ", ".join(f"{key} {value:.6g}" for key, value in results[name].parameters["value"].items())
        print(
            f"{name}: {clock:.1f} s, {clock / best['built-in'][0]:.1f} times the built-in fit; "
            f"processor {processor:.1f} s; {values}; rmse {results[name].rmse:.7g}"
        )


if __name__ == "__main__":
    main()
