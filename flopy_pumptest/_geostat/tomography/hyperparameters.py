"""Variances, correlation lengths and noise by the marginal likelihood of the linearised problem."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize

from ..._site.access import field_of
from ..._site.site import Site
from .layout import priors_of
from .prior import FieldPrior, Prior, Structure

_LENGTH_FACTORS = np.array([1 / 4, 1 / 2, 1, 2, 4])
# Few wells say little about these, so each is held loosely (to a factor of e) near its default.
_HYPER_SPREAD = 1.0


@dataclass(frozen=True)
class Wanted:
    """Which to estimate, for each property, and the structures that hold the defaults."""

    variances: tuple[bool, ...]
    lengths: tuple[bool, ...]
    noise: bool
    defaults: list[Structure]
    least_noise: float

    @classmethod
    def of(cls, site: Site, defaults: list[Structure], peak: float) -> "Wanted":
        priors, felt = priors_of(site), (True, not field_of(site).steady)
        variances = tuple(p.variance is None and f for p, f in zip(priors, felt, strict=True))
        lengths = tuple(p.length is None and p.variance != 0 and f for p, f in zip(priors, felt, strict=True))
        # The flow model itself is good to a few tenths of a per cent.
        return cls(variances, lengths, site.fit.noise is None, defaults, 3e-3 * peak)

    def __bool__(self) -> bool:
        return self.noise or any(self.variances + self.lengths)


def estimate(
    prior: Prior,
    rows: np.ndarray,
    innovation: np.ndarray,
    variances: np.ndarray,
    readings: int,
    noise: float,
    wanted: Wanted,
) -> tuple[list[Structure], float]:
    """`variances` are those at unit noise; the first `readings` of them scale with it."""
    fixed = np.diag(np.append(np.zeros(readings), variances[readings:]))
    by_noise = np.diag(np.append(variances[:readings], np.zeros(len(rows) - readings)))
    grams = []
    for block, default, free_length in zip(prior.blocks(rows), wanted.defaults, wanted.lengths, strict=True):
        fixed += block @ FieldPrior(prior.grid, replace(default, variance=0.0)).apply(block).T
        unit = replace(default, variance=1.0, mean_variance=0.0, nugget=0.0)
        lengths = default.length * (_LENGTH_FACTORS if free_length else np.ones(1))
        grams.append(
            [block @ FieldPrior(prior.grid, replace(unit, length=length)).apply(block).T for length in lengths]
        )
    centre = np.log([max(structure.variance, 1e-30) for structure in wanted.defaults])

    def unpack(z: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        return np.exp(z[:2]), z[2:4], float(np.exp(z[4]))

    def deviance(z: np.ndarray) -> tuple[float, np.ndarray]:
        sills, stretches, sigma = unpack(z)
        parts, slopes = [], []
        for sill, stretch, choices in zip(sills, stretches, grams, strict=True):
            # Between the lengths that were computed, the Gram matrices are blended.
            place = (stretch / np.log(2) + 2) * (len(choices) > 1)
            low = int(np.clip(place, 0, max(0, len(choices) - 2)))
            rise = choices[min(low + 1, len(choices) - 1)] - choices[low]
            parts.append(sill * (choices[low] + (place - low) * rise))
            slopes.append(sill * rise / np.log(2))
        root = linalg.cholesky(fixed + parts[0] + parts[1] + sigma**2 * by_noise, lower=True)
        precision = linalg.cho_solve((root, True), np.eye(len(root)))
        strengths = precision @ innovation
        kernel = precision - np.outer(strengths, strengths)
        offsets = np.append(z[:4] - [*centre, 0, 0], 0) / _HYPER_SPREAD
        gradient = np.array([np.vdot(kernel, part) for part in (*parts, *slopes, 2 * sigma**2 * by_noise)])
        value = 2 * np.log(np.diag(root)).sum() + innovation @ strengths + offsets @ offsets
        return value, gradient + 2 * offsets / _HYPER_SPREAD

    start = np.array([*centre, 0, 0, np.log(noise)])
    widest = (
        [(c - 5, np.log(9)) for c in centre] + [(-np.log(4), np.log(4))] * 2 + [(np.log(wanted.least_noise), np.inf)]
    )
    free = (*wanted.variances, *wanted.lengths, wanted.noise)
    bounds = [limits if loose else (z, z) for z, limits, loose in zip(start, widest, free, strict=True)]
    best = optimize.minimize(deviance, start, jac=True, bounds=bounds, options={"ftol": 1e-6, "maxiter": 40})
    sills, stretches, sigma = unpack(best.x)
    structures = [
        replace(
            default, variance=float(sill) if loose else default.variance, length=default.length * float(np.exp(stretch))
        )
        for default, sill, stretch, loose in zip(wanted.defaults, sills, stretches, wanted.variances, strict=True)
    ]
    return structures, sigma if wanted.noise else noise
