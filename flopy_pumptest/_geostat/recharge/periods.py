"""Each period by itself, as in the paper."""

import numpy as np
import pandas as pd

from .likelihood import LOG_S, LOG_T, RegionalFit, Sample, trend_of

NAMES = ("lnT", "S", "H0", "J1", "J2", "c11", "c12", "c22", "nugget", "variance", "scale")


def by_period(joint: RegionalFit, noise: float) -> pd.DataFrame:
    """Estimates, their variances, and Shannon's index: log det of the covariance, without S and H0."""
    whole, rows = joint.sample, []
    extent, start = whole.plane.extent, np.array([max(joint.structure[0], 0.1), *joint.structure[1:3], noise])
    for k, time in enumerate(whole.heads.index):
        sample = Sample(whole.study, whole.plane, whole.heads.iloc[[k]], whole.general)
        own = sample.estimate(np.concatenate([joint.mean[:2], joint.mean[trend_of(k)]]), start, rounds=1)
        s = np.exp(own.mean[LOG_S]) if sample.free[LOG_S] and own.settled else np.nan
        scale = np.array([1, s, 1, 1 / extent, 1 / extent, *[extent**-2] * 3])
        values = [own.mean[LOG_T], s, *(own.mean * scale)[2:], *own.structure[:3]]
        structure = (own.structure_covariance * np.outer(own.structure, own.structure))[:3, :3]
        variances = [*np.diag(own.covariance) * scale**2, *np.diag(structure)]
        kept = [LOG_T, *range(3, 8)]
        index = np.linalg.slogdet(own.covariance[np.ix_(kept, kept)])[1] + np.linalg.slogdet(structure)[1]
        row = {"time": whole.study.labels(time), "heads": len(sample.readings)}
        for name, value, variance in zip(NAMES, values, variances, strict=True):
            row |= {name: value, f"{name}_variance": variance}
        rows.append(row | {"information": index - 2 * np.log(extent)})
    return pd.DataFrame(rows)
