"""Options that commands share, and what they print besides results."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._core.errors import InputError, Progress, PumpTestError, PumpTestWarning
from .progress import Reporter

if TYPE_CHECKING:
    from .._report.tables import Table
    from .._site.site import Site

    # One of a few words. The library checks it, and suggests the nearest.
    Word = Any
else:
    Word = str

SitePath = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.", show_default=False)]
Engine = Annotated[Word, typer.Option(help="mf6, analytic, or auto: MODFLOW 6 where it is found.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The output folder.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
Svg = Annotated[bool, typer.Option("--svg", help="Also save the report's figures as SVG.")]
Workbook = Annotated[bool, typer.Option("--workbook", help="Also save the tables as an Excel workbook.")]
Timeout = Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop a run of MODFLOW 6 after this long.")]
Residuals = Annotated[Word | None, typer.Option(help="linear or log; overrides [fit].")]
Loss = Annotated[Word | None, typer.Option(help="squares or biweight; overrides [fit].")]
Errors = Annotated[Word | None, typer.Option(help="auto, correlated or independent; overrides [fit].")]
Noise = Annotated[float | None, typer.Option(help="Standard deviation of a reading; overrides [fit].")]
Realizations = Annotated[int, typer.Option(help="The size of an ensemble.")]
Workers = Annotated[int, typer.Option(help="PEST++ agents on this computer; the master then opens a port.")]
Tolerances = Annotated[
    list[str] | None, typer.Option(metavar="NAME=CHANGE", help="A stopping tolerance of the filter.")
]
Host = Annotated[Path | None, typer.Option(metavar="DIR", help="An existing MODFLOW 6 project to work inside.")]
At = Annotated[float | None, typer.Option(help="When the test starts on the host's clock; by default its end.")]
Ss = Annotated[float | None, typer.Option(help="Specific storage, for a host that has none.")]
Sy = Annotated[float | None, typer.Option(help="Specific yield, for a host that has none.")]
Times = Annotated[str | None, typer.Option(metavar="T1,T2,...", help="Times for every well, instead of the readings'.")]

_reporter = Reporter()


def begin() -> None:
    """A command starts, and its clock with it."""
    global _reporter
    _reporter = Reporter()


def echo(text: str = "", nl: bool = True) -> None:
    """A result, on standard output."""
    with _reporter.aside():
        typer.echo(text, nl=nl)


def say(message: str) -> None:
    with _reporter.aside():
        typer.echo(message, err=True)


def warn(messages: Iterable[object]) -> None:
    for message in dict.fromkeys(map(str, messages)):
        say(f"Warning: {message}")


@contextlib.contextmanager
def working(stage: str) -> Iterator[Progress]:
    """Show progress and warnings on standard error, and turn the library's errors into an exit status."""
    failure: BaseException | None = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", PumpTestWarning)
        try:
            with _reporter.showing(stage) as progress:
                yield progress
        except (PumpTestError, MemoryError) as error:
            failure = error
    warn(entry.message for entry in caught if entry.category is PumpTestWarning)
    if failure:
        short = isinstance(failure, MemoryError)
        say("Error: out of memory; thin the readings or coarsen the model" if short else f"Error: {failure}")
        raise typer.Exit(2 if isinstance(failure, InputError) else 1)


def show(table: "Table") -> None:
    """Aligned columns that are never cut short, however narrow the terminal."""
    from rich.cells import cell_len

    if not table:
        return
    widths = [max(map(cell_len, column)) for column in zip(table.headings, *table.rows, strict=True)]
    rule = ["-" * width * bool(heading) for heading, width in zip(table.headings, widths, strict=True)]
    for row in (table.headings, rule, *table.rows):
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [pad + cell if right else cell + pad for cell, pad, right in zip(row, pads, table.numeric, strict=True)]
        echo("  ".join(cells).rstrip())
    echo()


def numbers(text: str | None, option: str) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"{option}: '{text}' is not a list of numbers; write it like 0.1,1,10") from None


def assignments(texts: list[str] | None, option: str) -> dict[str, float]:
    try:
        return {name: float(value) for name, value in (text.rsplit("=", 1) for text in texts or ())}
    except ValueError:
        raise InputError(f"{option}: write NAME=NUMBER, like T=0.01") from None


def hosted(path: Path, folder: Path, host: Path | None, at: float | None, ss: float | None, sy: float | None) -> "Site":
    """The site, inside the host if any option asks for one. An output folder that touches its host is refused."""
    from .. import in_host, load
    from .._site.access import refuse_folder_of_host

    site = load(path)
    if any(option is not None for option in (host, at, ss, sy)):
        site = in_host(site, host, at=at, ss=ss, sy=sy)
    refuse_folder_of_host(site, folder)
    return site


def refuse_replacing(source: Path | None, out: Path, rewritten: Iterable[str] = ()) -> None:
    """Saving clears a folder of our earlier files, so what is being read must not be among them, unless `rewritten`."""
    from .._core.output import owns

    if source is None or source.resolve() in [(out / name).resolve() for name in rewritten]:
        return
    is_within = out.resolve() in source.resolve().parents
    if out.resolve() == source.resolve() or (is_within and owns(out, source)):
        raise InputError(f"--out: {source} is being read, and its files would be replaced; name another folder")


def default_folder(file: Path, job: str) -> Path:
    """In the current folder, named for the file, or for its folder if the file is just site.toml."""
    name = file.resolve().parent.name if file.stem in ("site", "fitted") else file.stem
    return Path(f"{name or file.stem}-{job}")
