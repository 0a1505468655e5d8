"""Embed a test in every MODFLOW 6 project of a folder, such as `mf6/` of MODFLOW-ORG/modflow6-testmodels.

    python benchmarks/public_projects.py FOLDER [--every N] [--seconds S] [NAME ...]

A project counts if MODFLOW 6 runs it by itself within the seconds given. The well stands in the wet cell nearest the
middle that has no fixed head, and the test starts at the project's end. The copy must then run too.
"""

import argparse
import shutil
import subprocess
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import flopy_pumptest as pt
from flopy_pumptest._core import programs
from flopy_pumptest._core.units import SECONDS
from flopy_pumptest._engines.host.cells import saturated_cells
from flopy_pumptest._engines.host.model import Host
from flopy_pumptest._engines.host.water_table import heads_at
from flopy_pumptest._engines.mf6.run import Runner
from flopy_pumptest._readings.projects import project_files

MF6 = programs.find("mf6")
# The well draws down about this share of the saturated thickness.
DRAWN = 0.02


def runs(folder, seconds):
    try:
        return b"Normal termination" in subprocess.run([MF6], cwd=folder, capture_output=True, timeout=seconds).stdout
    except subprocess.TimeoutExpired:
        return False


def fixed_nodes(model):
    project = model.host.project
    files = [package.file for package in project.packages(model.name) if package.kind == "CHD6"]
    blocks = [block for file in files for block in project.periods(file).values()]
    readable = [block for block in blocks if b"\0" not in project.body(block)[0].content]
    return {model.grid.node_in(line) for block in readable for line in project.lines_of(block)}


def is_well_filled(grid, cell):
    return cell.kh > 0 and cell.thickness > 0.01 * (grid.top[cell.node] - grid.bottom[cell.node])


def site_for(folder):
    host = Host(project_files(folder))
    model = host.flow_models[0].joined[0]
    grid, heads, fixed = model.grid, heads_at(model, host.end, Runner(MF6, 600)), fixed_nodes(model)
    centres = grid.plan.world_centres if grid.plan else np.arange(len(grid.areas))[:, None] * np.array([1.0, 0.0])
    for column in np.argsort(np.linalg.norm(centres - centres.mean(axis=0), axis=1), kind="stable"):
        nodes = grid.active_nodes(column)
        wet = [node for node in nodes if abs(heads[node]) < 1e20]
        cells = saturated_cells(model, model.flow | model.storage, np.array(wet, int), heads[wet])
        if cells and not fixed & set(nodes) and any(is_well_filled(grid, cell) for cell in cells):
            break
    else:
        return None
    cell, size = max(cells, key=lambda cell: cell.kh * cell.thickness), np.sqrt(grid.areas[column])
    length, clock = grid.length_unit or "m", host.time_unit or "d"
    x, y = centres[column]
    place = {"screen": [grid.top[cell.node], cell.bottom]} | ({} if grid.plan else {"node": cell.node + 1})
    # Strips and closed basins draw down far more than a plane does, so the test is kept to some ten cells round.
    transmissivity = cell.kh * cell.thickness
    storativity = (cell.ss * cell.thickness + cell.sy) or (0.1 if cell.dewaters else 1e-5 * cell.thickness)
    duration = min(10 * size**2 * storativity / transmissivity, 30 * SECONDS["d"] / SECONDS[clock])
    return pt.Site(
        units={"length": length, "time": clock, "rate": f"{length}3/{clock}"},
        aquifer={"model": "host", "folder": folder, "ss": 1e-5, "sy": 0.1},
        wells={"PW": {"x": x, "y": y, "radius": size / 500, **place}, "OW": {"x": x + size / 50, "y": y, **place}},
        tests=[
            {"rates": {"PW": DRAWN * cell.thickness * transmissivity}, "times": duration * np.geomspace(0.01, 1, 5)}
        ],
    )


def outcome(source, seconds):
    with tempfile.TemporaryDirectory() as scratch:
        if not runs(shutil.copytree(source, Path(scratch, "plain")), seconds):
            return "does not run by itself", ""
        try:
            site = site_for(source)
            if site is None:
                return "has no cell to pump", ""
            table = pt.embed(site, None, Path(scratch, "copy"))
        except pt.PumpTestError as error:
            kind = "raw MODFLOW error" if "It said" in str(error) else "refused"
            return kind, " ".join(str(error).split())
        if not (table["drawdown"] > 0).all():
            return "no drawdown", str(table["drawdown"].tolist())
        return ("embedded", "") if runs(Path(scratch, "copy"), 100 * seconds) else ("the copy fails", "")


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=5)
    given, counts = parser.parse_args(), Counter()
    warnings.simplefilter("ignore")
    found = sorted(file.parent for file in given.folder.glob("*/mfsim.nam"))
    for source in [given.folder / name for name in given.names] or found[:: given.every]:
        begun = time.perf_counter()
        kind, said = outcome(source, given.seconds)
        counts[kind] += 1
        print(f"{source.name:45} {time.perf_counter() - begun:6.1f} s  {kind}  {said[:400]}", flush=True)
    print(dict(counts))


if __name__ == "__main__":
    main()
