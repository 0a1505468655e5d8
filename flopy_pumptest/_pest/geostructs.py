"""Priors to and from pyEMU's GeoStruct, whose variances are of log10 values."""

import math
from typing import TYPE_CHECKING, Any

from .._core.errors import InputError, UnsupportedError
from .control import quiet_pyemu

if TYPE_CHECKING:
    from pyemu.geostats import GeoStruct

# var(ln x) = (ln 10)²·var(log10 x)
LN10_SQUARED = math.log(10) ** 2
_VARIOGRAMS = {"exponential": "ExpVario", "spherical": "SphVario", "gaussian": "GauVario"}


def prior_keys(name: str, structure: "GeoStruct") -> dict[str, Any]:
    """The keys of a site's prior, all but the mean."""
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
        "variance": variogram.contribution * LN10_SQUARED,
        "nugget": structure.nugget * LN10_SQUARED,
        "length": variogram.a,
        "anisotropy": variogram.anisotropy,
        "bearing": variogram.bearing,
    }


def geostruct(name: str, keys: dict[str, Any]) -> "GeoStruct":
    with quiet_pyemu() as pyemu:
        kind = getattr(pyemu.geostats, _VARIOGRAMS[keys["model"]])
        # pyEMU refuses a variogram of no variance.
        variance = max(keys["variance"], 1e-30) / LN10_SQUARED
        variogram = kind(
            contribution=variance, a=keys["length"], anisotropy=keys["anisotropy"], bearing=keys["bearing"]
        )
        return pyemu.geostats.GeoStruct(
            nugget=keys["nugget"] / LN10_SQUARED, variograms=[variogram], name=name, transform="log"
        )
