"""Radial MODFLOW 6 models: rings in DISU, or one scaled row in DIS."""

import contextlib
import re
from pathlib import Path
from typing import Any

import numpy as np

from .._core.errors import RunError, UnsupportedError
from .._engines.host.model import LENGTHS, TIMES
from .._engines.mf6.project import Project, arrays_of, loaded, steady_periods
from .._engines.mf6.run import read_csv
from .._readings.projects import project_files
from .draft import Draft, Hints, free_name
from .modflow2005 import head_history
from .rings import RingModel, scaling

_KNOWN = ("DIS6", "DISU6", "NPF6", "STO6", "IC6", "WEL6", "CHD6", "OC6", "OBS6")


def recognises(text: str) -> bool:
    return re.search(r"(?im)^\s*BEGIN\s+(MODELS|PACKAGES)", text) is not None


def read(folder: Path, hints: Hints, draft: Draft) -> RingModel:
    project = Project(project_files(folder))
    for kind in dict.fromkeys(row[0].upper() for row in project.rows(project.name_file, "packages")):
        if kind not in _KNOWN:
            draft.lost.append(f"The {kind[:-1]} package is unsupported, and would be dropped.")
    if any(re.search(rb"(?im)^\s*(TS6|TVK6|TVS6|AUXMULTNAME)\b", content) for content in project.files.values()):
        raise UnsupportedError(
            "time series, multipliers and time-varying properties cannot be converted; write the values out",
            source=str(folder),
        )
    with loaded(project) as (simulation, model):
        grid = model.get_package("disu") or model.get_package("dis")
        kind = grid.package_type.lower() if grid else ""
        if not (kind == "disu" or (kind == "dis" and grid.nrow.get_data() == 1)):
            raise UnsupportedError(
                "this is neither DISU rings nor one row; for a regional model use `pumptest embed`", source=str(folder)
            )
        draft.set_units(
            LENGTHS.get(str(grid.length_units.get_data()).lower()),
            TIMES.get(str(simulation.tdis.time_units.get_data()).lower()),
            hints,
        )
        arrays = arrays_of(model.npf, ("k", "k33", "icelltype")) | arrays_of(
            model.get_package("sto"), ("ss", "sy", "iconvert")
        )
        arrays["k33"] = arrays["k"] * arrays["k33"] if model.npf.k33overk.get_data() else arrays.get("k33", arrays["k"])
        arrays["strt"] = np.asarray(model.ic.strt.array).ravel()
        geometry = _rings(grid, arrays, hints, draft) if kind == "disu" else _row(grid, arrays, hints, draft)
        faces, elevations, factor, kh_factor, resistance = geometry
        shape = len(elevations) - 1, len(faces) - 1
        values = {
            key: arrays.get(key, np.zeros(np.prod(shape))).reshape(shape).astype(float)
            for key in ("k", "k33", "ss", "sy", "iconvert", "icelltype", "strt")
        }
        if "ss" in arrays and model.sto.storagecoefficient.get_data():
            values["ss"] /= -np.diff(elevations)[:, None]
        periods = [tuple(row) for row in simulation.tdis.perioddata.get_data()]
        fixed = np.zeros(shape, bool)
        for (layer, ring), _ in (entry for period in _stresses(model, "chd", len(periods), shape) for entry in period):
            fixed[layer, ring] = True
        pumping: list[dict[tuple[int, int], float]] = []
        for period in _stresses(model, "wel", len(periods), shape):
            pumping.append({})
            for cell, rate in period:
                pumping[-1][cell] = pumping[-1].get(cell, 0.0) - rate * 360 / hints.angle
    timing = [
        (float(a), int(b), float(c), steady)
        for (a, b, c), steady in zip(periods, steady_periods(project, len(periods)), strict=True)
    ]
    rings = RingModel(
        faces,
        _centres(faces, geometric=kind == "disu" and _is_logarithmic(faces)),
        elevations,
        values["k"] / factor * kh_factor,
        values["k33"] / factor,
        resistance,
        values["ss"] / factor,
        values["sy"] / factor * (values["iconvert"] != 0),
        values["icelltype"][:, -1] != 0,
        values["strt"],
        fixed,
        timing,
        pumping,
    )
    _add_old_output(rings, project, folder, hints, shape)
    return rings


def _is_logarithmic(faces: np.ndarray) -> bool:
    return bool(np.ptp(np.diff(np.log(faces[1:]))) < 1e-4)


def _centres(faces: np.ndarray, geometric: bool) -> np.ndarray:
    return np.sqrt(np.maximum(faces[:-1], faces[1] / 4) * faces[1:]) if geometric else (faces[:-1] + faces[1:]) / 2


def _stresses(model: Any, kind: str, count: int, shape: tuple[int, int]) -> list[list[tuple[tuple[int, int], float]]]:
    """For each period, every cell of such packages with its first value. Data last until they are replaced."""
    periods: list[list[tuple[tuple[int, int], float]]] = [[] for _ in range(count)]
    for package in (package for package in model.packagelist if package.package_type.lower() == kind):
        given, current = package.stress_period_data.get_data() or {}, []
        empty = getattr(package.stress_period_data, "empty_keys", {})
        for i, period in enumerate(periods):
            rows = given.get(i)
            if rows is not None or empty.get(i):
                current = [(_place(row[0], shape), float(row[1])) for row in (() if rows is None else rows)]
            period += current
    return periods


def _place(cell: tuple[int, ...], shape: tuple[int, int]) -> tuple[int, int]:
    return divmod(int(cell[0]), shape[1]) if len(cell) == 1 else (int(cell[0]), int(cell[-1]))


def _row(grid: Any, arrays: dict[str, np.ndarray], hints: Hints, draft: Draft) -> tuple[Any, ...]:
    widths = np.asarray(grid.delr.array, float)
    elevations = np.vstack([grid.top.array, grid.botm.array[:, 0]])
    if np.ptp(elevations, axis=1).any() or (grid.idomain.has_data() and (grid.idomain.array < 1).any()):
        raise UnsupportedError("only level layers without inactive cells can be converted", source=draft.source)
    faces, factor = scaling(widths, float(grid.delc.array[0]), arrays["k"][: len(widths)], hints, draft)
    halves = -np.diff(elevations, axis=0) / (2 * arrays["k33"].reshape(-1, len(widths)) / factor)
    return faces, elevations[:, 0], factor, 1.0, halves[:-1] + halves[1:]


def _rings(grid: Any, arrays: dict[str, np.ndarray], hints: Hints, draft: Draft) -> tuple[Any, ...]:
    """Rings are known by their areas, which must agree with the circumferences between them."""
    cells = arrays_of(grid, ("top", "bot", "area", "iac", "ja", "ihc", "hwva", "idomain"))
    count = int((cells["top"] == cells["top"][0]).sum())
    refusal = UnsupportedError(
        "the cells are not rings numbered outwards in level layers, so this is no radial model", source=draft.source
    )
    if count < 4 or len(cells["top"]) % count or (cells.get("idomain", np.ones(1)) < 1).any():
        raise refusal
    top, bottom, area = (cells[key].reshape(-1, count) for key in ("top", "bot", "area"))
    owner = np.repeat(np.arange(top.size), cells["iac"])
    # FloPy returns these numbers from 0 or from 1, depending on its release; each row begins with the cell itself.
    ahead = cells["ja"] - cells["ja"][0] - owner
    widths, links = np.zeros(top.size), np.zeros(top.size)
    widths[owner[ahead == 1]], links[owner[ahead == count]] = cells["hwva"][ahead == 1], cells["hwva"][ahead == count]
    widths, links, turn = widths.reshape(-1, count)[:, :-1], links.reshape(-1, count)[:-1], np.radians(hints.angle)
    between = widths.max(axis=0) / turn
    inner = np.sqrt(max(0.0, between[0] ** 2 - 2 * area[0, 0] / turn))
    inner = inner if inner > 0.01 * between[0] else 0.0
    faces = np.sqrt(inner**2 + np.concatenate([[0], np.cumsum(area[0])]) * 2 / turn)
    if (
        np.ptp(top, axis=1).any()
        or np.ptp(bottom, axis=1).any()
        or not np.allclose(faces[1:-1], between, rtol=2e-3)
        or not links.all()
    ):
        raise refusal
    halves = (top - bottom) / (2 * arrays["k33"].reshape(-1, count))
    return (
        faces,
        np.append(top[:, 0], bottom[-1, 0]),
        1.0,
        widths.max(axis=1, keepdims=True) > 0,
        (halves[:-1] + halves[1:]) * area[:-1] / links,
    )


def _add_old_output(rings: RingModel, project: Project, folder: Path, hints: Hints, shape: tuple[int, int]) -> None:
    """The model's head observations become wells, with their results if a table of them or a head file is found."""
    observations = project.file_of("OBS6")
    for row in project.rows(observations, "continuous") if observations else ():
        if len(row) > 2 and row[1].upper() in ("HEAD", "DRAWDOWN") and all(word.isdigit() for word in row[2:]):
            rings.points[free_name(row[0], ["PW", *rings.points], "OW")] = _place(
                tuple(int(word) - 1 for word in row[2:]), shape
            )
    kinds = (
        {row[1].upper() for row in project.rows(observations, "continuous") if len(row) > 2} if observations else set()
    )
    files = (
        [hints.old_output]
        if hints.old_output
        else sorted([*folder.glob("*.hds"), *folder.glob("*.csv")], key=lambda f: f.suffix == ".csv")
    )
    for file in files:
        if file.suffix != ".csv":
            rings.old = rings.old or head_history(file, shape)
        elif kinds == {"HEAD"} and not rings.old:
            with contextlib.suppress(RunError, OSError, UnicodeError):
                table = read_csv(file)
                if all(name.upper() in table for name in ("TIME", *rings.points)):
                    rings.old = table["TIME"], {name: table[name.upper()] for name in rings.points}
