"""Commands for PEST folders."""

from pathlib import Path
from typing import Annotated

import typer

from .._core.defaults import REALIZATIONS
from . import console
from .analysis import deliver
from .console import At, Engine, Errors, Host, Json, Loss, Noise, Out, Realizations, Residuals, SitePath, Timeout


def pest(
    site: SitePath,
    out: Out = None,
    engine: Engine = "auto",
    residuals: Residuals = None,
    loss: Loss = None,
    noise: Noise = None,
    errors: Errors = None,
    host: Host = None,
    at: At = None,
    ss: console.Ss = None,
    sy: console.Sy = None,
    realizations: Realizations = REALIZATIONS,
    timeout: Timeout = None,
) -> None:
    """Write a PEST folder that has been run and checked."""
    folder = out or console.default_folder(site, "pest")
    with console.working("Reading the site") as progress:
        from .. import build_pest
        from .._site.access import with_options

        loaded = console.hosted(site, folder, host, at, ss, sy)
        loaded = with_options(loaded, residuals=residuals, loss=loss, noise=noise, errors=errors)
        pst = build_pest(loaded, folder, engine, realizations=realizations, timeout=timeout, progress=progress)
    console.echo(
        f"{folder / 'pumptest.pst'}: {pst.npar_adj} adjustable parameters, {pst.nnz_obs} weighted observations"
    )


def read_pest(
    path: Annotated[Path, typer.Argument(help="The PEST folder, or a control file in it.")],
    out: Out = None,
    as_json: Json = False,
    svg: console.Svg = False,
    workbook: console.Workbook = False,
) -> None:
    """Turn a PEST run of your own into a result and a report."""
    folder = out or console.default_folder(path.resolve(), "fit")
    with console.working("Reading the PEST run") as progress:
        from .. import read_pest

        console.refuse_replacing(path if path.is_dir() else path.parent, folder)
        result = read_pest(path, progress=progress)
    deliver(result, folder, as_json, svg, workbook)
