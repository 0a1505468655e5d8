"""Wells that add nothing, and heads that the rest contradict."""

import numpy as np
import pandas as pd

from .first_order import Plane
from .likelihood import RegionalFit, Sample, Solved
from .study import FEWEST_HEADS, Study

# In standard deviations. Errors beyond the first order have long tails, so this is wider than chance alone asks.
_OUTLYING = 5.0
_PASSES = 3
_MOST_LOST = 0.2


def without_clusters(study: Study, plane: Plane) -> tuple[pd.DataFrame, dict[str, str]]:
    """Of wells within half a cell, the one with most readings stays. Also gives those left out, by neighbour."""
    heads = study.heads
    dropped: dict[str, str] = {}
    kept: list[str] = []
    for name in heads.count().sort_values(ascending=False, kind="stable").index:
        near = np.flatnonzero(np.abs(study.positions(kept) - study.positions([name])) < plane.cell / 2)
        if len(near) and heads.drop(columns=[*dropped, name]).count(axis=1).min() >= FEWEST_HEADS:
            dropped[name] = kept[near[0]]
        else:
            kept.append(name)
    return heads.drop(columns=list(dropped)), dropped


def without_outliers(estimate: RegionalFit) -> tuple[RegionalFit, list[str]]:
    """The estimate from the sound heads, and the names of the rest."""
    names: list[str] = []
    allowed = _MOST_LOST * len(estimate.sample.readings)
    for _ in range(_PASSES):
        sample = estimate.sample
        heads, found = _screened(estimate, allowed)
        if not found:
            break
        names, allowed = names + found, allowed - len(sample.readings) + heads.count().sum()
        estimate = Sample(sample.study, sample.plane, heads, sample.general).estimate(estimate.mean)
    return estimate, names


def _screened(estimate: RegionalFit, allowed: float) -> tuple[pd.DataFrame, list[str]]:
    """Test each reading, and each well's datum, against what the rest predict, the worst first."""
    sample = estimate.sample
    found: list[str] = []
    heads, (residuals, design) = sample.heads.copy(), sample.linearised(estimate.mean)
    times, wells = (sample.readings.index.get_level_values(level).to_numpy() for level in (0, 1))
    members = np.vstack([np.eye(len(wells)), heads.columns.to_numpy()[:, None] == wells])
    kept = np.ones(len(wells), bool)
    while True:
        rows = np.concatenate([np.ones(sample.measured, bool), kept])
        projector = Solved.of(estimate.matrix[np.ix_(rows, rows)], design[rows]).filter
        filtered, shifts = projector @ residuals[rows], np.pad(members[:, kept], ((0, 0), (sample.measured, 0)))
        squares = (shifts @ filtered) ** 2 / np.maximum(((shifts @ projector) * shifts).sum(axis=1), 1e-300)
        worst, freedom = int(squares.argmax()), rows.sum() - design.shape[1] - 1
        scatter = max(residuals[rows] @ filtered - squares[worst], 0.0) / freedom
        left = kept & (members[worst] == 0)
        counts = pd.Series(left).groupby(times).sum()
        if squares[worst] < _OUTLYING**2 * max(scatter, 0.5) or (~left).sum() > allowed or counts.min() < FEWEST_HEADS:
            return heads.dropna(axis=1, how="all"), found
        for time, well in zip(times[kept & ~left], wells[kept & ~left], strict=True):
            heads.loc[time, well] = np.nan
        when = sample.study.labels(time)
        found.append(
            f"{well} throughout" if worst >= len(wells) else f"{well} at {str(when).removesuffix(' 00:00:00')}"
        )
        kept = left
