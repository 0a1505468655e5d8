"""Commands that look beyond the test: a region's recharge, and inflow to an excavation."""

from pathlib import Path
from typing import Annotated

import typer

from .._core.output import check_writable, json_text
from . import console
from .console import Json, Out, Timeout, Word
from .planning import fit_in


def recharge(
    file: Annotated[Path, typer.Argument(help="The recharge file, which names the tables.")],
    method: Annotated[Word, typer.Option(help="general or simplified.")] = "general",
    screen: Annotated[bool, typer.Option(help="Leave out clustered wells and outlying heads.")] = True,
    host: Annotated[Path | None, typer.Option(metavar="DIR", help="A MODFLOW 6 project to copy with the maps.")] = None,
    out: Out = None,
    as_json: Json = False,
    svg: console.Svg = False,
    workbook: console.Workbook = False,
) -> None:
    """Estimate regional recharge from records of heads and pumping."""
    folder = out or console.default_folder(file, "recharge")
    with console.working("Reading the records") as progress:
        from .. import recharge
        from .._report.regional import readable
        from .._report.tables import from_frame
        from .._results.recharge import RECHARGE_FILES

        check_writable(folder, RECHARGE_FILES)
        found = recharge(file, method, screen=screen, progress=progress)
        progress("Writing the report")
        found.save(folder, svg=svg, workbook=workbook)
        if host:
            found.to_modflow(host, folder / "mf6")
    if as_json:
        console.echo(json_text(found.to_dict()), nl=False)
    else:
        console.show(from_frame(found.parameters.reset_index(), 3, name=""))
        console.show(from_frame(readable(found.recharge), 3))
    console.warn(found.warnings)
    console.say(f"Report: {folder / 'report.html'}")


def inflow(
    site: Annotated[Path, typer.Argument(help="The folder of a fit of a layered site, or a site file.")],
    diameter: Annotated[float, typer.Option(help="Of the opening.")],
    length: Annotated[float, typer.Option(help="The unlined length.")],
    levels: Annotated[str, typer.Option(metavar="Z1,Z2,...", help="Elevations of the opening's centre.")],
    kind: Annotated[Word, typer.Option(help="drift or shaft.")] = "drift",
    water_level: Annotated[float | None, typer.Option(help="The natural head, as an elevation.")] = None,
    outer_radius: Annotated[float | None, typer.Option(help="Hold the head at this distance.")] = None,
    times: Annotated[str | None, typer.Option(metavar="T1,T2,...", help="Since opening; by default to a year.")] = None,
    out: Out = None,
    timeout: Timeout = None,
    svg: console.Svg = False,
    workbook: console.Workbook = False,
) -> None:
    """Estimate inflow to a drift or shaft, at each level and over time."""
    folder = out or console.default_folder(site, "inflow")
    with console.working("Reading the site") as progress:
        from .. import inflow
        from .._report.tables import from_frame
        from .._results.inflow import INFLOW_FILES

        console.refuse_replacing(site, folder, INFLOW_FILES)
        check_writable(folder, INFLOW_FILES)
        found = inflow(
            fit_in(site) if site.is_dir() else site,
            diameter,
            length,
            console.numbers(levels, "--levels") or [],
            kind=kind,
            water_level=water_level,
            outer_radius=outer_radius,
            times=console.numbers(times, "--times"),
            timeout=timeout,
            progress=progress,
        )
        progress("Writing the report")
        found.save(folder, svg=svg, workbook=workbook)
    units, table = found.site.units, found.table
    console.echo(f"{found.description}\nInflow in {units.rate}; a time of ∞ is the steady state.\n")
    console.show(from_frame(table[table["time"].isin(table["time"].agg(["min", "max"]))].dropna(axis=1), 3))
    console.warn(found.warnings)
    console.say(f"Report: {folder / 'report.html'}")
