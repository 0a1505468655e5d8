"""Input files of the USGS program WTAQ, version 2."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import UnsupportedError
from .._core.units import METRES, SECONDS, symbol
from .._readings.text import decode, read_bytes
from .draft import Draft, Hints, Lines, free_name, start

_MAX_TIMES = 10_000


def recognises(text: str) -> bool:
    return re.match(r"[^\n]*\n\s*(DIMENSIONAL|TYPE CURVE)", text) is not None


def read(text: str, path: Path, hints: Hints) -> Draft:
    lines, draft = Lines(text, str(path)), Draft("WTAQ input", str(path))
    title = lines.text("the title").strip()
    if lines.text("the format").strip().startswith("TYPE"):
        raise UnsupportedError(
            "a TYPE CURVE file is dimensionless and holds no test; convert a DIMENSIONAL one", source=str(path)
        )
    words = [symbol(word) for word in re.findall(r"[A-Za-z]{4,}", title)]
    named = [{word for word in words if word in sizes} for sizes in (METRES, SECONDS)]
    length, time = (found.pop() if len(found) == 1 else None for found in named)
    draft.set_units(length, time, hints, "the title")
    aquifer, thickness = _aquifer(lines, draft)
    listed, measured = map(int, lines.numbers("ITS IMEAS"))
    last, cycles, per_cycle = lines.numbers("TLAST NLC NOX")
    if not listed and not (1 <= cycles * per_cycle <= _MAX_TIMES and 0 < cycles < 30):
        raise lines.fault(f"NLC times NOX must be from 1 to {_MAX_TIMES}; correct them")
    times = set() if listed else set(last * np.logspace(-cycles, 0, int(cycles * per_cycle) + 1))
    lines.numbers("ISOLN")
    lines.numbers("RERRNR ERROR NMAX NTMS NS")
    rows: list[tuple[str, float, float]] = []

    def read_times(well: str, wanted: bool = True) -> None:
        count, run = lines.numbers("NTS IRUN") if listed else (0, 0)
        found = [lines.numbers("time drawdown" if measured else "time") for _ in range(int(count))]
        if run and wanted and measured:
            rows.extend((well, row[0], row[1]) for row in found)
        elif run and wanted:
            times.update(row[0] for row in found)

    full, finite, _ = lines.numbers("IPWS IPWD IPUMP")
    rate, radius, casing, top, bottom, skin = lines.numbers("QQ RW RC ZPD ZPL SW")
    pumped: dict[str, Any] = {
        "x": 0,
        "y": 0,
        "screen": [0, -thickness] if full else [0 - top, -bottom],
        "inflow": "uniform",
    }
    wells = {
        "PW": pumped
        | {
            "radius": radius,
            "casing_radius": (casing or None) if finite else None,
            "skin": (skin or None) if finite else None,
        }
    }
    read_times("PW")
    count = int(lines.numbers("NOBWC")[0])
    for i in range(count):
        (kind, delayed), label = lines.values("IOWS IDPR", labelled=True)
        distance, top, bottom, depth, pipe, length_open = lines.numbers("R Z1 Z2 ZP RP XLL")
        half = length_open / 2 if delayed else 0
        screen = {0: [0 - top, -bottom], 1: [0, -thickness]}.get(
            int(kind), [min(0, half - depth), max(-thickness, -half - depth)]
        )
        # WTAQ knows only distances. Wells that store water are spread round the circle, so that none coincide.
        turn = 2 * math.pi * i / count if delayed else 0
        well = {"x": round(distance * math.cos(turn), 9), "y": round(distance * math.sin(turn), 9), "screen": screen}
        name = free_name(label, wells, f"OW{i + 1}")
        wells[name] = well | ({"radius": pipe, "casing_radius": pipe, "inflow": "uniform"} if delayed else {})
        if delayed:
            draft.assumed.append(
                f"The lag of {name} is that of a real well of its radius and screen, not WTAQ's shape factor."
            )
        read_times(name)
    test = {"name": "test", "rates": {"PW": [[0, rate]]}, "times": sorted(float(f"{t:.9g}") for t in times) or None}
    test["data"] = pd.DataFrame(rows, columns=["well", "time", "drawdown"]) if rows else None
    draft.description |= {"title": title, "aquifer": aquifer, "wells": wells, "tests": [test]}
    draft.carried += [
        f"The pumped well, with uniform inflow, and {count} observation points.",
        f"{len(rows)} measured drawdowns.",
    ]
    draft.old = _old_output(path, hints, list(wells), sorted(times))
    return draft


def _aquifer(lines: Lines, draft: Draft) -> tuple[dict[str, Any], float]:
    kind = lines.text("the aquifer type").strip().upper()
    if not kind.startswith(("WATER TABLE", "CONFINED")):
        raise lines.fault("expected CONFINED or WATER TABLE; correct that line")
    thickness, kr, kz, ss, sy = lines.numbers("BB HKR HKZ SS SY")
    if min(thickness, kr, kz, ss) <= 0:
        raise lines.fault("BB, HKR, HKZ and SS must be above zero; correct them")
    drainage = lines.numbers("IDRA NALPHA")[0]
    lines.text("the drainage constants")
    aquifer = {
        "model": "theis",
        "top": 0,
        "bottom": -thickness,
        "T": start(kr * thickness),
        "S": start(ss * thickness),
        "kz_kr": start(kz / kr),
    }
    if kind.startswith("WATER"):
        aquifer |= {"model": "neuman", "Sy": start(sy)}
        if drainage:
            name = "drainage through an unsaturated zone (IDRA = 2)" if drainage == 2 else "gradual drainage (IDRA = 1)"
            draft.lost.append(
                f"{name.capitalize().replace('idra', 'IDRA')} is unsupported; the water table would drain at once."
            )
    draft.carried.append(f"A {kind[:11].strip().lower()} aquifer with its conductivities and storage.")
    return aquifer, thickness


def _old_output(path: Path, hints: Hints, names: list[str], exact_times: list[float]) -> pd.DataFrame | None:
    """WTAQ's plot file: one wide table, or a block for each well."""
    beside = [file for file in path.parent.glob("plt.*") if path.stem.startswith(file.suffix[1:])]
    file = hints.old_output or next((file for file in (path.with_suffix(".plt"), *beside) if file.is_file()), None)
    if file is None:
        return None
    rows, well, header = [], names[0], [""]
    for line in decode(read_bytes(file), str(file)).split("\n"):
        words = line.split()
        if "PIEZOMETER:" in words:
            well = words[-1]
        elif words[:1] == ["TIME"]:
            header = words
        elif words and re.fullmatch(r"[\d.]+E[-+]\d+", words[0]):
            for key, word in zip(header[1:], words[1:], strict=False):
                place = {"CALCDD": well, "HDPW": names[0]} | {f"HDOB{i}": name for i, name in enumerate(names)}
                if key in place and re.fullmatch(r"-?[\d.]+E[-+]\d+", word):
                    # The file prints only three or four digits of each time.
                    time = min(exact_times, key=lambda t: abs(t - float(words[0])), default=float(words[0]))
                    rows.append(
                        (
                            place[key],
                            time if math.isclose(time, float(words[0]), rel_tol=0.006) else float(words[0]),
                            float(word),
                        )
                    )
    return pd.DataFrame(rows, columns=["well", "time", "drawdown"])
