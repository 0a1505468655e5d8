"""Wells that add nothing, and heads that the rest contradict."""

import numpy as np
import pandas as pd

from ..._core.errors import listing
from ..._core.findings import Finding
from .first_order import Plane
from .likelihood import RegionalFit, Regression, fit_region
from .study import FEWEST_HEADS, Study

# In standard deviations. Errors beyond the first order have long tails, so this is wider than chance alone asks.
_OUTLYING = 5.0
# The variance of the other data, which should be one, is taken to be no less than this, lest exact data accuse all.
_LEAST_SCATTER = 0.5
# Gross errors inflate the structure and so hide lesser ones. It is estimated again without them, up to this often.
_PASSES = 3
# If more than this share of the heads is at odds with the model, it is the model that is wrong.
_MOST_LOST = 0.2


def without_clusters(study: Study, plane: Plane) -> tuple[pd.DataFrame, list[Finding]]:
    """The heads. Of wells within half a cell, the one with most readings stays."""
    heads = study.heads
    beside: dict[str, str] = {}
    kept: list[str] = []
    for name in heads.count().sort_values(ascending=False, kind="stable").index:
        near = np.flatnonzero(np.abs(study.positions(kept) - study.positions([name])) < plane.cell / 2)
        if len(near) > 0 and heads.drop(columns=[*beside, name]).count(axis=1).min() >= FEWEST_HEADS:
            beside[name] = kept[near[0]]
        else:
            kept.append(name)
    if not beside:
        return heads, []
    pairs = listing(f"{name} (beside {other})" for name, other in beside.items())
    message = f"Left out as too close to another well to add anything: {pairs}."
    return heads.drop(columns=list(beside)), [Finding("clustered_wells", message, tuple(beside))]


def without_outliers(fit: RegionalFit) -> tuple[RegionalFit, list[Finding]]:
    """The fit to the sound heads."""
    outliers: list[tuple[str, str]] = []
    at_first = len(fit.sample.readings)
    for _ in range(_PASSES):
        lost = at_first - len(fit.sample.readings)
        heads, found = _screened(fit, allowed=_MOST_LOST * at_first - lost)
        if not found:
            break
        outliers += found
        fit = fit_region(fit.sample.with_heads(heads), fit.mean)
    if not outliers:
        return fit, []
    named = listing((f"{well} {when}" for well, when in outliers), most=30)
    wells = tuple(dict.fromkeys(well for well, _ in outliers))
    return fit, [Finding("outlying_heads", f"Left out as outliers: the heads of {named}.", wells)]


def _screened(fit: RegionalFit, allowed: float) -> tuple[pd.DataFrame, list[tuple[str, str]]]:
    """Test each reading, and each well's datum, against what the rest predict, the worst first.

    Shifting the data that a pattern c picks lowers rᵀ·P·r by (cᵀ·P·r)²/(cᵀ·P·c), a chi-square of one degree of
    freedom if they are sound. Returns the heads that stay, and the well and time of the others.
    """
    sample = fit.sample
    found: list[tuple[str, str]] = []
    heads, (residuals, design) = sample.heads.copy(), sample.linearised(fit.mean)
    times, wells = (sample.readings.index.get_level_values(level).to_numpy() for level in (0, 1))
    # A pattern for each reading, then one for each well.
    patterns = np.vstack([np.eye(len(wells), dtype=bool), heads.columns.to_numpy()[:, None] == wells])
    kept = np.ones(len(wells), bool)
    while True:
        rows = np.concatenate([np.ones(sample.measured, bool), kept])
        projector = Regression.of(fit.data_covariance[np.ix_(rows, rows)], design[rows]).projector
        projected = projector @ residuals[rows]
        shifts = np.pad(patterns[:, kept].astype(float), ((0, 0), (sample.measured, 0)))
        squares = (shifts @ projected) ** 2 / np.maximum(((shifts @ projector) * shifts).sum(axis=1), 1e-300)
        worst, freedom = int(squares.argmax()), rows.sum() - design.shape[1] - 1
        scatter = max((residuals[rows] @ projected - squares[worst]) / freedom, _LEAST_SCATTER)
        left = kept & ~patterns[worst]
        too_few_left = (~left).sum() > allowed or pd.Series(left).groupby(times).sum().min() < FEWEST_HEADS
        if squares[worst] < _OUTLYING**2 * scatter or too_few_left:
            return heads.dropna(axis=1, how="all"), found
        for time, well in zip(times[kept & ~left], wells[kept & ~left], strict=True):
            heads.loc[time, well] = np.nan
        if worst < len(wells):
            found.append((wells[worst], f"at {str(sample.study.labels(times[worst])).removesuffix(' 00:00:00')}"))
        else:
            found.append((heads.columns[worst - len(wells)], "throughout"))
        kept = left
