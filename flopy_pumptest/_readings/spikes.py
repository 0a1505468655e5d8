"""Spikes among dense readings. Once they are averaged into a mean, the biweight can no longer tell them."""

import numpy as np

# The biweight, too, gives no weight to a reading that is about this many standard deviations off.
_FAR_OFF = 6.0
# Fewer readings cannot outvote a spike, but it then moves their mean so far that the biweight sees it.
_FEWEST = 5
# For normal errors, the median and the upper quartile of the absolute deviations, in standard deviations.
_MEDIAN, _QUARTILE = 0.674, 1.15


def spikes(times: np.ndarray, drawdown: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Which readings lie far off the line through the medians of the two halves of their group (Tukey, 1977)."""
    order = np.lexsort((times, group))
    off, sigma = np.zeros(len(times)), np.full(len(times), np.inf)
    for rows in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        if len(rows) < _FEWEST:
            continue
        early, late = rows[: (len(rows) + 1) // 2], rows[len(rows) // 2 :]
        span = np.median(times[late]) - np.median(times[early])
        slope = (np.median(drawdown[late]) - np.median(drawdown[early])) / span if span else 0.0
        level = drawdown[rows] - slope * (times[rows] - times[rows[0]])
        off[rows] = np.abs(level - np.median(level))
        sigma[rows] = np.median(off[rows]) / _MEDIAN
    judged = np.isfinite(sigma)
    if not judged.any():
        return judged
    # A small group, or one of a logger that reads in whole millimetres, may show no scatter by chance.
    steps = np.abs(np.diff(drawdown[order]))
    least = max(np.quantile(off[judged], 0.75) / _QUARTILE, steps[steps > 0].min(initial=np.ptp(drawdown)) / 2)
    return off > _FAR_OFF * np.maximum(sigma, least)
