"""The ways in which field records err besides white noise, each as a covariance of unit size among the bins."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .._core.units import SECONDS
from .._engines.analytic.engine import AnalyticEngine
from .._engines.survey import Survey, well_points
from .._site.access import is_field, is_hosted
from .._site.readings import Readings
from .._site.strata import Values
from .._site.stresses import Stress
from .bins import Bins, major_changes
from .other_matches import radius_or_typical
from .theis_match import theis_match

# Time scales of wander, as shares of the record: one that comes and goes, and one that hardly returns.
_TIME_SCALES = (0.04, 0.25)
# In days: the principal lunar tide, and the daily cycle of sun, air and neighbours' pumps.
_TIDAL_PERIODS = (0.517525, 1.0)
# A tide of 12 hours beside that of 12.42 moves its phase, so each is taken to keep step for about this many days.
_TIDAL_MEMORY = 4.0
# A model's own misfit keeps its sign over about half a decade of time.
_MISFIT_SCALE = 0.5 * math.log(10)
# No residual shows an error of the mean rate. That of a pump that wanders is taken to be this share of its wander.
_STEADY_RATE_ERROR = 0.2
# A steady drawdown is about five times its logarithmic derivative, by which the misfit of other tests is measured.
_STEADY_MISFIT = 0.2
_RESPONSE_TIMES, _RESPONSE_DIGITS = 20, 5.0
# Interpolating between those times errs by less than this share. More than that is an offset or a well loss.
_INTERPOLATION_ERROR = 0.5
_RATE_INTERVALS = 48
# As shares of the time of pumping.
_SETTLING_TIMES = (0.02, 0.08, 0.3)
# In days. Over less than this a tide is only a drift.
_SHORTEST_FOR_TIDES = 0.1


@dataclass(frozen=True)
class Cause:
    """`large` is a size that few real records pass: in metres, or if not `in_length` as a share."""

    words: str
    remedy: str
    large: float
    in_length: bool = True


CAUSES = {
    "noise": Cause("the noise of single readings", "More readings, or a higher rate, would reduce it.", math.inf),
    "wander": Cause(
        "a level that wanders",
        "Records of the air and of wells beyond the test's reach, as `barometer` and `background`, reduce it.",
        0.03,
    ),
    "drift": Cause(
        "a drift of the level", "With `trend = true`, a longer record before and after the test reduces it.", 0.05
    ),
    "tide": Cause(
        "a tide or a daily cycle", "With `tides = true`, a record of two days or more before the test reduces it.", 0.03
    ),
    "datum": Cause("an error of the static level", "Check each static level, or estimate `offsets`.", 0.015),
    "rate": Cause(
        "an unsteady rate",
        "Log the pump's rate, and give that table as `rates`. In a pumped well, `well_loss` may mimic this.",
        0.06,
        in_length=False,
    ),
    "misfit": Cause(
        "the model's own misfit",
        "The ground is not as simple as the model; try `compare`, and look at each well by itself.",
        0.25,
        in_length=False,
    ),
    "scatter": Cause(
        "noise that is uneven on the fit's scale",
        "Try the other kind of `residuals`, or lower the `weights` of noisy wells.",
        math.inf,
        in_length=False,
    ),
}


@dataclass(frozen=True)
class ErrorKind:
    """`cause` is its key in results; several kinds, of different time scales or wells, may have one cause.

    `shapes` holds independent patterns of it in its columns, by bin, so that its covariance is shapes·shapesᵀ. Unless
    `shared`, each well has its own amount of each pattern.
    """

    cause: str
    shared: bool
    shapes: np.ndarray


def kinds_in_test(
    survey: Survey, test: int, span: float, bins: Bins, rows: np.ndarray, responses: "Responses", drawdown: np.ndarray
) -> list[ErrorKind]:
    """For the bins in `rows`, which are all of one test's, and in which the model gives `drawdown`.

    Every test has the same list, though shapes may be zero.
    """
    lags = bins.times[rows] - survey.changes_of(test)[0]
    days = lags * SECONDS[survey.site.units.time] / SECONDS["d"]
    edges = _edges(lags)
    on_edges = _interpolation(edges, lags)
    tides = _tides(days) if span * SECONDS[survey.site.units.time] > _SHORTEST_FOR_TIDES * SECONDS["d"] else 0 * days
    of_level = [("drift", lags.mean(axis=1, keepdims=True) / span), ("tide", tides)]
    for share in _TIME_SCALES:
        wander = _wander(edges, share * span)
        # A static level that is read at the start takes out the wander of that moment, and one from elsewhere does
        # not. This is the mean of the two covariances.
        at_start = wander[np.argmin(np.abs(edges))]
        of_level.append(("wander", np.column_stack([on_edges @ wander - at_start / 2, np.full(len(rows), 0.5)])))
    kinds = [ErrorKind(cause, shared, shapes) for cause, shapes in of_level for shared in (False, True)]
    kinds += [ErrorKind("datum", False, np.ones((len(rows), 1)))]
    pumps = [stress for stress in survey.stresses_of(test) if stress.pumps]
    by_interval = [
        _rate_response(stress, edges + survey.changes_of(test)[0], bins, rows, responses) for stress in pumps
    ]
    if len(pumps) == len(survey.stresses_of(test)):
        by_interval = _summing_to(drawdown, by_interval)
    middles = (edges[1:] + edges[:-1]) / 2
    pumping = np.any([stress.rate_at(middles + survey.changes_of(test)[0]) != 0 for stress in pumps] or [middles], 0)
    histories = [_wander(middles, share * span) for share in _TIME_SCALES]
    for history in (*histories, _settling(middles, np.diff(edges) * pumping)):
        unsteady = np.column_stack([history, np.full(len(history), _STEADY_RATE_ERROR)])
        shapes = [np.zeros((len(rows), 1)), *(response @ unsteady for response in by_interval)]
        kinds.append(ErrorKind("rate", True, np.hstack(shapes)))
    return [*kinds, ErrorKind("misfit", False, _misfit(survey, test, bins, rows, responses))]


def kinds_in_steady_test(like: list[ErrorKind], drawdown: np.ndarray) -> list[ErrorKind]:
    """The list of another test, for one reading a well. Each may have its own error of datum, and of the model."""
    shapes = {"datum": np.ones(len(drawdown)), "misfit": _STEADY_MISFIT * drawdown}
    return [replace(kind, shapes=shapes.get(kind.cause, 0 * drawdown)[:, None]) for kind in like]


def _edges(lags: np.ndarray) -> np.ndarray:
    """Times from the start that are as dense as the readings are."""
    distinct = np.unique(np.append(lags, 0.0))
    chosen = np.linspace(0, len(distinct) - 1, min(len(distinct), 2 * _RATE_INTERVALS)).round().astype(int)
    return np.unique(np.append(distinct[chosen], 0.0))


def _interpolation(edges: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """By bin, the weights on values at the edges that give their mean over the bin's times."""
    place = np.interp(lags, edges, np.arange(len(edges)))
    return np.maximum(1 - np.abs(place[..., None] - np.arange(len(edges))), 0).mean(axis=1)


def _wander(times: np.ndarray, time_scale: float) -> np.ndarray:
    """The Cholesky factor of the covariance exp(−|Δt|/τ): each value is what is left of earlier shocks, and its own."""
    shocks = np.sqrt(-np.expm1(-2 * np.diff(times, prepend=-np.inf) / time_scale))
    return np.tril(np.exp(-np.abs(times[:, None] - times) / time_scale)) * shocks


def _settling(times: np.ndarray, pumped: np.ndarray) -> np.ndarray:
    """A pump yields less as its lift grows: steadily, or at first and then no more. `pumped` is the time that it runs.

    Each column has a mean of zero, since the stated rate is taken to be the mean one.
    """
    share = times / (times[pumped > 0].max(initial=0.0) or times[-1])
    columns = np.column_stack([share, *(np.exp(-share / scale) for scale in _SETTLING_TIMES)])
    return columns - pumped @ columns / (pumped.sum() or 1.0)


def _tides(days: np.ndarray) -> np.ndarray:
    """A sine and a cosine of each period, whose amplitudes change slowly."""
    knots = np.linspace(days.min(), days.max(), min(2 + int(np.ptp(days) / _TIDAL_MEMORY), 8))
    envelope = np.exp(-0.5 * ((days[..., None] - knots) / max(_TIDAL_MEMORY, knots[1] - knots[0])) ** 2)
    waves = [wave(2 * np.pi * days / period) for period in _TIDAL_PERIODS for wave in (np.sin, np.cos)]
    return np.hstack([(wave[..., None] * envelope).mean(axis=1) for wave in waves])


def _rate_response(
    stress: Stress, edges: np.ndarray, bins: Bins, rows: np.ndarray, responses: "Responses"
) -> np.ndarray:
    """By bin and interval: the drawdown that the pumping in that interval gives, Q·(u(t − start) − u(t − end))."""
    turns = np.append(stress.starts, max(edges[-1], stress.starts[-1]) + 1)
    volumes = np.interp(edges, turns, np.concatenate([[0.0], np.cumsum(stress.rates * np.diff(turns))]))
    since_edges = responses.at(stress, bins.well[rows], bins.times[rows][..., None] - edges).mean(axis=1)
    is_rise = ~np.isnan(bins.origin[rows])
    if is_rise.any():
        lags = bins.origin[rows][is_rise, None, None] - edges
        since_edges[is_rise] = responses.at(stress, bins.well[rows][is_rise], lags)[:, 0] - since_edges[is_rise]
    return -np.diff(since_edges, axis=1) * np.diff(volumes) / np.diff(edges)


def _summing_to(drawdown: np.ndarray, responses: list[np.ndarray]) -> list[np.ndarray]:
    """Interpolation leaves the sum a little off. That would let a steady error of the rate be told from one of T."""
    lacking = drawdown - np.sum([response.sum(axis=1) for response in responses], axis=0)
    sizes = np.sum([np.abs(response).sum(axis=1) for response in responses], axis=0) + 1e-300
    factor = np.clip(lacking / sizes, -_INTERPOLATION_ERROR, _INTERPOLATION_ERROR)
    return [response + factor[:, None] * np.abs(response) for response in responses]


def _misfit(survey: Survey, test: int, bins: Bins, rows: np.ndarray, responses: "Responses") -> np.ndarray:
    """An error of each well's type curve, smooth in log time, which every change of rate repeats.

    It grows as the curve's logarithmic derivative does, and then stays: ground that the cone has not reached adds none.
    """
    log_lags = np.log(responses.lags)
    knots = np.arange(log_lags[0] - _MISFIT_SCALE, log_lags[-1] + 2 * _MISFIT_SCALE, _MISFIT_SCALE)
    shapes, changes = np.zeros((len(rows), len(knots))), major_changes(survey, test)
    for stress in survey.stresses_of(test):
        steps = stress.multiples({}) if stress.holds else np.ones(1)
        if stress.pumps:
            steps = np.diff(stress.rate_at(np.append(changes[1:], np.inf)), prepend=0.0)
        lags = bins.times[rows][..., None] - (changes if stress.pumps else stress.starts)
        size = responses.reach(stress, bins.well[rows], lags) * steps
        bumps = np.exp(-(((np.log(np.maximum(lags, 1e-300))[..., None] - knots) / _MISFIT_SCALE) ** 2))
        shapes += np.einsum("bps,bpsk->bk", size, bumps) / lags.shape[1]
    return shapes


class Responses:
    """The drawdown in each well after each stress begins: for a pump, at a unit rate."""

    def __init__(self, survey: Survey, values: Values, bins: Bins) -> None:
        shortest, longest = survey.at(survey.readings.select(bins.rows)).transient.lag_range
        self.lags = np.geomspace(max(shortest / 3, 1e-7 * longest), longest, _RESPONSE_TIMES)
        self._survey, self._values = survey, values
        self._curves: dict[tuple[int, type], np.ndarray] = {}

    def _of(self, stress: Stress) -> np.ndarray:
        """By well and lag."""
        key = stress.well, type(stress)
        if key not in self._curves:
            self._curves[key] = self._simulate(stress)
        return self._curves[key]

    def _simulate(self, stress: Stress) -> np.ndarray:
        survey, site = self._survey, self._survey.site
        tests = {other.test for other in survey.stresses if other.well == stress.well}
        wells = sorted({well for test, well in survey.series if test in tests})
        curves = np.zeros((len(site.wells_and_ports), len(self.lags)))
        if is_hosted(site) or is_field(site):
            # A host or a field is too slow to run for this, and only the shape matters.
            match, points = theis_match(survey), well_points(site)
            radius = radius_or_typical(site, list(site.wells_and_ports.values())[stress.well])
            squared = np.maximum(((points[wells] - points[stress.well]) ** 2).sum(axis=1), radius**2)
            curves[wells] = special.exp1(squared[:, None] * match.S / (4 * match.T * self.lags)) / (4 * np.pi * match.T)
            return curves
        unit = replace(stress, starts=np.zeros(1), rates=np.array([stress.unit_rate]))
        count = len(wells) * len(self.lags)
        where = np.full(count, stress.test), np.repeat(wells, len(self.lags)), np.tile(self.lags, len(wells))
        readings = Readings.plain(*where, np.full(count, np.nan))
        engine = AnalyticEngine(
            Survey(site, readings, (unit,), survey.discharge_scale), self._values, digits=_RESPONSE_DIGITS
        )
        curves[wells] = engine.in_ground(self._values).reshape(len(wells), -1)
        return curves

    def _interpolated(self, curves: np.ndarray, wells: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """Linear in log time, and linear in time before the first lag. `wells` goes with the first axis of `lags`."""
        place = np.log(np.clip(lags, self.lags[0], self.lags[-1]) / self.lags[0]) / math.log(
            self.lags[1] / self.lags[0]
        )
        left = np.minimum(place.astype(int), len(self.lags) - 2)
        index = wells[:, None, None] * len(self.lags) + left
        before, after = curves.ravel()[index], curves.ravel()[index + 1]
        return (before + (place - left) * (after - before)) * np.clip(lags / self.lags[0], 0, 1)

    def at(self, stress: Stress, wells: np.ndarray, lags: np.ndarray) -> np.ndarray:
        return self._interpolated(self._of(stress), wells, lags)

    def reach(self, stress: Stress, wells: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """The largest logarithmic derivative so far, which for Theis rises to 1/4πT. A slug's may fall again."""
        slopes = np.abs(np.gradient(self._of(stress), axis=1)) / math.log(self.lags[1] / self.lags[0])
        return self._interpolated(np.maximum.accumulate(slopes, axis=1) if stress.pumps else slopes, wells, lags)
