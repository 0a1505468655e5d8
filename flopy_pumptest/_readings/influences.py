"""What moves a level besides the pump, as known series that each take one coefficient. All is in metres and days.

With B the air's pressure as a head of water, R a background record and t the time since the test began,

    level = static − drawdown + a·B(t) − E·B(t − lag) + Σ c·R(t − lag) + Σ (p·cos ωt + q·sin ωt) + trend·t,

where every term counts from its value at t = 0. E is the barometric efficiency (Jacob, 1940), and a is 1 if the sensor
feels the air as well as the water and 0 if it is vented. A lag that is not given is spread over moving averages of
several lengths, as in SeriesSEE (Halford and others, 2012). Each enters as its difference from the record itself, so
that the record's own coefficient stays the whole response to a lasting change.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from .._core.errors import InputError
from .._core.findings import Finding
from . import tides

STATIC, BAROMETER, TIDES, TREND = "static", "barometer", "tides", "trend"
# The moving averages lie between these delays, in days: from 6 minutes to 3 days.
DELAYS = np.concatenate([[0.0], 6 / 1440 * 1.6 ** np.arange(15)])
# A background well may itself be the later one to respond, by up to 7 hours.
_LEADS = DELAYS[:11]
# A record is integrated in steps of 2 minutes, unless that takes more than this many.
_STEP, _MOST_STEPS = 2 / 1440, 2_000_000


@dataclass(frozen=True, eq=False)
class Trace:
    """A record of the air, or of water that the test does not reach, in the site's units. Its level rises upward."""

    name: str
    time: np.ndarray
    level: np.ndarray
    lag: float | None = None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Trace) or (self.name, self.lag) != (other.name, other.lag):
            return False
        return np.array_equal(self.time, other.time) and np.array_equal(self.level, other.level)

    def __hash__(self) -> int:
        return hash((self.name, len(self.time)))


@dataclass(frozen=True)
class Estimates:
    """Coefficients by the names of their terms, in metres and days, for a test that `began` on that day.

    `shared` is the correlation of their errors with those of the test's other wells.
    """

    began: float
    names: tuple[str, ...]
    values: tuple[float, ...]
    covariance: tuple[tuple[float, ...], ...]
    shared: float = 0.0
    findings: tuple[Finding, ...] = ()

    def value(self, name: str) -> float:
        return self.values[self.names.index(name)] if name in self.names else 0.0

    def stderr(self, gradient: Mapping[str, float]) -> float:
        """Of a quantity with these derivatives by the coefficients: √(gᵀCg)."""
        slopes = np.array([gradient.get(name, 0.0) for name in self.names])
        return float(np.sqrt(max(slopes @ np.reshape(self.covariance, (len(slopes),) * 2) @ slopes, 0.0)))


@dataclass(frozen=True)
class Corrections:
    """A table's options for one well, in the site's units, of which `metres` and `days` are the sizes.

    `trend` is True to estimate it, or a rise per unit time. `joint` is what a fit has estimated, if any has.
    """

    metres: float
    days: float
    static: float | None
    barometer: Trace | None
    efficiency: float | None
    absolute: bool | None
    background: tuple[Trace, ...]
    tides: bool | tuple[str, ...]
    trend: float | bool
    baseline: tuple[float, float] | None
    jacob: float | None
    joint: Estimates | None


@dataclass(frozen=True)
class Term:
    """A series that is zero when the test begins.

    Its `role` is "size" for a record or a trend itself, "wave" for a tide, and "lag" or "lead" for a moving average
    between two `delays`. An `unrecorded` one stands for the part of that average which its record does not reach.
    """

    name: str
    source: str
    role: str
    at: Callable[[np.ndarray], np.ndarray]
    delays: tuple[float, float] = (0.0, 0.0)
    unrecorded: bool = False


def source_of(background: Trace) -> str:
    return f"background '{background.name}'"


class Driver:
    """A trace in metres, by days since the test began. Beyond its ends it keeps its first and last level."""

    def __init__(self, trace: Trace, began: float, wanted: Corrections) -> None:
        order = np.argsort(trace.time, kind="stable")
        self.time, level = (trace.time[order] - began) * wanted.days, trace.level[order] * wanted.metres
        self.level = level - np.interp(0.0, self.time, level)
        self.lag = None if trace.lag is None else trace.lag * wanted.days
        # Two loggers are seldom started and stopped at the same reading.
        self.slack = 3 * float(np.median(np.diff(self.time))) if len(order) > 1 else 0.0

    def now(self, days: np.ndarray) -> np.ndarray:
        return np.interp(days, self.time, self.level)

    def delayed(self, days: np.ndarray) -> np.ndarray:
        lag = self.lag or 0.0
        return self.now(days - lag) - np.interp(-lag, self.time, self.level)

    def averaged(self, first: float, last: float, days: np.ndarray) -> np.ndarray:
        """The mean level between two delays, less the level itself."""
        days = np.append(days, 0.0)
        mean = (np.interp(days - first, *self._integral) - np.interp(days - last, *self._integral)) / (last - first)
        difference = mean - self.now(days)
        return difference[:-1] - difference[-1]

    def missed(self, delay: float, days: np.ndarray) -> np.ndarray:
        """What a moving average may miss where it reaches beyond the record, which fades as the record comes in."""
        days = np.append(days, 0.0)
        inside = days - self.time[0] if delay > 0 else self.time[-1] - days
        share = np.clip(1 - inside / abs(delay), 0, 1)
        return (share[:-1] - share[-1]) * self._spread

    @cached_property
    def _spread(self) -> float:
        return float(np.std(self.level))

    @cached_property
    def _integral(self) -> tuple[np.ndarray, np.ndarray]:
        first, last = self.time[0] - self.slack - DELAYS[-1], self.time[-1] + self.slack + DELAYS[-1]
        step = max(_STEP, (last - first) / _MOST_STEPS)
        grid = np.union1d(np.arange(first, last + step, step), self.time)
        level = self.now(grid)
        return grid, np.concatenate([[0.0], np.cumsum(np.diff(grid) * (level[1:] + level[:-1]) / 2)])


class Influences:
    """`terms` have coefficients to estimate, and `known` are the series whose coefficients were given, by source."""

    def __init__(self, wanted: Corrections, began: float) -> None:
        self.wanted = wanted
        self.terms: list[Term] = []
        self.known: dict[str, Callable[[np.ndarray], np.ndarray]] = {}
        self.drivers: dict[str, Driver] = {}
        if wanted.barometer:
            self._add_barometer(Driver(wanted.barometer, began, wanted))
        for trace in wanted.background:
            source, driver = source_of(trace), Driver(trace, began, wanted)
            self.terms.append(Term(source, source, "size", driver.delayed))
            self._add_driver(source, driver, _LEADS)
        for name in tides.MAIN if wanted.tides is True else wanted.tides or ():
            for wave in (np.cos, np.sin):
                self.terms.append(Term(f"{name} {wave.__name__}", TIDES, "wave", partial(_wave, wave, name)))
        if wanted.trend is True:
            self.terms.append(Term(TREND, TREND, "size", lambda days: days))
        elif wanted.trend is not False:
            self.known[TREND] = lambda days: wanted.trend * wanted.metres / wanted.days * days

    def _add_barometer(self, air: Driver) -> None:
        """Its coefficient is a − E, since a·B(t) − E·B(t − lag) = a·(B(t) − B(t − lag)) + (a − E)·B(t − lag)."""
        efficiency, absolute = self.wanted.efficiency, self.wanted.absolute
        if absolute is None and (efficiency is not None or air.lag):
            raise InputError("say whether the readings include the air's pressure, with absolute = true or false")
        felt = 1.0 if absolute else 0.0
        if efficiency is None:
            self.terms.append(Term(BAROMETER, BAROMETER, "size", air.delayed))
        if efficiency is not None or (absolute and air.lag):
            delayed = felt if efficiency is None else efficiency
            self.known[BAROMETER] = lambda days: felt * air.now(days) - delayed * air.delayed(days)
        self._add_driver(BAROMETER, air, np.zeros(1))

    def _add_driver(self, source: str, driver: Driver, leads: np.ndarray) -> None:
        self.drivers[source] = driver
        if driver.lag is not None:
            return
        for role, edges in (("lag", DELAYS), ("lead", -leads)):
            for i, delays in enumerate(pairwise(edges), 1):
                name = f"{source} {role} {i}"
                self.terms.append(Term(name, source, role, partial(driver.averaged, *delays), delays))
                self.terms.append(
                    Term(f"{name} unrecorded", source, role, partial(driver.missed, delays[1]), delays, True)
                )

    def covered(self, days: np.ndarray) -> np.ndarray:
        """Which times every record reaches. Only those before the test may be out of reach."""
        covered = np.ones(len(days), bool)
        for source, driver in self.drivers.items():
            first, last = driver.time[0] - driver.slack, driver.time[-1] + driver.slack
            if max(days.min(), 0.0) < first or days.max() > last:
                owner = "the barometer's record" if source == BAROMETER else f"the {source}"
                raise InputError(f"{owner} does not cover the test; check both clocks, or cut the readings short")
            covered &= days >= min(first + (driver.lag or 0.0), 0.0)
        return covered

    def parts(self, days: np.ndarray, estimates: Estimates | None = None) -> dict[str, np.ndarray]:
        """The rise of the level that each source makes: what was given, and what `estimates` add."""
        parts = {source: series(days) for source, series in self.known.items()}
        for term in self.terms:
            if estimates and (coefficient := estimates.value(term.name)):
                parts[term.source] = parts.get(term.source, 0.0) + coefficient * term.at(days)
        return parts

    def suit(self, estimates: Estimates, began: float) -> bool:
        """Whether estimates from an earlier fit are still those of these options, and of this start."""
        possible = {term.name for term in self.terms} | ({STATIC} if self.wanted.static is None else set())
        needed = {term.name for term in self.terms if term.role == "size"}
        same_start = np.isclose(estimates.began, began * self.wanted.days, rtol=1e-9, atol=1e-9)
        return bool(same_start and needed <= set(estimates.names) <= possible)


def _wave(wave: np.ufunc, constituent: str, days: np.ndarray) -> np.ndarray:
    return wave(2 * np.pi * tides.FREQUENCIES[constituent] * days) - wave(0.0)
