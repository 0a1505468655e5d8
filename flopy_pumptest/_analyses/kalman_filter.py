"""Estimation as the readings arrive, and the decision that a test may stop."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import InputError, PumpTestError, listing, require_choice
from .._core.units import METRES
from .._engines.analytic.engine import AnalyticEngine
from .._engines.choice import Choice, choose
from .._engines.survey import Survey
from .._estimation import kalman, uncertainty
from .._estimation.diagnostics import correlation_factor
from .._estimation.misfit import Misfit
from .._estimation.search import Optimum, Problem, analytic_optimum, at_point, best_starts, pose
from .._estimation.space import Space
from .._results.fit import Result, make_result
from .._site.readings import Readings
from .._site.site import Site
from .._site.toml_io import as_site

MODES = ("interpolated", "recursive")
# Yeh and Huang's measurement variance of 1e-5 m², used until the residuals say better.
_FIRST_NOISE_METRES = 0.003
_SPARE_READINGS = 2
_SPARE_TO_STOP = 8
# An estimate is steady if it has kept within half the precision since this share of the elapsed time.
_STEADY_SINCE = 0.6
_BATCHES_A_DECADE = 8


class KalmanFilter:
    """Yeh and Huang's extended Kalman filter for any analytic model. The site's own readings are not used.

    `mode` is "interpolated" or "recursive". The test may stop when each `wanted` unknown, by default all, is steady
    and its 95 % interval lies within `precision`, a share of its value. `tolerances` are the paper's: the change in
    each parameter, in the site's units, below which recursive reuse ends and without which nothing is steady.
    """

    def __init__(
        self,
        site: Site | str | os.PathLike[str],
        mode: str = "interpolated",
        *,
        precision: float = 0.1,
        wanted: Sequence[str] | None = None,
        tolerances: Mapping[str, float] | None = None,
    ) -> None:
        self._site = as_site(site)._with_readings(Readings.join([]))
        self._site._refuse_field()
        choose(self._site, "analytic")
        require_choice("mode", mode, MODES)
        space = Space(self._site)
        for name in (*(wanted or ()), *(tolerances or ())):
            require_choice("estimated parameter", name, space.variable_of)
        if not len(space) or not 0 < precision < 1 or not all(value > 0 for value in (tolerances or {}).values()):
            raise InputError(
                "the filter needs a parameter to estimate, a precision between 0 and 1, and tolerances above 0"
            )
        if self._site._options.loss != "squares":
            raise self._site._fault('fit.loss: the Kalman filter has no biweight; use loss = "squares"')
        self._mode, self._precision, self._tolerances = mode, precision, dict(tolerances or {})
        self._wanted = list(wanted or space.variable_of)
        self._unknowns = len(space)
        self._filtered: kalman.State | None = None
        self._anchor = self._centre = self._x = np.empty(0)
        self._sigma = (
            0.01
            if self._site._options.residuals == "log"
            else self._site._options.noise or _FIRST_NOISE_METRES / METRES[self._site._units.length]
        )
        self._guessed_at, self._seen, self._converged = 0, 0, False
        self._rows: list[dict[str, Any]] = []
        self._problem: Problem | None = None
        self._waiting = "too few readings so far"

    def update(self, well: str | Sequence[str], time: Any, drawdown: Any, test: str | None = None) -> None:
        """Take one reading, or arrays of them, in the site's units. `test` may be left out if there is only one."""
        wells, tests = list(self._site._wells), [each.name for each in self._site._tests]
        require_choice("test", tests[0] if test is None and len(tests) == 1 else test, tests)
        try:
            names, times, values = np.broadcast_arrays(
                *np.atleast_1d(well, np.asarray(time, float), np.asarray(drawdown, float))
            )
        except (ValueError, TypeError):
            raise InputError(
                "well, time and drawdown must be single values, or numbers in arrays of one length"
            ) from None
        for name in set(names):
            require_choice("well", name, wells)
        if not np.isfinite(times + values).all():
            raise InputError("a time or drawdown is not a finite number; leave that reading out")
        index = tests.index(test or tests[0])
        self._take(
            Readings(
                np.full(len(names), index), np.array([wells.index(n) for n in names], int), times.copy(), values.copy()
            )
        )

    def _take(self, readings: Readings) -> None:
        self._site = self._site._with_readings(Readings.join([self._site._readings, readings]))
        if len(self._site._readings) < self._unknowns + _SPARE_READINGS:
            return
        try:
            problem = pose(self._site, screened=False)
            self._filter(problem)
        except PumpTestError as error:
            if self._filtered is not None:
                raise
            # Before the cone arrives there is only noise, from which no start can be guessed.
            self._waiting = str(error)
            return
        self._problem = problem
        self._record(problem)

    def _filter(self, problem: Problem) -> None:
        survey, misfit, count = problem.survey, problem.misfit, len(problem.survey.readings)
        fresh = np.arange(count) >= self._seen
        if self._mode == "interpolated":
            points, owner, shares = kalman.interpolate(survey)
            survey, fresh = survey.at(points), fresh[owner]
            misfit = Misfit(survey, misfit.options)
            misfit.reweight(shares)
        starts = [] if self._filtered is None else [self._filtered.x]
        if count >= 1.5 * self._guessed_at:
            # Starts that the user left out are guessed again as the record grows, in case the first misled.
            guess = best_starts(problem, only_given=True)[0][0]
            # The best automatic start is tried too, in case the filter is stranded where nothing responds.
            starts += list({x.tobytes(): x for x in (guess, best_starts(problem)[0][0])}.values())
            self._centre, self._guessed_at = guess, count
        model = problem.exact(AnalyticEngine(survey, problem.space.values(starts[0])).drawdown)
        if self._filtered is not None:
            simulated, jacobian = model(starts[0])
            rows = misfit.residuals(simulated)[fresh], misfit.sensitivities(simulated, jacobian())[fresh]
            self._filtered = kalman.update(self._filtered, starts[0], *rows, self._sigma**2)
        if self._filtered is None or len(starts) > 1 or kalman.has_drifted(self._filtered, self._anchor):
            runs = [
                kalman.run_again(
                    model,
                    misfit,
                    x,
                    self._centre,
                    self._sigma**2,
                    problem.bounds,
                    lambda a, b: np.abs(a - b).max() < 2e-3,
                )
                for x in starts
            ]
            self._filtered, _, self._converged = min(runs, key=lambda run: run[1])
            self._anchor = self._filtered.x
        self._x, self._seen = np.clip(self._filtered.x, *problem.bounds), count
        if self._mode == "recursive":
            reused, _, self._converged = kalman.run_again(
                model, misfit, self._x, None, self._sigma**2, problem.bounds, self._settled(problem)
            )
            self._x = reused.x

    def _settled(self, problem: Problem) -> Any:
        def settled(old: np.ndarray, new: np.ndarray) -> bool:
            if not self._tolerances:
                return bool(np.abs(new - old).max() < 1e-4)
            before, after = problem.space.values(old), problem.space.values(new)
            return all(abs(after[name] - before[name]) < limit for name, limit in self._tolerances.items())

        return settled

    def _record(self, problem: Problem) -> None:
        """Intervals come from the real readings alone: interpolated or reused ones are no new information."""
        space, misfit = problem.space, problem.misfit
        simulated, jacobian = problem.exact(AnalyticEngine(problem.survey, space.values(self._x)).drawdown)(self._x)
        spread = uncertainty.assess(misfit, simulated, jacobian(), 1e-7)
        if spread.freedom >= 3:
            self._sigma = spread.sigma
        series = [rows[misfit.used[rows]] for rows in problem.survey.series.values()]
        widening = (
            correlation_factor(misfit.residuals(simulated), series)[1] if spread.sigma > 1e3 * misfit.precision else 1.0
        )
        records = uncertainty.parameter_records(
            space, self._x, replace(spread, covariance=spread.covariance * widening**2)
        )
        now, count = float(problem.survey.readings.time.max()), int(misfit.used.sum())
        began = min(stress.starts[0] for stress in problem.survey.stresses)
        for name in space.variable_of:
            record = records[name]
            scale = (
                abs(record["value"]) if space.parameters[name].log else max(abs(record["value"]), space.factor[name])
            )
            earlier = [row for row in self._rows if row["name"] == name]
            first = max(
                (i for i, row in enumerate(earlier) if row["time"] - began <= _STEADY_SINCE * (now - began)),
                default=None,
            )
            changes = (
                [abs(row["value"] - record["value"]) for row in earlier[first:]] if first is not None else [math.inf]
            )
            steady = max(changes) <= self._precision / 2 * scale and changes[-1] < self._tolerances.get(name, math.inf)
            determined = record["resolved"] and record["high"] - record["value"] <= self._precision * scale
            flags = {"steady": steady, "determined": determined and count >= len(space) + _SPARE_TO_STOP}
            self._rows.append(
                {
                    "time": now,
                    "n": count,
                    "name": name,
                    **{key: record[key] for key in ("value", "unit", "low", "high")},
                    **flags,
                }
            )

    @property
    def history(self) -> pd.DataFrame:
        """After each update, for each parameter: time, n, name, value, unit, low, high, steady and determined."""
        return pd.DataFrame(
            self._rows, columns=["time", "n", "name", "value", "unit", "low", "high", "steady", "determined"]
        )

    @property
    def parameters(self) -> pd.DataFrame:
        """The latest rows of `history`, by name. Intervals are widened where residuals are correlated."""
        return self.history.drop_duplicates("name", keep="last").set_index("name").drop(columns=["time", "n"])

    def _lacking(self, flag: str) -> list[str]:
        latest = {row["name"]: row for row in self._rows[-len(self._site._parameters) :]}
        return [name for name in self._wanted if not latest.get(name, {}).get(flag)]

    @property
    def may_stop(self) -> bool:
        return not self._lacking("steady") and not self._lacking("determined")

    @property
    def status(self) -> str:
        """In words: that the test may stop, or what it still lacks."""
        if not self._rows:
            return f"Waiting: {self._waiting}"
        if self.may_stop:
            return f"The test may stop: {listing(self._wanted)} steady and known within {self._precision:.0%}."
        lacks = [
            f"{listing(names)} not yet {flag}" for flag in ("determined", "steady") if (names := self._lacking(flag))
        ]
        return f"Keep pumping: {'; '.join(lacks)}."

    def result(self) -> Result:
        """The present estimate as the `Result` of a fit."""
        if self._problem is None:
            raise InputError(f"the filter has no estimate yet: {self._waiting}")
        return self._result(pose(self._site), profile=False)

    def _result(self, problem: Problem, profile: bool) -> Result:
        optimum = at_point(problem, Choice(None), self._x)
        optimum = replace(optimum, solution=replace(optimum.solution, converged=self._converged))
        return make_result(problem, Choice(None), judge(problem, optimum), "ekf", profile=profile)

    def _replay(self, readings: Readings) -> Iterator[None]:
        """Feed a record test by test, in batches evenly spaced in the logarithm of time."""
        survey = Survey(self._site, readings)
        lags = np.full(len(readings), 1e-300)
        for stress in survey.stresses:
            lags = np.where(readings.test == stress.test, np.maximum(lags, readings.time - stress.starts[0]), lags)
        batches = np.column_stack([readings.test, np.ceil(np.log10(lags) * _BATCHES_A_DECADE - 1e-6)])
        for batch in np.unique(batches, axis=0):
            self._take(readings.select((batches == batch).all(axis=1)))
            yield


def judge(problem: Problem, optimum: Optimum) -> Optimum:
    """Say so if the filter has ended well away from the best fit, as it can where the misfit has several minima."""
    best = analytic_optimum(problem).solution
    variance = uncertainty.assess(problem.misfit, best.simulated, best.jacobian, 1e-7).sigma ** 2
    if optimum.solution.cost - best.cost <= (4 + 2 * len(best.x)) * max(
        variance, (1e3 * problem.misfit.precision) ** 2
    ):
        return optimum
    values = problem.space.values(best.x)
    better = listing(f"{name} = {values[name]:.4g}" for name in problem.space.variable_of)
    return replace(
        optimum, warnings=[*optimum.warnings, f"Least squares finds a clearly better fit than the filter, at {better}."]
    )


def fit_with_filter(problem: Problem, mode: str, tolerances: Mapping[str, float] | None, profile: bool) -> Result:
    site = problem.survey.site
    online = KalmanFilter(site, mode, tolerances=tolerances)
    for _ in online._replay(site._readings):
        problem.progress(f"Kalman filter: {online._seen} readings")
    if online._problem is None:
        raise site._fault(f"the filter found no estimate: {online._waiting}")
    return online._result(problem, profile)
