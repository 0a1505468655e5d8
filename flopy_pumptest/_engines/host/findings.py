"""What a reader must know of a test that was run inside a host."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ..._core.errors import listing
from ..._core.findings import Finding
from ..._site.schema import Units
from ..survey import Survey
from .model import HostModel
from .properties import Cell
from .schedule import Splice
from .wells import PlacedWell

# Within this many cells of a pumped well, the grid's cone is far from the true one.
_RESOLVED_BEYOND_CELLS = 2

LOOSE_TOLERANCES = Finding(
    "host_tolerances_loose",
    "The host did not converge with tight tolerances; its own were used, and small drawdowns are noisy.",
)
ADDED_DRAWDOWN = Finding(
    "drawdown_beyond_files",
    "The heads of the MODFLOW 6 files are those of whole cells. They leave out the correction near the well, with "
    "any skin and casing storage, and any well loss and offsets. The reported drawdown includes these, and "
    "added_drawdown.csv beside the files gives them for each reading.",
    severity="note",
)


def assumed_units(host: HostModel, units: Units) -> Iterator[Finding]:
    for what, stated, unit in (("length", host.length_unit, units.length), ("time", host.time_unit, units.time)):
        if stated is None:
            message = f"The host states no unit of {what}, so it is taken to use the site's ({unit})."
            yield Finding("host_unit_assumed", message)


def dry_well(name: str) -> Finding:
    return Finding(
        "well_runs_dry",
        f"{name} runs dry although its cell does not: the rate cannot be pumped, and drawdown beyond "
        "the saturated thickness has no meaning.",
        about=(name,),
        severity="error",
    )


def added_storage(host: HostModel) -> Iterator[Finding]:
    if not host.storage:
        yield Finding("host_storage_added", "The host has no storage, so the site's was added to every cell.")


def flow_and_timing(host: HostModel, spliced: Splice) -> Iterator[Finding]:
    if host.xt3d:
        message = "The correction near the well assumes two-point flow between cells, but the host uses XT3D."
        yield Finding("host_xt3d", message)
    # The period in force just before the test is in balance already. Only those that begin later are not.
    last_before = max(spliced.first - 1, 0)
    sources = sorted({piece.source for piece in spliced.pieces[last_before:]})
    if any(host.steady[source - 1] for source in sources[1:]):
        yield Finding(
            "host_steady_periods_transient",
            "Steady periods of the host are transient during the test, which changes its heads where their "
            "stresses differ.",
        )


def resolution(
    survey: Survey, host: HostModel, wells: Mapping[int, PlacedWell], columns: Mapping[int, list[Cell]]
) -> Iterator[Finding]:
    for stress in survey.stresses:
        pumped = wells[stress.well]
        cell_size = math.sqrt(host.plan.areas(np.array([pumped.polygon]))[0])
        read = [wells[well] for test, well in survey.series if test == stress.test and well != stress.well]
        reach = _RESOLVED_BEYOND_CELLS * cell_size
        close = tuple(well.name for well in read if np.linalg.norm(well.point - pumped.point) < reach)
        if close:
            yield Finding(
                "host_grid_too_coarse",
                f"The grid cannot resolve {listing(close)}, within two cells of {pumped.name}: there the drawdown "
                f"rests on an analytic correction that takes the ground to be as in {pumped.name}'s cell.",
                about=close,
            )
        if any(pumped.ends_within(cell) for cell in columns[stress.well]):
            yield Finding(
                "partial_penetration_ignored",
                f"{pumped.name} is open to part of a cell of the host, which has one head, so partial "
                "penetration is not modelled.",
                about=(pumped.name,),
            )
