"""Inflow to a drift or shaft in the ground that a test described."""

import math
import os
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
import pandas as pd

from .._core.errors import InputError, Progress, UnsupportedError, listing, require_choice, silent
from .._core.findings import warning_texts
from .._core.units import SECONDS
from .._engines.choice import choose
from .._engines.engine import extrapolate
from .._engines.layering.ground import Ground, expand
from .._engines.mf6.opening import LONGEST_DRIFT, Cylinder, OpeningModel, drift_radius
from .._estimation.space import Space
from .._results.fit import Result
from .._results.inflow import Inflow
from .._site.access import fault
from .._site.site import Site
from .._site.strata import Values
from .._site.toml_io import as_site

_DAYS = (0.1, 0.3, 1, 3, 10, 30, 100, 365)
_MOST_LEVELS = 200
_STEP = 0.02


def inflow(
    site: Result | Site | str | os.PathLike[str],
    diameter: float,
    length: float,
    levels: Sequence[float],
    *,
    kind: str = "drift",
    water_level: float | None = None,
    outer_radius: float | None = None,
    times: Sequence[float] | None = None,
    timeout: float | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Inflow:
    """Inflow to an open `length` of drift or shaft, centred at each of the elevations `levels` in turn.

    `water_level` is the natural head, if the site does not imply it. `outer_radius` holds the head at that distance.
    A `Result` also gives a band from the fit's covariance.
    """
    require_choice("kind", kind, ("drift", "shaft"))
    fitted, site = (site, site.site) if isinstance(site, Result) else (None, as_site(site))
    when = np.unique(np.array(_DAYS) * SECONDS["d"] / SECONDS[site.units.time] if times is None else times)
    sizes = [diameter, length, *when, 1.0 if outer_radius is None else outer_radius]
    if not len(when) or not all(1e-12 < size < 1e12 for size in sizes) or not 0 < len(levels) <= _MOST_LEVELS:
        raise InputError(f"give sizes and times above zero, and 1 to {_MOST_LEVELS} levels")
    if kind == "drift" and length > LONGEST_DRIFT * diameter:
        raise UnsupportedError(f"no upright cylinder stands for over {LONGEST_DRIFT:g} diameters of drift; shorten it")

    def ground_of(values: Values) -> Ground:
        found = expand(site, values)
        return replace(found, outer="fixed_head", outer_radius=outer_radius) if outer_radius else found

    values = _values(site)
    ground = ground_of(values)
    heads = _natural_heads(site, ground, water_level)
    radius, height = (drift_radius(diameter, length), diameter) if kind == "drift" else (diameter / 2, length)
    cylinders = [Cylinder(radius, z + height / 2, z - height / 2) for z in dict.fromkeys(map(float, levels))]
    _check_places(site, ground, heads, cylinders)
    choice = choose(site, "mf6", timeout, executor)
    moved: list[Ground] = []
    if fitted:
        # One run along each principal axis of the covariance gives the variance of ln inflow.
        space, (variances, axes) = Space(site), np.linalg.eigh(fitted._uncertainty.covariance)
        moved = [ground_of(space.values(space.point(values) + _STEP * axis)) for axis in axes.T]
    rows, parts, drained = [], [], []
    for cylinder in cylinders:
        level = (cylinder.top + cylinder.bottom) / 2
        progress(f"Level {level:g}")
        model = OpeningModel(ground, cylinder, heads, when)
        jobs = [(model, ground, 2), (model, ground, 1), *((model, other, 1) for other in moved)]
        fine, coarse, *others = choice.modflow.each(lambda job: job[0].run(choice.modflow, *job[1:]), jobs)
        kept = len(when) + model.has_steady_state
        flows = extrapolate([coarse.inflow, fine.inflow]) / site.units.rate_factor
        total, factor = flows.sum(axis=1), np.nan
        if fitted:
            slopes = np.log([o.inflow.sum(axis=1) / coarse.inflow.sum(axis=1) for o in others]) / _STEP
            spread = np.sqrt(np.maximum(variances, 0) @ slopes**2)
            factor = np.exp(np.minimum(fitted._uncertainty.quantile * spread, 20))
        place = {"level": level, "time": np.append(when, math.inf)[:kept]}
        rows.append(pd.DataFrame({**place, "inflow": total, "low": total / factor, "high": total * factor}))
        parts += [
            pd.DataFrame({**place, "layer": stratum.name, "inflow": flow, "share": flow / total})
            for stratum, flow in zip(ground.strata, flows.T, strict=True)
            if flow.any()
        ]
        cover = ground.strata[0].top - cylinder.top if ground.top == "water_table" else heads[0] - ground.strata[0].top
        if ground.top != "fixed_head" and np.nanmax(fine.top_drawdown) > cover * (0.25 if ground.sy else 1):
            drained.append(f"{level:g}")
    unit = site.units.length
    description = (
        f"An open {length:g} {unit} of {kind}, {diameter:g} {unit} in diameter, as an upright cylinder of radius "
        f"{radius:.3g} {unit} and height {height:g} {unit} at atmospheric pressure."
    )
    warnings = (*warning_texts(choice.findings), *_warnings(fitted, model, drained))
    tables = (pd.concat(frames, ignore_index=True) for frames in (rows, parts))
    return Inflow(site, description, next(tables), next(tables), warnings, choice.versions())


def _values(site: Site) -> dict[str, float]:
    if not site.layers:
        raise fault(site, 'aquifer.model: inflow needs model = "layered", with elevations', kind=UnsupportedError)
    if site.boundaries:
        raise fault(site, "boundaries: an r-z model has no straight boundary; use outer_radius", kind=UnsupportedError)
    if getattr(site.aquifer, "top", None) == "free_surface":
        raise fault(
            site, 'aquifer.top: inflow holds the water table\'s level; use "water_table"', kind=UnsupportedError
        )
    if unknown := [name for name, value in site.values.items() if value is None]:
        raise fault(site, f"{listing(unknown)}: no value yet; fit the site first, and give the folder of that fit")
    return {name: value for name, value in site.values.items() if value is not None}


def _natural_heads(site: Site, ground: Ground, water_level: float | None) -> np.ndarray:
    given = [(s.top + s.bottom, s.head) for s in ground.strata[::-1] if s.head is not None]
    if given and water_level is None:
        return np.interp([s.top + s.bottom for s in ground.strata], *np.array(given).T)
    if water_level is None and ground.top != "water_table":
        raise fault(site, "the site does not say how high the water stands; give --water-level, as an elevation")
    if water_level is not None and not math.isfinite(water_level):
        raise InputError("the water level must be a finite elevation")
    return np.full(len(ground.strata), ground.strata[0].top if water_level is None else water_level)


def _check_places(site: Site, ground: Ground, heads: np.ndarray, cylinders: list[Cylinder]) -> None:
    top, bottom, faults = ground.strata[0].top, ground.strata[-1].bottom, []
    for cylinder in cylinders:
        place = f"level {(cylinder.top + cylinder.bottom) / 2:g}"
        met = [i for i, s in enumerate(ground.strata) if s.top >= cylinder.bottom and s.bottom <= cylinder.top]
        if not bottom < cylinder.bottom < cylinder.top < min(top, heads[met].min(initial=top)):
            faults.append(f"{place}: the opening must lie below the water and within the layers, {top:g} to {bottom:g}")
        elif lacking := [ground.strata[i].name for i in met if ground.strata[i].kv is None]:
            faults.append(f"{place}: flow to an opening is partly vertical; give a kv to {listing(lacking)}")
    if ground.outer_radius and ground.outer_radius < 2 * cylinders[0].radius:
        faults.append("the outer radius must be well beyond the opening")
    if faults:
        raise fault(site, *faults)


def _warnings(fitted: Result | None, model: OpeningModel, drained: list[str]) -> list[str]:
    warnings = []
    if not model.has_steady_state:
        warnings.append("Nothing holds the head, so inflow never becomes steady; --outer-radius gives a steady state.")
    if drained:
        warnings.append(
            f"At level {listing(drained)} the ground above would drain in time. The model keeps it saturated, so the "
            "late inflow is only a guide."
        )
    if fitted is None:
        warnings.append("There is no band, since a site holds no uncertainty; give the folder of a fit for one.")
    elif loose := list(fitted.parameters.query("not resolved").index):
        warnings.append(f"The fit did not resolve {listing(loose)}; where that matters, the band is a rough guide.")
    return warnings
