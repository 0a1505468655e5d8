"""What is pumped and what is read, in the form that engines use."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from .._core.dual import Quantity, plain
from .._core.errors import InputError
from .._core.units import METRES
from .._readings.thinning import steps_begun
from .._site.access import fault, is_field, parameters_of, readings_of, stresses_of
from .._site.parameters import Parameter
from .._site.readings import Readings
from .._site.site import Site
from .._site.steady import steady_time
from .._site.strata import Values
from .._site.stresses import Stress, stressed_wells

# With a clock error to be estimated, engines allow for lags this many times shorter, and this many times longer.
_SHORTER_LAGS, _LONGER_LAGS = 100.0, 1.5


class Survey:
    """`series` has the rows of the readings of each test and well, in order of time.

    A held well's series is its discharge. It stands among the drawdowns as the length `discharge_scale` times its
    value in the site's unit of rate, in the readings and in what engines give alike.
    """

    def __init__(
        self, site: Site, readings: Readings, stresses: tuple[Stress, ...] | None = None, discharge_scale: float = 1.0
    ) -> None:
        self.site = site
        self.readings = readings
        self.series = readings.series
        self.stresses = stresses or stresses_of(site)
        self.discharge_scale = discharge_scale
        self.read_wells = sorted({well for _, well in self.series})

    def at(self, readings: Readings) -> "Survey":
        return Survey(self.site, readings, self.stresses, self.discharge_scale)

    @cached_property
    def is_discharge(self) -> np.ndarray:
        found = np.zeros(len(self.readings), bool)
        for stress in (stress for stress in self.stresses if stress.holds):
            found |= (self.readings.test == stress.test) & (self.readings.well == stress.well)
        return found

    def as_read(self, values: np.ndarray) -> np.ndarray:
        """Values by reading, with any discharge back in the site's unit of rate."""
        return np.where(self.is_discharge, values / self.discharge_scale, values)

    @cached_property
    def is_steady(self) -> np.ndarray:
        return np.array([test.steady for test in self.site.tests])[self.readings.test]

    @cached_property
    def transient(self) -> "Survey":
        """Without the steady readings, whose times are no part of any record, unless there are no others."""
        if self.is_steady.all() or not self.is_steady.any():
            return self
        return self.at(self.readings.select(~self.is_steady))

    @cached_property
    def clocks(self) -> dict[tuple[int, int], Parameter]:
        """By test and well, each clock error."""
        parameters, names = parameters_of(self.site), list(self.site.wells_and_ports)
        tests = enumerate(self.site.tests)
        found = {(i, names.index(w)): parameters[f"{t.name}.{w}.time_offset"] for i, t in tests for w in t.time_offsets}
        return {key: parameter for key, parameter in found.items() if key in self.series}

    def on_test_clock(self, key: tuple[int, int], times: np.ndarray, values: Values) -> np.ndarray:
        """A series' times less its clock error. None comes sooner after a change than engines allow for."""
        if key not in self.clocks:
            return times
        clock, (shortest, longest) = self.clocks[key], self.lag_range
        times, changes = times - plain(values[clock.name]), self.changes_of(key[0])
        if times.max() - changes[0] > 1.01 * longest:
            raise fault(self.site, f"{clock.name}: is far from its start; give a nearer one, or correct `start`")
        begun = steps_begun(changes, times)
        return np.where(begun > 0, np.maximum(times, changes[begun - 1] + shortest), times)

    def stresses_of(self, test: int) -> list[Stress]:
        return [stress for stress in self.stresses if stress.test == test]

    def changes_of(self, test: int) -> np.ndarray:
        """When any stress of a test begins or changes."""
        return np.unique(np.concatenate([stress.starts for stress in self.stresses_of(test)]))

    def times_of(self, test: int) -> np.ndarray:
        """Every time at which an engine must give drawdown in a test, which for a mean of readings is several."""
        return self._needed_times[self.readings.test == test].ravel()

    @property
    def times(self) -> np.ndarray:
        """`times_of` all tests together."""
        return self._needed_times.ravel()

    @cached_property
    def _needed_times(self) -> np.ndarray:
        """By reading: its samples and any origin, less its clock's given error."""
        readings, times = self.readings, self.readings.sample_times
        if readings.is_rise.any():
            times = np.column_stack([times, np.where(readings.is_rise, readings.origin, times[:, 0])])
        errors = np.zeros(len(readings))
        for key, clock in self.clocks.items():
            errors[self.series[key]] = clock.value or 0.0
        return times - errors[:, None]

    @cached_property
    def lag_range(self) -> tuple[float, float]:
        """The shortest and longest time between a change of rate and a later reading."""
        shortest, longest = np.inf, 0.0
        for stress in self.stresses:
            times = self.times_of(stress.test)
            lags = stress.lags(times)
            if np.isfinite(lags).any():
                shortest, longest = min(shortest, np.nanmin(lags)), max(longest, times.max() - stress.starts[0])
        if not all(clock.fixed for clock in self.clocks.values()):
            shortest, longest = shortest / _SHORTER_LAGS, longest * _LONGER_LAGS
        return (float(shortest), float(longest)) if longest else (1.0, 1.0)

    @cached_property
    def after_start(self) -> np.ndarray:
        """Which readings were taken after their test began."""
        starts = [min(stress.starts[0] for stress in self.stresses_of(i)) for i in range(len(self.site.tests))]
        return self.readings.time > np.array(starts)[self.readings.test]

    def add_well_terms(self, drawdown: Quantity, values: Values) -> Quantity:
        """Add what happens inside a well and not in the ground: its loss, a slug at time zero, a datum offset."""
        for parameter, pattern in self._well_terms_at(values) if self.clocks else self._well_terms:
            drawdown = drawdown + values[parameter] * pattern
        return drawdown

    @cached_property
    def _well_terms(self) -> list[tuple[str, np.ndarray]]:
        return self._well_terms_at({})

    def _well_terms_at(self, values: Values) -> list[tuple[str, np.ndarray]]:
        """Each such parameter of the site, with what a unit value of it adds to each reading."""
        site, terms = self.site, []
        names, parameters = list(site.wells_and_ports), parameters_of(site)
        for (test, well), rows in self.series.items():
            own = {f"{site.tests[test].name}.{names[well]}.offset": np.ones(len(rows))}
            for stress in self.stresses_of(test):
                if stress.well == well and stress.parameter in parameters:
                    own[stress.parameter] = self.readings.mean_of(partial(self._inside_well, stress, values), rows)
            for parameter in (name for name in own if name in parameters):
                pattern = np.zeros(len(self.readings))
                pattern[rows] = own[parameter]
                terms.append((parameter, pattern))
        return terms

    def _inside_well(self, stress: Stress, values: Values, times: np.ndarray) -> np.ndarray:
        return stress.inside_well(self.on_test_clock((stress.test, stress.well), times, values), self.site.units)


def fitted_survey(site: Site, readings: Readings | None = None) -> Survey:
    """The readings, by default the site's, that follow the start of their test. Earlier ones are zero in any model."""
    everything = Survey(site, readings_of(site) if readings is None else readings)
    if not everything.after_start.any():
        raise fault(site, "tests: there are no readings after the start of pumping; add `data`, and check its times")
    if everything.after_start.all():
        return with_discharge_as_length(everything)
    return with_discharge_as_length(everything.at(everything.readings.select(everything.after_start)))


def with_discharge_as_length(survey: Survey) -> Survey:
    """A typical discharge then counts as much as a typical drawdown does, or by itself as a metre."""
    readings, is_discharge = survey.readings, survey.is_discharge
    if not is_discharge.any():
        return survey
    sizes = np.abs(readings.drawdown)
    length = sizes[~is_discharge].sum() / max((~is_discharge).sum(), 1) or 1 / METRES[survey.site.units.length]
    scale = float(length / (sizes[is_discharge].mean() or 1.0))
    scaled = replace(readings, drawdown=np.where(is_discharge, scale * readings.drawdown, readings.drawdown))
    return Survey(survey.site, scaled, survey.stresses, scale)


def requested(site: Site, times: Sequence[float] | None, as_read: bool = False) -> Readings:
    """The readings and each test's own `times`, or else these `times` in every well that can be read.

    Where a rise was read, drawdown is asked for, unless `as_read`.
    """
    given = np.asarray([0.0] if times is None else times)
    if given.ndim != 1 or not len(given) or given.dtype.kind not in "fiu" or not np.isfinite(given).all():
        raise InputError("times must be a list of finite numbers, in the site's time unit")
    own = readings_of(site) if times is None else Readings.join([])
    parts, wells = [own if as_read else own.as_drawdown()], site.wells_and_ports
    for i, test in enumerate(site.tests):
        moments = np.array(test.times if times is None else times, float)
        if test.steady:
            moments = np.full(int(test.data is None or times is not None), steady_time(site.units))
        # On the axis of a line source drawdown is infinite.
        axes = {(wells[name].x, wells[name].y) for name in stressed_wells([test]) if wells[name].radius is None}
        read = set(own.well[own.test == i])
        for j, well in enumerate(wells.values()):
            if j not in read and (well.x, well.y) not in axes and (well.screen or not site.layers or is_field(site)):
                parts.append(Readings.of(i, j, moments))
    readings = Readings.join(parts)
    if not len(readings):
        remedy = "give a test `data` or `times = [...]`, and a well to read them in"
        raise fault(site, f"tests: there is nothing to compute; {remedy}")
    return readings.select(np.argsort(readings.test, kind="stable"))


def well_points(site: Site) -> np.ndarray:
    """x and y, by well."""
    return np.array([(well.x, well.y) for well in site.wells_and_ports.values()])
