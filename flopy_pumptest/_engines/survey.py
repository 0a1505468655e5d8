"""What is pumped and what is read, in the form that engines use."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.dual import Quantity, concatenate
from .._core.errors import InputError
from .._site.readings import Readings, steps_begun
from .._site.site import Site
from .layering.ground import Values


@dataclass(frozen=True, eq=False)
class Stress:
    """One well's rates in one test, in cubic length units per time unit, or its slug at time zero."""

    test: int
    well: int
    starts: np.ndarray
    rates: np.ndarray
    slug: str | None = None

    def rate_at(self, times: np.ndarray) -> np.ndarray:
        return np.concatenate([[0.0], self.rates])[steps_begun(self.starts, times)]

    def lags(self, times: np.ndarray) -> np.ndarray:
        """Time since the last change; NaN before the first."""
        return times - np.concatenate([[np.nan], self.starts])[steps_begun(self.starts, times)]


class Survey:
    def __init__(self, site: Site, readings: Readings, stresses: tuple[Stress, ...] | None = None) -> None:
        self.site = site
        self.readings = readings
        self.series = readings.series()
        self.stresses = stresses or tuple(_stresses(site))
        self.read_wells = sorted({well for _, well in self.series})

    def at(self, readings: Readings) -> "Survey":
        return Survey(self.site, readings, self.stresses)

    def stresses_of(self, test: int) -> list[Stress]:
        return [stress for stress in self.stresses if stress.test == test]

    def times_of(self, test: int) -> np.ndarray:
        return self.readings.time[self.readings.test == test]

    @cached_property
    def lag_range(self) -> tuple[float, float]:
        """The shortest and longest time between a change of rate and a later reading."""
        shortest, longest = np.inf, 0.0
        for stress in self.stresses:
            times = self.times_of(stress.test)
            lags = stress.lags(times)
            if np.isfinite(lags).any():
                shortest, longest = min(shortest, np.nanmin(lags)), max(longest, times.max() - stress.starts[0])
        return (float(shortest), float(longest)) if longest else (1.0, 1.0)

    @cached_property
    def after_start(self) -> np.ndarray:
        """Which readings were taken after their test began."""
        starts = [min(stress.starts[0] for stress in self.stresses_of(i)) for i in range(len(self.site._tests))]
        return self.readings.time > np.array(starts)[self.readings.test]

    def assemble(self, parts: dict[tuple[int, int], Quantity]) -> Quantity:
        """Values for each series, put back in the order of the readings."""
        return concatenate([parts[key] for key in self.series])[self._unsort]

    @cached_property
    def _unsort(self) -> np.ndarray:
        return np.argsort(np.concatenate(list(self.series.values())))

    def add_well_terms(self, drawdown: Quantity, values: Values) -> Quantity:
        """Add what happens inside a well and not in the ground: its loss, a slug at time zero, a datum offset."""
        names = list(self.site._wells)
        for (test, well), members in self.series.items():
            offset = values.get(f"{self.site._tests[test].name}.{names[well]}.offset")
            if offset is not None:
                drawdown = drawdown + offset * np.isin(np.arange(len(self.readings)), members)
        for stress in self.stresses:
            factor = values.get(stress.slug or f"{names[stress.well]}.well_loss")
            rows = self.series.get((stress.test, stress.well))
            if factor is not None and rows is not None:
                times, pattern = self.readings.time[rows], np.zeros(len(self.readings))
                rate = stress.rate_at(times) / self.site._units.rate_factor
                pattern[rows] = times == 0 if stress.slug else rate * np.abs(rate)
                drawdown = drawdown + factor * pattern
        return drawdown


def _stresses(site: Site) -> list[Stress]:
    index = {name: i for i, name in enumerate(site._wells)}
    stresses = []
    for i, test in enumerate(site._tests):
        for name, steps in test.rates.items():
            starts, rates = np.array(steps).T
            changes = np.diff(rates, prepend=0.0) != 0
            # A well that never runs keeps its first step, which says when the test begins.
            changes[0] |= (
                not changes.any() and not test.slug and not any(rate for s in test.rates.values() for _, rate in s)
            )
            if changes.any():
                stresses.append(Stress(i, index[name], starts[changes], rates[changes] * site._units.rate_factor))
        stresses += [Stress(i, index[name], np.zeros(1), np.zeros(1), f"{test.name}.{name}.slug") for name in test.slug]
    return stresses


def requested(site: Site, times: Sequence[float] | None) -> Readings:
    """The readings and each test's own `times`, or else these `times` in every well that can be read."""
    given = np.asarray([0.0] if times is None else times)
    if given.ndim != 1 or not len(given) or given.dtype.kind not in "fiu" or not np.isfinite(given).all():
        raise InputError("times must be a list of finite numbers, in the site's time unit")
    parts = [site._readings] if times is None else []
    wells = list(site._wells.values())
    for i, test in enumerate(site._tests):
        moments = np.array(test.times if times is None else times, float)
        pumped = [site._wells[name] for name in test.rates]
        axes = {(well.x, well.y) for well in pumped if well.radius is None}
        read = set(site._readings.well[site._readings.test == i]) if times is None else set()
        for j, well in enumerate(wells):
            if j not in read and (well.x, well.y) not in axes and (well.screen or not site._layers):
                parts.append(Readings.of(i, j, moments))
    readings = Readings.join(parts)
    if not len(readings):
        raise site._fault(
            "tests: there is nothing to compute; give a test `data` or `times = [...]`, and a well to read them in"
        )
    return readings.select(np.argsort(readings.test, kind="stable"))
