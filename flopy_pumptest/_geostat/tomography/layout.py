"""A field site's grid and priors, with whatever the user left out chosen from the wells and readings."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import distance

from ..._core.errors import RunError, listing
from ..._core.findings import Finding
from ..._engines.grid.cells import Grid
from ..._engines.grid.flow import PlanFlow
from ..._engines.grid.operators import Domain
from ..._engines.survey import Survey, well_points
from ..._estimation.error_model import ErrorModel
from ..._estimation.least_squares import Solution, minimise
from ..._estimation.theis_match import theis_match
from ..._site.access import fault, field_of
from ..._site.aquifers import FieldAquifer, Prior
from ..._site.site import Site
from .prior import Structure

MAX_CELLS = 1_000_000
_EDGES = ("north", "south", "east", "west")
# Where the estimation of a prior begins: moderate variances of log conductivity and log storage, a length that the
# wells can resolve, and a mean that is good to a factor of e.
_DEFAULT_VARIANCES = (0.7, 0.2)
_LENGTHS_ACROSS_WELLS = 3
_GUESSED_MEAN_VARIANCE = 1.0
_AUTOMATIC_CELLS = 3000
_HOMOGENEOUS_CELLS = 6000


def priors_of(site: Site) -> list[Prior]:
    aquifer = field_of(site)
    return [getattr(aquifer, name) or Prior() for name in aquifer.properties]


def _thickness(aquifer: FieldAquifer) -> float:
    if aquifer.properties[0] == "T":
        return 1.0
    return float(np.mean(list(aquifer.heads.values()) or [aquifer.top or 0.0])) - (aquifer.bottom or 0.0)


def first_means(survey: Survey) -> np.ndarray:
    """Log means from the site, else from its table of cells or its measurements, else from a Theis curve."""
    site, means = survey.site, []
    aquifer = field_of(site)
    for i, (name, prior) in enumerate(zip(aquifer.properties, priors_of(site), strict=True)):
        known = [prior.mean] if prior.mean else list((aquifer.fields or {}).get(name, ()))
        if not known and np.isfinite(survey.readings.drawdown).all():
            match = theis_match(survey)
            known = [match.S if i else match.T / _thickness(aquifer)]
        known = known or [value for well in site.wells_and_ports.values() if (value := getattr(well, name))]
        if not known and not (i and aquifer.steady):
            raise fault(site, f"aquifer.{name}.mean: is missing, and there are no readings to guess it from; give it")
        means.append(np.log(known or [0.1]).mean())
    return np.array(means)


def lay_out(survey: Survey, means: np.ndarray) -> tuple[Domain, list[Finding]]:
    site = survey.site
    aquifer, points = field_of(site), well_points(site)
    gaps = distance.squareform(distance.pdist(points))
    if not gaps.any():
        raise fault(site, "wells: all lie at one point; give their coordinates")
    nearest = np.where(gaps > 0, gaps, np.inf).min(axis=1)
    low, high = points.min(axis=0) - gaps.max() / 2, points.max(axis=0) + gaps.max() / 2
    extent = np.array(aquifer.extent or (low[0], high[0], low[1], high[1]))
    sides = np.diff(extent)[::2]
    cell = aquifer.cell or _round_down(max(np.median(nearest) / 6, 1.5 * math.sqrt(sides.prod() / _AUTOMATIC_CELLS)))
    if aquifer.extent is None:
        extent = cell * np.where([True, False] * 2, np.floor(extent / cell), np.ceil(extent / cell))
    elif aquifer.cell is None:
        cell = _dividing(sides, cell)
    elif np.abs(sides / cell - (sides / cell).round()).max() > 1e-6 or sides.min() < 2 * cell:
        raise fault(
            site, f"aquifer.cell: {cell:g} does not divide the extent into two or more whole cells each way; adjust one"
        )
    if sides.prod() / cell**2 > MAX_CELLS:
        raise fault(site, f"aquifer.cell: gives more than the limit of {MAX_CELLS} cells; enlarge it")
    distant = aquifer.distant if aquifer.distant is not None else _EDGES if aquifer.extent is None else ()
    diffusivity = math.exp(means[0] - means[1]) * _thickness(aquifer)
    reach = 10 * sides.max() + (0 if aquifer.steady else 30 * math.sqrt(diffusivity * survey.lag_range[1]))
    grid = Grid.over(list(extent), cell, distant, reach)
    bottom = aquifer.bottom if aquifer.properties[0] == "K" else None
    names = list(site.wells_and_ports)
    close = [
        f"{names[stress.well]} and {names[well]}"
        for stress in survey.stresses
        for test, well in survey.series
        if test == stress.test and gaps[stress.well, well] < 2 * cell
    ]
    notes = [
        f"Wells lie within two cells of a pumped well, where the grid cannot resolve the cone: "
        f"{listing(close)}. Use a smaller cell."
    ]
    return Domain(grid, {str(e): h for e, h in aquifer.heads.items()}, bottom, aquifer.top, aquifer.steady), [
        Finding("cells_too_large", note) for note in notes if close
    ]


def _round_down(size: float) -> float:
    decade = 10.0 ** math.floor(math.log10(size))
    return max(step * decade for step in (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8) if step * decade <= size * (1 + 1e-9))


def _dividing(sides: np.ndarray, size: float) -> float:
    """The cell near `size` that comes closest to fitting both sides a whole number of times."""
    cells = sides[0] / np.arange(max(2, round(sides[0] / size)), max(2, round(sides[0] / size)) * 3 // 2 + 2)
    return float(cells[np.argmin((np.abs(sides[1] / cells - (sides[1] / cells).round()) * cells).round(9))])


def structures(site: Site, means: np.ndarray) -> list[Structure]:
    """A mean that was left out is uncertain, and is estimated with the field."""
    span = float(distance.pdist(well_points(site)).max())
    found = []
    for prior, guessed_mean, default_variance in zip(priors_of(site), means, _DEFAULT_VARIANCES, strict=True):
        if prior.mean is None:
            mean, mean_variance = float(guessed_mean), _GUESSED_MEAN_VARIANCE
        else:
            mean, mean_variance = math.log(prior.mean), 0.0
        structure = Structure(
            mean=mean,
            mean_variance=mean_variance,
            variance=default_variance if prior.variance is None else prior.variance,
            length=prior.length or span / _LENGTHS_ACROSS_WELLS,
            **prior.model_dump(exclude={"mean", "variance", "length"}),
        )
        found.append(structure)
    return found


@dataclass(frozen=True, eq=False)
class Uniform:
    """The best homogeneous aquifer in the same domain, for comparison and as the prior mean."""

    model: PlanFlow

    @classmethod
    def like(cls, domain: Domain, survey: Survey) -> "Uniform":
        grid = domain.grid
        if grid.size > _HOMOGENEOUS_CELLS:
            cell = _dividing(np.diff(grid.extent)[::2], grid.cell * math.sqrt(grid.size / _HOMOGENEOUS_CELLS))
            distant = [edge for edge, count in grid.padding.items() if count]
            domain = replace(
                domain, grid=Grid.over(grid.extent, cell, distant, max(grid.widths.sum(), grid.heights.sum()) / 2)
            )
        return cls(PlanFlow(domain, survey, 1e-4))

    def fit(self, means: np.ndarray, weights: np.ndarray) -> Solution:
        survey, size = self.model.survey, self.model.domain.grid.size
        misfit = ErrorModel(survey).reweighted(1 / survey.readings.count)

        def run(x: np.ndarray) -> np.ndarray:
            return self.model.run(np.repeat(x, size)).simulated

        def model(x: np.ndarray) -> tuple[np.ndarray, Callable[[], np.ndarray]]:
            centre = run(x)
            return centre, lambda: np.column_stack([(run(x + step) - centre) / 0.02 for step in 0.02 * np.eye(2)])

        for nudge in (0.0, 1.0, 3.0):
            # More conductive ground keeps the wells wet.
            with contextlib.suppress(*([RunError] if nudge < 3 else [])):
                start = means + np.array([nudge, 0])
                return minimise(
                    model,
                    misfit,
                    start,
                    (start - 9, np.array([start[0] + 9, max(0.0, start[1])])),
                    weights,
                    tolerance=0.3,
                )
        raise RunError("no homogeneous aquifer could be fitted")
