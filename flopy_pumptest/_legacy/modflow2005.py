"""MODFLOW-2005 and MODFLOW-NWT models of one row or one column, in Langevin's scaling by 2πr."""

import math
import re
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._core.errors import InputError, UnsupportedError
from .draft import Draft, Hints, OldFile, tidy
from .flopy_reading import reading_with_flopy
from .name_file import copy_for_flopy, entries_of, refuse_implied_points, text_of
from .ring_choice import simplest_draft
from .ring_model import Place, RingModel, StressPeriod, head_history, scaling, vertical_resistance, whole_circle
from .strip import Strip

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
    """A flow package's values by layer and ring, still scaled. `kh` is along the strip, and `dewaters` is by layer."""

    kh: np.ndarray
    kv: np.ndarray | None
    resistance: np.ndarray
    ss: np.ndarray
    sy: np.ndarray
    dewaters: np.ndarray


def recognises(file: OldFile) -> bool:
    return {"DIS", "BAS6"} <= {entry.kind for entry in entries_of(file)}


def read(file: OldFile, hints: Hints) -> Draft:
    draft, entries = Draft("axisymmetric MODFLOW-2005 or MODFLOW-NWT model", file.source), entries_of(file)
    kinds = [entry.kind for entry in entries]
    for kind in kinds:
        if kind not in (*_READ, *_PARAMETERS, *_SOLVERS, *_OUTPUT):
            meaning = f" ({_MEANINGS[kind]})" if kind in _MEANINGS else ""
            draft.lose("package_lost", f"The {kind} package{meaning} is unsupported, and would be dropped.")
    packages = [entry for entry in entries if entry.kind in (*_READ, *_PARAMETERS)]
    data = [entry for entry in entries if entry.kind == "DATA"]
    _check_sizes({entry.kind: entry.path for entry in packages})
    refuse_implied_points(packages, data, file.path.parent)
    with (
        tempfile.TemporaryDirectory(prefix="pumptest-", ignore_cleanup_errors=True) as scratch,
        reading_with_flopy(file.source) as flopy,
    ):
        copy = copy_for_flopy(packages, data, file.path.parent, Path(scratch))
        version = "mfnwt" if {"UPW", "NWT"} & set(kinds) else "mf2005"
        model = flopy.modflow.Modflow.load(copy.name, version, model_ws=scratch, check=False)
        strip = _strip(model, kinds, draft)
        rings = _ring_model(model, strip, kinds, hints, draft)
    for output in [hints.old_output] if hints.old_output else [entry.path for entry in data if entry.is_binary]:
        rings.old = rings.old or head_history(output, rings.heads.shape, strip.inward)
    return simplest_draft(rings, draft)


def _strip(model: Any, kinds: list[str], draft: Draft) -> Strip:
    dis = model.dis
    strip = Strip.of(dis.nrow, dis.ncol)
    is_level = not np.ptp(_elevations(dis, strip), axis=1).any()
    if min(dis.nrow, dis.ncol) != 1 or not is_level or dis.laycbd.array.any() or not model.bas6.ibound.array.all():
        raise UnsupportedError(
            "only one row or one column of level layers, without inactive cells or confining beds, can be converted",
            source=draft.source,
        )
    wells = [(well["i"], well["j"]) for period in _wells(model, kinds) for well in period]
    return strip.facing(wells, _flow(model, strip).kh[0])


def _elevations(dis: Any, strip: Strip) -> np.ndarray:
    return np.vstack([strip.outward(dis.top.array), strip.outward(dis.botm.array)])


def _flow(model: Any, strip: Strip) -> _Flow:
    thickness = -np.diff(_elevations(model.dis, strip)[:, :1], axis=0)
    if package := model.get_package("LPF") or model.get_package("UPW"):
        return _layer_property_flow(package, strip, thickness)
    return _block_centred_flow(model.bcf6, strip, thickness)


def _ring_model(model: Any, strip: Strip, kinds: list[str], hints: Hints, draft: Draft) -> RingModel:
    dis, flow = model.dis, _flow(model, strip)
    draft.set_units(_LENGTHS.get(dis.lenuni), _TIMES.get(dis.itmuni), hints)
    if dis.steady.array.all():
        # A steady model's files hold no storage, and what FloPy gives for it is its own default.
        flow = replace(flow, ss=np.zeros_like(flow.ss), sy=np.zeros_like(flow.sy))
    faces, factor = scaling(*strip.widths(dis.delr.array, dis.delc.array), flow.kh[0], hints, draft)
    fixed = strip.outward(model.bas6.ibound.array) < 0
    if "CHD" in kinds:
        for row in model.chd.stress_period_data[0]:
            fixed[row["k"], strip.ring(row["i"], row["j"])] = True
    pumping = [_rates(wells, strip, hints) for wells in _wells(model, kinds)]
    timing = zip(dis.perlen.array, dis.nstp.array, dis.tsmult.array, dis.steady.array, strict=True)
    periods = [
        StressPeriod(tidy(length), int(steps), float(multiplier), bool(steady))
        for length, steps, multiplier, steady in timing
    ]
    return RingModel(
        faces=faces,
        centres=(faces[1:] + faces[:-1]) / 2,
        elevations=np.array([tidy(elevation) for elevation in _elevations(dis, strip)[:, 0]]),
        kh=flow.kh / factor,
        kv=None if flow.kv is None else flow.kv / factor,
        resistance=flow.resistance * factor,
        ss=flow.ss / factor,
        sy=flow.sy / factor,
        dewaters=flow.dewaters,
        heads=strip.outward(model.bas6.strt.array),
        fixed=fixed,
        periods=periods,
        pumping=pumping,
    )


def _wells(model: Any, kinds: list[str]) -> list[list[Any]]:
    """By period. For one without wells, FloPy gives a number in place of a table."""
    tables = [model.wel.stress_period_data[period] if "WEL" in kinds else 0 for period in range(model.dis.nper)]
    return [list(table) if isinstance(table, np.ndarray) else [] for table in tables]


def _rates(wells: list[Any], strip: Strip, hints: Hints) -> dict[Place, float]:
    rates: dict[Place, float] = {}
    for well in wells:
        place = int(well["k"]), strip.ring(well["i"], well["j"])
        rates[place] = rates.get(place, 0.0) + whole_circle(float(well["flux"]), hints)
    return rates


def _check_sizes(files: dict[str, Path]) -> None:
    """FloPy believes the counts in a file, and waits for ever at the end of one that is cut short."""
    words = {
        kind: re.sub(r"#.*", "", text_of(file)).replace(",", " ").split()
        for kind, file in files.items()
        if kind in _READ
    }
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


def _layer_property_flow(package: Any, strip: Strip, thickness: np.ndarray) -> _Flow:
    kh, vka, ss = (strip.outward(values.array) for values in (package.hk, package.vka, package.ss))
    converts = package.laytyp.array != 0
    # Where LAYVKA is set, VKA is the ratio HK / kv, whichever way the strip lies.
    kv = np.where(package.layvka.array[:, None] != 0, kh / vka, vka)
    if strip.along_column:
        # HK is along the rows. Along a column it is multiplied by CHANI, or by HANI where CHANI is not above zero.
        chani = package.chani.array[:, None]
        kh = kh * np.where(chani > 0, chani, strip.outward(package.hani.array))
    if "STORAGECOEFFICIENT" in str(getattr(package, "options", "")).upper():
        ss = ss / thickness
    sy = np.where(converts[:, None], strip.outward(package.sy.array), 0.0)
    return _Flow(kh=kh, kv=kv, resistance=vertical_resistance(thickness, kv), ss=ss, sy=sy, dewaters=converts)


def _block_centred_flow(package: Any, strip: Strip, thickness: np.ndarray) -> _Flow:
    # LAYCON's last digit: 0 is confined, 1 unconfined, 2 convertible with a fixed T, and 3 convertible.
    kind = package.laycon.array[:, None] % 10
    dewaters, unconfined, convertible = kind % 2 == 1, kind == 1, kind > 1
    kh = np.where(dewaters, strip.outward(package.hy.array), strip.outward(package.tran.array) / thickness)
    if strip.along_column:
        # TRPY is the ratio of transmissivity along a column to that along a row.
        kh = kh * package.trpy.array[:, None]
    # SF1 is an unconfined layer's specific yield, and any other's storativity. SF2 is a convertible one's yield.
    ss = np.where(unconfined, 0.0, strip.outward(package.sf1.array) / thickness)
    sy = np.select(
        [unconfined, convertible], [strip.outward(package.sf1.array), strip.outward(package.sf2.array)], default=0.0
    )
    resistance = 1 / strip.outward(package.vcont.array) if len(kh) > 1 else np.empty((0, kh.shape[1]))
    return _Flow(kh=kh, kv=None, resistance=resistance, ss=ss, sy=sy, dewaters=dewaters[:, 0])
