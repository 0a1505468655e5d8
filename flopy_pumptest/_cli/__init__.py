"""The `pumptest` command. Commands parse, call the library and print; they import it only when they run."""

import io
import signal
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from .. import __version__
from . import analysis, console, field_data, fields, page, pest, planning, projects, regional, setup

app = typer.Typer(
    help="Pumping-test analysis on MODFLOW 6 and PEST++, with an analytic fallback.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_COMMANDS: tuple[Callable[..., None], ...] = (
    setup.install,
    setup.init,
    page.explore,
    field_data.read,
    planning.check,
    analysis.simulate,
    analysis.fit,
    analysis.compare,
    field_data.watch,
    planning.predict,
    planning.well_yield,
    planning.worth,
    fields.tomography,
    pest.pest,
    pest.read_pest,
    projects.embed,
    projects.write_back,
    projects.convert,
    regional.recharge,
    regional.inflow,
)
# A command is named for its function, unless Python keeps that word for itself.
_NAMES: dict[Callable[..., None], str] = {planning.well_yield: "yield"}
for command in _COMMANDS:
    app.command(_NAMES.get(command))(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"pumptest {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    console.begin()


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    # As an exception, a request to stop also ends the programs that we started and clears our scratch folders.
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    app(prog_name="pumptest")
