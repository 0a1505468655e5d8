"""The report and the main figure of each kind of result."""

from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

from .._results.base import BaseResult
from .._results.comparison import Comparison
from .._results.conversion import Conversion
from .._results.fit import Result
from .._results.inflow import Inflow
from .._results.recharge import Recharge
from .._results.tomogram import Tomogram
from . import conversion, curves, fits, maps, openings, regional

_PAGES: dict[type, tuple[Callable[[Any], str], Callable[[Any], Figure]]] = {
    Result: (fits.fit_report, curves.fit_figure),
    Comparison: (fits.comparison_report, lambda comparison: curves.fit_figure(comparison.best)),
    Tomogram: (maps.tomography_report, maps.field_figure),
    Recharge: (regional.recharge_report, regional.recharge_figure),
    Inflow: (openings.inflow_report, openings.inflow_figure),
    Conversion: (conversion.conversion_report, conversion.comparison_figure),
}


def report(result: BaseResult) -> str:
    return _PAGES[type(result)][0](result)


def figure(result: BaseResult) -> Figure:
    return _PAGES[type(result)][1](result)
