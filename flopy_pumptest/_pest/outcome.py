"""Read what PEST or PEST++ left in a folder."""

import contextlib
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from .._core.errors import InputError
from .._core.findings import Finding
from .control import CONTROL, load_control, named_file, options_of, quiet_pyemu
from .files import SETTINGS
from .run import version_in

# Copying a folder can shuffle its files' times by about this many seconds.
_SAME_MOMENT = 1


@dataclass(frozen=True)
class Outcome:
    """`values` has a row for each realisation, or one row, and a column for each PEST name.

    `drawn` is the number of realisations that the run began with.
    """

    folder: Path
    settings: dict[str, Any]
    pst: Any
    estimator: str
    values: pd.DataFrame
    version: str
    drawn: int

    @property
    def findings(self) -> list[Finding]:
        kept = len(self.values)
        if kept >= self.drawn:
            return []
        message = (
            f"pestpp-ies lost {self.drawn - kept} of {self.drawn} realisations, whose runs failed or fitted too badly. "
            f"The other {kept} lack the values at which that happens, so they may be biased and too narrow. "
            "PEST++'s .rec file lists the losses; narrow the prior, or raise the timeout."
        )
        return [Finding("realizations_lost", message, severity="error" if 2 * kept < self.drawn else "warning")]


def read_outcome(path: Path) -> Outcome:
    """The latest results of a control file, or of pumptest.pst in a folder."""
    control = path / CONTROL if path.is_dir() else path
    folder, case = control.parent, control.stem
    if not (control.is_file() and (folder / SETTINGS).is_file()):
        raise InputError("this is not a folder, or a control file in one, that `pumptest pest` wrote", source=str(path))
    latest = _latest_results(folder, case)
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
    estimator = "pestpp-glm" if latest.suffix == ".par" else "pestpp-ies"
    drawn = _drawn(latest, case, pst) if estimator == "pestpp-ies" else 1
    return Outcome(folder, settings, pst, estimator, values, version, drawn)


def _drawn(latest: Path, case: str, pst: Any) -> int:
    """pestpp-ies saves its prior before it runs any of it. If that file has gone, the control file says."""
    with contextlib.suppress(Exception):  # pyEMU raises bare exceptions.
        return len(_read_values(latest.with_name(f"{case}.0.par{latest.suffix}"), pst))
    options, sizes = options_of(pst), []
    with contextlib.suppress(KeyError, ValueError):
        sizes.append(int(options["ies_num_reals"]))
    with contextlib.suppress(Exception):
        given = options.get("ies_parameter_ensemble") or options["ies_par_en"]
        sizes.append(len(_read_values(named_file(latest.parent, given), pst)))
    return min(sizes, default=0)


def _latest_results(folder: Path, case: str) -> Path:
    """CASE.par of pestpp-glm, or an ensemble CASE.ITERATION.par.csv of pestpp-ies, whichever was written last."""
    pattern = re.compile(rf"{re.escape(case)}\.(?:(\d+)\.par\.(?:csv|jcb|bin)|par)")
    iterations = {file: int(found[1] or 0) for file in folder.iterdir() if (found := pattern.fullmatch(file.name))}
    if not iterations:
        raise InputError(
            f"neither {case}.par nor an ensemble is here; run pestpp-glm or pestpp-ies first", source=str(folder)
        )
    newest = max(file.stat().st_mtime for file in iterations)
    recent = [file for file in iterations if file.stat().st_mtime >= newest - _SAME_MOMENT]
    latest = max(recent, key=lambda file: (iterations[file], file))
    if latest.suffix != ".par" and iterations[latest] == 0:
        raise InputError("only the prior ensemble is here; let pestpp-ies finish an iteration", source=str(folder))
    return latest


def _read_values(file: Path, pst: Any) -> pd.DataFrame:
    if file.suffix == ".csv":
        return pd.read_csv(file, index_col=0)
    with quiet_pyemu() as pyemu:
        if file.suffix == ".par":
            return pyemu.pst_utils.read_parfile(str(file))[["parval1"]].T
        return pyemu.ParameterEnsemble.from_binary(pst, str(file))._df
