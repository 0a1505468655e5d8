"""Barometer, tides, trend and background records, estimated together with the test.

As in SeriesSEE (Halford and others, 2012), the pumping's response and all else that moves the level are fitted at once,
to the baseline and the test. The coefficients and the aquifer take turns here. Each well's regression holds the
aquifer's sensitivities too, which makes a turn a Gauss-Newton step of the whole, and its covariance the joint one.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._engines.choice import ChosenEngine
from .._readings.influences import STATIC, Estimates
from .._site.access import corrections_of, readings_of, rows_of_corrected, with_coefficients
from .._site.site import Site
from .problem import Problem, pose

if TYPE_CHECKING:
    from .._readings.corrections import Corrected


def with_background(problem: Problem, choice: ChosenEngine) -> Problem:
    """The problem on readings that are corrected with the joint estimate, whatever coefficients its site held."""
    if not any(done.is_estimated for done in corrections_of(problem.site).values()):
        return problem
    from .joint_levels import estimate_jointly

    problem.progress("Estimating the corrections together with the test")
    site = with_coefficients(problem.site, estimate_jointly(problem, choice))
    return with_held_background(pose(site, problem.progress))


def with_held_background(problem: Problem) -> Problem:
    """The same readings, with the `correction_errors` of the coefficients that a fitted site holds."""
    joint = {key: done for key, done in corrections_of(problem.site).items() if done.is_joint}
    if not joint:
        return problem
    site, readings = problem.site, readings_of(problem.site)
    errors = _correction_errors(site, joint)
    return replace(problem, correction_errors=errors[problem.survey.at(readings).after_start])


def _correction_errors(site: Site, joint: Mapping[tuple[int, str], "Corrected"]) -> np.ndarray:
    """A row for each of the site's readings. The wells of a test share a part of each coefficient's error."""
    count, rows_of = len(readings_of(site)), rows_of_corrected(site)
    columns: dict[tuple[int, str | None, str], np.ndarray] = {}
    for (test, well), done in joint.items():
        rows, patterns = _patterns(done, rows_of[test, well])
        for owner, share in ((well, 1 - done.estimates.shared), (None, done.estimates.shared)):
            for name, pattern in zip(done.estimates.names, patterns.T, strict=True) if share else ():
                columns.setdefault((test, owner, name), np.zeros(count))[rows] = np.sqrt(share) * pattern
    return np.reshape(list(columns.values()), (len(columns), count)).T


def _patterns(done: "Corrected", row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A well's rows of the readings, and what each independent error of its coefficients adds to their drawdown."""
    wanted, used = done.subject.wanted, row >= 0
    rows, group = np.unique(row[used], return_inverse=True)
    days, count = done.subject.days[used], np.bincount(group)
    # Jacob's s′ = s − s²/2b has the slope 1 − s/b = √(1 − 2s′/b).
    slope = np.sqrt(np.maximum(1 - 2 * done.drawdown[used] / wanted.jacob, 0)) if wanted.jacob else 1.0
    series = {term.name: term.at for term in done.subject.influences().terms} | {STATIC: np.ones_like}
    means = [np.bincount(group, np.nan_to_num(slope * series[name](days))) / count for name in done.estimates.names]
    return rows, np.reshape(means, (len(means), len(rows))).T @ _root(done.estimates) / wanted.metres


def _root(estimates: Estimates) -> np.ndarray:
    """R with R·Rᵀ the covariance. From the symmetric root, each column goes with the same term in any well."""
    covariance = np.reshape(estimates.covariance, (len(estimates.names),) * 2)
    stderr = np.sqrt(np.diag(covariance))
    strengths, axes = np.linalg.eigh(covariance / np.outer(stderr, stderr))
    return stderr[:, None] * (axes * np.sqrt(np.maximum(strengths, 0))) @ axes.T
