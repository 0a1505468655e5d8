"""Commands that look ahead: what a test can determine, what more data would give, and what pumping will do."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._core.errors import InputError, suggest
from .._core.output import check_writable, csv_text, json_text, write_folder
from . import console
from .console import Json, Noise, Out, SitePath, Word

if TYPE_CHECKING:
    from .._results.fit import Result
    from .._results.tomogram import Tomogram

ResultPath = Annotated[Path, typer.Argument(metavar="RESULT", help="The folder that `pumptest fit` wrote.")]
FitOrMapsPath = Annotated[
    Path, typer.Argument(metavar="RESULT", help="The folder that `pumptest fit` or `pumptest tomography` wrote.")
]


def check(site: SitePath, noise: Noise = None) -> None:
    """Check a site, and say what its readings can determine."""
    with console.working("Checking the site"):
        from .. import identifiability
        from .._report.tables import from_frame

        tables = identifiability(site, noise=noise)
    for table in (tables[0].reset_index(), tables[1]):
        console.show(from_frame(table, factor="within a factor of"))


def predict(
    result: ResultPath,
    plan: Annotated[Path, typer.Argument(help="A TOML file with times, rates and any new [wells], as in a site.")],
    out: Out = None,
    engine: Annotated[Word | None, typer.Option(help="By default, the engine of the fit.")] = None,
) -> None:
    """Print drawdown under new pumping, with a 95 % band."""
    with console.working("Predicting"):
        from .. import predict

        fitted, given = fit_in(result), _plan(plan, ("times", "rates"))
        table = predict(fitted, given["rates"], given["times"], wells=given.get("wells"), engine=engine)
        if out:
            from .._report import curves, style

            picture = style.png(curves.band_figure(table, fitted.site))
            write_folder(out, {"predicted.csv": csv_text(table, 8), "predicted.png": picture}, keep_others=True)
    console.echo(csv_text(table, 8), nl=False)


def well_yield(
    result: ResultPath,
    drawdown: Annotated[float, typer.Option(help="How far the level in the well may fall, in the site's unit.")],
    duration: Annotated[float, typer.Option(help="For how long it pumps, in the site's unit of time.")],
    well: Annotated[str | None, typer.Option(help="By default, the one that the tests pumped.")] = None,
    plan: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A TOML file with the neighbours' rates and any new [wells].")
    ] = None,
    water_level: Annotated[float | None, typer.Option(help="The level at rest, as an elevation.")] = None,
    engine: Annotated[Word | None, typer.Option(help="By default, the engine of the fit.")] = None,
    out: Out = None,
    as_json: Json = False,
    svg: console.Svg = False,
    workbook: console.Workbook = False,
) -> None:
    """Find the rate that keeps a well within an available drawdown."""
    folder = out or Path(f"{result.resolve().name.removesuffix('-fit')}-yield")
    with console.working("Reading the fit") as progress:
        from .. import well_yield
        from .._report.yields import case_table, well_table
        from .._results.well_yield import YIELD_FILES

        fitted, given = fit_in(result), _plan(plan, (), optional=("rates",)) if plan else {}
        console.refuse_replacing(result, folder)
        check_writable(folder, YIELD_FILES)
        with _naming(plan, given):
            found = well_yield(
                fitted,
                drawdown,
                duration,
                well=well,
                rates=given.get("rates"),
                wells=given.get("wells"),
                water_level=water_level,
                engine=engine,
                progress=progress,
            )
        progress("Writing the report")
        found.save(folder, svg=svg, workbook=workbook)
    if as_json:
        console.echo(json_text(found.to_dict()), nl=False)
    else:
        console.echo(f"{found.description}\n")
        console.show(case_table(found))
        console.show(well_table(found))
    console.warn(found.warnings)
    console.say(f"Report: {folder / 'report.html'}")


def worth(
    result: FitOrMapsPath,
    wells: Annotated[Path | None, typer.Option(metavar="FILE", help="A TOML file of candidate [wells].")] = None,
) -> None:
    """Say which well, or how much more pumping, would help most."""
    with console.working("Weighing further readings"):
        from .. import data_worth
        from .._report.tables import from_frame

        table = data_worth(fit_or_maps_in(result), wells=_plan(wells, ("wells",))["wells"] if wells else None)
    console.echo("Reduction of each standard deviation, in per cent\n")
    console.show(from_frame((100 * table).round(0 if table.max(axis=None) > 0.1 else 2).reset_index()))


def fit_or_maps_in(folder: Path) -> "Result | Tomogram":
    from .. import Result, Tomogram, load_result

    result = load_result(folder)
    if not isinstance(result, Result | Tomogram):
        raise InputError("this is no fit; give the folder that `pumptest fit` wrote", source=str(folder))
    return result


def fit_in(folder: Path) -> "Result":
    from .. import Tomogram

    result = fit_or_maps_in(folder)
    if isinstance(result, Tomogram):
        raise InputError("this holds maps; for their drawdown, edit fitted.toml and simulate it", source=str(folder))
    return result


@contextmanager
def _naming(file: Path | None, given: dict[str, Any]) -> Iterator[None]:
    """Name the plan's file in faults at its keys. Those of the options and of the fit's own wells are not its."""
    places = [f"{key}:" for key in given] + ["rates."]
    places += [f"wells.{name}{end}" for name in given.get("wells", ()) for end in ".:"]
    try:
        yield
    except InputError as error:
        if file and all(fault.startswith(tuple(places)) for fault in error.faults):
            raise type(error)(*error.faults, source=str(file)) from None
        raise


def _plan(file: Path, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> dict[str, Any]:
    from .._site.toml_io import read_toml

    given, valid = read_toml(file), {*required, *optional, "wells"}
    faults = [f"{key}: unknown key here; {suggest(key, valid)}" for key in given if key not in valid]
    faults += [f"{key}: is missing; add it" for key in required if key not in given]
    faults += ["wells: must be a table; head it with [wells]"] if not isinstance(given.get("wells", {}), dict) else []
    if faults:
        raise InputError(*faults, source=str(file))
    return given
