"""Seeded logger records with weather, tides, a river and a trend. Their truth uses none of the package's solutions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from field_errors import MINUTE, wandering
from scipy import signal, special

import flopy_pumptest as pt

CAUSES = ("barometer", "tides", "river", "trend")
PERIODS = {"M2": 12.4206012 / 24, "O1": 25.8193417 / 24, "K1": 23.9344721 / 24}


def damped(series, time_scale):
    """The response of a linear reservoir, to a value a minute."""
    keep = np.exp(-MINUTE / time_scale)
    return signal.lfilter([1 - keep], [1, -keep], series - series[0])


def theis(truth, r, days, rate, stop):
    def step(lags):
        return special.exp1(r * r * truth["S"] / (4 * truth["T"] * np.maximum(lags, 1e-12)))

    return rate / (4 * np.pi * truth["T"]) * (step(days) - step(days - stop))


@dataclass(frozen=True)
class Twin:
    """`tables` are the levels by well, and `options` what corrects them."""

    truth: dict
    rate: float
    stop: float
    radii: dict
    tables: dict
    options: dict
    drawdown: dict

    def site(self, model="theis", corrected=True, windows=None, **changes):
        data = {}
        for name, table in self.tables.items():
            options = (self.options if corrected else {}) | changes
            if table["time"].min() > 0:
                options = {"static": 20.0} | options
            data[name] = {"file": table, **options}
        return pt.Site(
            units={"length": "m", "time": "d", "rate": "m3/d"},
            aquifer={"model": model},
            wells={"PW": {"x": 0, "y": 0}} | {name: {"x": r, "y": 0} for name, r in self.radii.items()},
            tests=[{"rates": {"PW": [(0, self.rate), (self.stop, 0)]}, "data": data, "windows": windows}],
        )


def twin(
    seed, causes=CAUSES, before=4.0, after=2.0, stop=1.0, wander=0.005, noise=0.002, wells=1, every=2, barrier=False
):
    """A reading `every` few minutes. The well lags the air by a pure delay on even seeds, and damps it on odd ones."""
    random = np.random.default_rng([seed, 77])
    minutes = np.arange(-round((before + 5) * 1440), round(after * 1440) + 1)
    days, start = minutes * MINUTE, int(np.argmax(minutes == 0))
    read = (minutes % every == 0) & ((days >= -before) if before else (days > 0))
    truth = {"T": np.exp(random.uniform(np.log(100), np.log(1000))), "S": np.exp(random.uniform(-9, -7))}
    truth |= {"efficiency": random.uniform(0.3, 0.8), "lag": random.integers(30, 180) * MINUTE}
    truth |= {"river": random.uniform(0.1, 0.3), "trend": random.choice([-1, 1]) * random.uniform(0.01, 0.03)}
    truth |= {"M2": 0.03, "O1": 0.015, "K1": 0.02}
    rate = 4 * np.pi * truth["T"] * random.uniform(0.05, 0.12)

    air = 10.3 + 0.1 * damped(wandering(random, len(days), 3.0), 0.1) + 0.01 * np.sin(4 * np.pi * days + 1)
    river = 3 + 0.4 * damped(wandering(random, len(days), 2.0), 0.2)
    felt = damped(air, truth["lag"]) if seed % 2 else np.interp(days - truth["lag"], days, air)
    parts = {
        "barometer": -truth["efficiency"] * felt,
        "prompt barometer": -truth["efficiency"] * air,
        "tides": sum(truth[n] * np.cos(2 * np.pi * (days / period + random.random())) for n, period in PERIODS.items()),
        "river": truth["river"] * damped(river, random.uniform(0.05, 0.3)),
        "trend": truth["trend"] * days,
    }
    options = {}
    if {"barometer", "prompt barometer"} & set(causes):
        options["barometer"] = pd.DataFrame({"time": days, "barometer (m)": air})[days >= -before - 0.05][::10]
    if "river" in causes:
        options["background"] = {"river": pd.DataFrame({"time": days, "stage (m)": river})[days >= -before - 1][::15]}
    options |= {name: True for name in ("tides", "trend") if name in causes}

    def leftover():
        return wander * wandering(random, len(days), np.exp(random.uniform(np.log(0.08), np.log(1.0))))

    radii, tables, drawdown = {f"OW{i + 1}": 20.0 * (i + 1) for i in range(wells)}, {}, {}
    shared = leftover() if seed % 4 < 2 else None
    for name, r in radii.items():
        cone = theis(truth, r, days, rate, stop)
        if barrier:
            cone += theis(truth, np.sqrt(2.25 * truth["T"] / truth["S"] * 0.3), days, rate, stop)
        rest = sum(parts[cause] for cause in causes) + (leftover() if shared is None else shared)
        level = 20 + rest - rest[start] - cone + noise * random.standard_normal(len(days))
        tables[name], drawdown[name] = pd.DataFrame({"time": days, "level": level})[read], cone[read]
    return Twin(truth, rate, stop, radii, tables, options, drawdown)
