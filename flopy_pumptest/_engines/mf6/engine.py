"""The MODFLOW 6 engine.

Linear ground needs one run for each kind of pumped well: its response to a unit rate is added up over rate steps,
wells and images. Otherwise each test is run as it was pumped.
"""

import copy
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._core.findings import Finding
from ..._readings.thinning import steps_begun
from ..._site.access import parameters_of
from ..._site.readings import Readings
from ..._site.site import Site
from ..._site.strata import Values
from ..._site.stresses import Stress
from ..abilities import RADIAL_MODFLOW, is_linear
from ..analytic.engine import AnalyticEngine
from ..engine import Cone, Engine, check_extent, extrapolate
from ..layering import slicing
from ..layering.column import Column
from ..layering.ground import Bore, Ground, expand
from ..layering.images import Images, diffusion_length, separation
from ..survey import Survey
from . import export
from .radial import RadialModel
from .response import Response, onset, respond
from .rings import plan_rings
from .run import Runner
from .support import check_supported
from .timing import periods

# On the coarse grid; the fine one has twice the rings and four times the steps.
_RINGS_A_DECADE = 8
_STEPS_A_DECADE = 10
_LAGS_AT_ONCE = 1_000_000


class ModflowEngine(Engine):
    """`_latest` keeps the last runs on each grid."""

    _runner: Runner
    _latest: dict[int, Any]

    def rough_drawdowns(self, trials: Sequence[Values]) -> list[np.ndarray]:
        def apart(values: Values) -> np.ndarray:
            engine = copy.copy(self)
            engine._latest = dict(self._latest)
            return engine.rough_drawdown(values)

        return self._runner.each(apart, trials)


class Mf6Engine(ModflowEngine):
    abilities = RADIAL_MODFLOW

    def __init__(self, survey: Survey, values: Values, density: float, runner: Runner) -> None:
        self.survey, self.density, self._runner = survey, density, runner
        ground = expand(survey.site, values)
        check_supported(survey, ground)
        self._superposed = is_linear(survey.site)
        self._spans = slicing.design(ground, survey, density, exact_aquitards=False)
        self._columns = {level: Column(ground, self._spans, level) for level in (1, 2)}
        self._stresses = [s for s in survey.stresses if np.isfinite(s.lags(survey.times_of(s.test))).any()]
        # With one head to solve for in each ring, runs are so quick that a finer grid costs nothing.
        quick = self._columns[2].conducts.sum() == 1
        rings = _RINGS_A_DECADE * density * (1.5 if quick or ground.top == "free_surface" else 1)
        self._steps = _STEPS_A_DECADE * density * (2 if quick else 1)
        if quick:
            self.largest_gap = 0.02
        self._rings = {}
        for stress in self._stresses:
            self._rings[stress.well] = plan_rings(ground, survey, ground.bores[stress.well], rings)
        # Wells that differ only in position share the widest of their plans, and so one run.
        for well in self._rings:
            twins = [
                plan
                for other, plan in self._rings.items()
                if _likeness(survey.site, other) == _likeness(survey.site, well)
            ]
            cores, edges = [p.core for p in twins if p.core], [p.edge for p in twins if p.edge]
            counts = tuple(int(count) for count in np.max([plan.counts for plan in twins], axis=0))
            self._rings[well] = replace(
                twins[0], core=min(cores, default=None), edge=max(edges, default=None), counts=counts
            )
        self._onsets = {well: onset(ground, ground.bores[well], survey) for well in self._rings}
        if ground.top == "free_surface" and any(span.count for span in self._spans):
            # Each doubling takes sixteen times as long, and Newton runs are slow to begin with.
            self.max_density = 1.0
        self._interference = _Interference.of(survey, values)
        self._latest: dict[int, tuple[dict[str, float], dict[Stress, Response]]] = {}

    @property
    def grid(self) -> object:
        return self._spans, self._rings, self.density

    def findings(self, values: Values) -> list[Finding]:
        found = export.omissions(self.survey, values)
        if self._interference:
            added = "The storage of other wells, and flow through their screens, were added"
            found.append(Finding("interference_added", f"{added} to MODFLOW's result analytically.", severity="note"))
        return [replace(finding, severity="note") for finding in found]

    def _responses(self, values: Values, level: int) -> dict[Stress, Response]:
        self._refresh(values, (level,))
        return self._latest[level][1]

    def _refresh(self, values: Values, levels: tuple[int, ...]) -> None:
        stale = [level for level in levels if level not in self._latest or self._latest[level][0] != values]
        if not stale:
            return
        ground = expand(self.survey.site, values)
        kinds: dict[Hashable, Stress] = {}
        runs_as = {
            s: kinds.setdefault((_likeness(self.survey.site, s.well), type(s)) if self._superposed else s, s)
            for s in self._stresses
        }
        jobs = [(level, stress) for level in sorted(stale, reverse=True) for stress in kinds.values()]
        done = self._runner.each(lambda job: self._run(ground, values, job[1], job[0]), jobs)
        runs = dict(zip(jobs, done, strict=True))
        for level in stale:
            self._latest[level] = dict(values), {stress: runs[level, kind] for stress, kind in runs_as.items()}

    def _run(self, ground: Ground, values: Values, stress: Stress, level: int) -> Response:
        rings = self._rings[stress.well].rings(ground, ground.bores[stress.well], level)
        model = RadialModel(ground, self._columns[level], rings, stress.well)
        stride = int(self.density)
        if self._superposed:
            starts, times = np.zeros(1), np.array(self.survey.lag_range)
            rates, slug = [stress.unit_rate], stress.unit_displacement
        else:
            starts, times = stress.starts, self.survey.times_of(stress.test)
            rates, slug = list(stress.rates), stress.displacement(values)
        schedule = periods(starts, times, times.max(), self._steps, level**2 * stride, self._onsets[stress.well])
        return respond(self._runner, model, schedule, rates[: len(schedule)], slug, stride, self.survey.site.units)

    def _over_time(
        self, response: Response, records: np.ndarray, stress: Stress, values: Values, times: np.ndarray
    ) -> np.ndarray:
        if not self._superposed:
            return response.history.at(records, times)
        sizes = stress.multiples(values)
        total = []
        for part in np.array_split(times, 1 + len(times) * len(sizes) // _LAGS_AT_ONCE):
            begun = np.arange(len(sizes)) < steps_begun(stress.starts, part)[:, None]
            lags = (part[:, None] - stress.starts) * begun
            steps = response.history.at(records, lags.ravel()).reshape(*lags.shape, *records.shape[1:])
            total.append(np.tensordot(steps, sizes, (1, 0)))
        return np.concatenate(total)

    def _on_grids(self, values: Values, survey: Survey, levels: tuple[int, ...]) -> list[np.ndarray]:
        ground = expand(survey.site, values)
        check_extent(ground, survey, values)
        images = Images(survey.site, values, diffusion_length(ground, survey.lag_range[1]))
        interference = self._interference if survey is self.survey else _Interference.of(survey, values)
        borrowed = interference.drawdown(values) if interference else np.zeros(len(survey.readings))
        results = [borrowed.copy() for _ in levels]
        self._refresh(values, levels)
        for level, drawdown in zip(levels, results, strict=True):
            for stress, response in self._responses(values, level).items():
                for (test, well), rows in survey.series.items():
                    if test == stress.test:
                        records = _records(response, ground.bores[stress.well], well, images)
                        curve = partial(self._over_time, response, records, stress, values)
                        drawdown[rows] += survey.readings.mean_of(curve, rows)
        return results

    def levels(self, values: Values) -> list[np.ndarray]:
        return self._on_grids(values, self.survey, (1, 2))

    def rough_drawdown(self, values: Values) -> np.ndarray:
        return self.finish(self._on_grids(values, self.survey, (1,)), values)

    def resample(self, values: Values, readings: Readings) -> np.ndarray:
        survey = self.survey.at(readings)
        return survey.add_well_terms(extrapolate(self._on_grids(values, survey, (1, 2))), values)

    def files(self, values: Values, prefix: str = "") -> dict[str, bytes]:
        return export.files(self.survey, values, prefix)

    def _own(self, values: Values, level: int, test: int, well: int) -> list[tuple[Stress, Response]]:
        return [
            (s, response) for s, response in self._responses(values, level).items() if (s.test, s.well) == (test, well)
        ]

    def inflow(self, values: Values, test: int, well: int, times: np.ndarray) -> np.ndarray:
        levels = [np.zeros((len(times), len(expand(self.survey.site, values).strata))) for _ in range(2)]
        for level, inflow in enumerate(levels, 1):
            for stress, response in self._own(values, level, test, well):
                inflow += self._over_time(response, response.inflow, stress, values, times)
                inflow[times <= stress.starts[0]] = response.resting
        return extrapolate(levels) + (self._interference.inflow(values, test, well, times) if self._interference else 0)

    def cone(self, values: Values, test: int, well: int, time: float, distances: np.ndarray) -> Cone:
        drawdown = np.zeros((self._columns[2].size, len(distances)))
        for stress, response in self._own(values, 2, test, well):
            records = response.drawdown @ response.model.ring_weights(distances).T
            drawdown += self._over_time(response, records, stress, values, np.array([time]))[0]
        return self._columns[2].cone(time, distances, drawdown)


@dataclass(frozen=True)
class _Interference:
    """A radial model holds one well. What other wells store, or carry between layers, is added analytically."""

    together: AnalyticEngine
    apart: AnalyticEngine

    @classmethod
    def of(cls, survey: Survey, values: Values) -> "_Interference | None":
        together = AnalyticEngine(survey, values)
        return cls(together, AnalyticEngine(survey, values, coupled=False)) if together.wells_interact(values) else None

    def drawdown(self, values: Values) -> np.ndarray:
        return self.together.drawdown(values) - self.apart.drawdown(values)

    def inflow(self, values: Values, test: int, well: int, times: np.ndarray) -> np.ndarray:
        return self.together.inflow(values, test, well, times) - self.apart.inflow(values, test, well, times)


def _likeness(site: Site, well: int) -> Hashable:
    """Equal for wells that differ only in position, whatever values a fit tries."""
    name = list(site.wells_and_ports)[well]
    estimated = any(not p.fixed and p.path[:2] == ("wells", name) for p in parameters_of(site).values())
    return name if estimated else site.wells_and_ports[name].model_copy(update={"x": 0.0, "y": 0.0})


def _records(response: Response, source: Bore, well: int, images: Images) -> np.ndarray:
    """One well's drawdown at each saved step, from the source and its images."""
    target, weights = response.model.ground.bores[well], response.model.ring_weights
    profile = response.profile(well)
    own = target.name == source.name
    records = response.level if own else profile @ weights(np.array([separation(source, target)]))[0]
    if images:
        distances, signs = images.distances(source, [target])
        records = records + profile @ (signs @ weights(distances[0]))
    return records
