"""Copies of a host with a test in them, and their heads."""

import math
import re
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from ..._core.errors import RunError
from ..._readings.mf6_syntax import period_block, without_keyword
from ..._readings.projects import unpack
from ..mf6.project import Project
from ..mf6.run import Runner, check_balance, read_csv
from .model import HostModel
from .properties import Properties
from .schedule import Splice

HEADS, _BUDGET = "pumptest.heads.csv", "pumptest.budget.csv"
# For each of the test's periods, the extraction by node.
Pumping = Sequence[Mapping[int, float]]
# MODFLOW's own, where the host sets none.
_DEFAULT_INNER_RCLOSE = 0.1
# Some hundreds of times the precision of a double: the share of a head that is lost in a sum over a cell's flows.
_ROUNDING = 1e-13
# Hosts are seldom solved as tightly as our own models, and modellers commonly accept 1 %.
_LARGEST_IMBALANCE = 0.01
# Of the largest rate. The budget file has more digits than this, so a larger gap is water that was not pumped.
_SAME_RATE = 1e-6
# A host's packages and solver may make a step this many times slower than one of our own models of its size.
_SLOWER = 20


def observation_name(node: int) -> str:
    """The column of `HEADS` that has a cell's head."""
    return f"C{node + 1}"


def compose(
    host: HostModel, properties: Properties, spliced: Splice, pumping: Pumping | None, watched: Sequence[int]
) -> Project:
    """The host on the spliced periods, observing the `watched` nodes. Without `pumping` it has no test."""
    project = Project(host.project.files)
    properties.write(project, host)
    _allow_for_rounding(project, host, properties, spliced)
    _set_periods(project, spliced)
    _observe_heads(project, host, watched)
    if pumping is not None:
        _add_wells(project, host, spliced, pumping)
    return project


def _set_periods(project: Project, spliced: Splice) -> None:
    first_of_source: dict[int, int] = {}
    period_data, states = [], []
    for number, piece in enumerate(spliced.pieces, 1):
        first_of_source.setdefault(piece.source, number)
        period_data.append(f"  {piece.length:.17g} {piece.steps} {piece.multiplier:.17g}\n")
        states.append(period_block(number, ["STEADY-STATE" if piece.steady else "TRANSIENT"]))
    project.renumber_periods(first_of_source)
    timing, storage = project.file_of("TDIS6") or "", project.ensure("STO6", "pumptest.sto")
    project.edit(timing, "dimensions", lambda _: f"  NPER {len(spliced.pieces)}\n")
    project.edit(timing, "perioddata", lambda _: "".join(period_data))
    project.drop(storage, "period")
    project.append(storage, "".join(states))


def _observe_heads(project: Project, host: HostModel, watched: Sequence[int]) -> None:
    lines = "".join(f"  {observation_name(node)} HEAD {host.cell_id(node)}\n" for node in watched)
    observations = project.ensure("OBS6", "pumptest.obs")
    project.edit(observations, "options", lambda body: without_keyword(body, "DIGITS") + "  DIGITS 15\n")
    project.append(observations, f"BEGIN continuous FILEOUT {HEADS}\n{lines}END continuous\n")


def _add_wells(project: Project, host: HostModel, spliced: Splice, pumping: Pumping) -> None:
    wells = project.ensure("WEL6", "pumptest.wel", "PUMPTEST")
    project.edit(wells, "options", lambda _: "  SAVE_FLOWS\n")
    project.append(wells, f"BEGIN dimensions\n  MAXBOUND {len(pumping[0])}\nEND dimensions\n")
    schedule = list(pumping)
    if len(spliced.pieces) > spliced.first + len(pumping):
        # Zero rates are written out, since a period without data would carry the last one's on.
        schedule.append(dict.fromkeys(pumping[0], 0.0))
    for number, rates in enumerate(schedule, spliced.first + 1):
        lines = [f"{host.cell_id(node)} {-rate:.17g}" for node, rate in rates.items()]
        project.append(wells, period_block(number, lines))


def _solver_setting(project: Project, block: str, key: str, choose: Callable[[list[float]], float]) -> None:
    """Replace a tolerance by what `choose` makes of the host's own, if it has one."""
    solver = project.file_of("IMS6") or ""
    # Older projects say HCLOSE for DVCLOSE.
    pattern = key.replace("_DV", "_(DV|H)")
    rows = [row for row in project.rows(solver, block) if re.fullmatch(f"(?i){pattern}", row[0])]
    value = choose([float(row[1].upper().replace("D", "E")) for row in rows])
    line = f"  {key} {value:.6e} {' '.join(rows[0][2:]) if rows else ''}\n"
    project.edit(solver, block, lambda body: without_keyword(body, pattern) + line, before="linear")


def _allow_for_rounding(project: Project, host: HostModel, properties: Properties, spliced: Splice) -> None:
    """In a test's first, very short steps, rounding in the storage term can exceed the host's flow tolerance."""
    shortest_step = min(period.scale * math.expm1(period.span / period.steps) for period in spliced.test)
    storativity = properties.storage.get("sy", 0) + properties.storage.get("ss", 0) * (host.top - host.bottom)
    largest_storativity = np.max(np.where(host.active, storativity, 0))
    largest_area = host.plan.areas(np.arange(len(host.plan.centres))).max()
    largest_head = np.abs(host.top[host.active]).max(initial=1)
    # The storage term of a cell's balance is S·A·h / Δt.
    floor = _ROUNDING * largest_head * largest_storativity * largest_area / shortest_step
    _solver_setting(project, "linear", "INNER_RCLOSE", lambda own: max([floor, *(own or [_DEFAULT_INNER_RCLOSE])]))


def tighten(project: Project, closure: float) -> None:
    """Drawdown is a difference of two runs, and must not drown in the solver's tolerance."""
    _solver_setting(project, "nonlinear", "OUTER_DVCLOSE", lambda own: min([10 * closure, *own]))
    _solver_setting(project, "linear", "INNER_DVCLOSE", lambda own: min([closure, *own]))


def run(
    runner: Runner, project: Project, host: HostModel, spliced: Splice, pumping: Pumping | None
) -> dict[int, np.ndarray]:
    """Heads by node: at the test's start, then at each of its steps. The host's own output is not written."""
    output = project.ensure("OC6", "pumptest.oc")
    project.write(output, f"BEGIN options\n  BUDGETCSV FILEOUT {_BUDGET}\nEND options\n")
    project.edit(project.name_file, "options", lambda body: without_keyword(body, r"PRINT_\w+"))
    with tempfile.TemporaryDirectory(prefix="pumptest-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        unpack(project.files, folder)
        runner.execute(folder, _SLOWER * len(host.top) * sum(piece.steps for piece in spliced.pieces))
        heads, budget = read_csv(folder / HEADS), read_csv(folder / _BUDGET)
        check_balance(folder / _BUDGET, 0.0, largest=_LARGEST_IMBALANCE)
    skipped, steps = spliced.steps_before, [period.steps for period in spliced.test]
    if len(budget["TIME"]) != skipped + sum(steps):
        raise RunError("MODFLOW 6 ended before the last step of the test")
    if pumping is not None:
        wanted = np.repeat([sum(rates.values()) for rates in pumping], steps)
        pumped = (budget["WEL(PUMPTEST)_OUT"] - budget["WEL(PUMPTEST)_IN"])[skipped:]
        largest_rate = max(abs(rate) for rates in pumping for rate in rates.values())
        if np.abs(pumped - wanted).max() > _SAME_RATE * largest_rate:
            raise RunError("the host does not pump the test's rate: a pumped cell has gone dry, or has a fixed head")
    nodes = {int(name[1:]) - 1: column for name, column in heads.items() if name != "TIME"}
    return {node: np.append(host.start[node], column)[skipped:] for node, column in nodes.items()}
