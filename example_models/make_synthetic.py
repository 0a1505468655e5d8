"""The true values behind the synthetic examples. Run this file to write their readings again."""

import tomllib
from pathlib import Path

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
}


def true_fields():
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(40) + 0.5, np.arange(20) + 0.5))
    root = np.linalg.cholesky(np.exp(-np.hypot(x - x[:, None], y - y[:, None]) / 10))
    first, second = (root @ np.random.default_rng(2015).standard_normal((800, 2))).T
    return pd.DataFrame({"x": x, "y": y, "K": 30 * np.exp(first), "Sy": 0.1 * np.exp(np.sqrt(0.1) * second)})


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


if __name__ == "__main__":
    main()
