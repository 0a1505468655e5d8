"""Campaign files of welltestpy: zip archives within zip archives, each described by its info.csv."""

import csv
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import InputError
from .._core.units import METRES, SECONDS, cubic_metres_a_second, symbol
from .._readings.archives import Unpacker, is_zip
from .draft import Draft, Hints, OldFile, free_name

# A screen within this share of the thickness spans the aquifer.
_FULL_PENETRATION = 0.99


class _Archive:
    def __init__(self, raw: bytes, unpacker: Unpacker) -> None:
        self._members, self._unpacker = unpacker.members(raw), unpacker
        self.rows = _rows(self._members["info.csv"])
        self.info = {row[0]: row[1] for row in reversed(self.rows) if len(row) > 1}

    def listed(self, heading: str) -> dict[str, "_Archive"]:
        """The archives named under a row that gives their number."""
        first = next(i for i, row in enumerate(self.rows) if row[0] == heading) + 1
        return {
            name: _Archive(self._members[file], self._unpacker)
            for name, file in self.rows[first : first + int(self.info[heading])]
        }

    def variable(self, key: str, sizes: dict[str, float] | None) -> np.ndarray:
        """In metres and seconds. With no `sizes`, the variable is a rate."""
        rows = _rows(self._members[self.info[key]])
        unit = next(row[1] for row in rows if row[0] == "units")
        first = next(i for i, row in enumerate(rows) if row[0] in ("value", "values"))
        size = cubic_metres_a_second(unit) if sizes is None else sizes.get(symbol(unit))
        if size is None:
            raise ValueError(f"{key} is in the unknown unit '{unit}'")
        # One value stands on the row of its label, and an array on the rows below it.
        if rows[first][0] == "value":
            return size * np.array(rows[first][1:], float)
        return size * np.array([row[0] for row in rows[first + 1 :]], float)


def _rows(raw: bytes) -> list[list[str]]:
    return [row for row in csv.reader(raw.decode(errors="replace").splitlines()) if row]


def recognises(file: OldFile) -> bool:
    return is_zip(file.content)


def read(file: OldFile, _hints: Hints) -> Draft:
    draft = Draft("welltestpy campaign", file.source)
    try:
        _fill(draft, _Archive(file.content, Unpacker(file.source)))
    except InputError:
        raise
    except (KeyError, ValueError, IndexError, StopIteration, csv.Error) as error:
        raise InputError(
            f"this is no whole welltestpy campaign ({error!r}); save it again from welltestpy", source=file.source
        ) from None
    return draft


def _wells(campaign: _Archive, draft: Draft) -> dict[str, Any]:
    wells = {}
    for name, well in campaign.listed("Wells").items():
        x, y = well.variable("coordinates", METRES)
        wells[name] = {"x": x, "y": y, "radius": well.variable("radius", METRES)[0]}
        depth = well.variable("aquiferdepth", METRES)[0]
        lengths = [well.variable(key, METRES)[0] for key in ("welldepth", "screensize") if key in well.info]
        if min(lengths) < _FULL_PENETRATION * depth:
            message = f"Well {name} penetrates only part of the aquifer, and the file does not place its screen."
            draft.lose("screen_lost", message, (name,))
    return wells


def _readings(name: str, test: _Archive, draft: Draft) -> pd.DataFrame | None:
    parts = []
    for well, record in test.listed("Observations").items():
        if record.info["state"] != "transient":
            message = f"The steady reading of {well} in test {name} has no time; it would be left out."
            draft.lose("steady_reading_lost", message, (well,))
            continue
        time, drawdown = record.variable("time", SECONDS), record.variable("observation", METRES)
        parts.append(pd.DataFrame({"well": well, "time": time, "drawdown": drawdown}))
    if not parts:
        return None
    data = pd.concat(parts)
    if data["drawdown"].sum() < 0:
        data["drawdown"] *= -1
    return data


def _fill(draft: Draft, campaign: _Archive) -> None:
    wells = _wells(campaign, draft)
    tests: list[dict[str, Any]] = []
    depths, radii = [], set()
    for name, test in campaign.listed("Tests").items():
        if not test.info["pumpingrate"].endswith(".var"):
            message = f"Test {name} has a varying rate in a layout that is not known; it would be left out."
            draft.lose("varying_rate_lost", message)
            continue
        rate, data = test.variable("pumpingrate", None)[0], _readings(name, test, draft)
        if data is None:
            continue
        own_name = free_name(name, (other["name"] for other in tests), "test")
        tests.append({"name": own_name, "rates": {test.info["pumpingwell"]: [[0, abs(rate)]]}, "data": data})
        depths.append(test.variable("aquiferdepth", METRES)[0])
        radii.add(test.variable("aquiferradius", METRES)[0])
    aquifer: dict[str, Any] = {"model": "theis", "thickness": float(np.mean(depths)) if depths else None}
    if len(radii) > 1:
        draft.lose("outer_boundary_lost", "The tests have different aquifer radii; the aquifer would be unbounded.")
    elif radii and np.isfinite(radius := radii.pop()):
        aquifer |= {"outer": "fixed_head", "outer_radius": radius}
    draft.description = {
        "title": campaign.info["name"],
        "units": {"length": "m", "time": "s", "rate": "m3/s"},
        "aquifer": aquifer,
        "wells": wells,
        "tests": tests,
    }
    draft.carried.append(
        f"{len(wells)} wells and {len(tests)} tests, with {sum(len(test['data']) for test in tests)} readings."
    )
    draft.assume(
        "extraction_assumed",
        "Campaigns differ in their signs, so each test is taken as extraction with positive drawdown.",
    )
    draft.assume(
        "theis_assumed", "A campaign holds no aquifer model. Theis is a start; the thickness is the mean of the tests'."
    )
    deepest = max((test["data"]["drawdown"].max() for test in tests), default=0)
    if depths and deepest > max(depths):
        draft.assume(
            "drawdown_beyond_thickness",
            f"Drawdown reaches {deepest:.3g} m in an aquifer {max(depths):.3g} m thick; the values may have "
            "been rescaled.",
        )
