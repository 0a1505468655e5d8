"""Embedding in 200,000 cells, beside MODFLOW's own runs of the copy with and without the test.

    python benchmarks/large_host.py [confined|unconfined]

The host has 5 layers of 200 × 200 cells with random K, a river, recharge and wells, a steady period and 12 months.
Each time is that of a whole process.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import flopy
import numpy as np
from scipy.ndimage import gaussian_filter

import flopy_pumptest as pt
from flopy_pumptest._core import programs

SIDE, LAYERS, CELL = 200, 5, 50.0


def write_host(folder, unconfined):
    random = np.random.default_rng(1)
    simulation = flopy.mf6.MFSimulation(sim_ws=folder, verbosity_level=0)
    flopy.mf6.ModflowTdis(simulation, time_units="days", nper=13, perioddata=[(1, 1, 1)] + [(30, 2, 1)] * 12)
    flopy.mf6.ModflowIms(simulation, complexity="moderate", outer_dvclose=1e-4, inner_dvclose=1e-5, inner_maximum=300)
    model = flopy.mf6.ModflowGwf(simulation, modelname="large", newtonoptions="newton" if unconfined else None)
    bottoms = -20.0 * np.arange(1, LAYERS + 1)
    sizes = {"nlay": LAYERS, "nrow": SIDE, "ncol": SIDE, "delr": CELL, "delc": CELL}
    flopy.mf6.ModflowGwfdis(model, length_units="meters", top=20.0 * unconfined, botm=bottoms, **sizes)
    field = gaussian_filter(random.normal(size=(LAYERS, SIDE, SIDE)), (0, 5, 5))
    k, kinds = 10 * np.exp(field / field.std()), [int(unconfined)] + [0] * (LAYERS - 1)
    flopy.mf6.ModflowGwfnpf(model, k=k, k33=k / 10, icelltype=kinds)
    flopy.mf6.ModflowGwfsto(model, ss=2e-5, sy=0.1, iconvert=kinds, steady_state={0: True}, transient={1: True})
    flopy.mf6.ModflowGwfic(model, strt=5)
    flopy.mf6.ModflowGwfriv(model, stress_period_data=[((0, row, 60), 2.0, 500.0, 0.0) for row in range(SIDE)])
    flopy.mf6.ModflowGwfrcha(model, recharge={month: 2e-4 * (1 + np.sin(month / 2)) for month in range(13)})
    cells = [(2, *map(int, place)) for place in random.integers(0, SIDE, (20, 2))]
    flopy.mf6.ModflowGwfwel(model, stress_period_data=[(cell, -300.0) for cell in cells])
    flopy.mf6.ModflowGwfoc(model, head_filerecord="large.hds", saverecord=[("head", "last")])
    simulation.write_simulation(silent=True)


def timed(label, command, folder):
    begun, used = time.perf_counter(), sum(os.times()[2:4])
    done = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    seconds = time.perf_counter() - begun
    print(f"{label:28} {seconds:6.1f} s, {sum(os.times()[2:4]) - used:6.1f} s of CPU", flush=True)
    print(done.stderr, end="")
    return seconds


def main():
    mf6, screen = programs.find("mf6"), [-40, -60]
    site = pt.Site(
        units={"length": "m", "time": "d", "rate": "m3/d"},
        aquifer={"model": "host", "folder": "example_models/host/model"},
        wells={
            "PW": {"x": 5025, "y": 5025, "radius": 0.15, "screen": screen},
            "OW": {"x": 5175, "y": 5025, "screen": screen},
        },
        tests=[{"rates": {"PW": [[0, 1000], [1, 0]]}, "times": [0.001, 0.01, 0.1, 1, 1.1, 2]}],
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_host(folder / "host", unconfined=sys.argv[1:] == ["unconfined"])
        pt.save(site, folder / "site.toml")
        timed("the host by itself", [mf6], shutil.copytree(folder / "host", folder / "plain"))
        ours = timed(
            "embed",
            [sys.executable, "-m", "flopy_pumptest", "embed", "site.toml", "--host", "host", "--out", "on"],
            folder,
        )
        name_file = shutil.copytree(folder / "on", folder / "off") / "large.nam"
        name_file.write_text(re.sub(r".*pumptest\.wel.*\n", "", name_file.read_text()))
        theirs = timed("the copy with the test", [mf6], folder / "on") + timed(
            "the copy without it", [mf6], folder / "off"
        )
        print(f"ratio {ours / theirs:.2f}")


if __name__ == "__main__":
    main()
