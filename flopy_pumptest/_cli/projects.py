"""Commands for existing MODFLOW projects and legacy models."""

from pathlib import Path
from typing import Annotated

import typer

from .._core.output import csv_text
from . import console
from .console import At, Host, Out, SitePath, Timeout
from .planning import FitOrMapsPath, fit_or_maps_in


def embed(
    site: SitePath,
    host: Host = None,
    out: Out = None,
    at: At = None,
    ss: console.Ss = None,
    sy: console.Sy = None,
    timeout: Timeout = None,
) -> None:
    """Put the test into a copy of a MODFLOW 6 project, and print its drawdown."""
    folder = out or console.default_folder(site, "embedded")
    with console.working("Running the test in the host") as progress:
        from .. import embed

        table = embed(site, host, folder, at=at, ss=ss, sy=sy, timeout=timeout, progress=progress)
        console.echo(csv_text(table, 12), nl=False)
    console.say(f"Model: {folder}")


def write_back(
    result: FitOrMapsPath,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the changed copy.")],
    zone: Annotated[str | None, typer.Option(help="Change only this zone.")] = None,
    radius: Annotated[float | None, typer.Option(help="Change only cells this near the pumped wells.")] = None,
    host: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The project for maps, or a fit's host if it has moved.")
    ] = None,
) -> None:
    """Write a fit's values into a copy of its host, or maps into a copy of any project."""
    with console.working("Writing the values into the host"):
        from .. import write_back

        changes = write_back(fit_or_maps_in(result), out, zone=zone, radius=radius, host=host)
    for array, rows in changes.groupby("array"):
        console.echo(f"{array}: {len(rows)} cells changed")
    console.echo(f"Each change is listed in {out / 'changes.csv'}")


def convert(
    file: Annotated[
        Path, typer.Argument(help="WTAQ input, an MLU file, a welltestpy campaign or a MODFLOW name file.")
    ],
    out: Out = None,
    length_unit: Annotated[str | None, typer.Option(help="Where the file has none.")] = None,
    time_unit: Annotated[str | None, typer.Option(help="Where the file has none.")] = None,
    accept_loss: Annotated[bool, typer.Option("--accept-loss", help="Convert even though physics is lost.")] = False,
    old_output: Annotated[Path | None, typer.Option(help="The old program's drawdown or heads, to compare.")] = None,
    inner_radius: Annotated[float | None, typer.Option(help="Of an axisymmetric model's first column.")] = None,
    angle: Annotated[float, typer.Option(help="Of an axisymmetric model's wedge, in degrees.")] = 360.0,
) -> None:
    """Turn a legacy model into a site file, with a report."""
    folder = out or console.default_folder(file, "site")
    with console.working("Converting"):
        from .. import convert

        done = convert(
            file,
            folder,
            length_unit=length_unit,
            time_unit=time_unit,
            accept_loss=accept_loss,
            old_output=old_output,
            inner_radius=inner_radius,
            angle=angle,
        )
    console.echo(done.summary())
    console.echo(f"Wrote {folder / 'site.toml'} and {folder / 'conversion.html'}")
