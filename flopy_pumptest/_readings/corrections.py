"""Levels, depths and pressures to drawdown: barometer, trend, static level and Jacob's correction.

With the air's pressure B as a head of water, the level that the pumping alone would give is

    corrected level = level − (a − E)·(B − B₀) − trend·(t − t₀),

where E is the barometric efficiency (Jacob, 1940), a is 1 if the sensor feels the air as well as the water and 0 if it
is vented, and t₀ is the start of the test.
"""

from dataclasses import dataclass

import numpy as np

from .._core.errors import InputError
from .._core.findings import Finding

# Fewer readings than this cannot tell a trend from the weather.
_FEWEST_BEFORE = 12
# The median of this many readings is the static level: enough to beat noise, too few to feel a trend.
_STATIC_READINGS = 20
# A correction is poorly known if its standard error moves a reading by this share of the record's range.
_POORLY_KNOWN = 0.02
# Noise may carry an estimated efficiency this far beyond 0 or 1.
_EFFICIENCY_SLACK = 0.1
# A median absolute deviation times this is a standard deviation, for normal errors.
_MAD_TO_SIGMA = 1.48


@dataclass(frozen=True)
class Corrections:
    """`barometer` is its times and its head of water. `trend` is True to estimate it, or a rise per unit time."""

    static: float | None
    barometer: tuple[np.ndarray, np.ndarray] | None
    efficiency: float | None
    absolute: bool | None
    trend: float | bool
    baseline: tuple[float, float] | None
    jacob: float | None


@dataclass(frozen=True)
class Corrected:
    """`raw` is the drawdown before any correction, and `steps` says what was done.

    `absolute` is as it was given, or else as the response to the barometer shows it.
    """

    time: np.ndarray
    raw: np.ndarray
    drawdown: np.ndarray
    absolute: bool | None
    steps: tuple[str, ...]
    findings: tuple[Finding, ...]


def correct(
    time: np.ndarray, value: np.ndarray, kind: str, began: float, wanted: Corrections, in_window: np.ndarray
) -> Corrected:
    """One well's drawdown. Readings that are not `in_window` are corrected too, but nothing is judged by them."""
    upward = -1.0 if kind in ("drawdown", "depth") else 1.0
    level = upward * value
    first, last = wanted.baseline or (-np.inf, began)
    baseline = np.flatnonzero((time >= first) & (time <= last))
    baseline = baseline[np.argsort(time[baseline], kind="stable")]
    judged = in_window & (time > began)

    background = _Background(time, began, wanted)
    corrected = background.remove_from(level, baseline, judged)
    steps, findings = background.steps(), background.findings

    if wanted.static is not None or kind == "drawdown":
        static = upward * (wanted.static or 0.0)
    elif len(baseline):
        static = float(np.median(corrected[baseline[-_STATIC_READINGS:]]))
    else:
        raise InputError(
            f"its {kind}s begin after the test does; give the {kind} before pumping as `static`, or check `start`"
        )
    if kind != "drawdown":
        origin = " (from the last readings before the test)" if wanted.static is None else ""
        steps.insert(0, f"static {kind} {upward * static:.6g}{origin}")

    drawdown = static - corrected
    if wanted.jacob:
        drawdown = _jacob(drawdown, wanted.jacob, judged)
        steps.append(f"Jacob's correction for a thickness of {wanted.jacob:g}")
    if kind != "drawdown" and _ends_in_a_jump(drawdown[in_window][np.argsort(time[in_window], kind="stable")]):
        message = "the last readings jump, as when a logger is lifted out; cut them off with `windows`"
        findings.append(Finding("logger_lifted", message))
    return Corrected(time, static - level, drawdown, background.absolute, tuple(steps), tuple(findings))


class _Background:
    """What moves the level besides the pump: each cause is a known series times a given or estimated coefficient."""

    def __init__(self, time: np.ndarray, began: float, wanted: Corrections) -> None:
        self._wanted = wanted
        self._causes: dict[str, np.ndarray] = {}
        self._coefficients: dict[str, float] = {}
        self.findings: list[Finding] = []
        if wanted.barometer:
            self._causes["barometer"] = _change_of_air(time, began, *wanted.barometer)
            if wanted.efficiency is not None:
                if wanted.absolute is None:
                    raise InputError(
                        "say whether the readings include the air's pressure, with absolute = true or false"
                    )
                self._coefficients["barometer"] = (1.0 if wanted.absolute else 0.0) - wanted.efficiency
        elif wanted.absolute:
            message = (
                "the pressures are absolute and no barometer is given, so changes in the weather count as drawdown"
            )
            self.findings.append(Finding("no_barometer", message))
        if wanted.trend is not False:
            self._causes["trend"] = time - began
            if wanted.trend is not True:
                self._coefficients["trend"] = wanted.trend
        self._estimated = [name for name in self._causes if name not in self._coefficients]

    def remove_from(self, level: np.ndarray, baseline: np.ndarray, judged: np.ndarray) -> np.ndarray:
        for name, coefficient in self._coefficients.items():
            level = level - coefficient * self._causes[name]
        if not self._estimated:
            return level
        found, errors = _regress(level[baseline], {name: self._causes[name][baseline] for name in self._estimated})
        self._coefficients |= found
        for name in self._estimated:
            level = level - found[name] * self._causes[name]
        seen = np.append(level[judged], level[baseline[-1]])
        for name in self._estimated:
            if errors[name] * np.abs(self._causes[name][judged]).max(initial=0) > _POORLY_KNOWN * np.ptp(seen):
                message = f"the readings before the test fix the {name} correction poorly; log for longer, or give it"
                self.findings.append(Finding("correction_uncertain", message))
        return level

    @property
    def absolute(self) -> bool | None:
        """A level that rises with the air's pressure can only come from a sensor that feels the air."""
        if self._wanted.absolute is None and "barometer" in self._coefficients:
            return bool(self._coefficients["barometer"] > 0)
        return self._wanted.absolute

    def steps(self) -> list[str]:
        steps = {}
        if "barometer" in self._coefficients:
            efficiency = (1.0 if self.absolute else 0.0) - self._coefficients["barometer"]
            if not -_EFFICIENCY_SLACK < efficiency < 1 + _EFFICIENCY_SLACK:
                raise InputError(
                    f"the barometric efficiency comes out as {efficiency:.2f}, outside 0 to 1; check `absolute`, "
                    "the units and both clocks"
                )
            steps["barometer"] = f"barometric efficiency {efficiency:.3f}"
        if "trend" in self._coefficients:
            steps["trend"] = f"background rise {self._coefficients['trend']:.4g} per unit time"
        return [f"{text} (estimated)" if name in self._estimated else text for name, text in steps.items()]


def _change_of_air(time: np.ndarray, began: float, moments: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """B − B₀ at each time; NaN before the barometer's record begins."""
    order = np.argsort(moments, kind="stable")
    moments, heads = moments[order], heads[order]
    # Two loggers are seldom started and stopped at the same reading.
    slack = 3 * np.median(np.diff(moments)) if len(moments) > 1 else 0.0
    if max(time.min(), began) < moments[0] - slack or time.max() > moments[-1] + slack:
        raise InputError("the barometer's record does not cover the test; check both clocks, or cut the readings short")
    change = np.interp(time, moments, heads) - np.interp(began, moments, heads)
    return np.where(time < moments[0] - slack, np.nan, change)


def _regress(level: np.ndarray, causes: dict[str, np.ndarray]) -> tuple[dict[str, float], dict[str, float]]:
    """Coefficients and their standard errors. Readings far off the line, such as those taken in air, are dropped."""
    design = np.column_stack([np.ones(len(level)), *causes.values()])
    usable = np.isfinite(design.sum(axis=1) + level)
    keep = usable
    if usable.sum() >= _FEWEST_BEFORE:
        # Readings taken in air are so far off that they would spoil even the first line.
        deviation = np.abs(level - np.median(level[usable]))
        keep = usable & (deviation <= 20 * np.median(deviation[usable]) + 1e-12)
    for _ in range(3):
        normal = design[keep].T @ design[keep]
        if keep.sum() < _FEWEST_BEFORE or np.linalg.matrix_rank(normal) < len(normal):
            raise InputError(
                f"the {' and '.join(causes)} correction needs at least {_FEWEST_BEFORE} varied readings "
                "before the test; give `efficiency` and `trend` as numbers instead"
            )
        coefficients = np.linalg.solve(normal, design[keep].T @ level[keep])
        residuals = np.abs(level - design @ coefficients)
        sigma = _MAD_TO_SIGMA * np.median(residuals[usable]) + 1e-9 * np.abs(level[keep]).max()
        keep = usable & (residuals <= 6 * sigma)
    errors = sigma * np.sqrt(np.diag(np.linalg.inv(normal)))
    return dict(zip(causes, coefficients[1:], strict=True)), dict(zip(causes, errors[1:], strict=True))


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
