"""Levels, depths and pressures to drawdown: barometer, trend, static level, Jacob's correction and thinning."""

from dataclasses import dataclass

import numpy as np

from .._core.errors import InputError

_FEWEST_BEFORE = 12
_STATIC_READINGS = 20
_PLOTTED = 3000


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
    """`raw` is the drawdown before any correction; `steps` says what was done, and `warnings` what is doubtful."""

    time: np.ndarray
    raw: np.ndarray
    drawdown: np.ndarray
    steps: list[str]
    warnings: list[str]

    def for_plot(self) -> "Corrected":
        rows = np.argsort(self.time, kind="stable")[:: max(1, len(self.time) // _PLOTTED)]
        return Corrected(self.time[rows], self.raw[rows], self.drawdown[rows], self.steps, self.warnings)


def correct(time: np.ndarray, value: np.ndarray, kind: str, began: float, wanted: Corrections) -> Corrected:
    sign = -1.0 if kind in ("drawdown", "depth") else 1.0
    level, steps, warnings = sign * value, [], []
    first, last = wanted.baseline or (-np.inf, began)
    before = np.flatnonzero((time >= first) & (time <= last))
    before = before[np.argsort(time[before], kind="stable")]
    terms, known = {}, {}
    if wanted.barometer:
        terms["barometer"] = _air(time, began, *wanted.barometer)
        if wanted.efficiency is not None and wanted.absolute is None:
            raise InputError("say whether the readings include the air's pressure, with absolute = true or false")
        if wanted.efficiency is not None:
            known["barometer"] = bool(wanted.absolute) - wanted.efficiency
    elif wanted.absolute:
        warnings.append(
            "the pressures are absolute and no barometer is given, so changes in the weather count as drawdown"
        )
    if wanted.trend is not False:
        terms["trend"] = time - began
        if wanted.trend is not True:
            known["trend"] = wanted.trend
    corrected = level - sum(known[name] * terms[name] for name in known)
    unknown = {name: term for name, term in terms.items() if name not in known}
    if unknown:
        found, errors = _regress(corrected[before], {name: term[before] for name, term in unknown.items()})
        corrected = corrected - sum(found[name] * unknown[name] for name in found)
        known |= found
        for name, error in errors.items():
            if error * np.abs(unknown[name][time > began]).max(initial=0) > 0.02 * np.ptp(corrected):
                warnings.append(
                    f"the readings before the test fix the {name} correction poorly; log for longer, or give it"
                )
    if "barometer" in known:
        efficiency = (known["barometer"] > 0 if wanted.absolute is None else wanted.absolute) - known["barometer"]
        steps.append(f"barometric efficiency {efficiency:.3f}" + (" (estimated)" if "barometer" in unknown else ""))
        if not -0.1 < efficiency < 1.1:
            raise InputError(
                f"the barometric efficiency comes out as {efficiency:.2f}, outside 0 to 1; check `absolute`, "
                f"the units and both clocks"
            )
    if "trend" in known:
        steps.append(
            f"background rise {known['trend']:.4g} per unit time" + (" (estimated)" if "trend" in unknown else "")
        )
    if wanted.static is not None or kind == "drawdown":
        static = sign * (wanted.static or 0.0)
    elif len(before):
        static = float(np.median(corrected[before[-_STATIC_READINGS:]]))
    else:
        raise InputError(
            f"its {kind}s begin after the test does; give the {kind} before pumping as `static`, or check `start`"
        )
    if kind != "drawdown":
        steps.insert(
            0,
            f"static {kind} {sign * static:.6g}"
            + (" (from the last readings before the test)" if wanted.static is None else ""),
        )
    drawdown = static - corrected
    if wanted.jacob:
        if drawdown.max() >= wanted.jacob:
            raise InputError(
                f"drawdown reaches {drawdown.max():.3g}, beyond the saturated thickness in `jacob`; check both"
            )
        drawdown = drawdown - drawdown**2 / (2 * wanted.jacob)
        steps.append(f"Jacob's correction for a thickness of {wanted.jacob:g}")
    if kind != "drawdown" and len(drawdown) > 20 and _ends_in_a_jump(drawdown[np.argsort(time, kind="stable")]):
        warnings.append("the last readings jump, as when a logger is lifted out; cut them off with `windows`")
    return Corrected(time, static - level, drawdown, steps, warnings)


def _air(time: np.ndarray, began: float, moments: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """The change in the air's pressure since the test began."""
    order = np.argsort(moments, kind="stable")
    moments, heads = moments[order], heads[order]
    slack = 3 * np.median(np.diff(moments)) if len(moments) > 1 else 0.0
    if max(time.min(), began) < moments[0] - slack or time.max() > moments[-1] + slack:
        raise InputError("the barometer's record does not cover the test; check both clocks, or cut the readings short")
    change = np.interp(time, moments, heads) - np.interp(began, moments, heads)
    return np.where(time < moments[0] - slack, np.nan, change)


def _regress(level: np.ndarray, terms: dict[str, np.ndarray]) -> tuple[dict[str, float], dict[str, float]]:
    """Coefficients and their standard errors. Readings far off the line, such as those taken in air, are dropped."""
    matrix = np.column_stack([np.ones(len(level)), *terms.values()])
    keep = usable = np.isfinite(matrix.sum(axis=1) + level)
    if usable.sum() >= _FEWEST_BEFORE:
        spread = np.abs(level - np.median(level[usable]))
        keep = usable & (spread <= 20 * np.median(spread[usable]) + 1e-12)
    for _ in range(3):
        if keep.sum() < _FEWEST_BEFORE or np.linalg.matrix_rank(normal := matrix[keep].T @ matrix[keep]) < len(normal):
            raise InputError(
                f"the {' and '.join(terms)} correction needs at least {_FEWEST_BEFORE} varied readings "
                f"before the test; "
                "give `efficiency` and `trend` as numbers instead"
            )
        coefficients = np.linalg.solve(normal, matrix[keep].T @ level[keep])
        residuals = np.abs(level - matrix @ coefficients)
        scale = 1.48 * np.median(residuals[usable]) + 1e-9 * np.abs(level[keep]).max()
        keep = usable & (residuals <= 6 * scale)
    errors = scale * np.sqrt(np.diag(np.linalg.inv(normal)))
    return dict(zip(terms, coefficients[1:], strict=True)), dict(zip(terms, errors[1:], strict=True))


def _ends_in_a_jump(drawdown: np.ndarray) -> bool:
    jumps = np.abs(np.diff(drawdown[-6:]))
    return bool(jumps.max() > max(np.ptp(drawdown[:-5]) / 2, 3 * np.abs(np.diff(drawdown[:-5])).max()))


def thin(lags: np.ndarray, period: np.ndarray, drawdown: np.ndarray, per_decade: float) -> tuple[np.ndarray, ...]:
    """Means over even steps in the logarithm of the time since each change of rate: period, lag and drawdown."""
    logarithms = np.log10(lags)
    slots = np.floor(logarithms * per_decade + 1e-9).astype(int)
    keys = period * (np.ptp(slots) + 1) + slots - slots.min()
    _, bins = np.unique(keys, return_inverse=True) if keys.max() > 10**7 else (None, keys)
    counts = np.bincount(bins)
    period, logarithms, drawdown = (
        np.bincount(bins, x)[counts > 0] / counts[counts > 0] for x in (period, logarithms, drawdown)
    )
    return period.round().astype(int), 10**logarithms, drawdown
