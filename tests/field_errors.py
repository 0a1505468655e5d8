"""Seeded pumping tests with the errors of real records. Their truth uses none of the package's solutions."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import signal, special
from scipy.interpolate import CubicSpline

import flopy_pumptest as pt

ERRORS = ("none", "wander", "drift", "tide", "rate", "all")
GROUNDS = {"theis": "theis", "leaky": "hantush_jacob", "unconfined": "neuman"}
THICKNESS = 20.0
MINUTE = 1 / 1440
HAND_MINUTES = {
    "dozen": [1, 2, 5, 10, 20, 40, 80, 150, 300, 540, 900, 1440],
    "hand": [1, 2, 3, 4, 6, 8, 10, 15, 20, 30, 45, 60, 90, 120, 180, 240, 360, 480, 600, 780, 960, 1200, 1440],
}


def stehfest(transform, times, terms=12):
    half, f = terms // 2, math.factorial
    weights = [
        (-1) ** (i + half)
        * sum(
            k**half * f(2 * k) / (f(half - k) * f(k) * f(k - 1) * f(i - k) * f(2 * k - i))
            for k in range((i + 1) // 2, min(i, half) + 1)
        )
        for i in range(1, terms + 1)
    ]
    return transform(np.outer(math.log(2) / times, np.arange(1, terms + 1))) @ weights * math.log(2) / times


def neuman(p, r, truth):
    """Neuman (1972) in the Laplace domain, for wells that penetrate fully: a sum over the roots of ε·tan ε = x."""
    x = (p * truth["Sy"] * THICKNESS**2 / (truth["T"] * truth["kz_kr"]))[..., None]
    turns = np.pi * np.arange(60)
    low, high = np.zeros(x.shape[:-1] + turns.shape), np.full(x.shape[:-1] + turns.shape, np.pi / 2)
    for _ in range(55):
        middle = (low + high) / 2
        above = (turns + middle) * np.tan(middle) > x
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    root = turns + low
    decay = np.sqrt(truth["kz_kr"] * (root / THICKNESS) ** 2 + p[..., None] * truth["S"] / truth["T"])
    return (2 * np.sin(root) ** 2 / (root * (root + np.sin(2 * root) / 2)) * special.k0(r * decay)).sum(axis=-1)


def unit_drawdown(truth, r, lags):
    """For a unit rate that began `lags` ago."""
    t, s = truth["T"], truth["S"]
    if "Sy" not in truth and "c" not in truth:
        return special.exp1(r * r * s / (4 * t * lags)) / (4 * np.pi * t)
    nodes = np.geomspace(lags.min(), lags.max(), 50)
    if "c" in truth:
        values = stehfest(lambda p: special.k0(r * np.sqrt((p * s + 1 / truth["c"]) / t)) / p, nodes)
    else:
        values = stehfest(lambda p: neuman(p, r, truth) / p, nodes)
    return CubicSpline(np.log(nodes), values)(np.log(lags)) / (2 * np.pi * t)


def wandering(random, count, time_scale):
    """A stationary first-order process of unit variance, a value a minute."""
    keep = math.exp(-MINUTE / time_scale)
    shocks = random.standard_normal(count) * math.sqrt(1 - keep**2)
    shocks[0] = random.standard_normal()
    return signal.lfilter([1], [1, -keep], shocks)


@dataclass(frozen=True)
class Trial:
    site: pt.Site
    truth: dict


def trial(seed, ground="theis", error="none", wells=2, readings="logged", size=1.0, boundary=None, kinds=None):
    """A day of pumping, and unless there are only a dozen readings a day of recovery.

    At `size` 1 the errors are 1 cm of wander over 2 to 8 hours, 1 cm of drift a day, a tide of 1 cm, and 3 % of the
    rate. In half of the trials the wells share the errors of the level. White noise is 2 mm, or 5 mm by hand.
    `kinds` names the errors that "all" stands for.
    """
    random = np.random.default_rng([seed, ERRORS.index(error), wells, list(GROUNDS).index(ground)])

    def between(low, high):
        return math.exp(random.uniform(math.log(low), math.log(high)))

    truth = {"T": between(30, 1000), "S": between(5e-5, 1e-3)}
    radii = [between(10, 25), between(30, 50), between(55, 90)][:wells]
    rate, aquifer = 4 * np.pi * truth["T"] * between(0.1, 0.4), {"model": GROUNDS[ground]}
    if ground == "leaky":
        truth["c"] = between(0.05, 0.3) / truth["S"]
    if ground == "unconfined":
        truth = {
            "T": between(150, 1000),
            "S": between(1e-3, 4e-3),
            "Sy": between(0.05, 0.2),
            "kz_kr": between(0.05, 0.3),
        }
        radii, rate = [0.7 * r for r in radii], 4 * np.pi * truth["T"] * between(0.1, 0.2)
        aquifer |= {"top": 0, "bottom": -THICKNESS}
    places = np.array(radii) * np.exp(2j * np.pi * random.random(wells))
    times = np.arange(1, 2881) * MINUTE
    if boundary:
        # The image is felt from a fiftieth to a tenth of the way through the pumping.
        reach = math.sqrt(2.25 * truth["T"] / truth["S"] * between(0.02, 0.1))
        image = max(reach, 2.4 * max(radii)) * np.exp(2j * np.pi * random.random())

    kinds = (kinds or ERRORS[1:-1]) if error == "all" else (error,)
    pumped = np.where(times <= 1 + 1e-9, rate, 0.0)
    if "rate" in kinds:
        pumped = pumped * (1 + 0.03 * size * wandering(random, len(times), between(2, 8) / 24))

    def level_error():
        total = np.zeros(len(times))
        if "wander" in kinds:
            series = wandering(random, len(times) + 1, between(2, 8) / 24)
            # A static level that was read just before the test takes the first value out.
            total += series[1:] - series[0] * random.integers(2)
        if "drift" in kinds:
            total += random.choice([-1, 1]) * times
        if "tide" in kinds:
            total += np.sin(2 * np.pi * (times / 0.5175 + random.random()))
        return 0.01 * size * total

    shared, data = level_error() if random.random() < 0.5 else None, {}
    rows = np.arange(len(times))
    if readings != "logged":
        rows = np.array(HAND_MINUTES[readings]) - 1
        rows = rows if readings == "dozen" else np.concatenate([rows, 1440 + rows[::2]])
    for i, place in enumerate(places):
        response = unit_drawdown(truth, abs(place), times)
        if boundary:
            response = response + {"barrier": 1, "river": -1}[boundary] * unit_drawdown(
                truth, abs(place - image), times
            )
        drawdown = signal.fftconvolve(np.diff(pumped, prepend=0), response)[: len(times)]
        drawdown += level_error() if shared is None else shared
        drawdown += random.standard_normal(len(times)) * (0.002 if readings == "logged" else 0.005)
        table = pd.DataFrame({"time": times[rows], "drawdown": drawdown[rows]})
        data[f"OW{i + 1}"] = pt.Table(file=table, logged=readings == "logged" and seed % 2 == 0)
    site = pt.Site(
        units=pt.Units(length="m", time="d", rate="m3/d"),
        aquifer=aquifer,
        wells={"PW": pt.Well(x=0, y=0)}
        | {name: pt.Well(x=z.real, y=z.imag) for name, z in zip(data, places, strict=True)},
        tests=[pt.Test(rates={"PW": [(0, rate), (1, 0)]}, data=data)],
    )
    return Trial(site, truth)
