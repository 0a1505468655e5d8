"""Barometer, tides, trend and background records, estimated together with the test."""

from .._engines.choice import ChosenEngine
from .problem import Problem


def with_background(problem: Problem, choice: ChosenEngine) -> Problem:
    return problem
