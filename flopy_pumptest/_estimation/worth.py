"""What other readings would determine, were they to err as those of a fit did."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._engines.survey import Survey
from .._site.strata import Values
from .correlated import ErrorStudy, Patterns
from .error_model import ErrorModel
from .uncertainty import UNKNOWN

# The drawdown at a survey's readings, and its Jacobian.
Responder = Callable[[Survey], tuple[np.ndarray, np.ndarray]]


def expected_stderr(survey: Survey, respond: Responder, values: Values, study: ErrorStudy, least: float) -> np.ndarray:
    """That of generalised least squares, from σ²·(JᵀV⁻¹J)⁻¹. On a log scale, nothing below `least` is read."""
    drawdown, jacobian = respond(survey)
    survey = survey.at(replace(survey.readings, drawdown=drawdown))
    errors = ErrorModel(survey)
    weights = np.where(np.abs(drawdown) >= least, errors.weights, 0.0) if errors.log else errors.weights
    patterns = Patterns(survey, values, drawdown, errors, weights, study.patterns.spans)
    binned = patterns.binned(errors.slope(drawdown)[:, None] * jacobian)
    variance = study.explanations.probability @ study.explanations.variance
    information = binned.T @ patterns.solved(patterns.factors(study.mean_sizes), binned) / variance
    return np.sqrt(np.diag(np.linalg.inv(information + np.eye(len(information)) / UNKNOWN**2)))
