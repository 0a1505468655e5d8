"""Levels, depths and pressures to drawdown: the influences of `influences.py`, static level and Jacob's correction.

Until a fit has estimated the coefficients together with the aquifer, they are a first estimate from the baseline.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from .._core.errors import InputError
from .._core.findings import Finding
from .correction_steps import efficiency_fault, efficiency_of, steps_of
from .influences import STATIC, Corrections, Estimates, Influences
from .level_means import LevelMeans, Subject

# Fewer readings than this cannot tell a trend from the weather.
_FEWEST_BEFORE = 12
# The median of this many readings is the static level: enough to beat noise, too few to feel a trend.
_STATIC_READINGS = 20
# A correction is poorly known if its standard error moves a reading by this share of the record's range.
POORLY_KNOWN = 0.02
# A first estimate that is this uncertain, as such a share, may do more harm than good, and waits for the fit.
_TOO_UNCERTAIN = 0.25
# The error of a correction is judged at this many of the test's readings.
_JUDGED_TIMES = 200


@dataclass(frozen=True, eq=False)
class Corrected:
    """`raw` is the drawdown before any correction, and `steps` says what was done.

    `absolute` is as it was given, or else as the response to the barometer shows it. `estimates` are those that were
    applied, and `is_estimated` says whether there is anything for a fit to estimate.
    """

    subject: Subject
    raw: np.ndarray
    drawdown: np.ndarray
    absolute: bool | None
    estimates: Estimates
    is_estimated: bool
    steps: tuple[str, ...]
    findings: tuple[Finding, ...]

    @property
    def time(self) -> np.ndarray:
        return self.subject.time

    @property
    def is_joint(self) -> bool:
        return self.subject.wanted.joint is not None


def correct(
    time: np.ndarray, value: np.ndarray, kind: str, began: float, wanted: Corrections, in_window: np.ndarray
) -> Corrected:
    """One well's drawdown. Readings that are not `in_window` are corrected too, but nothing is judged by them."""
    upward = -1.0 if kind in ("drawdown", "depth") else 1.0
    if wanted.static is not None or kind == "drawdown":
        wanted = replace(wanted, static=upward * (wanted.static or 0.0))
    first, last = wanted.baseline or (-np.inf, began)
    judged = in_window & (time > began)
    subject = Subject(time, upward * value, began, wanted, (time >= first) & (time <= last), judged)
    if wanted.static is None and not subject.baseline.any():
        raise InputError(
            f"its {kind}s begin after the test does; give the {kind} before pumping as `static`, or check `start`"
        )
    subject, influences = _with_influences(subject)
    wanted, corrected, covered = subject.wanted, subject.level, np.ones(len(time), bool)
    estimates, findings, steps = Estimates(0.0, (), (), ()), [], []
    if influences.terms or influences.known:
        covered = influences.covered(subject.days)
        if wanted.joint:
            estimates, findings = wanted.joint, list(wanted.joint.findings)
        elif influences.terms:
            estimates, findings = _from_baseline(subject)
        corrected = corrected - sum(influences.parts(subject.days, estimates).values()) / wanted.metres
        steps = steps_of(influences, estimates) or ["no correction is known before the fit"]
    if wanted.absolute and not wanted.barometer:
        message = "the pressures are absolute and no barometer is given, so changes in the weather count as drawdown"
        findings.append(Finding("no_barometer", message))

    static, origin = _static(subject, corrected, covered, estimates)
    if kind != "drawdown":
        steps.insert(0, f"static {kind} {upward * static:.6g}{origin}")
    drawdown = np.where(covered, static - corrected, np.nan)
    if wanted.jacob:
        drawdown = _jacob(drawdown, wanted.jacob, judged)
        steps.append(f"Jacob's correction for a thickness of {wanted.jacob:g}")
    if kind != "drawdown" and _ends_in_a_jump(drawdown[in_window][np.argsort(time[in_window], kind="stable")]):
        message = "the last readings jump, as when a logger is lifted out; cut them off with `windows`"
        findings.append(Finding("logger_lifted", message))
    efficiency = efficiency_of(wanted, estimates)
    absolute = efficiency.absolute if efficiency else wanted.absolute
    raw, is_estimated = static - subject.level, bool(influences.terms)
    return Corrected(subject, raw, drawdown, absolute, estimates, is_estimated, tuple(steps), tuple(findings))


def _with_influences(subject: Subject) -> tuple[Subject, Influences]:
    """The subject with the kind of its sensor where that is needed, and without estimates made for other options."""
    wanted = subject.wanted
    if wanted.barometer and wanted.barometer.lag and wanted.absolute is None and wanted.efficiency is None:
        # Only the well lags, and not the sensor, so a given lag needs to know which is which.
        any_lag = replace(wanted, barometer=replace(wanted.barometer, lag=None))
        shown = efficiency_of(any_lag, _from_baseline(replace(subject, wanted=any_lag))[0])
        wanted = replace(wanted, absolute=shown.absolute if shown else None)
    influences = Influences(wanted, subject.began)
    if wanted.joint and not influences.suit(wanted.joint, subject.began):
        wanted = replace(wanted, joint=None)
    return replace(subject, wanted=wanted), influences


def _static(subject: Subject, corrected: np.ndarray, covered: np.ndarray, estimates: Estimates) -> tuple[float, str]:
    """The upward level at the start, and words for where it came from."""
    wanted = subject.wanted
    if wanted.static is not None:
        return wanted.static, ""
    if STATIC in estimates.names:
        return estimates.value(STATIC) / wanted.metres, f" ± {estimates.stderr({STATIC: 1 / wanted.metres}):.2g}"
    rows = np.flatnonzero(subject.baseline & covered if (subject.baseline & covered).any() else subject.baseline)
    latest = rows[np.argsort(subject.time[rows], kind="stable")][-_STATIC_READINGS:]
    return float(np.median(corrected[latest])), " (from the last readings before the test)"


def _from_baseline(subject: Subject) -> tuple[Estimates, list[Finding]]:
    # SciPy's linear algebra loads only when there is something to estimate.
    from .level_model import LevelModel

    means, estimates = LevelMeans(subject), Estimates(0.0, (), (), ())
    sources = dict.fromkeys(term.source for term in means.influences.terms if term.role in ("size", "wave"))
    shares: dict[str, float] = {}
    if len(means) >= _FEWEST_BEFORE:
        model = LevelModel(means)
        estimates = model.estimates(with_static=False)
        if fault := efficiency_fault(subject.wanted, estimates):
            raise InputError(fault)
        shares = error_shares(means, estimates, sources)
        if omitted := [source for source, share in shares.items() if share > _TOO_UNCERTAIN]:
            estimates = LevelModel(means, None, model.posterior.settings, omitted).estimates(with_static=False)
    remedy = "`fit` estimates it together with the test; for anything else log for longer, or give it"
    return estimates, [
        Finding("correction_uncertain", f"the readings before the test fix the {source} correction poorly. {remedy}")
        for source in sources
        if shares.get(source, np.inf) > POORLY_KNOWN
    ]


def error_shares(means: LevelMeans, estimates: Estimates, sources: Collection[str]) -> dict[str, float]:
    """For each source that was estimated, its largest standard error in the test as a share of the drawdown's range."""
    subject, rows = means.subject, np.flatnonzero(means.subject.judged)
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, min(len(rows), _JUDGED_TIMES)).astype(int))]
    days = subject.days[rows]
    level = subject.level[rows] * subject.wanted.metres - sum(means.influences.parts(days, estimates).values())
    reach, shares = max(float(np.ptp(np.append(level, means.datum))), 1e-12), {}
    for source in sources:
        if own := [term for term in means.terms if term.source == source and term.name in estimates.names]:
            places = [estimates.names.index(term.name) for term in own]
            columns, covariance = np.column_stack([term.at(days) for term in own]), np.array(estimates.covariance)
            variances = ((columns @ covariance[np.ix_(places, places)]) * columns).sum(axis=1)
            shares[source] = float(np.sqrt(variances.max(initial=0.0))) / reach
    return shares


def _jacob(drawdown: np.ndarray, thickness: float, judged: np.ndarray) -> np.ndarray:
    """s′ = s − s²/2b: the drawdown of a confined aquifer as thick as the saturated one (Jacob, 1944)."""
    deepest = drawdown[judged].max(initial=0.0)
    if deepest >= thickness:
        raise InputError(f"drawdown reaches {deepest:.3g}, beyond the saturated thickness in `jacob`; check both")
    return drawdown - drawdown**2 / (2 * thickness)


def _ends_in_a_jump(drawdown: np.ndarray) -> bool:
    """Whether one of the last five steps is far beyond any before it, and half the whole range."""
    if len(drawdown) <= 20:
        return False
    last_steps, earlier = np.abs(np.diff(drawdown[-6:])), drawdown[:-5]
    return bool(last_steps.max() > max(np.ptp(earlier) / 2, 3 * np.abs(np.diff(earlier)).max()))
