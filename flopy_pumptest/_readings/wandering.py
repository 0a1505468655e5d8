"""Linear regression of a level whose leftovers are not white, but also wander.

The leftovers are white noise plus a first-order process, of covariance σ²·exp(−|Δt|/τ). Each coefficient has a normal
prior about zero, so that columns which are nearly alike, or which the readings say nothing about, do no harm. The
sizes of the leftovers and of some priors are `Dial`s, which are set where the marginal likelihood is greatest.
"""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import linalg

Settings = dict[str, float]
NOISE, WANDER, MEMORY = "noise", "wander", "memory"
# How many rungs a dial is moved at a trial. The long moves get over flat stretches.
_MOVES = (-9, -3, -1, 1, 3, 9)
_MOST_SWEEPS = 30
# A gain in log likelihood below this is no reason to move.
_LEAST_GAIN = 0.01
# Settings with this share of the greatest likelihood are left out of an average.
_UNLIKELY = 0.003


@dataclass(frozen=True)
class Dial:
    """`price` is the log likelihood that any rung but the first must gain. Dials of one `doubt` are varied together."""

    rungs: np.ndarray
    start: float
    price: float = 0.0
    doubt: str = ""


def ladder(lowest: float, highest: float, ratio: float, from_zero: bool = False) -> np.ndarray:
    rungs = lowest * ratio ** np.arange(max(np.log(highest / lowest) / np.log(ratio), 0) + 1)
    return np.concatenate([[0.0], rungs]) if from_zero else rungs


@dataclass(frozen=True, eq=False)
class Posterior:
    settings: Settings
    mean: np.ndarray
    covariance: np.ndarray


class Regression:
    """Rows are means of `count` readings, in order of time, and none is known better than `floor`.

    `priors` gives the standard deviation of each coefficient for the dials' settings; zero leaves its column out.
    WANDER is set as the spread that the process would gain in a unit of time if it never turned back, which is
    what neighbouring rows show whatever its MEMORY τ is: σ² = wander²·τ/2.
    """

    def __init__(
        self,
        time: np.ndarray,
        count: np.ndarray,
        columns: np.ndarray,
        observed: np.ndarray,
        floor: float,
        priors: Callable[[Settings], np.ndarray],
    ) -> None:
        self._gaps, self._count, self._floor, self._priors = np.diff(time), count, floor, priors
        self._table = np.column_stack([columns, observed])
        self._products: dict[tuple[float, ...], tuple[np.ndarray, float]] = {}

    def variances(self, settings: Settings) -> tuple[np.ndarray, float]:
        """Of each row's white noise, and of the wander."""
        return settings[NOISE] ** 2 / self._count + self._floor**2, settings[WANDER] ** 2 * settings[MEMORY] / 2

    def _whitened_products(self, settings: Settings) -> tuple[np.ndarray, float]:
        """XᵀV⁻¹X of the columns and the observed, and ln |V|.

        Taking from each row what the wander keeps of the one before leaves a tridiagonal covariance.
        """
        key = settings[NOISE], settings[WANDER], settings[MEMORY]
        if key not in self._products:
            white, wander = self.variances(settings)
            kept = np.exp(-self._gaps / settings[MEMORY])
            bands = np.zeros((2, len(white)))
            bands[0] = white + wander * np.append(1.0, 1 - kept**2) + np.append(0.0, kept**2 * white[:-1])
            bands[1, :-1] = -kept * white[:-1]
            factor = linalg.cholesky_banded(bands, lower=True, check_finite=False)
            table = self._table.copy()
            table[1:] -= kept[:, None] * self._table[:-1]
            whitened = linalg.lapack.dtbtrs(factor, table, uplo="L")[0]
            self._products[key] = whitened.T @ whitened, 2 * float(np.log(factor[0]).sum())
        return self._products[key]

    def _factorised(self, settings: Settings) -> tuple[float, np.ndarray, np.ndarray]:
        """The log marginal likelihood, the priors, and the Cholesky factor of the equations scaled by them."""
        products, log_determinant = self._whitened_products(settings)
        priors = self._priors(settings)
        used = np.append(np.flatnonzero(priors), len(priors))
        scale = np.append(priors, 1.0)[used]
        normal = products[np.ix_(used, used)] * np.outer(scale, scale)
        # The priors add one to the diagonal, and a little more keeps rounding from making it singular.
        normal[np.diag_indices(len(used))] += 1 + 1e-13 * np.diag(normal)
        factor = np.linalg.cholesky(normal)
        pivots = np.diag(factor)
        return -float(log_determinant / 2 + np.log(pivots[:-1]).sum() + pivots[-1] ** 2 / 2), priors, factor

    def at(self, settings: Settings) -> Posterior:
        _, priors, factor = self._factorised(settings)
        used = np.flatnonzero(priors)
        root = priors[used, None] * linalg.lapack.dtrtri(factor[:-1, :-1], lower=1)[0].T
        mean, covariance = np.zeros(len(priors)), np.zeros((len(priors), len(priors)))
        mean[used], covariance[np.ix_(used, used)] = root @ factor[-1, :-1], root @ root.T
        return Posterior(settings, mean, covariance)

    def likeliest(self, dials: Mapping[str, Dial], start: Settings) -> Settings:
        """Turn one dial at a time until none gains."""

        def score(places: Mapping[str, int]) -> float:
            price = sum(dials[name].price for name, place in places.items() if place)
            return self._factorised(settings_of(places))[0] - price

        def settings_of(places: Mapping[str, int]) -> Settings:
            return {name: float(dials[name].rungs[place]) for name, place in places.items()}

        places = {name: int(np.abs(dial.rungs - start.get(name, dial.start)).argmin()) for name, dial in dials.items()}
        best = score(places)
        for _ in range(_MOST_SWEEPS):
            before = places
            for name, dial in dials.items():
                reached = np.clip(places[name] + np.array(_MOVES), 0, len(dial.rungs) - 1)
                for place in sorted({0, *map(int, reached)} - {places[name]}):
                    trial = places | {name: place}
                    if (found := score(trial)) > best + _LEAST_GAIN:
                        best, places = found, trial
            if places == before:
                break
        return settings_of(places)

    def averaged(self, dials: Mapping[str, Dial], settings: Settings, count: int | None = None) -> Posterior:
        """The estimate at these settings. The covariance, of its first `count` only, has what each doubt adds.

        A record is too short to show its slowest leftovers or its longest lags, and those matter most to a long test.
        """
        best = self.at(settings)
        first = slice(count)
        covariance = best.covariance[first, first]
        for doubt in dict.fromkeys(dial.doubt for dial in dials.values() if dial.doubt):
            own = {name: dial.rungs for name, dial in dials.items() if dial.doubt == doubt}
            trials = [settings | dict(zip(own, rungs, strict=True)) for rungs in itertools.product(*own.values())]
            scores = np.array([self._factorised(trial)[0] for trial in trials])
            weights = np.exp(scores - scores.max())
            weights = np.where(weights > _UNLIKELY, weights, 0.0)
            added = -best.covariance
            for i in np.flatnonzero(weights):
                other = self.at(trials[i])
                gap = other.mean - best.mean
                added += weights[i] / weights.sum() * (other.covariance + np.outer(gap, gap))
            covariance = covariance + _growth(added[first, first], best.covariance[first, first])
        return Posterior(settings, best.mean, covariance)


def _growth(added: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """What is `added` to a covariance, without the directions in which that would shrink."""
    used = np.flatnonzero(np.diag(covariance + added) > 0)
    scale = np.sqrt(np.diag(covariance + np.abs(added)))[used]
    strengths, axes = np.linalg.eigh(added[np.ix_(used, used)] / np.outer(scale, scale))
    root = scale[:, None] * axes * np.sqrt(np.maximum(strengths, 0))
    growth = np.zeros(added.shape)
    growth[np.ix_(used, used)] = root @ root.T
    return growth
