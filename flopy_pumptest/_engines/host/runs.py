"""Copies of a host with a test in them, and their heads."""

import math
import re
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from ..._core.errors import RunError
from ..._readings.projects import unpack
from ..mf6.project import Project
from ..mf6.run import Runner, check_balance, read_csv
from .model import HostModel
from .properties import Properties
from .schedule import Splice

HEADS, _BUDGET = "pumptest.heads.csv", "pumptest.budget.csv"
# For each of the test's periods, the extraction by node.
Pumping = Sequence[Mapping[int, float]]


def compose(
    host: HostModel, properties: Properties, spliced: Splice, pumping: Pumping | None, watched: Sequence[int]
) -> Project:
    project, pieces = Project(host.project.files), spliced.pieces
    properties.write(project, host)
    _allow_for_rounding(project, host, properties, spliced)
    project.renumber_periods({piece.source: i for i, piece in reversed(list(enumerate(pieces, 1)))})
    timing, storage = project.file_of("TDIS6") or "", project.ensure("STO6", "pumptest.sto")
    project.edit(timing, "dimensions", lambda _: f"  NPER {len(pieces)}\n")
    project.edit(
        timing, "perioddata", lambda _: "".join(f"  {p.length:.17g} {p.steps} {p.multiplier:.17g}\n" for p in pieces)
    )
    project.drop(storage, "period")
    project.append(
        storage, "".join(_period(i, ["STEADY-STATE" if p.steady else "TRANSIENT"]) for i, p in enumerate(pieces, 1))
    )
    lines = "".join(f"  C{node + 1} HEAD {host.cell_id(node)}\n" for node in watched)
    observations = project.ensure("OBS6", "pumptest.obs")
    project.edit(observations, "options", lambda body: re.sub(r"(?im)^\s*DIGITS\b.*\n", "", body) + "  DIGITS 15\n")
    project.append(observations, f"BEGIN continuous FILEOUT {HEADS}\n{lines}END continuous\n")
    if pumping is not None:
        wells = project.ensure("WEL6", "pumptest.wel", "PUMPTEST")
        project.edit(wells, "options", lambda _: "  SAVE_FLOWS\n")
        project.append(wells, f"BEGIN dimensions\n  MAXBOUND {len(pumping[0])}\nEND dimensions\n")
        # Zero rates are written out, since a period without data would carry the last one's on.
        afterwards = [dict.fromkeys(pumping[0], 0.0)] if len(pieces) > spliced.first + len(pumping) else []
        for i, rates in enumerate([*pumping, *afterwards], spliced.first + 1):
            project.append(wells, _period(i, [f"{host.cell_id(node)} {-rate:.17g}" for node, rate in rates.items()]))
    return project


def _period(number: int, lines: Sequence[str]) -> str:
    return f"BEGIN period {number}\n" + "".join(f"  {line}\n" for line in lines) + "END period\n"


def _solver_setting(project: Project, block: str, key: str, choose: Callable[[list[float]], float]) -> None:
    """Replace a tolerance by what `choose` makes of the host's own, if it has one."""
    solver, pattern = project.file_of("IMS6") or "", key.replace("_DV", "_(DV|H)")
    rows = [row for row in project.rows(solver, block) if re.fullmatch(f"(?i){pattern}", row[0])]
    value = choose([float(row[1].upper().replace("D", "E")) for row in rows])
    line = f"  {key} {value:.6e} {' '.join(rows[0][2:]) if rows else ''}\n"
    project.edit(solver, block, lambda body: re.sub(rf"(?im)^[ \t]*{pattern}\b.*\n", "", body) + line, "linear")


def _allow_for_rounding(project: Project, host: HostModel, properties: Properties, spliced: Splice) -> None:
    """In a test's first, very short steps, rounding in the storage term can exceed the host's flow tolerance."""
    shortest = min(p.scale * math.expm1(p.span / p.steps) for p in spliced.test)
    stores = properties.storage.get("sy", 0) + properties.storage.get("ss", 0) * (host.top - host.bottom)
    area = host.plan.areas(np.arange(len(host.plan.centres))).max()
    floor = 1e-13 * np.abs(host.top[host.active]).max(initial=1) * np.max(stores * host.active) * area / shortest
    # MODFLOW's own default is 0.1.
    _solver_setting(project, "linear", "INNER_RCLOSE", lambda own: max([floor, *(own or [0.1])]))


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
    project.edit(project.name_file, "options", lambda body: re.sub(r"(?im)^\s*PRINT_\w+.*\n", "", body))
    with tempfile.TemporaryDirectory(prefix="pumptest-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        unpack(project.files, folder)
        runner.execute(folder, 20 * len(host.top) * sum(piece.steps for piece in spliced.pieces))
        heads, budget = read_csv(folder / HEADS), read_csv(folder / _BUDGET)
        check_balance(folder / _BUDGET, 0.0, largest=0.01)
    skipped, steps = spliced.steps_before, [period.steps for period in spliced.test]
    if len(budget["TIME"]) != skipped + sum(steps):
        raise RunError("MODFLOW 6 ended before the last step of the test")
    if pumping is not None:
        wanted = np.repeat([sum(rates.values()) for rates in pumping], steps)
        pumped = (budget["WEL(PUMPTEST)_OUT"] - budget["WEL(PUMPTEST)_IN"])[skipped:]
        if np.abs(pumped - wanted).max() > 1e-6 * max(abs(rate) for rates in pumping for rate in rates.values()):
            raise RunError("the host does not pump the test's rate: a pumped cell has gone dry, or has a fixed head")
    nodes = {int(name[1:]) - 1: column for name, column in heads.items() if name != "TIME"}
    return {node: np.append(host.start[node], column)[skipped:] for node, column in nodes.items()}
