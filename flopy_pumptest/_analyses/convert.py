"""Legacy pumping-test models to site files."""

import copy
import os
from pathlib import Path

import numpy as np
import pandas as pd

from .._core.errors import InputError, RunError, UnsupportedError
from .._core.output import csv_text, write_folder
from .._engines.choice import quickest
from .._engines.survey import Survey, requested
from .._legacy import mlu, modflow6, modflow2005, rings, welltestpy, wtaq
from .._legacy.draft import Draft, Hints
from .._readings.projects import SIMULATION
from .._readings.text import decode, read_bytes
from .._results.conversion import Conversion
from .._site.access import build_site
from .._site.readings import Readings
from .._site.site import Site
from .._site.toml_io import site_files

# Beyond these shares, merging layers or fixing the water table would change the old model's drawdown noticeably.
_SAME_DRAWDOWN = 0.01
_MOVING_WATER_TABLE = 0.03


def convert(
    path: str | os.PathLike[str],
    folder: str | os.PathLike[str] | None = None,
    *,
    length_unit: str | None = None,
    time_unit: str | None = None,
    accept_loss: bool = False,
    old_output: str | os.PathLike[str] | None = None,
    inner_radius: float | None = None,
    angle: float = 360.0,
) -> Conversion:
    """Convert WTAQ input, an MLU file, a welltestpy campaign, or an axisymmetric MODFLOW model (its name file).

    With `folder`, site.toml, its readings and conversion.html are written there. Physics that a site cannot hold
    is an `UnsupportedError` unless `accept_loss` is set.
    """
    if not 0 < angle <= 360 or not 0 <= (inner_radius or 0) < np.inf:
        raise InputError("the angle must be above 0 and at most 360 degrees, and the inner radius not negative")
    if old_output is not None:
        read_bytes(Path(old_output))
    draft = _read(
        Path(path), Hints(length_unit, time_unit, Path(old_output) if old_output else None, inner_radius, angle)
    )
    if draft.lost and not accept_loss:
        faults = [*dict.fromkeys(draft.lost)]
        raise UnsupportedError(" ".join(faults) + " To convert without that, add --accept-loss.", source=draft.source)
    site = _site(draft)
    comparison = _compared(site, draft)
    carried, assumed, lost = (tuple(dict.fromkeys(notes)) for notes in (draft.carried, draft.assumed, draft.lost))
    conversion = Conversion(
        site,
        draft.kind,
        carried,
        assumed,
        lost,
        comparison,
    )
    if folder is not None:
        from .._report.conversion import conversion_report

        comment = f"Converted from {Path(path).name!a} ({draft.kind}); conversion.html says what was assumed."
        files = {
            **site_files(site, "site.toml", comment),
            "conversion.html": conversion_report(conversion),
            "conversion.txt": conversion.summary() + "\n",
        }
        write_folder(Path(folder), files | ({"comparison.csv": csv_text(comparison, 8)} if len(comparison) else {}))
    return conversion


def _site(draft: Draft) -> Site:
    return build_site(
        {"format": 1, "title": Path(draft.source).stem, **draft.description}, Path(), f"{draft.source} (as converted)"
    )


def _read(path: Path, hints: Hints) -> Draft:
    if path.is_dir():
        names = [path / SIMULATION] if (path / SIMULATION).is_file() else list(path.glob("*.nam"))
        path = names[0] if len(names) == 1 else path
    raw = read_bytes(path)
    if raw.startswith(b"PK\x03\x04"):
        return welltestpy.read(raw, path, hints)
    text = decode(raw, str(path))
    for reader in (mlu, wtaq):
        if reader.recognises(text):
            return reader.read(text, path, hints)
    if modflow6.recognises(text):
        draft = Draft("radial MODFLOW 6 model", str(path))
        return _from_rings(modflow6.read(path.parent, hints, draft), draft)
    if modflow2005.recognises(text):
        draft = Draft("axisymmetric MODFLOW-2005 or MODFLOW-NWT model", str(path))
        return _from_rings(modflow2005.read(text, path, hints, draft), draft)
    raise InputError(
        "the format is not known; give WTAQ input, an MLU file, a welltestpy campaign or a MODFLOW name file",
        source=str(path),
    )


def _from_rings(model: rings.RingModel, blank: Draft) -> Draft:
    """The most readable site that still gives the old model's drawdown."""
    merged, kept = copy.deepcopy(blank), copy.deepcopy(blank)
    rings.to_site(model, merged, merge=True)
    rings.to_site(model, kept, merge=False)
    draft = merged
    if merged.old is not None and merged.description["layers"] != kept.description["layers"] and not merged.lost:
        tables = [_compared(_site(option), option) for option in (merged, kept)]
        gaps = (tables[0]["new"] - tables[1]["new"]).abs().groupby(tables[0]["well"]).max()
        if (gaps > _SAME_DRAWDOWN * tables[1]["new"].abs().groupby(tables[0]["well"]).max()).any():
            draft = kept
    if draft.free_surface:
        site, upper = _site(draft), draft.description["layers"][0]
        thickness = upper["top"] - upper["bottom"]
        if np.abs(_drawdown(site, requested(site, None))).max() > _MOVING_WATER_TABLE * thickness:
            draft.description["aquifer"]["top"] = "free_surface"
            draft.description["wells"]["PW"] |= draft.free_surface
            draft.assumed.append(
                "The water table moves enough to matter, so it is a free surface, round a well of one head."
            )
        else:
            draft.assumed.append("Drawdown is small beside the thickness, so the water table is kept at a fixed level.")
    return draft


def _drawdown(site: Site, readings: Readings) -> np.ndarray:
    return quickest(site).settle(Survey(site, readings), site.values)[1]


def _compared(site: Site, draft: Draft) -> pd.DataFrame:
    old = draft.old[draft.old["well"].isin(list(site.wells_and_ports))] if draft.old is not None else None
    if old is not None and len(old):
        wells = np.array([list(site.wells_and_ports).index(name) for name in old["well"]])
        try:
            new = _drawdown(
                site,
                Readings.plain(0 * wells, wells, old["time"].to_numpy(float, copy=True), np.full(len(old), np.nan)),
            )
            return old.rename(columns={"drawdown": "old"}).assign(new=new).reset_index(drop=True)
        except RunError as error:
            draft.assumed.append(f"Old and new drawdown were not compared: {error}")
    return pd.DataFrame({"well": [], "time": [], "old": [], "new": []})
