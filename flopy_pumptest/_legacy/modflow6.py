"""Radial MODFLOW 6 models: rings in DISU, or one scaled row or column in DIS."""

import contextlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._core.errors import RunError, UnsupportedError, listing
from .._engines.host.grid import Grid, Links
from .._engines.host.model import Host, HostModel
from .._engines.host.stress_lists import stresses_of
from .._engines.mf6.run import read_csv
from .._readings.mf6_syntax import InputFile
from .._readings.projects import project_files
from .draft import Draft, Hints, OldFile, free_name
from .ring_choice import simplest_draft
from .ring_model import (
    FEWEST_RINGS,
    SAME_VALUE,
    Place,
    RingModel,
    StressPeriod,
    head_history,
    scaling,
    vertical_resistance,
    whole_circle,
)
from .strip import Strip

_KNOWN = ("DIS6", "DISU6", "NPF6", "STO6", "IC6", "WEL6", "CHD6", "OC6", "OBS6")
_NOT_CONVERTED = {
    "TS6": "time series",
    "TVK6": "conductivity that varies with time",
    "TVS6": "storage that varies with time",
    "AUXMULTNAME": "multipliers",
    "THICKSTRT": "thickness that is taken from the starting heads",
    "READARRAYGRID": "stresses that are given as arrays",
}
# An inner radius below this share of the first ring's outer one comes of rounding in its area.
_ON_AXIS = 0.01
# Rings whose ratios of radii agree this well were spaced evenly in the logarithm.
_SAME_RATIO = 1e-4


@dataclass(frozen=True)
class _Grid:
    """The files' values are the true ones times `factor`. A layer that is not `connected` has no radial flow."""

    faces: np.ndarray
    centres: np.ndarray
    elevations: np.ndarray
    factor: np.ndarray | float
    connected: np.ndarray | bool
    resistance: np.ndarray
    strip: Strip

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.elevations) - 1, len(self.faces) - 1


def recognises(file: OldFile) -> bool:
    lines = InputFile(file.source, file.text.encode()).lines_with(["BEGIN"])
    return any(line.key == "BEGIN" and line.upper(1) in ("MODELS", "PACKAGES") for line in lines)


def read(file: OldFile, hints: Hints) -> Draft:
    draft, folder = Draft("radial MODFLOW 6 model", file.source), file.path.parent
    host = Host(project_files(folder), by_node=True)
    model = host.flow_models[0]
    _check_contents(model, draft, folder)
    cells, arrays = model.grid, _arrays(model)
    draft.set_units(cells.length_unit, host.time_unit, hints)
    periods = [StressPeriod(*timing, steady) for timing, steady in zip(host.periods, model.steady, strict=True)]
    if cells.links:
        if not np.array_equal(model.conductivity("k22", model.flow), arrays["k"]):
            raise UnsupportedError("K22 differs from K, so the rings are not round; remove K22", source=str(folder))
        grid = _rings(cells, cells.links, arrays, hints, draft)
    elif cells.spacing and 1 in cells.shape[1:]:
        strip = Strip.of(*cells.shape[1:])
        arrays["k"] = _conductivity_along(strip, model, draft)
        wells = [
            divmod(node % len(cells.areas), cells.shape[2])
            for period in stresses_of(model, "WEL6")
            for node, _ in period
        ]
        grid = _scaled_strip(cells, cells.spacing, strip.facing(wells, arrays["k"]), arrays, hints, draft)
    else:
        raise UnsupportedError(
            "this is neither DISU rings nor one row or column; for a regional model use `pumptest embed`",
            source=str(folder),
        )
    rings = _ring_model(model, arrays, grid, periods, hints)
    _add_old_output(rings, grid.strip, model, folder, hints)
    return simplest_draft(rings, draft)


def _check_contents(model: HostModel, draft: Draft, folder: Path) -> None:
    project = model.host.project
    if len(project.models) > 1:
        message = f"the project has the models {listing(each.name for each in project.models)}; convert one by itself"
        raise UnsupportedError(message, source=str(folder))
    packages = project.packages(model.name)
    for kind in dict.fromkeys(package.kind for package in packages if package.kind not in _KNOWN):
        draft.lose("package_lost", f"The {kind[:-1]} package is unsupported, and would be dropped.")
    options = [
        line for package in packages if package.kind in _KNOWN for line in project.lines(package.file, "options")
    ]
    for line in (line for line in options if line.key in _NOT_CONVERTED):
        raise line.fault(f"{_NOT_CONVERTED[line.key]} cannot be converted; write the values out", UnsupportedError)


def _arrays(model: HostModel) -> dict[str, np.ndarray]:
    return model.flow | model.storage | {"k33": model.conductivity("k33", model.flow), "strt": model.start}


def _conductivity_along(strip: Strip, model: HostModel, draft: Draft) -> np.ndarray:
    """K is along the rows and K22 along the columns, unless ANGLE1 turns them."""
    given, k, k22 = model.flow, model.flow["k"], model.conductivity("k22", model.flow)
    turn = given.get("angle1", np.zeros(len(k))) + (90 if strip.along_column else 0)
    is_tilted = any(given[key].any() for key in ("angle2", "angle3") if key in given)
    if is_tilted or ((turn % 90 != 0) & (k22 != k)).any():
        raise UnsupportedError(
            "NPF's angles set the conductivity askew to the grid, so this is no axisymmetric model; remove them",
            source=draft.source,
        )
    return np.where(turn % 180 == 0, k, k22)


def _ring_model(
    model: HostModel, arrays: dict[str, np.ndarray], grid: _Grid, periods: list[StressPeriod], hints: Hints
) -> RingModel:
    def by_ring(key: str) -> np.ndarray:
        return grid.strip.outward(arrays.get(key, np.zeros(grid.shape)))

    ss = by_ring("ss")
    if "ss" in arrays and "STORAGECOEFFICIENT" in model.options("STO6"):
        ss /= -np.diff(grid.elevations)[:, None]
    fixed = np.zeros(grid.shape, bool)
    for entries in stresses_of(model, "CHD6"):
        for node, _ in entries:
            fixed[_place(_cell(node, model.grid), grid.strip)] = True
    pumping = []
    for entries in stresses_of(model, "WEL6"):
        rates: dict[Place, float] = {}
        for node, rate in entries:
            place = _place(_cell(node, model.grid), grid.strip)
            rates[place] = rates.get(place, 0.0) + whole_circle(rate, hints)
        pumping.append(rates)
    return RingModel(
        faces=grid.faces,
        centres=grid.centres,
        elevations=grid.elevations,
        kh=np.where(grid.connected, by_ring("k") / grid.factor, 0.0),
        kv=by_ring("k33") / grid.factor,
        resistance=grid.resistance,
        ss=ss / grid.factor,
        sy=np.where(by_ring("iconvert") != 0, by_ring("sy") / grid.factor, 0.0),
        dewaters=by_ring("icelltype")[:, -1] != 0,
        heads=by_ring("strt"),
        fixed=fixed,
        periods=periods,
        pumping=pumping,
    )


def _cell(node: int, cells: Grid) -> tuple[int, ...]:
    return tuple(int(index) for index in np.unravel_index(node, cells.shape))


def _place(cell: tuple[int, ...], strip: Strip) -> Place:
    """From a node of DISU, or a layer, row and column of DIS."""
    if len(cell) == 1:
        return divmod(int(cell[0]), strip.count)
    return int(cell[0]), strip.ring(cell[1], cell[-1])


def _scaled_strip(
    cells: Grid,
    spacing: tuple[np.ndarray, np.ndarray],
    strip: Strip,
    arrays: dict[str, np.ndarray],
    hints: Hints,
    draft: Draft,
) -> _Grid:
    elevations = np.vstack([strip.outward(cells.top)[:1], strip.outward(cells.bottom)])
    if np.ptp(elevations, axis=1).any() or not cells.active.all():
        raise UnsupportedError("only level layers without inactive cells can be converted", source=draft.source)
    faces, factor = scaling(*strip.widths(*spacing), strip.outward(arrays["k"])[0], hints, draft)
    kv = strip.outward(arrays["k33"]) / factor
    return _Grid(
        faces=faces,
        centres=(faces[:-1] + faces[1:]) / 2,
        elevations=elevations[:, 0],
        factor=factor,
        connected=True,
        resistance=vertical_resistance(-np.diff(elevations, axis=0), kv),
        strip=strip,
    )


def _rings(cells: Grid, links: Links, arrays: dict[str, np.ndarray], hints: Hints, draft: Draft) -> _Grid:
    """Rings are known by their areas, which must agree with the circumferences between them."""
    count = int((cells.top == cells.top[0]).sum())
    refusal = UnsupportedError(
        "the cells are not rings numbered outwards in level layers, so this is no radial model", source=draft.source
    )
    if count < FEWEST_RINGS or cells.size % count or not cells.active.all():
        raise refusal
    top, bottom, area = (array.reshape(-1, count) for array in (cells.top, cells.bottom, links.areas))
    # HWVA is the width of a horizontal connection, and the area of a vertical one.
    outward_widths = _connections(links, ahead=1).reshape(-1, count)[:, :-1]
    downward_areas = _connections(links, ahead=count).reshape(-1, count)[:-1]
    # In a wedge of angle θ, a face at radius r is θ·r wide, and a ring has the area θ·(r₂² − r₁²) / 2.
    angle = np.radians(hints.angle)
    radii_by_width = outward_widths.max(axis=0) / angle
    inner = np.sqrt(max(0.0, radii_by_width[0] ** 2 - 2 * area[0, 0] / angle))
    if inner <= _ON_AXIS * radii_by_width[0]:
        inner = 0.0
    faces = np.sqrt(inner**2 + np.concatenate([[0], np.cumsum(area[0])]) * 2 / angle)
    is_level = not np.ptp(top, axis=1).any() and not np.ptp(bottom, axis=1).any()
    if not (is_level and np.allclose(faces[1:-1], radii_by_width, rtol=SAME_VALUE) and downward_areas.all()):
        raise refusal
    resistance = vertical_resistance(top - bottom, arrays["k33"].reshape(-1, count))
    return _Grid(
        faces=faces,
        centres=_centres(faces),
        elevations=np.append(top[:, 0], bottom[-1, 0]),
        factor=1.0,
        connected=outward_widths.max(axis=1, keepdims=True) > 0,
        resistance=resistance * area[:-1] / downward_areas,
        strip=Strip(count),
    )


def _connections(links: Links, ahead: int) -> np.ndarray:
    """By cell, HWVA of its connection to the cell whose number is `ahead` higher, or zero if it has none."""
    wanted, sizes = links.neighbours == links.owners + ahead, np.zeros(len(links.areas))
    sizes[links.owners[wanted]] = links.widths[wanted]
    return sizes


def _centres(faces: np.ndarray) -> np.ndarray:
    """Geometric means where the rings are spaced evenly in the logarithm, and plain means elsewhere."""
    if np.ptp(np.diff(np.log(faces[1:]))) < _SAME_RATIO:
        # A first ring that reaches the axis has its centre at half of its radius.
        return np.sqrt(np.maximum(faces[:-1], faces[1] / 4) * faces[1:])
    return (faces[:-1] + faces[1:]) / 2


def _add_old_output(rings: RingModel, strip: Strip, model: HostModel, folder: Path, hints: Hints) -> None:
    """The model's head observations become wells, with their results if a table of them or a head file is found."""
    observations, kinds = model.file_of("OBS6"), set()
    lines = model.host.project.lines(observations, "continuous") if observations else []
    rows = [line.words[: 2 + len(model.grid.shape)] for line in lines]
    for name, kind, *cell in (row for row in rows if len(row) > 2):
        kinds.add(kind.upper())
        if kind.upper() in ("HEAD", "DRAWDOWN") and all(word.isdigit() for word in cell):
            place = _place(tuple(int(word) - 1 for word in cell), strip)
            rings.points[free_name(name, ["PW", *rings.points], "OW")] = place
    files = [hints.old_output] if hints.old_output else [*folder.glob("*.hds"), *folder.glob("*.csv")]
    for file in files:
        if file.suffix != ".csv":
            rings.old = rings.old or head_history(file, rings.heads.shape, strip.inward)
        elif kinds == {"HEAD"} and not rings.old:
            with contextlib.suppress(RunError, OSError, UnicodeError):
                table = read_csv(file)
                if all(name.upper() in table for name in ("TIME", *rings.points)):
                    rings.old = table["TIME"], {name: table[name.upper()] for name in rings.points}
