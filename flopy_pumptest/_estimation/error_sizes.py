"""How large each kind of error is, from the residuals of a fit: restricted likelihood, averaged over explanations.

Near the optimum the residuals are r = J·d + e, where d is the error of the estimate and e has the covariance
σ²·V = σ²·(I + Σ θₖ·Kₖ). An explanation is one choice of the sizes θ. Its restricted likelihood (Patterson and
Thompson, 1971), with σ integrated out, is

    −2·ln L = ln|V| + ln|JᵀV⁻¹J| + (m − p)·ln(rᵀV⁻¹r − dᵀJᵀV⁻¹J·d),   d = (JᵀV⁻¹J)⁻¹JᵀV⁻¹r.

A short record cannot tell a wandering level from a wandering pump, though they spoil T very differently. So no single
explanation is chosen: each counts by its posterior probability.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

# A kind is absent (level 0), or at one of these levels. At level 1 it would just begin to show in the residuals.
_LEVELS = 17
_LEVEL_FACTOR = 4.0
# The odds that a kind is present at all, before the residuals are seen. Its levels are then equally likely.
_ODDS = 2.5
# Explanations less likely than the best by this factor of e are not followed further.
_WORTH_FOLLOWING = 2.5
# The search goes on while a round improves the best explanation by this factor of e.
_WORTH_A_ROUND = 1.0
_IDLE_WHEN_THOROUGH = 3
_MAX_ROUNDS = 16
# The linearisation holds over about this range of an unknown, so no step d may go much further.
_LINEAR_RANGE = 2.0
# Past this many times a large size the prior falls steeply, or a datum of metres could stand in for a change of S.
_FAR_BEYOND = 5.0
_NUMBERS_AT_ONCE = 40_000
_Levels = tuple[int, ...]


@dataclass(frozen=True)
class Plausible:
    """Standard deviations that real records have. Beyond them the prior falls away, but the residuals can overrule it.

    `largest` is by kind and `least_noise` is for σ. Below `rounding`, σ is never taken to be.
    """

    largest: np.ndarray
    least_noise: float
    rounding: float


@dataclass(frozen=True, eq=False)
class Block:
    """Bins whose errors may be correlated with each other's, but are taken as independent of all other bins.

    `kernels` are the Kₖ, and `columns` holds J and then r, all for white noise of unit variance.
    """

    kernels: np.ndarray
    columns: np.ndarray


@dataclass(frozen=True, eq=False)
class Explanations:
    """Each array has a row for each explanation, the most probable first.

    `step` leads from the estimate to that of generalised least squares, whose inverse covariance is `information`.
    `deviance` is −2·ln of the likelihood, averaged over the priors of the sizes and of the unknowns.
    """

    sizes: np.ndarray
    probability: np.ndarray
    variance: np.ndarray
    step: np.ndarray
    information: np.ndarray
    freedom: int
    deviance: float


def explain(blocks: Sequence[Block], plausible: Plausible, thorough: bool) -> Explanations:
    """Try each kind alone, and then the neighbours of the best explanations for as long as that finds better ones."""
    likelihood = _Likelihood(blocks, plausible)
    none = (0,) * len(likelihood.units)
    scores: dict[_Levels, float] = {}
    followed: set[_Levels] = set()
    trials, best = [none, *(_with(none, k, level) for k in likelihood.possible for level in (2, 6))], -math.inf
    idle = 0
    for rounds in range(1, _MAX_ROUNDS + 1):
        trials = [levels for levels in dict.fromkeys(trials) if levels not in scores]
        if trials:
            scores.update(zip(trials, likelihood.log_posterior(np.array(trials)).tolist(), strict=True))
        ranked = sorted(scores, key=scores.__getitem__, reverse=True)
        before, best = best, scores[ranked[0]]
        idle = idle + 1 if best < before + _WORTH_A_ROUND else 0
        if rounds > 2 and idle >= (_IDLE_WHEN_THOROUGH if thorough else 1):
            break
        good = [levels for levels in ranked[:20] if scores[levels] > best - _WORTH_FOLLOWING and levels not in followed]
        trials = [near for levels in good[:4] for near in _resized(levels)]
        for levels in good[:2] if thorough else {ranked[0]} - followed:
            trials += _with_another_kind(levels, likelihood)
        followed.update(good[:4])
    return likelihood.explanations()


def _with(levels: _Levels, kind: int, level: int) -> _Levels:
    return (*levels[:kind], min(max(level, 0), _LEVELS), *levels[kind + 1 :])


def _resized(levels: _Levels) -> list[_Levels]:
    """Each kind that is present a level up, a level down or gone, and all of them up or down together."""
    found = [_with(levels, k, new) for k, level in enumerate(levels) if level for new in (level - 1, level + 1, 0)]
    for step in (-1, 1, 3):
        found.append(tuple([min(level + step, _LEVELS) if level else 0 for level in levels]))
    return found


def _with_another_kind(levels: _Levels, likelihood: "_Likelihood") -> list[_Levels]:
    """Each absent kind beside the others, and in place of the largest."""
    top, suggested, found = max(levels), likelihood.suggested_levels(levels), []
    without_top = _with(levels, levels.index(top), 0)
    for k in (k for k in likelihood.possible if not levels[k]):
        found += [_with(levels, k, suggested[k]), _with(without_top, k, max(top, suggested[k]))]
    return found


def _factorised(matrices: np.ndarray) -> np.ndarray:
    """Cholesky factors in the lower triangles, in place. NumPy's own would copy each matrix twice."""
    for matrix in matrices:
        if lapack.dpotrf(matrix.T, lower=False, clean=False, overwrite_a=True)[1]:
            # Sizes so large that rounding hides the white noise: an infinite determinant rules them out.
            matrix[:] = np.diag(np.full(len(matrix), np.inf))
    return matrices


class _Likelihood:
    """It remembers all that it has evaluated."""

    def __init__(self, blocks: Sequence[Block], plausible: Plausible) -> None:
        self._blocks, self._plausible = blocks, plausible
        self._count = sum(len(block.columns) for block in blocks)
        self._unknowns = blocks[0].columns.shape[1] - 1
        self._freedom = max(self._count - self._unknowns, 1)
        # Scaled columns keep the matrices well conditioned.
        self._norms = np.sqrt(np.sum([(block.columns**2).sum(axis=0) for block in blocks], axis=0)) + 1e-150
        whole = np.sum([np.trace(block.kernels, axis1=1, axis2=2) for block in blocks], axis=0)
        expected, _ = self._in_residuals(np.zeros(len(whole)))
        # A kind that the fit takes up all but wholly cannot be sized from residuals.
        self.possible: list[int] = np.flatnonzero(expected > 1e-5 * whole).tolist()
        self.units = np.zeros(len(whole))
        self.units[self.possible] = 1 / expected[self.possible]
        self._bordered = [self._border(block) for block in blocks]
        self._evaluated: list[tuple[np.ndarray, ...]] = []

    def _sizes(self, levels: np.ndarray) -> np.ndarray:
        return np.where(levels > 0, self.units * _LEVEL_FACTOR ** (levels - 1.0), 0.0)

    def _in_residuals(self, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each kind, tr(PK) and rᵀPKPr/σ²: how much of its pattern chance leaves in the residuals, and how much is.

        P = V⁻¹ − V⁻¹J(JᵀV⁻¹J)⁻¹JᵀV⁻¹ takes out what the fit takes up.
        """
        p, blocks = self._unknowns, self._blocks
        inverses: list[np.ndarray] = [np.eye(len(block.columns)) for block in blocks]
        if sizes.any():
            inverses = [
                np.linalg.inv(one + np.tensordot(sizes, b.kernels, 1)) for one, b in zip(inverses, blocks, strict=True)
            ]
        weighted = [inverse @ block.columns / self._norms for inverse, block in zip(inverses, blocks, strict=True)]
        gram = np.sum([(block.columns / self._norms).T @ w for block, w in zip(blocks, weighted, strict=True)], axis=0)
        covariance = np.linalg.inv(gram[:p, :p] + (1e-12 * np.trace(gram[:p, :p]) + 1e-200) * np.eye(p))
        step = covariance @ gram[:p, p]
        variance = max(gram[p, p] - step @ gram[:p, p], 1e-200) / self._freedom
        expected, seen = np.zeros(len(sizes)), np.zeros(len(sizes))
        for block, inverse, columns in zip(blocks, inverses, weighted, strict=True):
            residuals, flat = columns[:, p] - columns[:, :p] @ step, block.kernels.reshape(len(sizes), -1)
            expected += flat @ (inverse - columns[:, :p] @ covariance @ columns[:, :p].T).ravel()
            seen += flat @ np.outer(residuals, residuals).ravel() / variance
        return expected, seen

    def suggested_levels(self, levels: _Levels) -> list[int]:
        """For each kind, the level at which it would just show beside these, or that the residuals suggest."""
        expected, seen = self._in_residuals(self._sizes(np.array(levels)))
        log_expected = np.log(np.maximum(expected, 1e-100))
        log_size = 2 * np.maximum(np.log(np.maximum(seen, 1e-100)) - log_expected, 0) - log_expected
        level = 1.5 + (log_size - np.log(self.units + 1e-100)) / math.log(_LEVEL_FACTOR)
        return np.clip(level, 1, _LEVELS).astype(int).tolist()

    def _border(self, block: Block) -> np.ndarray:
        """Each kernel, and last I, bordered by X = [J r]. The Cholesky factor of their sum then holds L⁻¹X."""
        (count, size, _), width = block.kernels.shape, block.columns.shape[1]
        bordered = np.zeros((count + 1, size + width, size + width))
        bordered[:count, :size, :size] = block.kernels
        bordered[count] = np.diag(np.append(np.ones(size), np.full(width, 2.0 * width)))
        bordered[count, size:, :size] = (block.columns / self._norms).T
        bordered[count, :size, size:] = block.columns / self._norms
        return bordered

    def log_posterior(self, levels: np.ndarray) -> np.ndarray:
        sizes = self._sizes(levels)
        log_determinant, gram = self._whitened(sizes)
        p = self._unknowns
        normal, downhill, squares = gram[:, :p, :p], gram[:, :p, p:], gram[:, p, p]
        least, plausible = self._plausible.rounding**2, self._plausible
        damped = normal + ((squares / self._freedom + least) / _LINEAR_RANGE**2)[:, None, None] * np.eye(p)
        step = np.linalg.solve(damped, downhill)
        variance = np.maximum((squares - (step * downhill).sum(axis=(1, 2))) / self._freedom, least)
        log_prior = (levels > 0).sum(axis=1) * math.log(_ODDS / _LEVELS) - np.log1p(plausible.least_noise**2 / variance)
        beyond = sizes * variance[:, None] / plausible.largest**2
        log_prior -= (np.log1p(beyond) + 2 * np.log1p(beyond / _FAR_BEYOND**2)).sum(axis=1)
        restricted = log_determinant + np.linalg.slogdet(damped)[1] + self._freedom * np.log(variance)
        full = log_determinant + self._count * np.log(variance * self._freedom / self._count)
        information = normal / variance[:, None, None]
        self._evaluated.append(
            (sizes, log_prior - restricted / 2, variance, step[..., 0], information, log_prior - full / 2)
        )
        return log_prior - restricted / 2

    def _whitened(self, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """ln|V| and XᵀV⁻¹X for each row of sizes."""
        factors, width = np.column_stack([sizes, np.ones(len(sizes))]), self._unknowns + 1
        log_determinant, gram = np.zeros(len(sizes)), np.zeros((len(sizes), width, width))
        for bordered in self._bordered:
            size, at_once = bordered.shape[1], max(1, _NUMBERS_AT_ONCE // bordered[0].size)
            for first in range(0, len(sizes), at_once):
                part = slice(first, first + at_once)
                matrices = (factors[part] @ bordered.reshape(len(bordered), -1)).reshape(-1, size, size)
                lower = _factorised(matrices)
                log_determinant[part] += 2 * np.log(np.diagonal(lower, axis1=1, axis2=2)[:, :-width]).sum(axis=1)
                whitened = lower[:, -width:, :-width]
                gram[part] += whitened @ whitened.swapaxes(1, 2)
        return log_determinant, gram * np.outer(self._norms, self._norms)

    def explanations(self) -> Explanations:
        sizes, score, variance, step, information, full = map(np.concatenate, zip(*self._evaluated, strict=True))
        order = np.argsort(-score, kind="stable")
        order = order[score[order] > score.max() - 8]
        probability = np.exp(score[order] - score.max())
        # Occam's factor: the share of the unknowns' prior range that the readings leave (MacKay, 1992).
        left = np.linalg.slogdet(np.eye(self._unknowns) + _LINEAR_RANGE**2 * information[order])[1]
        evidence = full[order] - left / 2
        deviance = -2 * (evidence.max() + math.log(np.exp(evidence - evidence.max()).sum()))
        return Explanations(
            sizes[order],
            probability / probability.sum(),
            variance[order],
            step[order],
            information[order],
            self._freedom,
            deviance,
        )
