"""How fine a fit's exported model must be to give the reported drawdown, judged from the engine's own two grids.

The engine reports an extrapolation, but the export is a single grid. With n times the rings and slices of the coarse
grid and n² times its steps, the error is E/n², and the engine's grids of n = 1 and 2 differ by ¾·E. So this takes no
further run.
"""

from dataclasses import replace

import numpy as np

from ..._core.errors import listing
from ..._core.findings import Finding
from ..survey import Survey
from .export import Resolution

# As shares of a well's peak. The export is refined towards the first, and has a note past the second. The promise is
# 1 %, and the margin is for the errors in time and in space, which may partly cancel on the engine's grids.
_AIM, _NOTED = 0.005, 0.007
# A series this far below the largest has not responded yet, and its relative error means nothing.
_NEGLIGIBLE = 1e-5


def coarse_errors(survey: Survey, coarse: np.ndarray, fine: np.ndarray, reported: np.ndarray) -> dict[int, float]:
    """By well, E as a share of its peak in the test where that is largest."""
    floor = _NEGLIGIBLE * np.abs(reported).max() + np.finfo(float).tiny
    errors: dict[int, float] = {}
    for (_, well), rows in survey.series.items():
        error = 4 / 3 * np.abs(fine[rows] - coarse[rows]).max() / max(np.abs(reported[rows]).max(), floor)
        errors[well] = max(errors.get(well, 0.0), float(error))
    return errors


def refine(
    survey: Survey, coarse: Resolution, errors: dict[int, float], finest: int
) -> tuple[Resolution, list[Finding]]:
    """The export's resolution, with n at most `finest`, and a note if that is not enough."""
    least, n = Resolution(), 2
    while n < finest and max(errors.values()) / n**2 > _AIM:
        n += 1
    resolution = replace(
        coarse,
        refinement=n,
        rings_a_decade=max(least.rings_a_decade, n * coarse.rings_a_decade),
        steps_a_decade=max(least.steps_a_decade, n**2 * coarse.steps_a_decade),
    )
    reduction = min(n**2, resolution.affordable_steps(survey) / coarse.steps_a_decade)
    names = list(survey.site.wells_and_ports)
    rough = tuple(names[well] for well, error in errors.items() if error / reduction > _NOTED)
    if not rough:
        return resolution, []
    # With the same margin.
    percent = int(np.ceil(max(errors.values()) / reduction / _NOTED))
    message = (
        f"The MODFLOW files hold a single grid, whose drawdown at {listing(rough)} may be off by up to about "
        f"{percent} % of the peak. The reported drawdown is extrapolated from two grids, and is the more accurate."
    )
    return resolution, [Finding("export_too_coarse", message, rough, severity="note")]
