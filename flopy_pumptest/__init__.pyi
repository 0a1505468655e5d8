# The public API. __init__.py reads this list, and loads each name on first use.

from . import well_functions as well_functions
from ._analyses.compare import Comparison as Comparison
from ._analyses.compare import compare as compare
from ._analyses.convert import Conversion as Conversion
from ._analyses.convert import convert as convert
from ._analyses.embed import embed as embed
from ._analyses.embed import in_host as in_host
from ._analyses.embed import site_from_host as site_from_host
from ._analyses.embed import write_back as write_back
from ._analyses.fit import fit as fit
from ._analyses.fit import identifiability as identifiability
from ._analyses.inflow import Inflow as Inflow
from ._analyses.inflow import inflow as inflow
from ._analyses.install import install as install
from ._analyses.kalman_filter import KalmanFilter as KalmanFilter
from ._analyses.pest import add_to_pest as add_to_pest
from ._analyses.pest import build_pest as build_pest
from ._analyses.pest import read_pest as read_pest
from ._analyses.predict import data_worth as data_worth
from ._analyses.predict import predict as predict
from ._analyses.predict import to_pyemu as to_pyemu
from ._analyses.read_logger import read_logger as read_logger
from ._analyses.recharge import Recharge as Recharge
from ._analyses.recharge import recharge as recharge
from ._analyses.simulate import build_mf6 as build_mf6
from ._analyses.simulate import simulate as simulate
from ._analyses.tomography import tomography as tomography
from ._analyses.watch import watch as watch
from ._core.errors import InputError as InputError
from ._core.errors import PumpTestError as PumpTestError
from ._core.errors import PumpTestWarning as PumpTestWarning
from ._core.errors import RunError as RunError
from ._core.errors import UnsupportedError as UnsupportedError
from ._results.fit import Result as Result
from ._results.load import load_result as load_result
from ._results.tomogram import Tomogram as Tomogram
from ._site.site import Site as Site
from ._site.toml_io import load as load
from ._site.toml_io import save as save

__version__: str
