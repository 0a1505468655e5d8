"""Small MODFLOW 6 projects, and what MODFLOW itself makes of a test in them."""

import re
import subprocess
import warnings

import flopy
import numpy as np
from support import site

import flopy_pumptest as pt

SIDE, CELL, MIDDLE = 21, 20.0, 10
THEIS = {"model": "theis", "T": 200, "S": 2e-3}
PERIODS = [(1, 1, 1), (10, 5, 1)]
TIMES = np.array([0.1, 0.3, 1.0])


def new_simulation(folder, periods=PERIODS):
    simulation = flopy.mf6.MFSimulation(sim_ws=folder, verbosity_level=0, write_headers=False)
    flopy.mf6.ModflowTdis(simulation, time_units="days", nper=len(periods), perioddata=periods)
    tolerances = {"outer_dvclose": 1e-7, "inner_dvclose": 1e-8, "rcloserecord": 1e-4}
    flopy.mf6.ModflowIms(simulation, inner_maximum=200, linear_acceleration="bicgstab", **tolerances)
    return simulation


def add_model(simulation, name="m", layers=1, columns=SIDE, west=0.0, k=10.0):
    """Confined and 20 m thick, with a fixed head along x = 0. The first period is steady."""
    model = flopy.mf6.ModflowGwf(simulation, modelname=name, save_flows=True)
    sizes = {"nlay": layers, "nrow": SIDE, "ncol": columns, "delr": CELL, "delc": CELL, "xorigin": west}
    bottoms = -20.0 * np.arange(1, layers + 1) / layers
    flopy.mf6.ModflowGwfdis(model, length_units="meters", top=0, botm=bottoms, **sizes)
    flopy.mf6.ModflowGwfic(model, strt=10)
    flopy.mf6.ModflowGwfnpf(model, k=k)
    flopy.mf6.ModflowGwfsto(model, ss=1e-4, iconvert=0, steady_state={0: True}, transient={1: True})
    if not west:
        flopy.mf6.ModflowGwfchd(model, stress_period_data=[((0, row, 0), 10) for row in range(SIDE)])
    flopy.mf6.ModflowGwfoc(model, head_filerecord=f"{name}.hds", saverecord=[("HEAD", "ALL")])
    return model


def small_host(folder, change=lambda model: None, periods=PERIODS, **options):
    simulation = new_simulation(folder, periods)
    change(add_model(simulation, **options))
    simulation.write_simulation(silent=True)
    return folder


def small_site(away=120, rate=500, **rest):
    """PW is at the centre of the middle cell, and OW lies east of it."""
    centre = (MIDDLE + 0.5) * CELL
    wells = {"PW": {"x": centre, "y": centre}, "OW": {"x": centre + away, "y": centre}}
    return site(THEIS, wells, rate, TIMES, **rest)


def run(mf6, folder):
    done = subprocess.run([mf6], cwd=folder, capture_output=True, check=False)
    assert b"Normal termination" in done.stdout, done.stdout[-2000:].decode(errors="replace")


def heads_of(mf6, folder, name="m"):
    run(mf6, folder)
    with flopy.utils.HeadFile(folder / f"{name}.hds") as file:
        return np.array(file.get_times()), file.get_alldata()


def by_modflow(mf6, folder, change=lambda model: None, periods=PERIODS, **options):
    """Drawdown at OW from two plain runs with a period of short steps added, with and without the well."""
    heads = []
    for rate in (0, 500):

        def pumped(model, rate=rate):
            change(model)
            well = {len(periods): [((0, MIDDLE, MIDDLE), -rate)]}
            flopy.mf6.ModflowGwfwel(model, pname="test", filename="test.wel", stress_period_data=well)

        host = small_host(folder / f"plain{rate}", pumped, [*periods, (1, 250, 1.012)], **options)
        times, records = heads_of(mf6, host)
        heads.append(records[-250:, 0, MIDDLE, MIDDLE + 6])
    return np.interp(TIMES, times[-250:] - times[-1] + 1, heads[0] - heads[1])


def embedded(described, host, folder, **options):
    """Drawdown at OW, and the warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pt.PumpTestWarning)
        table = pt.embed(described, host, folder, **options)
    said = "\n".join(str(entry.message) for entry in caught if entry.category is pt.PumpTestWarning)
    return table.query("well == 'OW'")["drawdown"].to_numpy(), said


def edit(path, old, new):
    text = path.read_bytes().decode("latin-1")
    changed = re.sub(old, new, text, count=1, flags=re.IGNORECASE | re.DOTALL)
    assert changed != text, old
    path.write_bytes(changed.encode("latin-1"))
