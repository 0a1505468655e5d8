"""Pumping-test analysis on MODFLOW 6 and PEST++, through FloPy and pyEMU.

The names in `__all__` are the public API. Modules whose names begin with an underscore are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import well_functions
    from ._compare import Comparison, compare
    from ._convert import Conversion, convert
    from ._errors import InputError, PumpTestError, PumpTestWarning, RunError, UnsupportedError
    from ._fit import fit, identifiability
    from ._forecast import data_worth, predict, to_pyemu
    from ._hosting import embed, in_host, site_from_host, write_back
    from ._inflow import Inflow, inflow
    from ._install import install
    from ._load import load_result
    from ._online import KalmanFilter
    from ._pest_fit import add_to_pest, build_pest, read_pest
    from ._read import read_logger
    from ._recharge import Recharge, recharge
    from ._result import Result
    from ._simulate import build_mf6, simulate
    from ._site.site import Site
    from ._site.toml_io import load, save
    from ._tomogram import Tomogram
    from ._tomography import tomography
    from ._watch import watch

__version__ = "0.1.0"
__all__ = [
    "Comparison",
    "Conversion",
    "Inflow",
    "InputError",
    "KalmanFilter",
    "PumpTestError",
    "PumpTestWarning",
    "Recharge",
    "Result",
    "RunError",
    "Site",
    "Tomogram",
    "UnsupportedError",
    "add_to_pest",
    "build_mf6",
    "build_pest",
    "compare",
    "convert",
    "data_worth",
    "embed",
    "fit",
    "identifiability",
    "in_host",
    "inflow",
    "install",
    "load",
    "load_result",
    "predict",
    "read_logger",
    "read_pest",
    "recharge",
    "save",
    "simulate",
    "site_from_host",
    "to_pyemu",
    "tomography",
    "watch",
    "well_functions",
    "write_back",
]

# Names load on first use, so that the command line starts without any numerical library.
_HOMES = {
    "_compare": ("Comparison", "compare"),
    "_convert": ("Conversion", "convert"),
    "_errors": ("InputError", "PumpTestError", "PumpTestWarning", "RunError", "UnsupportedError"),
    "_fit": ("fit", "identifiability"),
    "_forecast": ("data_worth", "predict", "to_pyemu"),
    "_hosting": ("embed", "in_host", "site_from_host", "write_back"),
    "_inflow": ("Inflow", "inflow"),
    "_install": ("install",),
    "_load": ("load_result",),
    "_online": ("KalmanFilter",),
    "_pest_fit": ("add_to_pest", "build_pest", "read_pest"),
    "_read": ("read_logger",),
    "_recharge": ("Recharge", "recharge"),
    "_result": ("Result",),
    "_simulate": ("build_mf6", "simulate"),
    "_site.site": ("Site",),
    "_site.toml_io": ("load", "save"),
    "_tomogram": ("Tomogram",),
    "_tomography": ("tomography",),
    "_watch": ("watch",),
}


def __getattr__(name: str) -> Any:
    if name == "well_functions":
        return import_module(".well_functions", __name__)
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
