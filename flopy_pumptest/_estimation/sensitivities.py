"""Drawdown with its Jacobian in a fit's unknowns: exact on the analytic engine, and otherwise by differences."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._core.dual import Dual, Quantity
from .._core.errors import RunError
from .._engines.abilities import is_like_analytic
from .._engines.analytic.engine import AnalyticEngine
from .._engines.engine import Engine
from .._site.site import Site
from .._site.strata import Values
from .least_squares import Model, Solution
from .problem import Problem
from .space import Space

# A step of 0.1 % is far above MODFLOW's closure, and far below any curvature.
_DIFFERENCE = 1e-3
# The relative accuracy of the two kinds of Jacobian.
EXACT_ACCURACY, DIFFERENCED_ACCURACY = 1e-7, 1e-4


def jacobian_accuracy(site: Site) -> float:
    return EXACT_ACCURACY if is_like_analytic(site) else DIFFERENCED_ACCURACY


def exact_model(space: Space, drawdown: Callable[[Values], Quantity], known: Solution | None = None) -> Model:
    """A model with analytic derivatives. The latest point is remembered, since each stage of a fit begins there."""
    latest = {known.x.tobytes(): Dual(known.simulated, known.jacobian)} if known else {}

    def model(x: np.ndarray) -> tuple[np.ndarray, Callable[[], np.ndarray]]:
        if x.tobytes() not in latest:
            result = drawdown(space.duals(x))
            if not isinstance(result, Dual):
                result = Dual(result, np.zeros((len(result), len(x))))
            if not np.isfinite(result.slope).all():
                raise RunError("the analytic engine found no finite derivatives for these values")
            latest.clear()
            latest[x.tobytes()] = result
        result = latest[x.tobytes()]
        return result.value, lambda: result.slope

    return model


def differences(engine: Engine, space: Space, x: np.ndarray, others: Values) -> np.ndarray:
    """`others` are values that the engine needs and the space lacks."""
    steps = np.diag(np.where(x + _DIFFERENCE > space.high, -_DIFFERENCE, _DIFFERENCE))
    centre, *moved = engine.rough_drawdowns([{**others, **space.values(point)} for point in (x, *(x + steps))])
    return (np.column_stack(moved) - centre[:, None]) / np.diag(steps)


def quick_model(problem: Problem, engine: Engine, x: np.ndarray) -> Model:
    """The quickest model that responds to the unknowns as `engine` does: the analytic one, or its own coarse grid."""
    space = problem.space
    if isinstance(engine, AnalyticEngine):
        return exact_model(space, engine.drawdown)
    if is_like_analytic(problem.site):
        return exact_model(space, AnalyticEngine(problem.survey, space.values(x)).drawdown)

    def model(point: np.ndarray) -> tuple[np.ndarray, Callable[[], np.ndarray]]:
        problem.progress("MODFLOW 6 with its own sensitivities")
        return engine.rough_drawdown(space.values(point)), partial(differences, engine, space, point, {})

    return model


def jacobian_at(problem: Problem, engine: Engine, x: np.ndarray) -> np.ndarray:
    _, jacobian = quick_model(problem, engine, x)(x)
    return jacobian()


def matched(model: Model, x: np.ndarray, simulated: np.ndarray) -> Model:
    """The model, shifted so that it gives `simulated` at `x`."""
    shift = simulated - model(x)[0]

    def shifted(point: np.ndarray) -> tuple[np.ndarray, Callable[[], np.ndarray]]:
        drawdown, jacobian = model(point)
        return drawdown + shift, jacobian

    return shifted
