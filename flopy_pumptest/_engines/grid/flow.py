"""The native flow model in plan view: drawdown at the readings, and its sensitivities by the discrete adjoint."""

from dataclasses import dataclass

import numpy as np

from ..._core.errors import RunError
from ..survey import Survey, well_points
from .operators import RUNS_DRY, Domain, Operators
from .timeline import Timeline

# The chord method needs no new factors. Where it takes more iterations than these, Newton's method is cheaper.
_CHORD_ITERATIONS = 8
# Newton's method converges in a few iterations wherever water is left.
_NEWTON_ITERATIONS = 30
# One of its steps may use up this share of the potential that is left, so that no iterate is dry.
_SHARE_OF_WATER = 0.9
# Bounds the memory of the adjoint states that are held together.
_NUMBERS_AT_ONCE = 25_000_000


@dataclass(frozen=True, eq=False)
class Batch:
    """Tests that change their rates at the same times, and so run together. `rates` is by stage, well and test.

    `rows` are their readings. For each, `columns` gives its test's place in the batch, and `weights` what each stage
    adds to it.
    """

    timeline: Timeline
    rates: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True, eq=False)
class State:
    """For each batch, the fall of the potential and the drawdown by stage, cell and test."""

    operators: Operators
    falls: list[np.ndarray]
    drawdowns: list[np.ndarray]
    simulated: np.ndarray


@dataclass(frozen=True, eq=False)
class _Probes:
    """The distinct things that are read, each of which needs an adjoint state: a well, and weights by stage.

    They are sorted by `column`, the test whose drawdown the adjoint follows, and then by falling `last_stage`. So
    those that a backward sweep has reached are always the leading ones.
    """

    column: np.ndarray
    last_stage: np.ndarray
    well: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, columns: np.ndarray, wells: np.ndarray, weights: np.ndarray) -> tuple["_Probes", np.ndarray]:
        """With the probe of each reading."""
        last_stage = weights.shape[1] - 1 - np.argmax(weights[:, ::-1] != 0, axis=1)
        keys = np.column_stack([columns, -last_stage, wells, weights])
        _, first, probe_of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        return cls(columns, last_stage, wells, weights).select(first), probe_of.ravel()

    def select(self, rows: np.ndarray) -> "_Probes":
        return _Probes(self.column[rows], self.last_stage[rows], self.well[rows], self.weights[rows])


class PlanFlow:
    """A `FlowModel` of a depth-averaged aquifer. `tolerance` is relative, for the iteration of a water table."""

    def __init__(self, domain: Domain, survey: Survey, tolerance: float = 1e-6) -> None:
        self.domain, self.survey, self._tolerance = domain, survey, tolerance
        self._wells = domain.grid.weights_at(well_points(survey.site))
        self._pumps = self._wells.T.tocsr()
        groups: dict[tuple[float, ...], list[int]] = {}
        for test in np.unique(survey.readings.test[survey.after_start]):
            groups.setdefault(tuple(survey.changes_of(test)), []).append(int(test))
        self._batches = [self._batch(np.array(starts), tests) for starts, tests in groups.items()]

    @property
    def linear(self) -> bool:
        return not self.domain.unconfined

    def _batch(self, starts: np.ndarray, tests: list[int]) -> Batch:
        readings = self.survey.readings
        rows = np.flatnonzero(np.isin(readings.test, tests))
        timeline = Timeline(starts, readings.sample_times[rows].ravel(), self.domain.steady)
        moments = np.array([stage.moment for stage in timeline.stages])
        rates = np.zeros((len(moments), self._wells.shape[0], len(tests)))
        for column, test in enumerate(tests):
            for stress in self.survey.stresses_of(test):
                rates[:, stress.well, column] = stress.rate_at(moments)
        return Batch(
            timeline=timeline,
            rates=rates,
            rows=rows,
            columns=np.searchsorted(tests, readings.test[rows]),
            weights=readings.mean_of(timeline.weights, rows),
        )

    def run(self, fields: np.ndarray, near: State | None = None) -> State:
        operators, readings = Operators(self.domain, fields), self.survey.readings
        state = State(operators, falls=[], drawdowns=[], simulated=np.zeros(len(readings)))
        for batch in self._batches:
            stages, _, tests = batch.rates.shape
            falls = np.zeros((stages, self.domain.grid.size, tests))
            drawdowns = np.zeros_like(falls) if operators.unconfined else falls
            for k, stage in enumerate(batch.timeline.stages):
                before = sum((weight * drawdowns[j] for j, weight in stage.earlier), np.zeros(falls.shape[1:]))
                source = self._pumps @ batch.rates[k] + operators.storage * before / stage.tau
                falls[k] = self._solve_stage(operators, stage.tau, source, guess=falls[k - 1])
                drawdowns[k] = operators.drawdown(falls[k])
            at_wells = np.array([self._wells @ drawdown for drawdown in drawdowns])
            by_stage = at_wells[:, readings.well[batch.rows], batch.columns].T
            state.simulated[batch.rows] = (batch.weights * by_stage).sum(axis=1)
            state.falls.append(falls)
            state.drawdowns.append(drawdowns)
        return state

    def _solve_stage(self, operators: Operators, tau: float, source: np.ndarray, guess: np.ndarray) -> np.ndarray:
        """The fall v that solves storage·s(v)/τ + flow·v = source."""
        resting, rate = operators.resting(tau), operators.storage / tau
        if not operators.unconfined or not np.isfinite(tau):
            return resting.solve(source)
        # For modest drawdown the resting matrix is close enough to iterate with, for all tests at once.
        fall = guess
        for _ in range(_CHORD_ITERATIONS):
            new = resting.solve(source - rate * (operators.drawdown(fall) - fall / operators.thickness))
            if not (operators.thickness**2 > 2 * new).all():
                break
            if np.abs(new - fall).max() <= self._tolerance * np.abs(new).max():
                return new
            fall = new
        return np.hstack([self._newton(operators, rate, source[:, [i]], guess[:, [i]]) for i in range(source.shape[1])])

    def _newton(self, operators: Operators, rate: np.ndarray, source: np.ndarray, fall: np.ndarray) -> np.ndarray:
        for _ in range(_NEWTON_ITERATIONS):
            drawdown = operators.drawdown(fall)
            step = operators.factorise(rate * operators.slope(drawdown)).solve(
                source - rate * drawdown - operators.flow @ fall
            )
            if np.abs(step).max() <= self._tolerance * np.abs(fall + step).max():
                return fall + step
            fall = fall + np.minimum(step, _SHARE_OF_WATER * (operators.thickness**2 / 2 - fall))
        raise RunError(RUNS_DRY)

    def jacobian(self, run: State, chosen: np.ndarray, exact: bool, out: np.ndarray | None = None) -> np.ndarray:
        """Sensitivities of the `chosen` readings to the log fields.

        Unless `exact`, the adjoint is taken at zero drawdown, where all tests share it by reciprocity. For a confined
        aquifer that is exact too.
        """
        size = self.domain.grid.size
        if out is None:
            out = np.empty((len(chosen), 2 * size))
        exact = exact and not self.linear
        for number, batch in enumerate(self._batches):
            places = np.flatnonzero(np.isin(chosen, batch.rows))
            local = np.searchsorted(batch.rows, chosen[places])
            columns, wells = batch.columns[local], self.survey.readings.well[chosen[places]]
            if exact:
                probes, probe_of = _Probes.of(columns, wells, batch.weights[local])
                sweep_of = probes.column
            else:
                probes, probe_of = _Probes.of(np.zeros_like(columns), wells, batch.weights[local])
                at_once = max(1, _NUMBERS_AT_ONCE // (len(batch.timeline.stages) * size))
                sweep_of = np.arange(len(probes.well)) // at_once
            terms = _ForwardTerms.of(run, number, batch.timeline)
            for sweep in np.unique(sweep_of):
                members = np.flatnonzero(sweep_of == sweep)
                served = np.flatnonzero(np.isin(probe_of, members))
                adjoints, background = self._sweep(run, number, probes.select(members), exact)
                tests, test_of = np.unique(columns[served], return_inverse=True)
                blocks = terms.combine(adjoints, background, tests)
                for block, target in zip(blocks, np.split(out, 2, axis=1), strict=True):
                    target[places[served]] = block[:, test_of, probe_of[served] - members[0]].T
        return out

    def _sweep(self, state: State, batch: int, probes: _Probes, exact: bool) -> tuple[np.ndarray, np.ndarray | None]:
        """Adjoint states by cell, stage and probe, and those of the background flow.

        From the last stage back, (flow + storage·s′/τ)·λ = s′·(reading's weights + storage·Σ weight·later λ/τ),
        where s′ is ds/dv.
        """
        operators = state.operators
        stages = self._batches[batch].timeline.stages[: probes.last_stage[0] + 1]
        sources = self._wells[probes.well].toarray().T
        adjoints = np.zeros((len(sources), len(stages), len(probes.well)))
        background = np.zeros(sources.shape)
        later: dict[int, list[tuple[int, float]]] = {}
        for k in reversed(range(len(stages))):
            reached, rate = np.count_nonzero(probes.last_stage >= k), operators.storage / stages[k].tau
            carried = sum(weight * adjoints[:, j, :reached] for j, weight in later.get(k, ()))
            load = sources[:, :reached] * probes.weights[:reached, k] + operators.storage * carried
            if exact:
                slope = operators.slope(state.drawdowns[batch][k][:, probes.column[:1]])
                adjoint = operators.factorise(rate * slope).solve(load * slope)
                background[:, :reached] += (load - rate * adjoint) * (1 / operators.thickness - slope)
            else:
                adjoint = operators.resting(stages[k].tau).solve(load / operators.thickness)
            adjoints[:, k, :reached] = adjoint
            for j, weight in stages[k].earlier:
                later.setdefault(j, []).append((k, weight / stages[k].tau))
        if exact and self.domain.heads:
            # The fields also set the background thickness, through which drawdown follows from the potential.
            return adjoints, operators.resting(np.inf).solve(background)
        return adjoints, None


@dataclass(frozen=True, eq=False)
class _ForwardTerms:
    """What the adjoint states multiply: each link's drop Δv and each cell's storage·ds/dt, by test and stage."""

    operators: Operators
    drops: np.ndarray
    stored: np.ndarray

    @classmethod
    def of(cls, state: State, batch: int, timeline: Timeline) -> "_ForwardTerms":
        operators, drawdowns = state.operators, state.drawdowns[batch]
        drops = np.stack([operators.drop @ fall for fall in state.falls[batch]], axis=2)
        rates_of_fall = [
            (drawdown - sum(weight * drawdowns[j] for j, weight in stage.earlier)) / stage.tau
            for drawdown, stage in zip(drawdowns, timeline.stages, strict=True)
        ]
        return cls(operators, drops, np.stack(rates_of_fall, axis=2) * operators.storage[:, :, None])

    def combine(self, adjoints: np.ndarray, background: np.ndarray | None, tests: np.ndarray) -> list[np.ndarray]:
        """Sensitivities by cell, test and probe, as sums over the stages.

        That to log conductivity is −Σ Δλ·Δv·d(conductance)/d(ln K) over the cell's links, and that to log storage
        is −Σ λ·storage·ds/dt.
        """
        operators, (size, stages, probes) = self.operators, adjoints.shape
        # A slice makes no copy.
        picked = slice(None) if len(tests) == self.drops.shape[1] else tests
        adjoint_drops = (operators.drop @ adjoints.reshape(size, -1)).reshape(-1, stages, probes)
        by_link = self.drops[:, picked, :stages] @ adjoint_drops
        del adjoint_drops  # It is larger than the adjoint states.
        if background is not None:
            by_link += ((operators.drop @ background) * operators.background_drop[:, None])[:, None]
        by_cell = operators.conductance_slopes @ by_link.reshape(len(by_link), -1)
        return [-by_cell.reshape(size, -1, probes), -(self.stored[:, picked, :stages] @ adjoints)]
