"""Priors to and from pyEMU's GeoStruct, whose variances are of log10 values."""

import math
from typing import Any

from .._core.errors import InputError, UnsupportedError
from .control import quiet_pyemu

_LN10_SQUARED = math.log(10) ** 2
_VARIOGRAMS = {"exponential": "ExpVario", "spherical": "SphVario", "gaussian": "GauVario"}


def prior_keys(name: str, structure: Any) -> dict[str, Any]:
    variograms = getattr(structure, "variograms", None)
    if variograms is None:
        raise InputError(f"priors['{name}'] must be a pyemu.geostats.GeoStruct")
    models = {kind: model for model, kind in _VARIOGRAMS.items()}
    if len(variograms) != 1 or type(variograms[0]).__name__ not in models:
        raise UnsupportedError(
            f"priors['{name}']: nested or custom variograms are not supported; give one ExpVario, SphVario or GauVario"
        )
    (variogram,) = variograms
    return {
        "model": models[type(variogram).__name__],
        "variance": variogram.contribution * _LN10_SQUARED,
        "nugget": structure.nugget * _LN10_SQUARED,
        "length": variogram.a,
        "anisotropy": variogram.anisotropy,
        "bearing": variogram.bearing,
    }


def geostruct(name: str, keys: dict[str, Any]) -> Any:
    with quiet_pyemu() as pyemu:
        kind = getattr(pyemu.geostats, _VARIOGRAMS[keys["model"]])
        # pyEMU refuses a variogram of no variance.
        variogram = kind(
            max(keys["variance"], 1e-30) / _LN10_SQUARED, keys["length"], keys["anisotropy"], keys["bearing"]
        )
        return pyemu.geostats.GeoStruct(keys["nugget"] / _LN10_SQUARED, [variogram], name, "log")
