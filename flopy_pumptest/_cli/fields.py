"""Commands that make maps."""

from pathlib import Path
from typing import Annotated

import typer

from .._core.output import check_writable
from . import console
from .analysis import deliver
from .console import Errors, Json, Noise, Out, SitePath, Timeout, Word, Workers
from .planning import fit_in


def tomography(
    site: SitePath,
    engine: Annotated[
        Word, typer.Option(help="auto or mf6 confirm the maps in MODFLOW 6; analytic does not.")
    ] = "auto",
    estimator: Annotated[Word, typer.Option(help="gauss-newton, ssle or pestpp-ies.")] = "gauss-newton",
    out: Out = None,
    as_json: Json = False,
    noise: Noise = None,
    steady: Annotated[bool, typer.Option("--steady", help="Conductivity alone, from the last readings.")] = False,
    validate: Annotated[bool, typer.Option("--validate", help="Invert again without each test in turn.")] = False,
    realizations: Annotated[
        int | None, typer.Option(help="Conditional fields to draw, or the ensemble's size.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Of the conditional fields.")] = 0,
    workers: Workers = 1,
    timeout: Timeout = None,
    svg: console.Svg = False,
    workbook: console.Workbook = False,
    errors: Errors = None,
    layered: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A layered fit, to be the prior's mean in three dimensions.")
    ] = None,
) -> None:
    """Map conductivity and storage from cross-hole tests."""
    folder: Path = out or console.default_folder(site, "maps")
    with console.working("Reading the site") as progress:
        from .. import tomography
        from .._results.tomogram import TOMOGRAPHY_FILES

        console.refuse_replacing(layered, folder)
        check_writable(folder, TOMOGRAPHY_FILES)
        tomogram = tomography(
            site,
            engine,
            estimator,
            noise=noise,
            steady=steady,
            validate=validate,
            realizations=realizations,
            seed=seed,
            workers=workers,
            timeout=timeout,
            progress=progress,
            errors=errors,
            layered=fit_in(layered) if layered else None,
        )
    deliver(tomogram, folder, as_json, svg, workbook)
