"""The settings of a host's solver (IMS). Drawdown is a difference of two runs, and must not drown in its tolerance."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from ..._readings.mf6_references import SIMULATION, words_before_remark
from ..mf6.project import Project
from ..mf6.run import DivergedError
from .model import HostModel

# MODFLOW's own, by the solver's COMPLEXITY, where the host sets none.
_DEFAULTS = {
    "OUTER_MAXIMUM": (25, 50, 100),
    "INNER_MAXIMUM": (50, 100, 500),
    "OUTER_DVCLOSE": (1e-3, 1e-2, 1e-1),
    "INNER_DVCLOSE": (1e-3, 1e-2, 1e-1),
    "INNER_RCLOSE": (0.1, 0.1, 0.1),
}
_COMPLEXITIES = ("SIMPLE", "MODERATE", "COMPLEX")
_Outcome = TypeVar("_Outcome")


@dataclass(frozen=True)
class Effort:
    """`closure` is a share of the scale of drawdown, or None for the host's own tolerances."""

    closure: float | None
    iterations: int


TIGHT, FAIR, OWN = Effort(1e-8, 100), Effort(1e-6, 200), Effort(None, 500)


class Ladder:
    """Efforts to try in turn. The first that succeeds is kept, or results would not vary smoothly with the values."""

    def __init__(self, *efforts: Effort) -> None:
        self._efforts, self._lock = list(efforts), threading.Lock()

    @property
    def effort(self) -> Effort:
        return self._efforts[0]

    def climb(self, job: Callable[[Effort], _Outcome]) -> _Outcome:
        with self._lock:
            for effort in self._efforts[:-1]:
                try:
                    outcome = job(effort)
                except DivergedError:
                    continue
                self._efforts = [effort]
                return outcome
            left = self._efforts[-1]
        outcome = job(left)
        self._efforts = [left]
        return outcome


def _solvers(project: Project, model: HostModel) -> Iterator[str]:
    names = {each.name for each in model.joined}
    return (solution.file for solution in project.listed(SIMULATION, "solutiongroup") if names & set(solution.names))


def _change(project: Project, model: HostModel, key: str, choose: Callable[[float], float]) -> None:
    """Replace a setting by what `choose` makes of the host's own."""
    block = "nonlinear" if key.startswith("OUTER") else "linear"
    # Older projects say HCLOSE for DVCLOSE.
    keys = (key, key.replace("_DV", "_H"))
    for file in _solvers(project, model):
        complexity = project.settings(file).get("COMPLEXITY")
        level = _COMPLEXITIES.index(complexity.upper(1)) if complexity and complexity.upper(1) in _COMPLEXITIES else 0
        lines = [line for line in project.lines(file, block) if line.key in keys]
        own = lines[-1].number(1) if lines else _DEFAULTS[key][level]
        kind = words_before_remark(lines[-1])[2:3] if lines and key == "INNER_RCLOSE" else []
        if choose(own) != own and kind != ["RELATIVE_RCLOSE"]:
            new = " ".join([key, f"{choose(own):.7g}", *kind])
            project.edit(file, block, drop=lambda line: line.key in keys, add=[new], before="linear")


def allow_for_rounding(project: Project, model: HostModel, flow: float) -> None:
    _change(project, model, "INNER_RCLOSE", lambda own: max(own, flow))


def allow_iterations(project: Project, model: HostModel, count: int) -> None:
    """Under ATS the limit also decides the steps, and so it stays."""
    if "ATS6" not in project.settings(project.timing):
        _change(project, model, "OUTER_MAXIMUM", lambda own: max(own, count))


def apply(project: Project, model: HostModel, effort: Effort, closure: float) -> None:
    """`closure` is that of the effort, as a head."""
    allow_iterations(project, model, effort.iterations)
    if effort.closure is not None:
        _change(project, model, "OUTER_DVCLOSE", lambda own: min(own, 10 * closure))
        _change(project, model, "INNER_DVCLOSE", lambda own: min(own, closure))
        _change(project, model, "INNER_MAXIMUM", lambda own: max(own, effort.iterations))
        # A step that fails must end the run, so that the next effort is tried.
        project.edit(SIMULATION, "options", drop=lambda line: line.key == "CONTINUE")
