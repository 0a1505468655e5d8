"""The report and the main figure of each kind of result."""

from importlib import import_module

from matplotlib.figure import Figure

from .._core.output import Files
from .._results.base import BaseResult
from .html import Page
from .style import adjustable, svg

# By kind: a module here, and its two functions. Each loads on first use, so that the report of a fit does not wait
# for all that maps need.
_PAGES = {
    "Result": ("fits", "fit_report", "fit_figure"),
    "Comparison": ("comparison", "comparison_report", "best_fit_figure"),
    "Tomogram": ("maps", "tomography_report", "field_figure"),
    "Recharge": ("regional", "recharge_report", "recharge_figure"),
    "Inflow": ("openings", "inflow_report", "inflow_figure"),
    "WellYield": ("yields", "yield_report", "yield_figure"),
    "Conversion": ("conversion", "conversion_report", "comparison_figure"),
}


def page(result: BaseResult) -> Page:
    module, function, _ = _PAGES[type(result).__name__]
    return getattr(import_module(f".{module}", __package__), function)(result)


def report_files(result: BaseResult, with_svg: bool) -> Files:
    """The report, and perhaps each of its figures by itself."""
    made = page(result)
    files: Files = {result._REPORT_FILE: made.html()}
    if with_svg:
        files |= {f"figures/{name}.svg": svg(figure) for name, figure in made.figures().items()}
    return files


def cut(result: BaseResult, function: str, *arguments: object) -> Figure:
    """A slice or section of maps in three dimensions."""
    return getattr(import_module(".cuts", __package__), function)(result, *arguments)


def figure(result: BaseResult) -> Figure:
    module, _, function = _PAGES[type(result).__name__]
    return adjustable(getattr(import_module(f".{module}", __package__), function)(result))
