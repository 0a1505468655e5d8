"""Each well fitted by itself, beside the joint fit."""

from .._core.findings import Finding
from .problem import Problem
from .search import Optimum
from .uncertainty import Uncertainty


def disagreement(problem: Problem, optimum: Optimum, uncertainty: Uncertainty) -> list[Finding]:
    return []
