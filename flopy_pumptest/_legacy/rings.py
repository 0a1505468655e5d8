"""An axisymmetric MODFLOW model, whichever version it came from, as a layered site."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import InputError, UnsupportedError, counted, listing
from .._core.units import LARGEST
from .._engines.mf6.project import step_ends
from .draft import Draft, Hints, start, tidy

_SAME = 2e-3
# Fewer identical layers than this are taken as the modeller's own, each with one head.
_SLICED = 4
_MOST_STEPS = 1_000_000
_MOST_TIMES = 60


@dataclass
class RingModel:
    """True values by layer and ring. `resistance` lies between the layers' centres, and `pumping` is by period."""

    faces: np.ndarray
    centres: np.ndarray
    elevations: np.ndarray
    kh: np.ndarray
    kv: np.ndarray | None
    resistance: np.ndarray
    ss: np.ndarray
    sy: np.ndarray
    dewaters: np.ndarray
    heads: np.ndarray
    fixed: np.ndarray
    periods: list[tuple[float, int, float, bool]]
    pumping: list[dict[tuple[int, int], float]]
    points: dict[str, tuple[int, int]] = field(default_factory=dict)
    well: dict[str, Any] = field(default_factory=dict)
    # Times, and heads by time at each of `points`, or by time, layer and ring.
    old: tuple[np.ndarray, Any] | None = None


def scaling(
    widths: np.ndarray, row_width: float, conductivity: np.ndarray, hints: Hints, draft: Draft
) -> tuple[np.ndarray, np.ndarray]:
    """The faces of a one-row model's rings, and the factor in each column's values (Langevin, 2008)."""
    middles = np.cumsum(widths) - widths / 2
    if len(widths) < 4 or conductivity[-1] < 1.2 * conductivity[len(widths) // 2]:
        raise UnsupportedError(
            "conductivity does not grow with distance along the row, so this is no axisymmetric model",
            source=draft.source,
        )
    inner = hints.inner_radius
    if inner is None:
        slope = (conductivity[-1] - conductivity[len(widths) // 2]) / (middles[-1] - middles[len(widths) // 2])
        inner = float(conductivity[1] / slope - middles[1])
        # An altered zone also spoils the fit, and then nothing can be said of the inner radius.
        fits = np.allclose(conductivity[1:], slope * (middles[1:] + inner), rtol=_SAME, atol=0)
        inner = tidy(inner) if fits and inner > 1e-3 * middles[1] else 0.0
    draft.assumed.append(
        f"Values are scaled by the circumference of a wedge of {hints.angle:g}° whose first column begins at "
        f"a radius of "
        f"{inner:g}; --angle and --inner-radius change that."
    )
    return inner + np.concatenate([[0], np.cumsum(widths)]), np.radians(hints.angle) * (inner + middles) / row_width


def _uniform(values: np.ndarray, what: str, draft: Draft) -> np.ndarray:
    typical = np.median(values, axis=1)
    uneven = np.flatnonzero(~np.isclose(values, typical[:, None], rtol=_SAME, atol=0).all(axis=1))
    if len(uneven):
        draft.lost.append(f"{what} changes with distance in layer {listing(uneven + 1)}; its median would be used.")
    return typical


def _check(model: RingModel, source: str) -> None:
    layers, rings = model.kh.shape
    arrays = model.faces, model.elevations, model.kh, model.ss, model.sy, model.heads
    cells = [*(cell for period in model.pumping for cell in period), *model.points.values()]
    faults = {
        "a width, an elevation or a property is not a finite number": not all(np.isfinite(a).all() for a in arrays),
        "no cell conducts": not (model.kh > 0).any(),
        "a well or an observation lies outside the grid": any(
            not (0 <= k < layers and 0 <= j < rings) for k, j in cells
        ),
        "a period's length, steps or multiplier is out of range": any(
            not (0 <= length < LARGEST and 0 < steps <= _MOST_STEPS and 0 < growth < LARGEST)
            for length, steps, growth, _ in model.periods
        ),
    }
    if any(faults.values()):
        raise InputError(*(f"{text}; check that MODFLOW runs it" for text in faults if faults[text]), source=source)


def to_site(model: RingModel, draft: Draft, merge: bool) -> None:
    """With `merge`, runs of identical layers become one with a kv."""
    _check(model, draft.source)
    steps = _pumping(model, draft)
    well = {"x": 0, "y": 0, "radius": tidy(model.faces[0]) or None, **model.well}
    body = slice(None)
    screened = sorted({layer for period in model.pumping for layer, _ in period})
    if model.kh[:, 0].max() > 50 * model.kh[:, 1:].max():
        screened, body = _bore_column(model, well, screened, draft), slice(1, None)
    kh, ss, sy, resistance, heads = (
        _uniform(values[:, body], what, draft)
        for values, what in (
            (model.kh, "Conductivity"),
            (model.ss, "Specific storage"),
            (model.sy, "Specific yield"),
            (model.resistance, "Vertical resistance"),
            (model.heads, "The initial head"),
        )
    )
    if np.ptp(heads) > 1e-6 * np.ptp(model.elevations):
        draft.lost.append("The initial head differs between layers; it would be taken as level.")
    elevations, aquifer = model.elevations.copy(), _boundaries(model, draft)
    wet = int(np.argmax(elevations[1:] < heads[0])) if (model.dewaters.any() or sy.any()) else 0
    unconfined = heads[0] <= elevations[wet] and aquifer["top"] == "closed"
    if unconfined and model.dewaters[wet]:
        elevations[wet] = heads[0]
    if unconfined and sy[wet]:
        aquifer |= {"top": "water_table", "sy": start(sy[wet])}
    ss = _storage(model, ss, kh, aquifer, draft)
    kv = None if model.kv is None else np.median(model.kv[:, body], axis=1)
    layers = _layers(elevations, kh, kv if merge else None, ss, resistance, np.diff(-model.elevations), wet)
    screened = [layer for layer in screened if layer >= wet]
    if not screened:
        raise InputError("the pumped cells are dry from the start; check the initial heads", source=draft.source)
    well |= {
        "screen": [elevations[screened[0]], elevations[screened[-1] + 1]],
        "inflow": well.get("inflow") or _inflow(model, screened, kh, elevations, draft),
    }
    wells = {"PW": well} | _observation_wells(model, elevations, screened, wet)
    ends = np.concatenate(
        [offset + step_ends(*period[:3]) for offset, period in zip(_starts(model), model.periods, strict=True)]
    )
    ends = ends[ends > steps[0][0]]
    times = [tidy(t) for t in ends[np.unique(np.geomspace(1, len(ends), _MOST_TIMES).astype(int) - 1)]]
    draft.description |= {
        "aquifer": aquifer,
        "layers": layers,
        "wells": wells,
        "tests": [{"name": "test", "rates": {"PW": steps}, "times": times}],
    }
    draft.carried += [
        f"{counted(len(kh), 'model layer')} as {len(layers)}, with their true conductivities and storage.",
        f"The rates of {counted(len(model.periods), 'stress period')}.",
    ]
    if kv is not None and any("kv" not in layer for layer in layers) and len(layers) > 1:
        draft.assumed.append(
            f"Layers without a kv keep their one head; their kv ({listing(map(tidy, kv[wet:]), 12)}) is in "
            f"the resistances."
        )
    if model.old:
        moments, values = model.old
        rows = [
            pd.DataFrame(
                {
                    "well": name,
                    "time": moments,
                    "drawdown": heads[0] - (values[name] if isinstance(values, dict) else values[:, layer, i]),
                }
            )
            for name, (layer, i) in model.points.items()
            if name in wells
        ]
        draft.old = pd.concat(rows).query(f"time > {steps[0][0]} and abs(drawdown) < 1e20") if rows else None
    if aquifer["top"] == "water_table" and model.dewaters[wet]:
        draft.free_surface = {"radius": well["radius"] or tidy(model.faces[1] / 2), "inflow": "equal_head"}


def _starts(model: RingModel) -> np.ndarray:
    return np.cumsum([0, *(period[0] for period in model.periods)])[:-1]


def _pumping(model: RingModel, draft: Draft) -> list[list[float]]:
    rings = {ring for period in model.pumping for _, ring in period}
    if rings != {0}:
        cause = "wells lie away from the axis, where they stand for whole rings" if rings else "no well is pumped"
        raise UnsupportedError(f"{cause}, so this is not a pumping test that can be converted", source=draft.source)
    steps = [
        [float(time), tidy(sum(period.values()))] for time, period in zip(_starts(model), model.pumping, strict=True)
    ]
    steps = [step for step, before in zip(steps, [[0, 0.0], *steps], strict=False) if step[1] != before[1]]
    return steps or [[0.0, 0.0]]


def _bore_column(model: RingModel, well: dict[str, Any], screened: list[int], draft: Draft) -> list[int]:
    """A first column of huge conductivity stands for the inside of the well."""
    opened = list(np.flatnonzero(model.kh[:, 0] > 50 * model.kh[:, 1]))
    stored = (model.ss[:, 0] * -np.diff(model.elevations))[opened].sum() + model.sy[opened[0], 0] * (
        model.heads[0, 0] <= model.elevations[opened[0]]
    )
    area = model.faces[1] ** 2 - model.faces[0] ** 2
    well |= {
        "radius": tidy(model.faces[1]),
        "casing_radius": tidy(np.sqrt(stored * area)) or None,
        "inflow": "equal_head",
    }
    draft.assumed.append("The first column, with its huge conductivity, is taken as the inside of the well.")
    return sorted({*opened, *screened})


def _boundaries(model: RingModel, draft: Draft) -> dict[str, Any]:
    fixed, whole = model.fixed.copy(), np.asarray(model.fixed.all(axis=1))
    aquifer: dict[str, Any] = {
        "model": "layered",
        "top": "fixed_head" if whole[0] else "closed",
        "base": "fixed_head" if whole[-1] else "closed",
    }
    rim = fixed[:, -1].all() and not whole.all()
    aquifer |= {
        "outer": "fixed_head" if rim else "closed",
        "outer_radius": tidy(model.centres[-1] if rim else model.faces[-1]),
    }
    fixed[[0, -1]] &= ~whole[[0, -1], None]
    if fixed[:, : -1 if rim else None].any():
        draft.lost.append(
            "Fixed heads cover only part of the top, the base or the rim, or lie inside; they would be dropped."
        )
    return aquifer


def _storage(model: RingModel, ss: np.ndarray, kh: np.ndarray, aquifer: dict[str, Any], draft: Draft) -> np.ndarray:
    steady = [period[3] for period in model.periods]
    pumped = [any(rates.values()) for rates in model.pumping]
    if all(steady):
        aquifer.pop("sy", None)
        aquifer["top"] = aquifer["top"].replace("water_table", "closed")
        # So small that each period reaches its steady state within a thousandth of its length.
        ss = np.full(
            len(kh),
            tidy(
                1e-4
                * min(p[0] or 1 for p in model.periods)
                / (
                    model.faces[-1] ** 2 / kh[kh > 0].min()
                    + np.ptp(model.elevations) * model.resistance.sum(axis=0).max()
                )
            ),
        )
        draft.assumed.append(
            f"The model is steady and has no storage; ss = {ss[0]:g} only makes each period reach its steady state."
        )
    elif any(s and any(pumped[: i + 1]) for i, s in enumerate(steady)):
        draft.lost.append("Steady periods during or after pumping would become transient.")
    if ((ss == 0) & (kh > 0)).any():
        draft.assumed.append("Layers with no elastic storage were given ss = 1e-9.")
    return np.where((ss == 0) & (kh > 0), 1e-9, ss)


def _layers(
    elevations: np.ndarray,
    kh: np.ndarray,
    kv: np.ndarray | None,
    ss: np.ndarray,
    resistance: np.ndarray,
    thickness: np.ndarray,
    wet: int,
) -> list[dict[str, Any]]:
    def kind(i: int) -> tuple[str, ...]:
        return (str(i),) if kv is None else tuple(f"{values[i]:.3e}" for values in (kh, kv, ss))

    halves = np.zeros(len(kh)) if kv is None else thickness / (2 * kv)
    runs = []
    for _, members in groupby(range(wet, len(kh)), kind):
        run = list(members)
        continuous = len(run) >= _SLICED and np.allclose(
            resistance[run[:-1]], halves[run[:-1]] + halves[run[1:]], rtol=_SAME
        )
        runs += [run] if continuous else [[i] for i in run]
    layers = []
    for run, below in zip(runs, [*runs[1:], None], strict=True):
        i, sliced = run[0], len(run) > 1
        layer = {
            "name": f"layer{i + 1}" + (f"_to_{run[-1] + 1}" if sliced else ""),
            "top": elevations[i],
            "bottom": elevations[run[-1] + 1],
        }
        layer |= {"kh": start(kh[i]) if kh[i] else 0, "ss": start(ss[i]) if kh[i] else tidy(ss[i])}
        if sliced and kv is not None:
            layer["kv"] = tidy(kv[i])
        if below:
            left = resistance[run[-1]] - sliced * halves[run[-1]] - (len(below) > 1) * halves[below[0]]
            layer["resistance"] = tidy(left) if left > _SAME * resistance[run[-1]] else None
        layers.append(layer)
    return layers


def _inflow(model: RingModel, screened: list[int], kh: np.ndarray, elevations: np.ndarray, draft: Draft) -> str:
    span = np.arange(screened[0], screened[-1] + 1)
    lengths = (elevations[:-1] - elevations[1:])[span] * (kh[span] > 0)
    splits = [
        np.array([period.get((layer, 0), 0.0) for layer in span]) for period in model.pumping if sum(period.values())
    ]
    if all(np.allclose(split / split.sum(), lengths / lengths.sum(), atol=0.005) for split in splits):
        return "uniform" if len(span) > 1 else "equal_head"
    if not all(
        np.allclose(split / split.sum(), lengths * kh[span] / (lengths @ kh[span]), atol=0.005) for split in splits
    ):
        draft.lost.append(
            "The rate is divided among the layers neither by length nor by transmissivity; it would be by the latter."
        )
    return "equal_head"


def _observation_wells(model: RingModel, elevations: np.ndarray, screened: list[int], wet: int) -> dict[str, Any]:
    if not model.points:
        rings = np.unique(np.round(np.array([0.25, 0.4, 0.55]) * len(model.centres)).astype(int).clip(1))
        model.points = {
            f"r{model.centres[i]:.3g}_L{k + 1}": (k, int(i)) for i in rings for k in {wet, screened[len(screened) // 2]}
        }
    return {
        name: {"x": tidy(model.centres[ring]), "y": 0, "screen": [elevations[layer], elevations[layer + 1]]}
        for name, (layer, ring) in model.points.items()
        if ring and layer >= wet and name != "PW"
    }
