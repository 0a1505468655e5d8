"""Commands that simulate and fit a site."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._core.defaults import REALIZATIONS
from .._core.errors import InputError
from .._core.output import check_writable, csv_text, json_text, write_folder
from . import console
from .console import (
    At,
    Engine,
    Errors,
    Host,
    Json,
    Loss,
    Noise,
    Out,
    Realizations,
    Residuals,
    SitePath,
    Timeout,
    Times,
    Tolerances,
    Word,
    Workers,
)

if TYPE_CHECKING:
    from .._results.fit import Result
    from .._results.tomogram import Tomogram


def simulate(
    site: SitePath, engine: Engine = "auto", times: Times = None, out: Out = None, timeout: Timeout = None
) -> None:
    """Print drawdown as CSV for the given (or starting) values."""
    with console.working("Simulating"):
        from .. import simulate

        text = csv_text(simulate(site, engine, times=console.numbers(times, "--times"), timeout=timeout), 12)
        if out:
            write_folder(out, {"simulated.csv": text}, keep_others=True)
    console.echo(text, nl=False)


def fit(
    site: SitePath,
    engine: Engine = "auto",
    estimator: Annotated[Word, typer.Option(help="lm, ekf, pestpp-glm or pestpp-ies.")] = "lm",
    out: Out = None,
    as_json: Json = False,
    residuals: Residuals = None,
    loss: Loss = None,
    noise: Noise = None,
    errors: Errors = None,
    profile: Annotated[bool, typer.Option("--profile", help="Add profile-likelihood intervals.")] = False,
    mode: Annotated[Word, typer.Option(help="Of the Kalman filter: recursive or interpolated.")] = "recursive",
    tolerance: Tolerances = None,
    host: Host = None,
    at: At = None,
    ss: console.Ss = None,
    sy: console.Sy = None,
    workers: Workers = 1,
    realizations: Realizations = REALIZATIONS,
    timeout: Timeout = None,
    svg: console.Svg = False,
    workbook: console.Workbook = False,
) -> None:
    """Estimate the parameters, and write the results and a report (to NAME-fit, unless --out is given)."""
    folder = out or console.default_folder(site, "fit")
    with console.working("Reading the site") as progress:
        from .. import fit
        from .._results.fit import RESULT_FILES
        from .._results.workbook import WORKBOOK_FILE

        check_writable(folder, [*RESULT_FILES, *[WORKBOOK_FILE] * workbook])
        result = fit(
            console.hosted(site, folder, host, at, ss, sy),
            engine,
            estimator,
            residuals=residuals,
            loss=loss,
            noise=noise,
            errors=errors,
            profile=profile,
            mode=mode,
            tolerances=console.assignments(tolerance, "--tolerance"),
            workers=workers,
            realizations=realizations,
            timeout=timeout,
            progress=progress,
        )
    deliver(result, folder, as_json, svg, workbook)


def compare(
    sites: Annotated[
        list[Path], typer.Argument(metavar="SITE...", help="One site, or several with the same readings.")
    ],
    models: Annotated[str | None, typer.Option(metavar="A,B,...", help="By default, all that suit the site.")] = None,
    engine: Engine = "auto",
    out: Out = None,
    as_json: Json = False,
    residuals: Residuals = None,
    loss: Loss = None,
    noise: Noise = None,
    errors: Errors = None,
    timeout: Timeout = None,
    svg: console.Svg = False,
    workbook: console.Workbook = False,
) -> None:
    """Fit the candidate models, rank them, and say what the readings show."""
    with console.working("Reading the site") as progress:
        from .. import compare, load
        from .._report.comparison import ranking_table
        from .._report.tables import estimates
        from .._site.access import with_options

        if models and len(sites) > 1:
            raise InputError("--models applies to one site; several site files are compared as they are")
        if (svg or workbook) and not out:
            raise InputError("--svg and --workbook need a folder to write in; add --out DIR")
        loaded = {
            str(path): with_options(load(path), residuals=residuals, loss=loss, noise=noise, errors=errors)
            for path in sites
        }
        names = models.replace(",", " ").split() if models else None
        comparison = compare(
            loaded if len(sites) > 1 else loaded[str(sites[0])],
            engine,
            models=names,
            timeout=timeout,
            progress=progress,
        )
        if as_json:
            console.echo(json_text(comparison.to_dict()), nl=False)
        else:
            console.show(ranking_table(comparison))
            console.show(estimates(comparison.best.parameters, comparison.table.index[0]))
            console.echo("\n".join(comparison.verdict))
        console.warn(comparison.warnings)
        if out:
            progress("Writing the report")
            comparison.save(out, svg=svg, workbook=workbook)
            console.say(f"The site file of the first: {out / 'best.toml'}")


def deliver(
    result: "Result | Tomogram", folder: Path, as_json: bool, svg: bool = False, workbook: bool = False
) -> None:
    """The numbers are printed first, so that they are not lost if the folder cannot be written."""
    with console.working("Writing the report"):
        if as_json:
            console.echo(json_text(result.to_dict()), nl=False)
        else:
            _print_result(result)
        console.warn(result.warnings)
        result.save(folder, svg=svg, workbook=workbook)
    console.say(f"Report: {folder / 'report.html'}")
    if not result.converged:
        raise typer.Exit(1)


def _print_result(result: "Result | Tomogram") -> None:
    from .._report import tables
    from .._results.fit import Result

    state = "" if result.converged else ", NOT CONVERGED"
    if not isinstance(result, Result):
        from .._report import maps

        console.echo(f"{result.site.title}\n{len(result.fields)} cells, {result.n} readings{state}\n")
        console.show(maps.prior_table(result))
        console.show(maps.misfit_table(result))
        return
    site, parameters = result.site, result.parameters
    engine = tables.engine_name(result.engine, result._record["versions"])
    console.echo(f"{site.title}\n{site.aquifer.model} on {engine}{state}\n")
    shown = parameters[~parameters["fixed"]] if site.layers else parameters
    console.show(tables.estimates(shown, marginal=site.fit.residuals == "log"))
    console.show(tables.estimates(result.derived, "Derived"))
    if any(well.well_loss is not None for well in site.wells.values()):
        console.show(tables.from_frame(result.well_efficiency.head(20), 3))
    console.echo(tables.statistics(result))
