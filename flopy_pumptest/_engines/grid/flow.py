"""The native flow model: drawdown at the readings, and its exact sensitivities by the discrete adjoint."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core.errors import RunError
from ..survey import Survey
from .operators import Domain, Operators
from .timeline import Timeline

_CHORD_ITERATIONS = 8
_NEWTON_ITERATIONS = 30
_NUMBERS_AT_ONCE = 25_000_000


@dataclass(frozen=True, eq=False)
class Batch:
    """Tests that change their rates at the same times, and so run together. `rates` is by stage, well and test."""

    tests: list[int]
    timeline: Timeline
    rates: np.ndarray


@dataclass(frozen=True, eq=False)
class State:
    """For each batch, the fall of the potential and the drawdown by stage, cell and test."""

    operators: Operators
    falls: list[np.ndarray]
    drawdowns: list[np.ndarray]
    simulated: np.ndarray


class PlanFlow:
    """`fields` holds the log conductivity of every cell, then its log storage."""

    def __init__(self, domain: Domain, survey: Survey, tolerance: float = 1e-6) -> None:
        self.domain, self.survey, self._tolerance = domain, survey, tolerance
        self._wells = domain.grid.weights_at(
            np.array([(well.x, well.y) for well in survey.site.wells_and_ports.values()])
        )
        self._pumps = self._wells.T.tocsr()
        groups: dict[tuple[float, ...], list[int]] = {}
        for test in np.unique(survey.readings.test[survey.after_start]):
            starts = np.unique(np.concatenate([stress.starts for stress in survey.stresses_of(test)]))
            groups.setdefault(tuple(starts), []).append(int(test))
        self._batches = [self._batch(np.array(starts), tests) for starts, tests in groups.items()]

    def _batch(self, starts: np.ndarray, tests: list[int]) -> Batch:
        readings = self.survey.readings
        timeline = Timeline(starts, readings.sample_times[np.isin(readings.test, tests)].ravel(), self.domain.steady)
        moments = np.array([stage.moment for stage in timeline.stages])
        rates = np.zeros((len(moments), self._wells.shape[0], len(tests)))
        for column, test in enumerate(tests):
            for stress in self.survey.stresses_of(test):
                rates[:, stress.well, column] = stress.rate_at(moments)
        return Batch(tests, timeline, rates)

    @cached_property
    def _time_weights(self) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each batch: its readings, the column of each one's test, and their weights by stage."""
        readings, found = self.survey.readings, []
        for batch in self._batches:
            rows = np.flatnonzero(np.isin(readings.test, batch.tests))
            found.append(
                (
                    rows,
                    np.searchsorted(batch.tests, readings.test[rows]),
                    readings.mean_of(batch.timeline.weights, rows),
                )
            )
        return found

    def run(self, fields: np.ndarray) -> State:
        operators = Operators(self.domain, fields)
        state = State(operators, [], [], np.zeros(len(self.survey.readings)))
        for batch, (rows, columns, weights) in zip(self._batches, self._time_weights, strict=True):
            falls = np.zeros((len(batch.rates), self.domain.grid.size, len(batch.tests)))
            drawdowns = np.zeros_like(falls) if operators.unconfined else falls
            for k, stage in enumerate(batch.timeline.stages):
                before = sum((weight * drawdowns[j] for j, weight in stage.earlier), np.zeros(falls.shape[1:]))
                source = self._pumps @ batch.rates[k] + operators.storage * before / stage.tau
                falls[k] = self._solve_stage(operators, stage.tau, source, falls[k - 1])
                drawdowns[k] = operators.drawdown(falls[k])
            at_wells = np.array([self._wells @ drawdown for drawdown in drawdowns])
            state.simulated[rows] = (weights * at_wells[:, self.survey.readings.well[rows], columns].T).sum(axis=1)
            state.falls.append(falls)
            state.drawdowns.append(drawdowns)
        return state

    def _solve_stage(self, operators: Operators, tau: float, source: np.ndarray, guess: np.ndarray) -> np.ndarray:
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
            fall = fall + np.minimum(step, 0.9 * (operators.thickness**2 / 2 - fall))
        raise RunError("the aquifer runs dry at a pumped well; check the rates, the bottom and the mean of K")

    def jacobian(self, state: State, chosen: np.ndarray, exact: bool, out: np.ndarray | None = None) -> np.ndarray:
        """Sensitivities of the `chosen` readings to the log fields.

        Unless `exact`, the adjoint is taken at zero drawdown, where all tests share it by reciprocity. For a confined
        aquifer that is exact too.
        """
        out = np.empty((len(chosen), 2 * self.domain.grid.size)) if out is None else out
        exact = exact and state.operators.unconfined
        for b, (rows, columns, weights) in enumerate(self._time_weights):
            places = np.flatnonzero(np.isin(chosen, rows))
            local = np.searchsorted(rows, chosen[places])
            # An adjoint state is needed for each distinct well and time, and if exact, for each test.
            last = weights.shape[1] - 1 - np.argmax(weights[local, ::-1] != 0, axis=1)
            keys = np.column_stack(
                [columns[local] * exact, -last, self.survey.readings.well[chosen[places]], weights[local]]
            )
            probes, probe_of = np.unique(keys, axis=0, return_inverse=True)
            at_once = max(1, _NUMBERS_AT_ONCE // (weights.shape[1] * self.domain.grid.size))
            parts = probes[:, 0] if exact else np.arange(len(probes)) // at_once
            terms = _ForwardTerms.of(state, b, self._batches[b].timeline)
            for part in np.unique(parts):
                members = np.flatnonzero(parts == part)
                served = np.flatnonzero(np.isin(probe_of, members))
                adjoints, background = self._sweep(state, b, probes[members], exact)
                tests, test_of = np.unique(columns[local[served]], return_inverse=True)
                blocks = terms.combine(adjoints, background, tests)
                for block, target in zip(blocks, np.split(out, 2, axis=1), strict=True):
                    target[places[served]] = block[:, test_of, probe_of[served] - members[0]].T
        return out

    def _sweep(self, state: State, b: int, probes: np.ndarray, exact: bool) -> tuple[np.ndarray, np.ndarray | None]:
        """Adjoint states by cell, stage and probe, and those of the background flow.

        A probe is a test, minus its last stage, a well and weights by stage. Being sorted, those that have begun
        are always the leading ones.
        """
        operators, stages = state.operators, self._batches[b].timeline.stages[: 1 - int(probes[0, 1])]
        sources = self._wells[probes[:, 2].astype(int)].toarray().T
        adjoints = np.zeros((len(sources), len(stages), len(probes)))
        background = np.zeros(sources.shape)
        later: dict[int, list[tuple[int, float]]] = {}
        for k in range(len(stages) - 1, -1, -1):
            count, rate = int((-probes[:, 1] >= k).sum()), operators.storage / stages[k].tau
            carried = sum(weight * adjoints[:, j, :count] for j, weight in later.get(k, ()))
            load = sources[:, :count] * probes[:count, 3 + k] + operators.storage * carried
            if exact:
                slope = operators.slope(state.drawdowns[b][k][:, [int(probes[0, 0])]])
                adjoint = operators.factorise(rate * slope).solve(load * slope)
                background[:, :count] += (load - rate * adjoint) * (1 / operators.thickness - slope)
            else:
                adjoint = operators.resting(stages[k].tau).solve(load / operators.thickness)
            adjoints[:, k, :count] = adjoint
            for j, weight in stages[k].earlier:
                later.setdefault(j, []).append((k, weight / stages[k].tau))
        # The fields also set the background thickness, through which drawdown follows from the potential.
        return adjoints, operators.resting(np.inf).solve(background) if exact and self.domain.heads else None


@dataclass(frozen=True, eq=False)
class _ForwardTerms:
    """What the adjoint states multiply: by link or cell, test and stage."""

    operators: Operators
    drops: np.ndarray
    stored: np.ndarray

    @classmethod
    def of(cls, state: State, b: int, timeline: Timeline) -> "_ForwardTerms":
        operators, drawdowns = state.operators, state.drawdowns[b]
        drops = np.stack([operators.drop @ fall for fall in state.falls[b]], axis=2)
        rises = [
            (s - sum(w * drawdowns[j] for j, w in stage.earlier)) / stage.tau
            for s, stage in zip(drawdowns, timeline.stages, strict=True)
        ]
        return cls(operators, drops, np.stack(rises, axis=2) * operators.storage[:, :, None])

    def combine(self, adjoints: np.ndarray, background: np.ndarray | None, tests: np.ndarray) -> list[np.ndarray]:
        """Sensitivities to log conductivity and to log storage, by cell, test and probe."""
        operators, (size, stages, probes) = self.operators, adjoints.shape
        picked = slice(None) if len(tests) == self.drops.shape[1] else tests
        by_link = self.drops[:, picked, :stages] @ (operators.drop @ adjoints.reshape(size, -1)).reshape(
            -1, stages, probes
        )
        if background is not None:
            by_link += ((operators.drop @ background) * operators.background_drop[:, None])[:, None]
        by_cell = operators.change @ by_link.reshape(len(by_link), -1)
        return [-by_cell.reshape(size, -1, probes), -(self.stored[:, picked, :stages] @ adjoints)]
