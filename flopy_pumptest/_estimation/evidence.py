"""How well the readings support a model, as a score of which the lowest is the best."""

import cmath
import contextlib
import math

import numpy as np

from .._core.errors import RunError
from .._engines.abilities import is_like_analytic
from .._engines.choice import ChosenEngine
from .._site.values import nominal
from .boundary_starts import offsets_from_origin
from .correlated import study_errors
from .generalised import generalised_optimum
from .problem import Problem
from .search import Optimum

# AICc charges 2 for an unknown, and so lets a needless one win one contest in six. Among a dozen candidates one of
# them nearly always would. With this and Occam's factor on top, that happens about once in a hundred.
SURCHARGE = 3.0
# Geology counts too: this much is taken off the score of the model that the site names, which is enough to break a tie.
OWN_MODEL_CREDIT = 2.0
# An image well under this many times as far as the pumped one arrives within a decade of it, before any level stretch.
_NEAR_IMAGE = 3.0


def aicc(deviance: float, unknowns: int, count: int) -> float:
    """−2·ln L + 2k·n/(n − k − 1), where k counts σ too (Hurvich and Tsai, 1989)."""
    k = unknowns + 1
    return deviance + 2 * k * count / (count - k - 1) if count > k + 1 else math.inf


def independent_score(problem: Problem, optimum: Optimum) -> float:
    """AICc for independent errors, on the readings whose biweight is above zero."""
    judged = problem.errors.used & (optimum.solution.robust > 0)
    # A model must not win by fitting an engine's own error.
    floor = optimum.engine.abilities.accuracy * problem.errors.peak
    variance = np.mean(problem.errors.residuals(optimum.solution.simulated)[judged] ** 2) + floor**2
    return aicc(judged.sum() * math.log(variance), len(problem.space), int(judged.sum()))


def correlated_score(problem: Problem, optimum: Optimum) -> float | None:
    """AICc with the surcharge, from the likelihood under the errors that the model leaves. None if readings are few.

    Least squares may lie far from where that likelihood peaks, so it is taken at the generalised estimate.
    """
    floor = optimum.engine.abilities.accuracy * problem.errors.peak
    if is_like_analytic(problem.site):
        with contextlib.suppress(RunError):
            optimum = generalised_optimum(problem, ChosenEngine(None), optimum)
    study = study_errors(problem, optimum.solution, thorough=True, floor=floor)
    if study is None:
        return None
    unknowns = len(problem.space)
    charges = unknowns + (1 if _barrier_is_hidden(problem, optimum) else 0)
    return aicc(study.explanations.deviance, unknowns, len(study.patterns.bins)) + SURCHARGE * charges


def _barrier_is_hidden(problem: Problem, optimum: Optimum) -> bool:
    """Whether a barrier that was sought lies so near that each well feels it at once.

    With twice the T and S it then gives the curve of open ground, and its distance is free to fit the errors.
    """
    site, values = problem.site, problem.space.values(optimum.solution.x)
    if len(site.boundaries) != 1 or site.boundaries[0].kind != "barrier":
        return False
    barrier = site.boundaries[0]
    if f"{barrier.name}.distance" not in problem.space.variable_of:
        return False
    azimuth = values.get(f"{barrier.name}.azimuth", nominal(barrier.azimuth)) or 0.0
    image = cmath.rect(2 * values[f"{barrier.name}.distance"], math.radians(azimuth))
    places = offsets_from_origin(site, barrier)[np.unique(problem.survey.readings.well)]
    return bool((np.abs(places - image) < _NEAR_IMAGE * np.abs(places)).all())
