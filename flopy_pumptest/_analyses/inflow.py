"""Inflow to a drift or shaft in the ground that a test described."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from .._core.errors import InputError, Progress, UnsupportedError, listing, require_choice, silent
from .._core.findings import Finding
from .._core.units import SECONDS
from .._engines.choice import choose
from .._engines.engine import extrapolate
from .._engines.layering.ground import Ground, expand
from .._engines.mf6.opening import LONGEST_DRIFT, Cylinder, Flows, OpeningModel, drift_radius
from .._engines.mf6.run import Runner
from .._estimation.space import Space
from .._results.fit import Result
from .._results.inflow import Inflow
from .._site.access import fault
from .._site.site import Site
from .._site.strata import Values
from .._site.toml_io import SiteOrPath, as_site

OpeningKind = Literal["drift", "shaft"]
_DEFAULT_DAYS = (0.1, 0.3, 1, 3, 10, 30, 100, 365)
# Each level takes several runs of MODFLOW.
_MOST_LEVELS = 200
# Sizes and times outside this range are mistakes in any units.
_SMALLEST, _LARGEST = 1e-12, 1e12
# The change in the logarithms of the unknowns from which sensitivities are taken: well above the solver's noise.
_STEP = 0.02
# A band is at most this many factors of e to each side, which already says that nothing is known.
_WIDEST_BAND = 20
# A water table that falls by this share of the ground above the opening is no longer near its fixed level.
_LARGE_FALL = 0.25


def inflow(
    site: Result | SiteOrPath,
    diameter: float,
    length: float,
    levels: Sequence[float],
    *,
    kind: OpeningKind = "drift",
    water_level: float | None = None,
    outer_radius: float | None = None,
    times: Sequence[float] | None = None,
    timeout: float | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Inflow:
    """Inflow to an unlined drift or shaft in layered ground, at each of several levels in turn. It needs MODFLOW 6.

    Parameters
    ----------
    site : Result, Site or path
        A layered site with all its values. A `Result` also gives a band, from the fit's covariance.
    diameter, length : float
        Of the opening, and of the part of it that is unlined [length].
    levels : sequence of float
        Elevations of the opening's centre [length].
    kind : {"drift", "shaft"}
        A drift is horizontal, and at most 8 diameters long.
    water_level : float, optional
        The natural head [length], if the site does not imply it.
    outer_radius : float, optional
        The head is held at this distance [length], which gives a steady state.
    times : sequence of float, optional
        Since the opening was made [time]. By default from 0.1 day to a year.
    timeout, executor, progress
        As in `fit`.

    Returns
    -------
    Inflow
        In the site's units.

    Examples
    --------
    >>> rock = pt.fit("example_models/open_hole/site.toml", "analytic")
    >>> found = pt.inflow(rock, 7.5, 5, [-70], outer_radius=2000, times=[1])
    >>> found.table["inflow"].round(-2).tolist()
    [27600.0, 26900.0]
    """
    require_choice("kind", kind, get_args(OpeningKind))
    fitted = site if isinstance(site, Result) else None
    described = site.site if isinstance(site, Result) else as_site(site)
    if times is None:
        times = [days * SECONDS["d"] / SECONDS[described.units.time] for days in _DEFAULT_DAYS]
    moments = np.unique(times)
    sizes = [diameter, length, *moments, 1.0 if outer_radius is None else outer_radius]
    are_sensible = all(_SMALLEST < size < _LARGEST for size in sizes)
    if not len(moments) or not are_sensible or not 0 < len(levels) <= _MOST_LEVELS:
        raise InputError(f"give sizes and times above zero, and 1 to {_MOST_LEVELS} levels")
    if kind == "drift" and length > LONGEST_DRIFT * diameter:
        raise UnsupportedError(f"no upright cylinder stands for over {LONGEST_DRIFT:g} diameters of drift; shorten it")

    def ground_of(values: Values) -> Ground:
        found = expand(described, values)
        return replace(found, outer="fixed_head", outer_radius=outer_radius) if outer_radius else found

    values = _values(described)
    ground = ground_of(values)
    heads = _natural_heads(described, ground, water_level)
    radius, height = (drift_radius(diameter, length), diameter) if kind == "drift" else (diameter / 2, length)
    centres = dict.fromkeys(float(level) for level in levels)
    cylinders = [Cylinder(radius=radius, top=z + height / 2, bottom=z - height / 2) for z in centres]
    _check_places(described, ground, heads, cylinders)
    choice = choose(described, "mf6", timeout, executor)
    band = _Band.of(fitted, values, ground_of) if fitted else None

    totals, by_layer, drained = [], [], []
    for cylinder in cylinders:
        progress(f"Level {cylinder.centre:g}")
        model = OpeningModel(ground, cylinder, heads, moments)
        fine, coarse, *varied = _run(choice.modflow, model, ground, band.grounds if band else [])
        flows = extrapolate([coarse.inflow, fine.inflow]) / described.units.rate_factor
        total = flows.sum(axis=1)
        factor = band.factor(coarse, varied) if band else np.nan
        place = {"level": cylinder.centre, "time": np.append(moments, math.inf) if model.has_steady_state else moments}
        totals.append(pd.DataFrame({**place, "inflow": total, "low": total / factor, "high": total * factor}))
        for stratum, flow in zip(ground.strata, flows.T, strict=True):
            if flow.any():
                by_layer.append(pd.DataFrame({**place, "layer": stratum.name, "inflow": flow, "share": flow / total}))
        if _would_drain(ground, heads, cylinder, fine):
            drained.append(f"{cylinder.centre:g}")

    unit = described.units.length
    description = (
        f"An open {length:g} {unit} of {kind}, {diameter:g} {unit} in diameter, as an upright cylinder of radius "
        f"{radius:.3g} {unit} and height {height:g} {unit} at atmospheric pressure."
    )
    levels_of_water = " to ".join(dict.fromkeys(f"{head:g}" for head in (heads.min(), heads.max())))
    description += f" The natural head is {levels_of_water} {unit}."
    if outer_radius:
        description += f" It is held at a radius of {outer_radius:g} {unit}."
    return Inflow._of(
        described,
        description=description,
        table=pd.concat(totals, ignore_index=True),
        layers=pd.concat(by_layer, ignore_index=True),
        findings=[*choice.findings, *_findings(fitted, model.has_steady_state, drained)],
        versions=choice.versions(),
    )


@dataclass(frozen=True, eq=False)
class _Band:
    """The first-order variance of ln Q is Σ λₖ·(∂ln Q/∂xₖ)², over the principal axes xₖ of the fit's covariance.

    `variances` are the λ, and `grounds` lie one step along each axis. `quantile` is Student's t.
    """

    variances: np.ndarray
    grounds: list[Ground]
    quantile: float

    @classmethod
    def of(cls, fitted: Result, values: Values, ground_of: Callable[[Values], Ground]) -> "_Band":
        space, uncertainty = Space(fitted.site), fitted._uncertainty
        variances, axes = np.linalg.eigh(uncertainty.covariance)
        grounds = [ground_of(space.values(space.point(values) + _STEP * axis)) for axis in axes.T]
        return cls(np.maximum(variances, 0), grounds, uncertainty.quantile)

    def factor(self, fitted: Flows, varied: Sequence[Flows]) -> np.ndarray:
        """By time, the factor on the inflow that bounds it at 95 %."""
        slopes = np.log([flows.inflow.sum(axis=1) / fitted.inflow.sum(axis=1) for flows in varied]) / _STEP
        standard_error = np.sqrt(self.variances @ slopes**2)
        return np.exp(np.minimum(self.quantile * standard_error, _WIDEST_BAND))


def _run(runner: Runner, model: OpeningModel, ground: Ground, varied: list[Ground]) -> list[Flows]:
    """On the fine grid, on the coarse one, and on the coarse one for each varied ground."""
    jobs = [(ground, 2), (ground, 1), *((other, 1) for other in varied)]
    return runner.each(lambda job: model.run(runner, *job), jobs)


def _would_drain(ground: Ground, heads: np.ndarray, cylinder: Cylinder, flows: Flows) -> bool:
    """Whether a water table falls far, or the head in confined ground falls below its top."""
    top = ground.strata[0].top
    if ground.top == "fixed_head":
        return False
    allowed = _LARGE_FALL * (top - cylinder.top) if ground.top == "water_table" else heads[0] - top
    return bool(flows.top_drawdown.max() > allowed)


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
    """By stratum. One with no head of its own has that of its middle, between those of its neighbours."""
    if water_level is not None:
        if not math.isfinite(water_level):
            raise InputError("the water level must be a finite elevation")
        return np.full(len(ground.strata), water_level)
    if ground.has_natural_flow:
        middles = np.array([(stratum.top + stratum.bottom) / 2 for stratum in ground.strata])
        heads = np.array([np.nan if stratum.head is None else stratum.head for stratum in ground.strata])
        given = np.isfinite(heads)
        return np.interp(-middles, -middles[given], heads[given])
    if ground.top != "water_table":
        raise fault(site, "the site does not say how high the water stands; give --water-level, as an elevation")
    return np.full(len(ground.strata), ground.strata[0].top)


def _check_places(site: Site, ground: Ground, heads: np.ndarray, cylinders: list[Cylinder]) -> None:
    top, bottom, faults = ground.strata[0].top, ground.strata[-1].bottom, []
    for cylinder in cylinders:
        place = f"level {cylinder.centre:g}"
        met = [i for i, s in enumerate(ground.strata) if s.top >= cylinder.bottom and s.bottom <= cylinder.top]
        if not bottom < cylinder.bottom < cylinder.top < min(top, heads[met].min(initial=top)):
            faults.append(f"{place}: the opening must lie below the water and within the layers, {top:g} to {bottom:g}")
        elif lacking := [ground.strata[i].name for i in met if ground.strata[i].kv is None]:
            faults.append(f"{place}: flow to an opening is partly vertical; give a kv to {listing(lacking)}")
    if ground.outer_radius and ground.outer_radius < 2 * cylinders[0].radius:
        faults.append("the outer radius must be well beyond the opening")
    if faults:
        raise fault(site, *faults)


def _findings(fitted: Result | None, has_steady_state: bool, drained: list[str]) -> list[Finding]:
    found = []
    if not has_steady_state:
        message = "Nothing holds the head, so inflow never becomes steady; --outer-radius gives a steady state."
        found.append(Finding("no_steady_state", message))
    if drained:
        message = (
            f"At level {listing(drained)} the ground above would drain in time. The model keeps it saturated, so the "
            "late inflow is only a guide."
        )
        found.append(Finding("ground_would_drain", message))
    if fitted is None:
        message = "There is no band, since a site holds no uncertainty; give the folder of a fit for one."
        found.append(Finding("no_band", message))
    elif unresolved := fitted._unresolved:
        message = f"The fit did not resolve {listing(unresolved)}; where that matters, the band is a rough guide."
        found.append(Finding("band_unresolved", message, unresolved))
    if fitted is not None and not fitted.converged:
        message = "The fit did not converge, so this inflow rests on values that are no estimates; mend the fit first."
        found.append(Finding("fit_not_converged", message, severity="error"))
    return found
