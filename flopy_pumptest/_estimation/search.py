"""Find the best values: on the analytic engine from several starts, then on MODFLOW 6 in as few runs as possible."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from .._core.dual import Dual, Quantity
from .._core.errors import Progress, PumpTestError, RunError, listing, silent
from .._engines.analytic.engine import AnalyticEngine
from .._engines.choice import Choice
from .._engines.engine import Engine, settle
from .._engines.layering.ground import Values
from .._engines.survey import Survey
from .._site.site import Site
from . import robust
from .least_squares import Model, Solution, minimise
from .misfit import Misfit, fitted_survey
from .screening import screen
from .space import Space
from .starts import families

_DIFFERENCE = 1e-3
_MAX_CORRECTIONS = 12
_MAX_HALVINGS = 4
# In standard errors: MODFLOW is not run again for a smaller step than this.
_CLOSE_ENOUGH = 0.01


@dataclass(frozen=True)
class Problem:
    survey: Survey
    space: Space
    misfit: Misfit
    progress: Progress

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return self.space.low, self.space.high

    def cost(self, simulated: np.ndarray, weights: np.ndarray | float = 1.0) -> float:
        return float((weights * self.misfit.residuals(simulated) ** 2).sum())

    def exact(self, drawdown: Callable[[Values], Quantity]) -> Model:
        """A model with analytic derivatives. The latest point is remembered, since each stage begins there."""
        latest: dict[bytes, Dual] = {}

        def model(x: np.ndarray) -> tuple[np.ndarray, Callable[[], np.ndarray]]:
            if x.tobytes() not in latest:
                result = drawdown(self.space.duals(x))
                if not isinstance(result, Dual):
                    result = Dual(result, np.zeros((len(result), len(x))))
                if not np.isfinite(result.slope).all():
                    raise RunError("the analytic engine found no finite derivatives for these values")
                latest.clear()
                latest[x.tobytes()] = result
            result = latest[x.tobytes()]
            return result.value, lambda: result.slope

        return model

    def differenced(self, engine: Engine) -> Model:
        def model(x: np.ndarray) -> tuple[np.ndarray, Callable[[], np.ndarray]]:
            self.progress("MODFLOW 6 with its own sensitivities")
            return engine.rough_drawdown(self.space.values(x)), partial(differences, engine, self.space, x, {})

        return model

    def guide(self, engine: Engine, x: np.ndarray) -> Model:
        """The quickest model that has all of the site's physics."""
        if needs_differences(self.survey):
            return self.differenced(engine)
        return self.exact(
            (
                engine if isinstance(engine, AnalyticEngine) else AnalyticEngine(self.survey, self.space.values(x))
            ).drawdown
        )


@dataclass(frozen=True)
class Optimum:
    """`rivals` are the other minima that were found, each with its excess cost."""

    solution: Solution
    engine: Engine
    warnings: list[str]
    rivals: list[tuple[np.ndarray, float]] = field(default_factory=list)


def differences(engine: Engine, space: Space, x: np.ndarray, others: Values) -> np.ndarray:
    """`others` are values that the engine needs and the space lacks."""
    steps = np.diag(np.where(x + _DIFFERENCE > space.high, -_DIFFERENCE, _DIFFERENCE))
    centre, *moved = engine.rough_drawdowns([{**others, **space.values(point)} for point in (x, *(x + steps))])
    return (np.column_stack(moved) - centre[:, None]) / np.diag(steps)


def needs_differences(survey: Survey) -> bool:
    site = survey.site
    moving = getattr(site._aquifer, "top", None) == "free_surface"
    return moving or bool(site._host_files) or any(well.zone_radius for well in site._wells.values())


def pose(site: Site, progress: Progress = silent, screened: bool = True) -> Problem:
    site._refuse_field()
    survey, space = fitted_survey(site), Space(site)
    misfit = Misfit(survey, site._options)
    if not len(space):
        raise site._fault("every parameter is fixed; to estimate one, write it as a table, such as T = { start = 100 }")
    if misfit.used.sum() <= len(space):
        raise site._fault(
            f"tests: {misfit.used.sum()} usable readings cannot determine {len(space)} unknowns and their error; "
            "add readings or fix some parameters. " + " ".join(misfit.notes)
        )
    if screened:
        screen(survey, misfit.in_window)
    return Problem(survey, space, misfit, progress)


def starting_values(site: Site) -> tuple[dict[str, float], list[str]]:
    """A value for every parameter, and a warning if any had to be guessed."""
    site._refuse_field()
    values = {name: value for name, value in site.values.items() if value is not None}
    lacking = [name for name in site.values if name not in values]
    if not lacking:
        return values, []
    if site._host_files or not np.any(site._readings.drawdown):
        raise site._fault(*(f"{name}: has no value, and none can be guessed here; give one" for name in lacking))
    survey, space = fitted_survey(site), Space(site)
    x, _ = best_starts(Problem(survey, space, Misfit(survey, site._options), silent), only_given=True)[0]
    # Rounded, a guess can be typed back in, and passes through PEST's files unchanged.
    rounded = {name: float(f"{value:.3g}") for name, value in space.values(x).items()}
    guessed = space.values(space.point(rounded | values)) | values
    shown = listing(f"{name} = {guessed[name]:.3g}" for name in lacking)
    return guessed, [f"These values were not given, so rough automatic starts were used, not estimates: {shown}."]


def best_starts(problem: Problem, only_given: bool = False) -> list[tuple[np.ndarray, AnalyticEngine]]:
    """The start that fits best in each family, the best of all first, each with an engine laid out for it."""
    found: dict[bytes, tuple[float, np.ndarray, AnalyticEngine]] = {}
    error, engine = None, None
    for family in families(problem.survey, only_given):
        scored = []
        points = list({x.tobytes(): x for x in map(problem.space.point, family)}.values())
        for i, x in enumerate(points):
            values = problem.space.values(x)
            try:
                if engine is None or (i == 0 and engine.is_sliced):
                    engine = AnalyticEngine(problem.survey, values)
                scored.append((problem.cost(engine.rough_drawdown(values)), x, engine))
            except PumpTestError as failure:
                error = error or failure
                if len(family) == 1 and not found and all(v is not None for v in problem.survey.site.values.values()):
                    raise
        if scored:
            best = min(scored, key=lambda entry: entry[0])
            found[best[1].tobytes()] = best
    if not found:
        raise error or RunError("no starting values were found; give each parameter a start")
    return [(x, engine) for _, x, engine in sorted(found.values(), key=lambda entry: entry[0])]


def analytic_optimum(problem: Problem) -> Optimum:
    starts, ends = best_starts(problem), []
    for i, (x, engine) in enumerate(starts, 1):
        problem.progress(f"Analytic fit from start {i} of {len(starts)}")
        try:
            ends.append(
                (
                    minimise(problem.exact(engine.rough_drawdown), problem.misfit, x, problem.bounds, tolerance=0.05),
                    engine,
                )
            )
        except RunError:
            if i == len(starts) and not ends:
                raise
    ends.sort(key=lambda end: end[0].cost)
    solution, engine = ends[0]
    rivals = [(other.x, other.cost - solution.cost) for other, _ in ends[1:] if other.converged]
    problem.progress("Refining the analytic fit")
    warnings: list[str] = []
    history: list[tuple[float, np.ndarray]] = []
    # The slices depend on the values, so they are laid out again until they suit the answer.
    for attempt in range(3):
        if engine.is_sliced:
            previous, values = engine, problem.space.values(solution.x)
            engine, _, warnings = settle(partial(AnalyticEngine, problem.survey, values), values)
            if attempt and engine.grid == previous.grid:
                break
        elif attempt:
            break
        solution = robust.solve(
            problem.exact(engine.drawdown), problem.misfit, solution.x, problem.bounds, solution.robust
        )
        history += solution.history[bool(history) :]
    return Optimum(replace(solution, history=history), engine, warnings, rivals)


def find_optimum(problem: Problem, choice: Choice) -> Optimum:
    if problem.survey.site._host_files:
        x = problem.space.point(starting_values(problem.survey.site)[0])
        return modflow_optimum(problem, choice, x, np.ones(len(problem.survey.readings)), [])
    start = analytic_optimum(problem)
    if not choice.runner:
        return start
    found = modflow_optimum(problem, choice, start.solution.x, start.solution.robust, list(start.solution.history))
    return found if needs_differences(problem.survey) else replace(found, rivals=start.rivals)


def modflow_optimum(
    problem: Problem, choice: Choice, x: np.ndarray, weights: np.ndarray, history: list[tuple[float, np.ndarray]]
) -> Optimum:
    """Defect correction: shift a quick model so that it equals MODFLOW at the current point, and fit that."""
    failures: list[str] = []
    x, engine, simulated, warnings = _first_run(problem, choice, x, failures)
    guide = problem.guide(engine, x)
    freedom = max(1, int(problem.misfit.used.sum()) - len(x))
    converged = False
    for correction in range(_MAX_CORRECTIONS):
        problem.progress(f"MODFLOW 6 iteration {correction + 1}: rmse {_rmse(problem, simulated):.4g}")
        aim = _aim(problem, guide, x, simulated, weights, failures)
        weights, cost = aim.robust, problem.cost(simulated, aim.robust)
        variance = max(aim.cost / freedom, (1e3 * problem.misfit.precision) ** 2)
        if cost - aim.cost <= _CLOSE_ENOUGH**2 * variance or correction == _MAX_CORRECTIONS - 1:
            converged = aim.converged and cost - aim.cost <= 0.1 * variance
            break
        for halving in range(_MAX_HALVINGS + 1):
            trial = x + (aim.x - x) / 2**halving
            try:
                drawdown = engine.drawdown(problem.space.values(trial))
            except RunError as error:
                failures.append(str(error))
                continue
            if problem.cost(drawdown, weights) <= cost + 0.1 * variance:
                x, simulated = trial, drawdown
                history += [(float(weights[problem.misfit.used].sum()), x)] if history else []
                break
        else:
            break
    solution = Solution(
        x, simulated, aim.jacobian, problem.cost(simulated, weights), converged, weights, history, failures
    )
    return Optimum(solution, engine, warnings)


def _aim(
    problem: Problem, guide: Model, x: np.ndarray, simulated: np.ndarray, weights: np.ndarray, failures: list[str]
) -> Solution:
    for last_try in (False, True):
        try:
            shifted = _shifted(guide, simulated - guide(x)[0])
            tolerance = _CLOSE_ENOUGH if needs_differences(problem.survey) else _CLOSE_ENOUGH / 10
            aim = robust.solve(shifted, problem.misfit, x, problem.bounds, weights, tolerance)
            break
        except RunError as error:
            if last_try:
                raise
            failures.append(str(error))
    failures += aim.failures
    return aim


def _shifted(guide: Model, defect: np.ndarray) -> Model:
    def model(x: np.ndarray) -> tuple[np.ndarray, Callable[[], np.ndarray]]:
        drawdown, jacobian = guide(x)
        return drawdown + defect, jacobian

    return model


def _first_run(
    problem: Problem, choice: Choice, x: np.ndarray, failures: list[str]
) -> tuple[np.ndarray, Engine, np.ndarray, list[str]]:
    """If MODFLOW fails at the analytic optimum, try more conductive ground, in which a well stays wet."""
    conductive = np.array([members[0].key in ("T", "kh", "kv", "kh_factor") for members in problem.space.members], bool)
    for nudge in (0.0, 0.05, 0.4, 1.2):
        problem.progress("First run of MODFLOW 6")
        trial = np.clip(x + nudge * conductive, *problem.bounds)
        try:
            return trial, *choice.settle(problem.survey, problem.space.values(trial))
        except RunError as error:
            failures.append(str(error))
    raise RunError(failures[0])


def at_point(problem: Problem, choice: Choice, x: np.ndarray, weights: np.ndarray | None = None) -> Optimum:
    """Values from elsewhere, with the engine's own drawdown and sensitivities there."""
    engine, simulated, warnings = choice.settle(problem.survey, problem.space.values(x))
    weights = np.ones(len(simulated)) if weights is None else weights
    solution = Solution(x, simulated, problem.guide(engine, x)(x)[1](), problem.cost(simulated, weights), True, weights)
    return Optimum(solution, engine, warnings)


def corrected_guide(problem: Problem, optimum: Optimum) -> Model:
    """The quick model, shifted to equal the engine at the optimum."""
    x = optimum.solution.x
    guide = problem.guide(optimum.engine, x)
    return _shifted(guide, optimum.solution.simulated - guide(x)[0])


def _rmse(problem: Problem, simulated: np.ndarray) -> float:
    return float(np.sqrt(np.mean((problem.misfit.observed - simulated)[problem.misfit.in_window] ** 2)))
