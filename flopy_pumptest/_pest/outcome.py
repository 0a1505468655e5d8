"""Read what PEST or PEST++ left in a folder."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from .._core.errors import InputError
from .control import CONTROL, load_control, quiet_pyemu
from .files import SETTINGS
from .run import version_in


@dataclass(frozen=True)
class Outcome:
    """`values` has a row for each realisation, or one row, and a column for each PEST name."""

    folder: Path
    settings: dict[str, Any]
    pst: Any
    estimator: str
    values: pd.DataFrame
    version: str


def read_outcome(path: Path) -> Outcome:
    """The latest results of a control file, or of pumptest.pst in a folder."""
    control = path / CONTROL if path.is_dir() else path
    folder, case = control.parent, control.stem
    if not (control.is_file() and (folder / SETTINGS).is_file()):
        raise InputError("this is not a folder, or a control file in one, that `pumptest pest` wrote", source=str(path))
    pattern = re.compile(rf"{re.escape(case)}\.(?:(\d+)\.par\.(?:csv|jcb|bin)|par)")
    found = [
        (file.stat().st_mtime, int(m[1] or 0), file) for file in folder.iterdir() if (m := pattern.fullmatch(file.name))
    ]
    if not found:
        raise InputError(
            f"neither {case}.par nor an ensemble is here; run pestpp-glm or pestpp-ies first", source=str(folder)
        )
    # Copying a folder can shuffle times within a second or so; the iteration then decides.
    newest = max(moment for moment, _, _ in found)
    iteration, latest = max((i, file) for moment, i, file in found if moment >= newest - 1)
    if latest.suffix != ".par" and not iteration:
        raise InputError("only the prior ensemble is here; let pestpp-ies finish an iteration", source=str(folder))
    try:
        pst = load_control(control)
        table = pst.parameter_data
        values = _read_values(latest, pst).rename(columns=str.lower)[pst.par_names] * table["scale"] + table["offset"]
        settings = json.loads((folder / SETTINGS).read_bytes())
        if values.empty or values.isna().any(axis=None):
            raise ValueError("values are missing")
    except Exception as error:  # pyEMU raises bare exceptions.
        raise InputError(f"cannot be read ({error}); let the run finish, or run it again", source=str(latest)) from None
    record = folder / f"{case}.rec"
    version = version_in(record.read_text(errors="replace") if record.is_file() else "")
    return Outcome(folder, settings, pst, "pestpp-glm" if latest.suffix == ".par" else "pestpp-ies", values, version)


def _read_values(file: Path, pst: Any) -> pd.DataFrame:
    if file.suffix == ".csv":
        return pd.read_csv(file, index_col=0)
    with quiet_pyemu() as pyemu:
        if file.suffix == ".par":
            return pyemu.pst_utils.read_parfile(str(file))[["parval1"]].T
        return pyemu.ParameterEnsemble.from_binary(pst, str(file))._df
