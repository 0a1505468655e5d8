"""Copies of a host with a test in them: the one for the user, and the lean ones that give the drawdown."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..._readings.mf6_references import SIMULATION
from ..._readings.mf6_syntax import period_block, quoted
from ..mf6.array_edits import change_in_place
from ..mf6.portable import portable
from ..mf6.project import Project
from . import solver
from .model import HostModel
from .periods import set_periods
from .properties import Properties
from .schedule import Piece, Splice
from .series import hold_series

HEADS = "pumptest.heads.csv"
# For each of the test's periods, the extraction by node.
Pumping = Sequence[Mapping[int, float]]
# Some hundreds of times the precision of a double: the share of a head that is lost in a sum over a cell's flows.
_ROUNDING = 1e-13
# UZF's own sizes, and the number of waves that fills about half a gigabyte.
_TRAIL_WAVES, _WAVE_SETS, _MOST_WAVES = 7, 40, 16_000_000


def observation_name(node: int) -> str:
    """The column of `HEADS` that has a cell's head."""
    return f"C{node + 1}"


def for_the_user(
    model: HostModel, properties: Properties, spliced: Splice, pumping: Pumping, watched: Sequence[int]
) -> Project:
    """The whole host on the spliced periods, with its own output and tolerances."""
    project = portable(model.host.project)
    properties.write(project, change_in_place)
    hold_series(project, spliced.end)
    set_periods(project, model, spliced.pieces)
    solver.allow_for_rounding(project, model, rounding_of_flow(properties, spliced))
    if not model.host.goes_on_unconverged:
        solver.allow_iterations(project, model, solver.OWN.iterations)
    allow_for_waves(project, model, spliced)
    observe_heads(project, model, watched)
    add_wells(project, model, spliced.pieces, pumping)
    return project


def lean(model: HostModel) -> Project:
    """The host without its output, and without the models that cannot act on the test."""
    project, kept = portable(model.host.project), {each.name for each in model.joined}
    if any(each.file_of("BUY6") for each in model.joined):
        kept = {listed.name for listed in project.models}
    project.edit(SIMULATION, "models", drop=lambda line: line.upper(2) not in kept)
    project.edit(SIMULATION, "exchanges", drop=lambda line: not {line.upper(2), line.upper(3)} <= kept)
    edits = []
    for solution in project.listed(SIMULATION, "solutiongroup"):
        names = [quoted(name) for name in solution.line.words[2:] if name.upper() in kept]
        line = " ".join([solution.kind, quoted(solution.file), *names]) if names else ""
        edits.append((solution.line.file.name, (solution.line.start, solution.line.end, f"  {line}\n")))
    for name in {name for name, _ in edits}:
        project.change(name, [edit for own, edit in edits if own == name])
    groups = project.file(SIMULATION).blocks_named("solutiongroup")
    used = [group for group in groups if any(line.key != "MXITER" for line in project.lines_of(group))]
    renumbered = [
        (group.header.start, group.header.end, f"BEGIN solutiongroup {i}\n") for i, group in enumerate(used, 1)
    ]
    project.change(SIMULATION, [*renumbered, *((*group.whole, "") for group in groups if group not in used)])
    for listed in project.models:
        project.edit(listed.file, "packages", drop=lambda line: line.key in ("OC6", "OBS6"))
        project.edit(listed.file, "options", drop=lambda line: line.key.startswith(("PRINT_", "NETCDF_")))
        for package in (package for package in project.packages(listed.name) if package.kind.startswith("DIS")):
            project.edit(package.file, "options", drop=lambda line: line.key == "NOGRB", add=["NOGRB"])
    project.drop_unread_files()
    return project


def observe_heads(project: Project, model: HostModel, watched: Sequence[int]) -> None:
    lines = "".join(f"  {observation_name(node)} HEAD {model.grid.cell_id(node)}\n" for node in watched)
    observations = project.ensure(model.name, "OBS6", "obs")
    project.edit(observations, "options", drop=lambda line: line.key == "DIGITS", add=["DIGITS 15"])
    project.append(observations, f"BEGIN continuous FILEOUT {HEADS}\n{lines}END continuous\n")


def add_wells(project: Project, model: HostModel, pieces: Sequence[Piece], pumping: Pumping) -> None:
    wells = project.ensure(model.name, "WEL6", "wel", "PUMPTEST")
    project.edit(wells, "options", add=["SAVE_FLOWS"])
    project.edit(wells, "dimensions", add=[f"MAXBOUND {len(pumping[0])}"])
    schedule, first = list(pumping), [piece.is_test for piece in pieces].index(True)
    if not pieces[-1].is_test:
        # Zero rates are written out, since a period without data would carry the last one's on.
        schedule.append(dict.fromkeys(pumping[0], 0.0))
    for number, rates in enumerate(schedule, first + 1):
        lines = [f"{model.grid.cell_id(node)} {-rate:.17g}" for node, rate in rates.items()]
        project.append(wells, period_block(number, lines))
    for exchange in project.listed(SIMULATION, "exchanges"):
        # Transport needs SSM as soon as the flow has any well. Water that is pumped takes its cell's concentration.
        carries = exchange.name == model.name and exchange.kind in ("GWF6-GWT6", "GWF6-GWE6")
        if carries and not project.file_of(exchange.names[1], "SSM6"):
            project.append(project.ensure(exchange.names[1], "SSM6", "ssm"), "BEGIN sources\nEND sources\n")


def allow_for_waves(project: Project, model: HostModel, spliced: Splice) -> None:
    """UZF may start a set of waves at every step, and stops when it has no room for one."""
    steps = sum(period.steps for period in spliced.test)
    for package in (found for each in model.joined for found in project.packages(each.name) if found.kind == "UZF6"):
        sizes = {key: line.integer(1) for key, line in project.settings(package.file, "dimensions").items()}
        room = _MOST_WAVES // (sizes.get("NUZFCELLS", 1) * sizes.get("NTRAILWAVES", _TRAIL_WAVES))
        own = sizes.get("NWAVESETS", _WAVE_SETS)
        if (wanted := min(own + steps, room)) > own:
            project.edit(
                package.file, "dimensions", drop=lambda line: line.key == "NWAVESETS", add=[f"NWAVESETS {wanted}"]
            )


def rounding_of_flow(properties: Properties, spliced: Splice) -> float:
    """In a test's first, very short steps, rounding in the storage term can exceed the host's flow tolerance."""
    shortest_step, largest = min(period.scale * math.expm1(period.span / period.steps) for period in spliced.test), 0.0
    for model, arrays in properties.arrays.items():
        grid = model.grid
        storativity = arrays.get("sy", 0) + (arrays.get("ss", 0) + model.compaction_storage) * (grid.top - grid.bottom)
        head = np.abs(grid.top[grid.active]).max(initial=1)
        # The storage term of a cell's balance is S·A·h / Δt.
        largest = max(largest, storativity[grid.active].max(initial=0) * grid.areas.max() * head)
    return _ROUNDING * largest / shortest_step
