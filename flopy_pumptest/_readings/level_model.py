"""The coefficients of a well's influences, from its baseline or from its baseline and test together.

Beside the terms that are taken out, the regression has columns that only stand for what else may be in the level:
slow swings, and in the test the aquifer's response with its errors. They take no part in the correction, but keep
those things out of its coefficients, and in their covariance.
"""

import itertools
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from .influences import BAROMETER, STATIC, TIDES, TREND, Estimates, Term
from .level_means import LevelMeans
from .wandering import MEMORY, NOISE, WANDER, Dial, Posterior, Regression, Settings, ladder

MISFIT, RATE, SLOW = "misfit", "rate", "slow"
# No model is trusted to better than this share of the drawdown, so a long and quiet baseline outweighs the test.
_LEAST_MISFIT = 0.005
# The prior of a well's response to a record, which seldom passes this.
_RESPONSE = 1.0
# Without a baseline to check it, a static level that is given is taken to be this good, in metres.
_STATIC_GIVEN = 0.003
# Water nearly always follows water with a lag. One behind the air, or a lead, must be 20 times likelier than none, so
# that a prompt well is corrected as a prompt one.
_PRICE_OF_A_LAG = 3.0
# No mean is known better than this, in metres and as a share of the range; it keeps exact readings solvable.
_FLOOR_METRES, _FLOOR_SHARE = 2e-5, 1e-5
# Slow swings last about this share of the record.
_SLOW_SHARE = 1 / 6
# Means this many standard deviations off are dropped. 1.48 median deviations are one, for normal errors.
_OUTLIER, _MAD_TO_SIGMA = 6.0, 1.48
_SCREENINGS = 3
# Several coefficients of several wells are judged, and their standard errors are rough, so only this many count.
DISAGREE = 4.0
# A disagreement matters if it moves the drawdown by this share of its peak.
MATTERS = 0.02


@dataclass(frozen=True, eq=False)
class Pumping:
    """By mean, in metres: a model's drawdown and, in columns, its sensitivities and the patterns of its errors."""

    drawdown: np.ndarray
    sensitivities: np.ndarray
    misfit: np.ndarray
    rate: np.ndarray


def bumps(x: np.ndarray, first: float, last: float, width: float) -> np.ndarray:
    """Bell curves along a last axis. Times independent unit errors, they sum to a smooth error of about unit size."""
    knots = np.arange(first - width, last + 1.9 * width, width)
    return np.exp(-(((x[..., None] - knots) / width) ** 2))


class LevelModel:
    """The static level is that at the test's start, wander and all. One more row, at that moment, says so."""

    def __init__(
        self,
        means: LevelMeans,
        pumping: Pumping | None = None,
        start: Settings | None = None,
        omit: Collection[str] = (),
    ) -> None:
        """`start` has the leftovers of an earlier model. The sources in `omit` are taken to have no effect."""
        self.means = means
        self._place = int(np.searchsorted(means.days, 0.0, side="right"))
        self._days = np.insert(means.days, self._place, 0.0)
        self._observed = self._with_start(means.level + (pumping.drawdown if pumping else 0.0))
        self._columns: list[np.ndarray] = []
        self._priors: list[Callable[[Settings], np.ndarray | float]] = []
        self._range = max(float(np.ptp(np.append(means.level, 0.0))), 0.01)
        self._floor = max(_FLOOR_METRES, _FLOOR_SHARE * self._range)
        self._dials: dict[str, Dial] = {}
        self._unknowns = slice(0)
        self._add_terms(omit)
        self._add_leftovers()
        if pumping:
            self._add_pumping(pumping)
        self._kept = np.ones(len(self._days), bool)
        self.posterior = self._solve({key: start[key] for key in (NOISE, WANDER, MEMORY)} if start else {})

    def _with_start(self, rows: np.ndarray) -> np.ndarray:
        return np.insert(rows, self._place, 0.0, axis=0)

    def _add(self, columns: np.ndarray, prior: Callable[[Settings], np.ndarray | float]) -> None:
        self._columns.append(columns.reshape(len(self._days), -1))
        self._priors.append(prior)

    def _add_terms(self, omit: Collection[str]) -> None:
        """The static level and then the terms come first among the columns."""
        means, wide = self.means, 3 * self._range
        checked = means.subject.wanted.static is None or not means.in_test.all()
        static = wide if checked else _STATIC_GIVEN
        self._add(-1.0 * (np.arange(len(self._days)) == self._place), lambda _: static)
        first = 0
        for (source, _), group in itertools.groupby(means.terms, lambda term: (term.source, term.role)):
            terms = list(group)
            columns, first = means.columns[:, first : first + len(terms)], first + len(terms)
            self._add(self._with_start(columns), _none if source in omit else self._prior_of(terms))
        self._add(np.ones(len(self._days)), lambda _: wide)

    def _prior_of(self, terms: list[Term]) -> Callable[[Settings], np.ndarray | float]:
        source, role = terms[0].source, terms[0].role
        if source == TREND:
            # Most trends are below a few centimetres a day, and a steeper one must show itself.
            self._dials[TREND] = Dial(ladder(0.04, 10.0, 3.0), start=0.0, price=2.0, doubt=TREND)
            return lambda settings: settings[TREND]
        if role == "size":
            return lambda _: _RESPONSE
        if role == "wave":
            self._dials[TIDES] = Dial(ladder(0.001, 3.0, 3.0), start=0.03)
            return lambda settings: settings[TIDES]
        # The readings choose how far the moving averages reach, and how large their coefficients may be. Beyond
        # their reach the coefficients fade, as the tail of a diffusive response does.
        reach, size = f"{source} {role} reach", f"{source} {role} size"
        delays = np.abs([term.delays[1] for term in terms])
        price = _PRICE_OF_A_LAG if source == BAROMETER or role == "lead" else 0.0
        start = 0.15 if role == "lag" else 0.0
        self._dials[reach] = Dial(np.append(0.0, np.unique(delays)), start, price, doubt=reach)
        self._dials[size] = Dial(ladder(0.004, 0.3, 3.0), start=0.1, doubt=reach)
        return lambda settings: settings[size] * np.minimum(settings[reach] / delays, 1) ** 2

    def _add_leftovers(self) -> None:
        span = max(float(np.ptp(self._days)), 1e-9)
        self._dials[NOISE] = Dial(ladder(_FLOOR_METRES, self._range, 1.2), start=0.002)
        self._dials[WANDER] = Dial(ladder(2e-4, 30.0, 1.3, from_zero=True), start=0.02)
        self._dials[MEMORY] = Dial(span * ladder(1 / 256, 2.0, 2.0), start=span / 16, doubt=SLOW)
        self._dials[SLOW] = Dial(ladder(5e-4, 0.5, 2.5, from_zero=True), start=0.0, doubt=SLOW)
        self._add(bumps(self._days, self._days[0], self._days[-1], _SLOW_SHARE * span), lambda settings: settings[SLOW])

    def _add_pumping(self, pumping: Pumping) -> None:
        """Each well may depart from the fitted aquifer in its own way, so that wells which differ bend no trend."""
        self._dials[MISFIT] = Dial(ladder(_LEAST_MISFIT, 1.0, 1.6), start=0.0)
        self._dials[RATE] = Dial(ladder(0.001, 0.1, 2.0, from_zero=True), start=0.0, price=1.0)
        self._add(self._with_start(pumping.misfit), lambda settings: settings[MISFIT])
        self._add(self._with_start(pumping.rate), lambda settings: settings[RATE])
        first = sum(block.shape[1] for block in self._columns)
        self._unknowns = slice(first, first + pumping.sensitivities.shape[1])
        self._add(self._with_start(pumping.sensitivities), lambda _: 1.0)

    def _regression(self, more: np.ndarray | None = None, prior: float = 0.0) -> Regression:
        """With `more` columns last, which have this `prior`."""
        columns = np.hstack(self._columns if more is None else [*self._columns, more])
        edges = np.cumsum([0, *(block.shape[1] for block in self._columns)])

        def priors(settings: Settings) -> np.ndarray:
            found = np.full(columns.shape[1], prior)
            for first, last, own in zip(edges, edges[1:], self._priors, strict=False):
                found[first:last] = own(settings)
            return found

        count, kept = np.insert(self.means.count.astype(float), self._place, np.inf), self._kept
        return Regression(self._days[kept], count[kept], columns[kept], self._observed[kept], self._floor, priors)

    def _solve(self, settings: Settings) -> Posterior:
        """Means far off the rest, such as those of a logger that was lifted for a while, are dropped."""
        for screening in range(1, _SCREENINGS + 1):
            regression = self._regression()
            settings = regression.likeliest(self._dials, settings)
            white, wander = regression.variances(settings)
            left = (self._observed - np.hstack(self._columns) @ regression.at(settings).mean)[self._kept]
            left = np.abs(left - np.median(left)) / np.sqrt(white + wander)
            far = left > _OUTLIER * max(_MAD_TO_SIGMA * np.median(left), 0.1)
            far[np.flatnonzero(self._kept) == self._place] = False
            if not far.any() or screening == _SCREENINGS:
                break
            self._kept[np.flatnonzero(self._kept)[far]] = False
        return regression.averaged(self._dials, settings, 1 + len(self.means.terms))

    @property
    def drawdown(self) -> np.ndarray:
        """By mean, in metres, with the influences taken out."""
        static = self.posterior.mean[0] if self.means.subject.wanted.static is None else 0.0
        return static + self.means.columns @ self.posterior.mean[1 : 1 + len(self.means.terms)] - self.means.level

    @property
    def step(self) -> np.ndarray:
        """The change of the aquifer's unknowns that this well asks for."""
        return -self.posterior.mean[self._unknowns]

    @property
    def leftovers(self) -> np.ndarray:
        """By mean, the noise and wander that no column explains. Dropped means have none."""
        left = np.where(self._kept, self._observed - np.hstack(self._columns) @ self.posterior.mean, 0.0)
        return np.delete(left, self._place)

    @property
    def static_gap(self) -> tuple[float, float]:
        """How far the level at the start lies above the datum, and the standard error of that."""
        return float(self.posterior.mean[0]), float(np.sqrt(self.posterior.covariance[0, 0]))

    def estimates(self, with_static: bool) -> Estimates:
        means, posterior = self.means, self.posterior
        names = [STATIC, *(term.name for term in means.terms)]
        values = posterior.mean[: len(names)] + means.datum * (np.arange(len(names)) == 0)
        used = [i for i in range(0 if with_static else 1, len(names)) if posterior.covariance[i, i]]
        return Estimates(
            means.subject.began * means.subject.wanted.days,
            tuple(names[i] for i in used),
            tuple(values[used].tolist()),
            tuple(map(tuple, posterior.covariance[np.ix_(used, used)].tolist())),
        )

    def side_with_baseline(self) -> dict[Term, float]:
        """Leave to the baseline each coefficient that the test disputes, since a wrong model may be the cause.

        Return how far each dispute would move the drawdown, as a share of its peak. The test may be right after
        all, so the coefficient's 95 % interval is made to span its value too.
        """
        means, peak, disputes, changes = self.means, np.abs(self.drawdown).max(), {}, {}
        for i, term in enumerate(means.terms):
            if term.role == "size" and not means.in_test.all():
                column = self._with_start(means.columns[:, i] * means.in_test)
                change, stderr = self._change_in_test(column)
                share = abs(change) * np.abs(column).max() / (peak or 1.0)
                if abs(change) > DISAGREE * stderr and share > MATTERS:
                    disputes[term], changes[1 + i] = float(share), (column, change)
        if disputes:
            self._add(np.column_stack([column for column, _ in changes.values()]), lambda _: _RESPONSE)
            self.posterior = self._solve(self.posterior.settings | {SLOW: 0.0})
            for i, (_, change) in changes.items():
                self.posterior.covariance[i, i] += (change / 2) ** 2
        return disputes

    def _change_in_test(self, column: np.ndarray) -> tuple[float, float]:
        """The coefficient of a term's part in the test alone, if the model were right; and its standard error."""
        regression = self._regression(column[:, None], _RESPONSE)
        # The leftovers are sized afresh, since they may have grown to stand for this very change.
        sized = {name: self._dials[name] for name in (WANDER, MEMORY, SLOW, RATE)}
        held = self.posterior.settings | {MISFIT: _LEAST_MISFIT}
        dials = {name: Dial(np.array([value]), value) for name, value in held.items()} | sized
        found = regression.averaged(dials, regression.likeliest(dials, held | {SLOW: 0.0, RATE: 0.0}))
        return float(found.mean[-1]), float(np.sqrt(found.covariance[-1, -1]))


def _none(_: Settings) -> float:
    return 0.0
