"""A site as an ordinary MODFLOW 6 simulation for the user to keep."""

import re
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._core import programs
from ..._core.errors import listing
from ..._core.findings import Finding
from ..._core.output import folder_files
from ..._site.access import fault, parameters_of
from ..._site.strata import Values
from ..._site.stresses import Stress
from ..analytic.engine import AnalyticEngine
from ..layering import slicing
from ..layering.column import Column
from ..layering.ground import Ground, expand
from ..layering.images import separation
from ..survey import Survey
from .radial import SOLVER_SETTINGS, RadialModel
from .response import Loading, add_output, onset
from .rings import plan_rings
from .run import new_simulation
from .support import check_supported
from .timing import Period, add_tdis, periods

# Nothing is extrapolated here, so the steps are finer than the engine's.
_RINGS_A_DECADE = 20
_STEPS_A_DECADE = 100
_MOST_STEPS = 20_000


def build(survey: Survey, values: Values, folder: Path) -> tuple[Any, str]:
    """The simulation, with one model for each pumped well of each test, and a text that explains it."""
    site = survey.site
    ground = expand(site, values)
    check_supported(survey, ground)
    column = Column(ground, slicing.design(ground, survey, 1.0, exact_aquitards=False), 2)
    starts = np.unique(np.concatenate([stress.starts for stress in survey.stresses]))
    end = max(survey.times.max(), starts[0] + survey.lag_range[1])
    per_decade = float(np.clip(_MOST_STEPS / 3 / len(starts), 5, _STEPS_A_DECADE))
    first = min(onset(ground, ground.bores[stress.well], survey) for stress in survey.stresses)
    schedule = periods(starts, survey.times, end, per_decade, onset=first)
    waits = int(any(stratum.head is not None for stratum in ground.strata))
    slugs = [stress for stress in survey.stresses if not stress.pumps]
    if slugs and starts[0] < 0:
        raise fault(site, "tests: a MODFLOW model with a slug test must begin at time zero; shift the earlier rates")
    simulation = new_simulation(folder, programs.find("mf6"))
    add_tdis(simulation, Loading(schedule, [], 0.0).after_settling(ground).schedule, site.units)
    lines = _preamble(survey, schedule, waits) + [finding.message for finding in omissions(survey, values)]
    for stress in survey.stresses:
        name = (
            "radial"
            if len(survey.stresses) == 1
            else f"t{stress.test + 1}_w{stress.well + 1}{'' if stress.pumps else 's'}"
        )
        model, rings_read = _model(survey, ground, column, stress)
        rates = [0.0] * waits + list(stress.rate_at(np.array([p.start + p.length / 2 for p in schedule])))
        slug = stress.displacement(values)
        added = model.add_to(
            simulation, name, rates=rates, displacement=slug, length_unit=site.units.length, settings=SOLVER_SETTINGS[1]
        )
        add_output(added, {0: [("head", "last")]})
        _draw_section(added, model)
        lines += ["", f"Model {name}: test '{site.tests[stress.test].name}', well '{model.bore.name}'"]
        lines += _observe(added, model, rings_read)
    return simulation, "\n".join(lines) + "\n"


def files(survey: Survey, values: Values, prefix: str = "") -> dict[str, bytes]:
    with tempfile.TemporaryDirectory(prefix="pumptest-") as scratch:
        simulation, explanation = build(survey, values, Path(scratch))
        simulation.write_simulation(silent=True)
        return {**folder_files(Path(scratch), prefix), f"{prefix}README.txt": explanation.encode()}


def omissions(survey: Survey, values: Values) -> list[Finding]:
    """What the engine adds to MODFLOW's heads, and the files therefore lack."""
    keys = {parameter.key for name, parameter in parameters_of(survey.site).items() if values[name]}
    lacking = {
        "the straight boundaries": "distance" in keys,
        "non-linear well loss": "well_loss" in keys,
        "datum offsets": "offset" in keys,
        "the storage and open screens of other wells": AnalyticEngine(survey, values).wells_interact(values),
    }
    named = [what for what, present in lacking.items() if present]
    message = f"The MODFLOW files leave out {listing(named)}, which pumptest adds to their heads."
    return [Finding("export_incomplete", message)] if named else []


def _preamble(survey: Survey, schedule: Sequence[Period], waits: int) -> list[str]:
    units = survey.site.units
    return [
        f"{survey.site.title}: axisymmetric MODFLOW 6 (DISU), in {units.length} and {units.time}.",
        "Cells are rings round the pumped well, numbered outwards in each slice, from the top down.",
        "The vertices draw the r-z section: x is the radius and y the elevation.",
        "Drawdown is the initial head less the head. Where several wells pump in one test, add their drawdowns.",
        f"Stress period {1 + waits} begins at the site's time {schedule[0].start:g}."
        + " Period 1 lets the flow through the idle well settle." * waits,
    ]


def _model(survey: Survey, ground: Ground, column: Column, stress: Stress) -> tuple[RadialModel, dict[int, int]]:
    """The model, with a node moved to each well that is read, and the ring of each such well."""
    bore = ground.bores[stress.well]
    rings = plan_rings(ground, survey, bore, _RINGS_A_DECADE).rings(ground, bore, 1)
    nodes, rings_read = rings.nodes.copy(), {}
    for test, well in survey.series:
        if test == stress.test and well != stress.well:
            distance = separation(bore, ground.bores[well])
            ring = rings_read[well] = int(np.clip(np.searchsorted(rings.faces, distance) - 1, 0, len(nodes) - 1))
            nodes[ring] = np.clip(distance, *np.interp([0.02, 0.98], [0, 1], rings.faces[ring : ring + 2]))
    return RadialModel(ground, column, replace(rings, nodes=nodes), stress.well), rings_read


def _observe(added: Any, model: RadialModel, rings_read: dict[int, int]) -> list[str]:
    import flopy

    lines = [f"  {model.grid.shape[0]} slices of {model.grid.shape[1]} rings; observations in {added.name}.heads.csv:"]
    records: dict[str, tuple[str, str, tuple[int]]] = {}
    if model.kind == "uniform":
        records["LEVEL"] = ("LEVEL", "head", (model.cells - 1,))
    for well, ring in rings_read.items():
        opening, name = model.column.screens[well], model.ground.bores[well].name
        nodes = list(dict.fromkeys([*opening.nodes, *(node for point in opening.points for node in point[:2])]))
        for node in nodes:
            label = re.sub(r"[^A-Z0-9]", "_", name.upper())[:24] + (f"_{node + 1}" if len(nodes) > 1 else "")
            label += f"_W{well + 1}" if label in records else ""
            records[label] = (label, "head", (node * model.grid.shape[1] + ring,))
            lines.append(f"  {label}: well '{name}', radius {model.rings.nodes[ring]:.6g}, slice {node + 1}")
    if records:
        flopy.mf6.ModflowUtlobs(added, digits=10, continuous={f"{added.name}.heads.csv": list(records.values())})
    return lines + ([f"  The level in the pumped well is in {added.name}.well.csv."] if model.kind == "maw" else [])


def _draw_section(added: Any, model: RadialModel) -> None:
    radii, elevations = model.rings.faces, model.grid.elevations
    vertices = [(i * len(radii) + j, r, z) for i, z in enumerate(elevations) for j, r in enumerate(radii)]
    cells: list[tuple[Any, ...]] = []
    for node, ring in np.ndindex(model.grid.shape):
        corner = node * len(radii) + ring
        centre = model.rings.nodes[ring], elevations[node : node + 2].mean()
        cells.append((len(cells), *centre, 4, corner, corner + 1, corner + 1 + len(radii), corner + len(radii)))
    if model.kind == "uniform":
        (top, bottom), first = model.bore.screen, len(vertices)
        corners = ((0.0, top), (radii[0], top), (radii[0], bottom), (0.0, bottom))
        vertices += [(first + k, *corner) for k, corner in enumerate(corners)]
        cells.append((len(cells), radii[0] / 2, (top + bottom) / 2, 4, *range(first, first + 4)))
    added.disu.nvert = len(vertices)
    added.disu.vertices = vertices
    added.disu.cell2d = cells
