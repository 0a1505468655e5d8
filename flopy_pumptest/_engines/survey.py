"""What is pumped and what is read, in the form that engines use."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._core.dual import Quantity, concatenate
from .._core.errors import InputError
from .._site.access import fault, parameters_of, readings_of, stresses_of
from .._site.readings import Readings
from .._site.site import Site
from .._site.strata import Values
from .._site.stresses import Stress, stressed_wells


class Survey:
    """`series` has the rows of the readings of each test and well, in order of time."""

    def __init__(self, site: Site, readings: Readings, stresses: tuple[Stress, ...] | None = None) -> None:
        self.site = site
        self.readings = readings
        self.series = readings.series
        self.stresses = stresses or stresses_of(site)
        self.read_wells = sorted({well for _, well in self.series})

    def at(self, readings: Readings) -> "Survey":
        return Survey(self.site, readings, self.stresses)

    def stresses_of(self, test: int) -> list[Stress]:
        return [stress for stress in self.stresses if stress.test == test]

    def changes_of(self, test: int) -> np.ndarray:
        """When any stress of a test begins or changes."""
        return np.unique(np.concatenate([stress.starts for stress in self.stresses_of(test)]))

    def times_of(self, test: int) -> np.ndarray:
        """Every time at which an engine must give drawdown in a test, which for a mean of readings is several."""
        return self.readings.sample_times[self.readings.test == test].ravel()

    @property
    def times(self) -> np.ndarray:
        """`times_of` all tests together."""
        return self.readings.sample_times.ravel()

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
        starts = [min(stress.starts[0] for stress in self.stresses_of(i)) for i in range(len(self.site.tests))]
        return self.readings.time > np.array(starts)[self.readings.test]

    def assemble(self, parts: dict[tuple[int, int], Quantity]) -> Quantity:
        """Values for each series, put back in the order of the readings."""
        return concatenate([parts[key] for key in self.series])[self._unsort]

    @cached_property
    def _unsort(self) -> np.ndarray:
        return np.argsort(np.concatenate(list(self.series.values())))

    def add_well_terms(self, drawdown: Quantity, values: Values) -> Quantity:
        """Add what happens inside a well and not in the ground: its loss, a slug at time zero, a datum offset."""
        for parameter, pattern in self._well_terms:
            drawdown = drawdown + values[parameter] * pattern
        return drawdown

    @cached_property
    def _well_terms(self) -> list[tuple[str, np.ndarray]]:
        """Each such parameter of the site, with what a unit value of it adds to each reading."""
        site, terms = self.site, []
        names, parameters = list(site.wells_and_ports), parameters_of(site)
        for (test, well), rows in self.series.items():
            own = {f"{site.tests[test].name}.{names[well]}.offset": np.ones(len(rows))}
            for stress in self.stresses_of(test):
                if stress.well == well:
                    own[stress.parameter] = stress.inside_well(self.readings.time[rows], site.units)
            for parameter in (name for name in own if name in parameters):
                pattern = np.zeros(len(self.readings))
                pattern[rows] = own[parameter]
                terms.append((parameter, pattern))
        return terms


def fitted_survey(site: Site, readings: Readings | None = None) -> Survey:
    """The readings, by default the site's, that follow the start of their test. Earlier ones are zero in any model."""
    everything = Survey(site, readings_of(site) if readings is None else readings)
    if not everything.after_start.any():
        raise fault(site, "tests: there are no readings after the start of pumping; add `data`, and check its times")
    if everything.after_start.all():
        return everything
    return everything.at(everything.readings.select(everything.after_start))


def requested(site: Site, times: Sequence[float] | None) -> Readings:
    """The readings and each test's own `times`, or else these `times` in every well that can be read."""
    given = np.asarray([0.0] if times is None else times)
    if given.ndim != 1 or not len(given) or given.dtype.kind not in "fiu" or not np.isfinite(given).all():
        raise InputError("times must be a list of finite numbers, in the site's time unit")
    own = readings_of(site) if times is None else Readings.join([])
    parts, wells = [own], site.wells_and_ports
    for i, test in enumerate(site.tests):
        moments = np.array(test.times if times is None else times, float)
        # On the axis of a line source drawdown is infinite.
        axes = {(wells[name].x, wells[name].y) for name in stressed_wells([test]) if wells[name].radius is None}
        read = set(own.well[own.test == i])
        for j, well in enumerate(wells.values()):
            if j not in read and (well.x, well.y) not in axes and (well.screen or not site.layers):
                parts.append(Readings.of(i, j, moments))
    readings = Readings.join(parts)
    if not len(readings):
        remedy = "give a test `data` or `times = [...]`, and a well to read them in"
        raise fault(site, f"tests: there is nothing to compute; {remedy}")
    return readings.select(np.argsort(readings.test, kind="stable"))


def well_points(site: Site) -> np.ndarray:
    """x and y, by well."""
    return np.array([(well.x, well.y) for well in site.wells_and_ports.values()])
