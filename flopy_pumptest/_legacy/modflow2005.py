"""MODFLOW-2005 and MODFLOW-NWT models of one row, in Langevin's scaling by 2πr."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._core.errors import InputError, UnsupportedError
from .._engines.mf6.project import reading_with_flopy
from .._readings.text import read_bytes
from .draft import Draft, Hints, OldFile, tidy
from .ring_choice import simplest_draft
from .ring_model import Place, RingModel, StressPeriod, head_history, scaling, vertical_resistance, whole_circle

_READ = ("DIS", "BAS6", "LPF", "UPW", "BCF6", "WEL", "CHD")
_MOST_CELLS = 1_000_000
_PARAMETERS = ("ZONE", "MULT", "PVAL")
_SOLVERS = ("PCG", "PCGN", "SIP", "SOR", "DE4", "GMG", "NWT")
_OUTPUT = ("LIST", "GLOBAL", "OC", "DATA", "HOB", "HYD", "LMT6")
# By the DIS package's LENUNI and ITMUNI.
_LENGTHS = {1: "ft", 2: "m", 3: "cm"}
_TIMES = {1: "s", 2: "min", 3: "h", 4: "d", 5: "yr"}
_MEANINGS = {
    "SWI2": "saltwater intrusion",
    "RCH": "recharge",
    "GHB": "general heads",
    "RIV": "rivers",
    "DRN": "drains",
    "MNW2": "multi-node wells",
}


@dataclass(frozen=True)
class _Flow:
    """A flow package's values by layer and column, still scaled. `dewaters` is by layer."""

    kh: np.ndarray
    kv: np.ndarray | None
    resistance: np.ndarray
    ss: np.ndarray
    sy: np.ndarray
    dewaters: np.ndarray


def recognises(file: OldFile) -> bool:
    return all(re.search(rf"(?im)^\s*{kind}\s+\d+\s+\S", file.text) for kind in ("DIS", "BAS6"))


def read(file: OldFile, hints: Hints) -> Draft:
    draft, folder = Draft("axisymmetric MODFLOW-2005 or MODFLOW-NWT model", file.source), file.path.parent
    entries = re.findall(r"(?im)^\s*([A-Z]\w*)(\(BINARY\))?\s+\d+\s+(\S+)", file.text)
    kinds = [kind.upper() for kind, _, _ in entries]
    for kind in kinds:
        if kind not in (*_READ, *_PARAMETERS, *_SOLVERS, *_OUTPUT):
            meaning = f" ({_MEANINGS[kind]})" if kind in _MEANINGS else ""
            draft.lose("package_lost", f"The {kind} package{meaning} is unsupported, and would be dropped.")
    _check_sizes({kind.upper(): folder / name.strip("'\"").replace("\\", "/") for kind, _, name in entries})
    with reading_with_flopy(file.source) as flopy:
        wanted = [kind for kind in kinds if kind in (*_READ, *_PARAMETERS)]
        version = "mfnwt" if "UPW" in kinds else "mf2005"
        model = flopy.modflow.Modflow.load(file.path.name, version, model_ws=folder, load_only=wanted, check=False)
        rings = _ring_model(model, kinds, hints, draft)
    outputs = [hints.old_output] if hints.old_output else [folder / name for _, binary, name in entries if binary]
    for output in outputs:
        rings.old = rings.old or head_history(output, rings.heads.shape)
    return simplest_draft(rings, draft)


def _ring_model(model: Any, kinds: list[str], hints: Hints, draft: Draft) -> RingModel:
    dis = model.dis
    elevations = np.vstack([dis.top.array, dis.botm.array[:, 0]]).astype(float)
    is_level = not np.ptp(elevations, axis=1).any()
    if dis.nrow != 1 or not is_level or dis.laycbd.array.any() or not model.bas6.ibound.array.all():
        raise UnsupportedError(
            "only one row of level layers, without inactive cells or confining beds, can be converted",
            source=draft.source,
        )
    draft.set_units(_LENGTHS.get(dis.lenuni), _TIMES.get(dis.itmuni), hints)
    thickness = -np.diff(elevations[:, :1], axis=0)
    if package := model.get_package("LPF") or model.get_package("UPW"):
        flow = _layer_property_flow(package, thickness)
    else:
        flow = _block_centred_flow(model.bcf6, thickness)
    if dis.steady.array.all():
        # A steady model's files hold no storage, and what FloPy gives for it is its own default.
        flow = replace(flow, ss=np.zeros_like(flow.ss), sy=np.zeros_like(flow.sy))
    faces, factor = scaling(dis.delr.array.astype(float), float(dis.delc.array[0]), flow.kh[0], hints, draft)
    fixed = model.bas6.ibound.array[:, 0] < 0
    if "CHD" in kinds:
        for row in model.chd.stress_period_data[0]:
            fixed[row["k"], row["j"]] = True
    pumping: list[dict[Place, float]] = [{} for _ in range(dis.nper)]
    if "WEL" in kinds:
        pumping = [_rates(model.wel.stress_period_data[period], hints) for period in range(dis.nper)]
    timing = zip(dis.perlen.array, dis.nstp.array, dis.tsmult.array, dis.steady.array, strict=True)
    periods = [
        StressPeriod(tidy(length), int(steps), float(multiplier), bool(steady))
        for length, steps, multiplier, steady in timing
    ]
    return RingModel(
        faces=faces,
        centres=(faces[1:] + faces[:-1]) / 2,
        elevations=np.array([tidy(elevation) for elevation in elevations[:, 0]]),
        kh=flow.kh / factor,
        kv=None if flow.kv is None else flow.kv / factor,
        resistance=flow.resistance * factor,
        ss=flow.ss / factor,
        sy=flow.sy / factor,
        dewaters=flow.dewaters,
        heads=_row(model.bas6.strt),
        fixed=fixed,
        periods=periods,
        pumping=pumping,
    )


def _rates(wells: Any, hints: Hints) -> dict[Place, float]:
    """For a period without wells, FloPy gives a number in place of a table."""
    rates: dict[Place, float] = {}
    if isinstance(wells, np.ndarray):
        for well in wells:
            place = int(well["k"]), int(well["j"])
            rates[place] = rates.get(place, 0.0) + whole_circle(float(well["flux"]), hints)
    return rates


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
    # Each of these files has some six values, and then lists with a flag for each layer.
    layers = counts[0]
    for kind, lists in (("DIS", 1), ("LPF", 5), ("UPW", 5), ("BCF6", 1)):
        if kind in words and len(words[kind]) < 6 + lists * layers:
            raise InputError("the file is cut short; restore it", source=str(files[kind]))


def _row(array: Any) -> np.ndarray:
    return np.asarray(array.array, float)[:, 0]


def _layer_property_flow(package: Any, thickness: np.ndarray) -> _Flow:
    kh, vka, ss, converts = _row(package.hk), _row(package.vka), _row(package.ss), package.laytyp.array != 0
    # Where LAYVKA is set, VKA is the ratio kh / kv.
    kv = np.where(package.layvka.array[:, None] != 0, kh / vka, vka)
    if "STORAGECOEFFICIENT" in str(getattr(package, "options", "")).upper():
        ss = ss / thickness
    sy = np.where(converts[:, None], _row(package.sy), 0.0)
    return _Flow(kh=kh, kv=kv, resistance=vertical_resistance(thickness, kv), ss=ss, sy=sy, dewaters=converts)


def _block_centred_flow(package: Any, thickness: np.ndarray) -> _Flow:
    # LAYCON's last digit: 0 is confined, 1 unconfined, 2 convertible with a fixed T, and 3 convertible.
    kind = package.laycon.array[:, None] % 10
    dewaters, unconfined, convertible = kind % 2 == 1, kind == 1, kind > 1
    kh = np.where(dewaters, _row(package.hy), _row(package.tran) / thickness)
    # SF1 is an unconfined layer's specific yield, and any other's storativity. SF2 is a convertible one's yield.
    ss = np.where(unconfined, 0.0, _row(package.sf1) / thickness)
    sy = np.select([unconfined, convertible], [_row(package.sf1), _row(package.sf2)], default=0.0)
    resistance = 1 / _row(package.vcont) if len(kh) > 1 else np.empty((0, kh.shape[1]))
    return _Flow(kh=kh, kv=None, resistance=resistance, ss=ss, sy=sy, dewaters=dewaters[:, 0])
