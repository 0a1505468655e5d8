"""The true values behind the synthetic examples. Run this file to write their readings again."""

import tomllib
from pathlib import Path

import flopy
import numpy as np
import pandas as pd

import flopy_pumptest as pt

HERE = Path(__file__).parent
_ROCK = {"sandstone": 1.5, "upper_pebbles": 0.4, "lower_pebbles": 1.2, "jointed_sandstone": 10.0}
TRUTH = {
    "open_hole": {
        **{f"{layer}.kh": kh for layer, kh in _ROCK.items()},
        **{f"{layer}.kv": kh / 10 for layer, kh in _ROCK.items()},
        **{f"{layer}.ss": 1e-6 for layer in (*_ROCK, "mudstone")},
        "mudstone.kv": 0.002,
    },
    "double_test": {
        "cover.kv": 0.009,
        "upper_sand.kh": 14.0,
        "upper_sand.ss": 6e-5,
        "sandy_clay.kv": 0.002,
        "sandy_clay.ss": 1e-5,
        "lower_sand.kh": 1.5,
        "lower_sand.ss": 4e-5,
    },
    "step_test": {"T": 220.0, "S": 3e-4, "PW.skin": 2.0, "PW.well_loss": 0.008},
}


def true_fields():
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(40) + 0.5, np.arange(20) + 0.5))
    root = np.linalg.cholesky(np.exp(-np.hypot(x - x[:, None], y - y[:, None]) / 10))
    first, second = (root @ np.random.default_rng(2015).standard_normal((800, 2))).T
    return pd.DataFrame({"x": x, "y": y, "K": 30 * np.exp(first), "Sy": 0.1 * np.exp(np.sqrt(0.1) * second)})


def true_volume():
    x, y, z = (axis.ravel() for axis in np.meshgrid(np.arange(1, 28, 2), np.arange(1, 28, 2), -np.arange(6) - 0.5))
    lags = np.hypot(np.hypot(x - x[:, None], y - y[:, None]) / 8, (z - z[:, None]) / 1.5)
    logs = np.linalg.cholesky(np.exp(-lags)) @ np.random.default_rng(2007).standard_normal(len(x))
    return pd.DataFrame({"x": x, "y": y, "z": z, "K": 5 * np.exp(logs), "Ss": 1e-4})


def true_drawdown(name, minutes, engine="analytic", **aquifer):
    description = tomllib.loads((HERE / name / "site.toml").read_text(encoding="utf-8"))
    description["aquifer"] |= aquifer
    for test in description["tests"]:
        del test["data"]
    site = pt.Site(**description).with_values(TRUTH.get(name, {}))
    table = pt.simulate(site, engine, times=np.array(minutes) / 1440)
    return table.assign(time=(table["time"] * 1440).round(2))


def write(name, table):
    table = table.round({"drawdown": 4}).rename(columns={"time": "time_min", "drawdown": "drawdown_m"})
    text = "# Synthetic readings, written by make_synthetic.py\n" + table.to_csv(index=False, lineterminator="\n")
    (HERE / name / "drawdown.csv").write_text(text, encoding="utf-8", newline="\n")


def write_logger_files(random):
    """An absolute-pressure logger and a barometer, in an aquifer with T = 400 m²/d and S = 0.001."""
    minutes = np.concatenate([np.arange(-4320, 0, 30), np.arange(0, 60), np.arange(60, 2880, 10)])
    days, stamps = minutes / 1440, pd.Timestamp("2024-03-11 09:00") + pd.to_timedelta(minutes, "min")
    air = 10.3 + 0.12 * np.sin(2.3 * days) + 0.03 * np.sin(12.6 * days + 1)
    steps = [pt.well_functions.theis(30**2 * 1e-3 / (1600 * np.maximum(days - start, 1e-9))) for start in (0, 1.5)]
    water = 4 - 0.4 * (air - 10.3) - 0.02 * days - 518.4 / (1600 * np.pi) * (steps[0] - steps[1])
    for name, head in (("well", water + air + random.normal(0, 0.001, len(days))), ("air", air)):
        table = pd.DataFrame({"Date/time": stamps, "Pressure (kPa)": 9.80665 * head})
        table.to_csv(HERE / "logger" / f"{name}.csv", index=False, float_format="%.3f", lineterminator="\n")


def write_step_test(random):
    """Four steps of three hours, and recovery. The pumped well is read to 2 cm, and the other to 5 mm."""
    in_step = [10, 15, 20, 30, 45, 60, 90, 120, 150, 180]
    table = true_drawdown("step_test", [start + minute for start in range(0, 721, 180) for minute in in_step])
    table["drawdown"] += random.normal(0, np.where(table["well"] == "PW", 0.02, 0.005))
    write("step_test", table)


def write_host():
    """A small regional model, and a test in ground that is twice as conductive as that model says."""
    simulation = flopy.mf6.MFSimulation(sim_ws=HERE / "host" / "model", verbosity_level=0, write_headers=False)
    flopy.mf6.ModflowTdis(simulation, time_units="days")
    flopy.mf6.ModflowIms(simulation)
    model = flopy.mf6.ModflowGwf(simulation, modelname="valley")
    flopy.mf6.ModflowGwfdis(model, length_units="meters", nrow=21, ncol=21, delr=100, delc=100, top=0, botm=-30)
    flopy.mf6.ModflowGwfic(model, strt=10)
    flopy.mf6.ModflowGwfnpf(model, k=5)
    flopy.mf6.ModflowGwfsto(model, ss=1e-4, steady_state={0: True})
    flopy.mf6.ModflowGwfrcha(model, recharge=2e-4)
    flopy.mf6.ModflowGwfchd(model, stress_period_data=[((0, row, 0), 10) for row in range(21)])
    simulation.write_simulation(silent=True)
    times = np.geomspace(0.01, 2, 12).round(4)
    drawdown = 600 / (1200 * np.pi) * pt.well_functions.theis(60**2 * 3e-3 / (1200 * times))
    table = pd.DataFrame({"time_d": times, "drawdown_m": drawdown.round(3)})
    table.to_csv(HERE / "host" / "drawdown.csv", index=False, lineterminator="\n")


def write_legacy_model():
    """An axisymmetric MODFLOW-2005 model with K = 12 m/d and Ss = 2e-5 /m, in Langevin's scaling."""
    faces = np.append(0, np.geomspace(0.1, 3000, 40))
    rings = (np.pi * (faces[1:] + faces[:-1]))[None, None]
    model = flopy.modflow.Modflow("old", model_ws=HERE / "legacy", exe_name=None)
    flopy.modflow.ModflowDis(model, 1, 1, 40, delr=np.diff(faces), top=0, botm=-20, nstp=40, tsmult=1.2, steady=False)
    flopy.modflow.ModflowBas(model, strt=10)
    flopy.modflow.ModflowLpf(model, layavg=1, hk=12 * rings, vka=12 * rings, ss=2e-5 * rings)
    flopy.modflow.ModflowWel(model, stress_period_data={0: [0, 0, 0, -500]})
    flopy.modflow.ModflowPcg(model)
    model.write_input()


def main():
    random = np.random.default_rng(1992)
    table = true_drawdown("open_hole", [0.25, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 4000, 7200])
    table["drawdown"] += random.normal(0, 0.002, len(table))
    write("open_hole", table)

    pumping = [2, 4, 8, 15, 30, 60, 120, 240, 480, 960, 1440]
    table = true_drawdown("double_test", pumping + [1440 + minute for minute in pumping[1:-1:2]])
    table = table[(table["drawdown"] > 0.004) & ~table["well"].isin(["shallow", "deep"])].copy()
    errors = np.where(random.random(len(table)) < 0.05, random.choice([0.5, 2], len(table)), 1)
    table["drawdown"] *= errors * 10 ** random.normal(0, 0.01, len(table))
    write("double_test", table)

    table = true_drawdown("tomography", [3, 6, 12, 20, 36, 60], "mf6", fields=true_fields())
    table["drawdown"] += random.normal(0, 0.001, len(table))
    write("tomography", table)

    table = true_drawdown("packers", [0.25, 0.75, 2, 6], "mf6", fields=true_volume(), kz_kr=0.3)
    table["drawdown"] += np.random.default_rng(2008).normal(0, 0.001, len(table))
    write("packers", table)

    write_logger_files(np.random.default_rng(2024))
    write_step_test(np.random.default_rng(1947))
    write_host()
    write_legacy_model()


if __name__ == "__main__":
    main()
