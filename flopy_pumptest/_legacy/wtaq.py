"""Input files of the USGS program WTAQ, version 2."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import UnsupportedError, counted
from .._core.units import METRES, SECONDS, symbol
from .._readings.text import decode, read_bytes
from .._site.aquifers import MAX_DRAINAGE_CONSTANTS
from .draft import Draft, Hints, OldFile, free_name, start
from .fortran import real
from .lines import Lines

_MAX_TIMES = 10_000
_MAX_DECADES = 30
# The plot file prints only three or four digits of each time.
_PRINTED_TIME = 0.006
_PRINTED_NUMBER = re.compile(r"-?(\d+\.\d*|\.\d+)[EeDd]?[-+]\d+")
# By IOWS. Any other is a piezometer.
_PARTLY_PENETRATING, _FULLY_PENETRATING = 0, 1
# By IDRA: how the water table drains.
_INSTANT, _GRADUAL, _UNSATURATED = 0, 1, 2


@dataclass
class _Times:
    """If `listed` (ITS), each well lists its own times, and if also `measured` (IMEAS), a drawdown at each."""

    listed: bool
    measured: bool
    times: set[float] = field(default_factory=set)
    readings: list[tuple[str, float, float]] = field(default_factory=list)

    @classmethod
    def read(cls, lines: Lines) -> "_Times":
        listed, measured = map(int, lines.numbers("ITS IMEAS"))
        found = cls(listed=listed != 0, measured=measured != 0)
        last, decades, per_decade = lines.numbers("TLAST NLC NOX")
        if not listed:
            if not (1 <= decades * per_decade <= _MAX_TIMES and 0 < decades < _MAX_DECADES):
                raise lines.fault(f"NLC times NOX must be from 1 to {_MAX_TIMES}; correct them")
            found.times.update(last * np.logspace(-decades, 0, int(decades * per_decade) + 1))
        return found

    def add_well(self, lines: Lines, well: str) -> None:
        if not self.listed:
            return
        count, is_run = lines.numbers("NTS IRUN")
        rows = [lines.numbers("time drawdown" if self.measured else "time") for _ in range(int(count))]
        if is_run and self.measured:
            self.readings += [(well, time, drawdown) for time, drawdown in rows]
        elif is_run:
            self.times.update(row[0] for row in rows)


def recognises(file: OldFile) -> bool:
    return re.match(r"[^\n]*\n\s*(DIMENSIONAL|TYPE CURVE)", file.text) is not None


def read(file: OldFile, hints: Hints) -> Draft:
    lines, draft = Lines(file.text, file.source), Draft("WTAQ input", file.source)
    title = lines.text("the title").strip()
    if lines.text("the format").strip().startswith("TYPE"):
        raise UnsupportedError(
            "a TYPE CURVE file is dimensionless and holds no test; convert a DIMENSIONAL one", source=file.source
        )
    draft.set_units(_unit_in(title, METRES), _unit_in(title, SECONDS), hints, guessed_from="the title")
    aquifer, thickness = _aquifer(lines, draft)
    wanted = _Times.read(lines)
    lines.numbers("ISOLN")
    lines.numbers("RERRNR ERROR NMAX NTMS NS")
    pumped, rate = _pumped_well(lines, thickness)
    wells = {"PW": pumped}
    wanted.add_well(lines, "PW")
    count = int(lines.numbers("NOBWC")[0])
    for i in range(count):
        label, well = _observation_well(lines, thickness, bearing=2 * math.pi * i / count)
        name = free_name(label, wells, f"OW{i + 1}")
        wells[name] = well
        if "casing_radius" in well:
            message = f"The lag of {name} is that of a real well of its radius and screen, not WTAQ's shape factor."
            draft.assume("lag_of_real_well", message, (name,))
        wanted.add_well(lines, name)
    test: dict[str, Any] = {"name": "test", "rates": {"PW": [[0, rate]]}}
    if wanted.times:
        test["times"] = sorted(float(f"{time:.9g}") for time in wanted.times)
    if wanted.readings:
        test["data"] = pd.DataFrame(wanted.readings, columns=["well", "time", "drawdown"])
    draft.description |= {"title": title, "aquifer": aquifer, "wells": wells, "tests": [test]}
    draft.carried += [
        f"The pumped well, with uniform inflow, and {count} observation points.",
        f"{len(wanted.readings)} measured drawdowns.",
    ]
    if plot_file := hints.old_output or _plot_file_beside(file.path):
        draft.old = _old_output(plot_file, list(wells), sorted(wanted.times))
    return draft


def _unit_in(title: str, sizes: dict[str, float]) -> str | None:
    """The unit of this kind that the title spells out, if there is just one. Short words may be anything."""
    named = {symbol(word) for word in re.findall(r"[A-Za-z]{4,}", title)} & sizes.keys()
    return named.pop() if len(named) == 1 else None


def _elevation(depth: float) -> float:
    """WTAQ counts depths from the aquifer's top, which is the site's datum. This form gives no −0.0."""
    return 0 - depth


def _pumped_well(lines: Lines, thickness: float) -> tuple[dict[str, Any], float]:
    penetrates_fully, has_diameter, _ = lines.numbers("IPWS IPWD IPUMP")
    rate, radius, casing_radius, top, bottom, skin = lines.numbers("QQ RW RC ZPD ZPL SW")
    screen = [0, -thickness] if penetrates_fully else [_elevation(top), _elevation(bottom)]
    well = {"x": 0, "y": 0, "screen": screen, "inflow": "uniform", "radius": radius}
    if has_diameter:
        well |= {"casing_radius": casing_radius or None, "skin": skin or None}
    return well, rate


def _observation_well(lines: Lines, thickness: float, bearing: float) -> tuple[str, dict[str, Any]]:
    """WTAQ knows only distances. A well that stores water is put on its own `bearing`, so that none coincide."""
    label, (kind, is_delayed) = lines.label_and_numbers("IOWS IDPR")
    distance, top, bottom, depth, pipe_radius, open_length = lines.numbers("R Z1 Z2 ZP RP XLL")
    if not is_delayed:
        bearing = open_length = 0
    if int(kind) == _PARTLY_PENETRATING:
        screen = [_elevation(top), _elevation(bottom)]
    elif int(kind) == _FULLY_PENETRATING:
        screen = [0, -thickness]
    else:
        screen = [min(0, _elevation(depth - open_length / 2)), max(-thickness, _elevation(depth + open_length / 2))]
    x, y = round(distance * math.cos(bearing), 9), round(distance * math.sin(bearing), 9)
    well: dict[str, Any] = {"x": x, "y": y, "screen": screen}
    if is_delayed:
        well |= {"radius": pipe_radius, "casing_radius": pipe_radius, "inflow": "uniform"}
    return label, well


def _aquifer(lines: Lines, draft: Draft) -> tuple[dict[str, Any], float]:
    kind = lines.text("the aquifer type").strip().upper()
    if not kind.startswith(("WATER TABLE", "CONFINED")):
        raise lines.fault("expected CONFINED or WATER TABLE; correct that line")
    thickness, kr, kz, ss, sy = lines.numbers("BB HKR HKZ SS SY")
    if min(thickness, kr, kz, ss) <= 0:
        raise lines.fault("BB, HKR, HKZ and SS must be above zero; correct them")
    drainage, constants = _drainage(lines, has_water_table=kind.startswith("WATER"))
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
        if drainage == _GRADUAL:
            aquifer["drainage"] = [start(rate) for rate in constants]
            draft.carried.append(f"Gradual drainage, with {counted(len(constants), 'rate constant')}.")
        elif drainage == _UNSATURATED:
            name = "Drainage through an unsaturated zone (IDRA = 2)"
            draft.lose("gradual_drainage_lost", f"{name} is unsupported; the water table would drain at once.")
    draft.carried.append(f"A {kind[:11].strip().lower()} aquifer with its conductivities and storage.")
    return aquifer, thickness


def _drainage(lines: Lines, has_water_table: bool) -> tuple[int, list[float]]:
    """IDRA, and for gradual drainage its rate constants ALPHA [1/time]. A confined aquifer ignores both."""
    kind, count = map(int, lines.numbers("IDRA NALPHA"))
    if has_water_table and kind not in (_INSTANT, _GRADUAL, _UNSATURATED):
        raise lines.fault("IDRA must be 0, 1 or 2; correct it")
    if not has_water_table or kind != _GRADUAL:
        lines.text("the drainage constants")
        return kind, []
    if not 1 <= count <= MAX_DRAINAGE_CONSTANTS:
        raise lines.fault(f"with IDRA = 1, NALPHA must be from 1 to {MAX_DRAINAGE_CONSTANTS}; correct it")
    constants = lines.numbers(" ".join(f"ALPHA({i + 1})" for i in range(count)))
    if min(constants) <= 0:
        raise lines.fault("each ALPHA must be above zero; correct them")
    return kind, constants


def _plot_file_beside(path: Path) -> Path | None:
    """It is called NAME.plt, or as in WTAQ's own samples plt.NAME."""
    as_in_samples = [file for file in path.parent.glob("plt.*") if path.stem.startswith(file.suffix[1:])]
    return next((file for file in (path.with_suffix(".plt"), *as_in_samples) if file.is_file()), None)


def _old_output(file: Path, names: list[str], exact_times: list[float]) -> pd.DataFrame:
    """WTAQ's plot file: one wide table, or a block for each well in which its drawdown is headed CALCDD."""
    well_under = {"CALCDD": names[0], "HDPW": names[0]} | {f"HDOB{i}": name for i, name in enumerate(names)}
    rows, headings = [], [""]
    for line in decode(read_bytes(file), str(file)).split("\n"):
        words = line.split()
        if "PIEZOMETER:" in words:
            well_under["CALCDD"] = words[-1]
        elif words[:1] == ["TIME"]:
            headings = words
        elif words and _PRINTED_NUMBER.fullmatch(words[0]):
            for heading, word in zip(headings[1:], words[1:], strict=False):
                if heading in well_under and _PRINTED_NUMBER.fullmatch(word):
                    rows.append((well_under[heading], _exact_time(real(words[0]), exact_times), real(word)))
    return pd.DataFrame(rows, columns=["well", "time", "drawdown"])


def _exact_time(printed: float, exact_times: list[float]) -> float:
    nearest = min(exact_times, key=lambda time: abs(time - printed), default=printed)
    return nearest if math.isclose(nearest, printed, rel_tol=_PRINTED_TIME) else printed
