"""MODFLOW-2005 and MODFLOW-NWT models of one row, in Langevin's scaling by 2πr."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from .._core.errors import InputError, UnsupportedError
from .._engines.mf6.project import reading_with_flopy
from .._readings.text import read_bytes
from .draft import Draft, Hints
from .rings import RingModel, scaling

_READ = ("DIS", "BAS6", "LPF", "UPW", "BCF6", "WEL", "CHD")
_MOST_CELLS = 1_000_000
_NO_PHYSICS = (
    "LIST",
    "GLOBAL",
    "OC",
    "PCG",
    "PCGN",
    "SIP",
    "SOR",
    "DE4",
    "GMG",
    "NWT",
    "DATA",
    "HOB",
    "HYD",
    "LMT6",
    "ZONE",
    "MULT",
    "PVAL",
)
_MEANINGS = {
    "SWI2": "saltwater intrusion",
    "RCH": "recharge",
    "GHB": "general heads",
    "RIV": "rivers",
    "DRN": "drains",
    "MNW2": "multi-node wells",
}


def recognises(text: str) -> bool:
    return all(re.search(rf"(?im)^\s*{kind}\s+\d+\s+\S", text) for kind in ("DIS", "BAS6"))


def read(text: str, path: Path, hints: Hints, draft: Draft) -> RingModel:
    entries = re.findall(r"(?im)^\s*([A-Z]\w*)(\(BINARY\))?\s+\d+\s+(\S+)", text)
    kinds = [kind.upper() for kind, _, _ in entries]
    for kind in (kind for kind in kinds if kind not in (*_READ, *_NO_PHYSICS)):
        draft.lost.append(
            f"The {kind} package{f' ({_MEANINGS[kind]})' if kind in _MEANINGS else ''} is unsupported, and "
            f"would be dropped."
        )
    _check_sizes({kind.upper(): path.parent / name.strip("'\"").replace("\\", "/") for kind, _, name in entries})
    with reading_with_flopy(str(path)) as flopy:
        wanted = [kind for kind in kinds if kind in (*_READ, "ZONE", "MULT", "PVAL")]
        model = flopy.modflow.Modflow.load(
            path.name, "mfnwt" if "UPW" in kinds else "mf2005", model_ws=path.parent, load_only=wanted, check=False
        )
        dis, flow = model.dis, model.get_package("LPF") or model.get_package("UPW")
        elevations = np.vstack([dis.top.array, dis.botm.array[:, 0]]).astype(float)
        if (
            dis.nrow != 1
            or dis.laycbd.array.any()
            or np.ptp(elevations, axis=1).any()
            or not model.bas6.ibound.array.all()
        ):
            raise UnsupportedError(
                "only one row of level layers, without inactive cells or confining beds, can be converted",
                source=str(path),
            )
        draft.set_units(
            {1: "ft", 2: "m", 3: "cm"}.get(dis.lenuni),
            {1: "s", 2: "min", 3: "h", 4: "d", 5: "yr"}.get(dis.itmuni),
            hints,
        )
        thickness, transient = -np.diff(elevations[:, :1], axis=0), not dis.steady.array.all()
        values = (
            _layer_property_flow(flow, thickness, transient)
            if flow
            else _block_centred_flow(model.bcf6, thickness, transient)
        )
        faces, factor = scaling(dis.delr.array.astype(float), float(dis.delc.array[0]), values["kh"][0], hints, draft)
        fixed = model.bas6.ibound.array[:, 0] < 0
        for row in model.chd.stress_period_data[0] if "CHD" in kinds else ():
            fixed[row["k"], row["j"]] = True
        pumping: list[dict[tuple[int, int], float]] = [{} for _ in range(dis.nper)]
        for period, rates in enumerate(pumping if "WEL" in kinds else ()):
            rows = model.wel.stress_period_data[period]
            for row in rows if isinstance(rows, np.ndarray) else ():
                cell = int(row["k"]), int(row["j"])
                rates[cell] = rates.get(cell, 0.0) - float(row["flux"]) * 360 / hints.angle
        periods = [
            (float(f"{a:.7g}"), int(b), float(c), bool(d))
            for a, b, c, d in zip(dis.perlen.array, dis.nstp.array, dis.tsmult.array, dis.steady.array, strict=True)
        ]
        heads = model.bas6.strt.array[:, 0].astype(float)
    outputs = [hints.old_output] if hints.old_output else [path.parent / name for _, binary, name in entries if binary]
    return RingModel(
        faces,
        (faces[1:] + faces[:-1]) / 2,
        np.array([float(f"{z:.7g}") for z in elevations[:, 0]]),
        values["kh"] / factor,
        values["kv"] / factor if "kv" in values else None,
        values["resistance"] * factor,
        values["ss"] / factor,
        values["sy"] / factor,
        values["dewaters"],
        heads,
        fixed,
        periods,
        pumping,
        old=next(filter(None, (head_history(file, heads.shape) for file in outputs)), None),
    )


def _check_sizes(files: dict[str, Path]) -> None:
    """FloPy believes the counts in a file, and waits for ever at the end of one that is cut short."""
    words = {
        kind: re.sub(r"#.*", "", read_bytes(file).decode("latin-1")).replace(",", " ").split()
        for kind, file in files.items()
        if kind in _READ and file.is_file()
    }
    if "DIS" not in words:
        return
    counts = [int(word) if word.isdecimal() and len(word) < 10 else 0 for word in words["DIS"][:4]]
    if len(counts) < 4 or not all(counts) or math.prod(counts[:3]) > _MOST_CELLS or counts[3] > len(words["DIS"]):
        raise InputError(
            f"its first line must give the layers, rows, columns and periods, for {_MOST_CELLS} cells at most",
            source=str(files["DIS"]),
        )
    for kind, lists in (("DIS", 1), ("LPF", 5), ("UPW", 5), ("BCF6", 1)):
        if kind in words and len(words[kind]) < 6 + lists * counts[0]:
            raise InputError("the file is cut short; restore it", source=str(files[kind]))


def _row(array: Any) -> np.ndarray:
    return np.asarray(array.array, float)[:, 0]


def _layer_property_flow(flow: Any, thickness: np.ndarray, transient: bool) -> dict[str, np.ndarray]:
    kh, converts = _row(flow.hk), flow.laytyp.array != 0
    kv = np.where(flow.layvka.array[:, None] != 0, kh / _row(flow.vka), _row(flow.vka))
    per_length = thickness if "STORAGECOEFFICIENT" in str(getattr(flow, "options", "")).upper() else 1
    halves = thickness / (2 * kv)
    storage = {"ss": _row(flow.ss) / per_length * transient, "sy": _row(flow.sy) * converts[:, None] * transient}
    return {"kh": kh, "kv": kv, "resistance": halves[:-1] + halves[1:], "dewaters": converts, **storage}


def _block_centred_flow(flow: Any, thickness: np.ndarray, transient: bool) -> dict[str, np.ndarray]:
    kind = flow.laycon.array[:, None] % 10
    kh = np.where(kind % 2 == 1, _row(flow.hy), _row(flow.tran) / thickness)
    first, second = _row(flow.sf1) * transient, _row(flow.sf2) * transient
    storage = {"ss": np.where(kind == 1, 0, first / thickness), "sy": np.where(kind == 1, first, second * (kind > 1))}
    resistance = 1 / _row(flow.vcont) if len(kh) > 1 else kh[:0]
    return {"kh": kh, "resistance": resistance, "dewaters": kind[:, 0] % 2 == 1, **storage}


def head_history(file: Path, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray] | None:
    """Times and heads by time, layer and ring, if this is a binary head file of the model."""
    try:
        with reading_with_flopy(str(file)) as flopy, flopy.utils.HeadFile(file) as heads:
            return np.array(heads.get_times(), float), heads.get_alldata().astype(float).reshape(-1, *shape)
    except InputError:
        return None
