"""Open results that were saved."""

import json
import os
from pathlib import Path

import pandas as pd

from .._core.errors import InputError
from .._estimation.misfit import fitted_survey
from .._readings.text import read_bytes
from .._site.toml_io import load
from .fit import RESULT_FORMAT, Result
from .tomogram import Tomogram


def load_result(folder: str | os.PathLike[str]) -> Result | Tomogram:
    """Open the folder that `pumptest fit` or `pumptest tomography` wrote."""
    path = Path(folder)
    path = path.parent if path.name == "result.json" else path
    raw, site = read_bytes(path / "result.json"), load(path / "fitted.toml")
    try:
        record = json.loads(raw)
        if record["format"] != RESULT_FORMAT:
            raise ValueError(f"its format is {record['format']!r}, which needs a newer flopy_pumptest")
        residuals = _read(path / "residuals.csv")
        if record["model"] == "field":
            drawn = {file.stem: _read(file) for file in path.glob("realizations.csv")}
            return Tomogram(site, record, {"fields": _read(path / "fields.csv"), "residuals": residuals, **drawn})
        result = Result(site, record, residuals["simulated"].to_numpy(float), residuals["weight"].to_numpy(float))
        if result._values != site.values or len(residuals) != len(fitted_survey(site).readings):
            raise ValueError("fitted.toml or its readings were changed after the fit")
    except (ValueError, KeyError, TypeError, OSError) as error:
        raise InputError(f"not a whole result ({error}); fit the site again", source=str(path)) from None
    return result


def _read(file: Path) -> pd.DataFrame:
    names = dict.fromkeys(("test", "well"), lambda cell: cell.removeprefix("'"))
    return pd.read_csv(file, float_precision="round_trip", converters=names)
