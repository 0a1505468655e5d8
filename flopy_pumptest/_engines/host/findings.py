"""What a reader must know of a test that was run inside a host."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ..._core.errors import counted, listing
from ..._core.findings import Finding
from ..._readings.mf6_syntax import printable
from ..._site.aquifers import HostAquifer
from ..._site.schema import Units
from ..survey import Survey
from .catalogue import PASSENGERS
from .cells import Cell
from .grid import Grid
from .model import HostModel
from .schedule import ROUNDING, Splice
from .wells import PlacedWell

# Within this many cells of a pumped well, the grid's cone is far from the true one.
_RESOLVED_BEYOND_CELLS = 2
_FLOPY_SS = 1e-5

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


def chosen_model(candidates: list[HostModel]) -> Iterator[Finding]:
    if len(candidates) > 1:
        yield Finding(
            "host_model_chosen",
            f"The pumped well lies in the flow models {listing(model.name for model in candidates)}. The test was put "
            f"in {candidates[0].name}; name another as flow_model in [aquifer].",
        )


def assumed_units(model: HostModel, units: Units) -> Iterator[Finding]:
    length = next((each.grid.length_unit for each in model.joined if each.grid.length_unit), None)
    for what, stated, unit in (("length", length, units.length), ("time", model.host.time_unit, units.time)):
        if stated is None:
            message = (
                f"The host states no unit of {what}, so it is taken to use the site's ({unit}). If it uses another, "
                f"the values are wrong: set its {what.upper()}_UNITS, and run this again."
            )
            yield Finding("host_unit_assumed", message)


def dry_well(name: str) -> Finding:
    return Finding(
        "well_runs_dry",
        f"{name} runs dry although its cell does not: the rate cannot be pumped, and drawdown beyond "
        "the saturated thickness has no meaning.",
        about=(name,),
        severity="error",
    )


def storage(model: HostModel, given: HostAquifer) -> Iterator[Finding]:
    lacking = [each.name for each in model.joined if not each.storage]
    if lacking:
        which = "The host" if len(lacking) == len(model.joined) else f"The flow model {listing(lacking)}"
        yield Finding("host_storage_added", f"{which} has no storage, so the site's was added to every cell.")
    elif unused := [key for key in ("ss", "storativity", "sy") if getattr(given, key)]:
        yield Finding(
            "host_storage_kept",
            f"The host has storage of its own, which was used, and not the given {listing(unused)}. To change it, "
            "give [[zones]] with ss_factor and sy_factor.",
        )
    if all(model.steady) and np.allclose(model.storage.get("ss", 0), _FLOPY_SS, atol=0):
        yield Finding(
            "host_storage_untried",
            f"All the host's periods are steady, and its specific storage is FloPy's default of {_FLOPY_SS:g}, which "
            "may never have been chosen; check it.",
        )
    if model.file_of("CSUB6"):
        yield Finding(
            "host_compaction",
            "The correction near the well takes only the elastic storage of CSUB's coarse material, and not that of "
            "interbeds or compression indices, so early drawdown near the well may be too large.",
        )


def unconverged(in_our_runs: int, as_it_is: int) -> Iterator[Finding]:
    if in_our_runs:
        yield Finding(
            "host_not_converged",
            f"{counted(in_our_runs, 'step')} of the host did not converge, even with more iterations, and its option "
            "CONTINUE let the run go on. The drawdown may be wrong; mend the host's solver.",
            severity="error",
        )
    elif as_it_is:
        yield Finding(
            "host_copy_not_converged",
            f"With the host's own solver settings {counted(as_it_is, 'step')} did not converge, which its option "
            "CONTINUE hides. The drawdown is from runs that did converge, but the heads of the copy are in doubt; "
            "raise its OUTER_MAXIMUM and INNER_MAXIMUM.",
        )


def held_series(ends: Mapping[str, float], spliced: Splice) -> Iterator[Finding]:
    if ended := {name: end for name, end in ends.items() if end < spliced.test_end * (1 - ROUNDING)}:
        yield Finding(
            "host_series_held",
            f"The time series in {listing(map(printable, ended))} end at {min(ended.values()):g}, before the test does "
            f"({spliced.test_end:g}), so they keep their last values. With --at the test can start earlier.",
        )


def flow_and_timing(model: HostModel, spliced: Splice) -> Iterator[Finding]:
    if model.xt3d:
        message = "The correction near the well only approximates the flow between cells that XT3D gives."
        yield Finding("host_xt3d", message)
    if model.file_of("BUY6"):
        message = "The host's water varies in density (BUY), which the correction near the well leaves out."
        yield Finding("host_density", message)
    elif passengers := [listed.name for listed in model.host.project.models if listed.kind in PASSENGERS]:
        message = f"Transport ({listing(passengers)}) does not act on the flow. It is in the copy, and was not run."
        yield Finding("host_transport_kept", message, severity="note")
    if any(piece.is_test and piece.source in model.host.adaptive for piece in spliced.pieces):
        message = "The host's adaptive time steps (ATS) are kept before and after the test, which has fixed ones."
        yield Finding("host_adaptive_steps", message, severity="note")
    # The period in force just before the test is in balance already. Only those that begin later are not.
    last_before = max(spliced.first - 1, 0)
    sources = sorted({piece.source for piece in spliced.pieces[last_before:]})
    if any(model.steady[source - 1] for source in sources[1:]):
        yield Finding(
            "host_steady_periods_transient",
            "Steady periods of the host are transient during the test, which changes its heads where their "
            "stresses differ.",
        )


def resolution(
    survey: Survey, grid: Grid, wells: Mapping[int, PlacedWell], columns: Mapping[int, list[Cell]]
) -> Iterator[Finding]:
    for stress in survey.stresses:
        pumped = wells[stress.well]
        cell_size = math.sqrt(grid.areas[pumped.column])
        read = [wells[well] for test, well in survey.series if test == stress.test and well != stress.well]
        reach = _RESOLVED_BEYOND_CELLS * cell_size
        close = tuple(well.name for well in read if np.linalg.norm(well.point - pumped.point) < reach)
        if grid.plan is None and (apart := tuple(well.name for well in read if well.column != pumped.column)):
            yield Finding(
                "host_without_coordinates",
                f"The host has no coordinates, so {listing(apart)} read the heads of their cells, as if they stood at "
                f"the centres. Within a few cells of {pumped.name} that can be some per cent off.",
                about=apart,
            )
            close = tuple(name for name in close if name not in apart)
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
