"""Radial MODFLOW 6 models: rings in DISU, or one scaled row or column in DIS."""

import contextlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._core.errors import RunError, UnsupportedError
from .._engines.host.model import LENGTHS, TIMES
from .._engines.mf6.project import Project, arrays_of, loaded, steady_periods
from .._engines.mf6.run import read_csv
from .._readings import mf6_syntax as syntax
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
    return syntax.has_keyword(file.text, r"BEGIN\s+(MODELS|PACKAGES)\w*")


def read(file: OldFile, hints: Hints) -> Draft:
    draft, folder = Draft("radial MODFLOW 6 model", file.source), file.path.parent
    project = Project(project_files(folder))
    for kind in dict.fromkeys(row[0].upper() for row in project.rows(project.name_file, "packages")):
        if kind not in _KNOWN:
            draft.lose("package_lost", f"The {kind[:-1]} package is unsupported, and would be dropped.")
    if any(syntax.has_keyword(project.text(name), "(TS6|TVK6|TVS6|AUXMULTNAME)") for name in project.files):
        raise UnsupportedError(
            "time series, multipliers and time-varying properties cannot be converted; write the values out",
            source=str(folder),
        )
    with loaded(project) as (simulation, model):
        package = model.get_package("disu") or model.get_package("dis")
        kind = package.package_type.lower() if package else ""
        if not (kind == "disu" or (kind == "dis" and 1 in (package.nrow.get_data(), package.ncol.get_data()))):
            raise UnsupportedError(
                "this is neither DISU rings nor one row or column; for a regional model use `pumptest embed`",
                source=str(folder),
            )
        length = LENGTHS.get(str(package.length_units.get_data()).lower())
        draft.set_units(length, TIMES.get(str(simulation.tdis.time_units.get_data()).lower()), hints)
        arrays = _arrays(model)
        timing = simulation.tdis.perioddata.get_data()
        periods = [
            StressPeriod(float(length), int(steps), float(multiplier), steady)
            for (length, steps, multiplier), steady in zip(timing, steady_periods(project, len(timing)), strict=True)
        ]
        if kind == "disu":
            grid = _rings(package, arrays, hints, draft)
        else:
            strip = Strip.of(package.nrow.get_data(), package.ncol.get_data())
            arrays["k"] = _conductivity_along(strip, model.npf, arrays["k"], draft)
            wells = [cell[1:] for period in _stresses(model, "wel", len(periods)) for cell, _ in period]
            grid = _scaled_strip(package, strip.facing(wells, arrays["k"]), arrays, hints, draft)
        rings = _ring_model(model, arrays, grid, periods, hints)
    _add_old_output(rings, grid.strip, project, folder, hints)
    return simplest_draft(rings, draft)


def _arrays(model: Any) -> dict[str, np.ndarray]:
    arrays = arrays_of(model.npf, ("k", "k33", "icelltype"))
    arrays |= arrays_of(model.get_package("sto"), ("ss", "sy", "iconvert"))
    arrays["strt"] = np.asarray(model.ic.strt.array).ravel()
    if model.npf.k33overk.get_data():
        arrays["k33"] = arrays["k"] * arrays["k33"]
    arrays.setdefault("k33", arrays["k"])
    return arrays


def _conductivity_along(strip: Strip, npf: Any, k: np.ndarray, draft: Draft) -> np.ndarray:
    """K is along the rows and K22 along the columns, unless ANGLE1 turns them."""
    given = arrays_of(npf, ("k22", "angle1", "angle2", "angle3"))
    k22 = given.get("k22", k)
    if "k22" in given and npf.k22overk.get_data():
        k22 = k * k22
    turn = given.get("angle1", np.zeros(len(k))) + (90 if strip.along_column else 0)
    is_tilted = any(given[key].any() for key in ("angle2", "angle3") if key in given)
    if is_tilted or ((turn % 90 != 0) & (k22 != k)).any():
        raise UnsupportedError(
            "NPF's angles set the conductivity askew to the grid, so this is no axisymmetric model; remove them",
            source=draft.source,
        )
    return np.where(turn % 180 == 0, k, k22)


def _ring_model(
    model: Any, arrays: dict[str, np.ndarray], grid: _Grid, periods: list[StressPeriod], hints: Hints
) -> RingModel:
    def by_ring(key: str) -> np.ndarray:
        return grid.strip.outward(arrays.get(key, np.zeros(grid.shape)))

    ss = by_ring("ss")
    if "ss" in arrays and model.sto.storagecoefficient.get_data():
        ss /= -np.diff(grid.elevations)[:, None]
    fixed = np.zeros(grid.shape, bool)
    for entries in _stresses(model, "chd", len(periods)):
        for cell, _ in entries:
            fixed[_place(cell, grid.strip)] = True
    pumping = []
    for entries in _stresses(model, "wel", len(periods)):
        rates: dict[Place, float] = {}
        for cell, rate in entries:
            place = _place(cell, grid.strip)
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


def _stresses(model: Any, kind: str, count: int) -> list[list[tuple[Any, float]]]:
    """For each period, every cell of such packages with its first value. Data last until they are replaced."""
    periods: list[list[tuple[Any, float]]] = [[] for _ in range(count)]
    for package in model.packagelist:
        if package.package_type.lower() != kind:
            continue
        given, current = package.stress_period_data.get_data() or {}, []
        emptied = getattr(package.stress_period_data, "empty_keys", {})
        for i, period in enumerate(periods):
            if given.get(i) is not None:
                current = [(row[0], float(row[1])) for row in given[i]]
            elif emptied.get(i):
                current = []
            period += current
    return periods


def _place(cell: tuple[int, ...], strip: Strip) -> Place:
    """From a node of DISU, or a layer, row and column of DIS."""
    if len(cell) == 1:
        return divmod(int(cell[0]), strip.count)
    return int(cell[0]), strip.ring(cell[1], cell[-1])


def _scaled_strip(dis: Any, strip: Strip, arrays: dict[str, np.ndarray], hints: Hints, draft: Draft) -> _Grid:
    elevations = np.vstack([strip.outward(dis.top.array), strip.outward(dis.botm.array)])
    if np.ptp(elevations, axis=1).any() or (dis.idomain.has_data() and (dis.idomain.array < 1).any()):
        raise UnsupportedError("only level layers without inactive cells can be converted", source=draft.source)
    faces, factor = scaling(*strip.widths(dis.delr.array, dis.delc.array), strip.outward(arrays["k"])[0], hints, draft)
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


def _rings(disu: Any, arrays: dict[str, np.ndarray], hints: Hints, draft: Draft) -> _Grid:
    """Rings are known by their areas, which must agree with the circumferences between them."""
    cells = arrays_of(disu, ("top", "bot", "area", "iac", "ja", "ihc", "hwva", "idomain"))
    count = int((cells["top"] == cells["top"][0]).sum())
    refusal = UnsupportedError(
        "the cells are not rings numbered outwards in level layers, so this is no radial model", source=draft.source
    )
    if count < FEWEST_RINGS or len(cells["top"]) % count or (cells.get("idomain", np.ones(1)) < 1).any():
        raise refusal
    top, bottom, area = (cells[key].reshape(-1, count) for key in ("top", "bot", "area"))
    # HWVA is the width of a horizontal connection, and the area of a vertical one.
    outward_widths = _connections(cells, ahead=1).reshape(-1, count)[:, :-1]
    downward_areas = _connections(cells, ahead=count).reshape(-1, count)[:-1]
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


def _connections(cells: dict[str, np.ndarray], ahead: int) -> np.ndarray:
    """By cell, HWVA of its connection to the cell whose number is `ahead` higher, or zero if it has none."""
    owners = np.repeat(np.arange(len(cells["top"])), cells["iac"])
    # FloPy returns these numbers from 0 or from 1, depending on its release; each row begins with the cell itself.
    neighbours = cells["ja"] - cells["ja"][0]
    wanted = neighbours == owners + ahead
    sizes = np.zeros(len(cells["top"]))
    sizes[owners[wanted]] = cells["hwva"][wanted]
    return sizes


def _centres(faces: np.ndarray) -> np.ndarray:
    """Geometric means where the rings are spaced evenly in the logarithm, and plain means elsewhere."""
    if np.ptp(np.diff(np.log(faces[1:]))) < _SAME_RATIO:
        # A first ring that reaches the axis has its centre at half of its radius.
        return np.sqrt(np.maximum(faces[:-1], faces[1] / 4) * faces[1:])
    return (faces[:-1] + faces[1:]) / 2


def _add_old_output(rings: RingModel, strip: Strip, project: Project, folder: Path, hints: Hints) -> None:
    """The model's head observations become wells, with their results if a table of them or a head file is found."""
    observations, kinds = project.file_of("OBS6"), set()
    rows = project.rows(observations, "continuous") if observations else []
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
