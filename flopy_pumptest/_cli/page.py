"""The command that opens the interactive page."""

from pathlib import Path
from typing import Annotated

import typer

from . import console


def explore(
    site: Annotated[
        Path | None, typer.Argument(metavar="[SITE]", help="A site file. Without one, begin from logger files.")
    ] = None,
    port: Annotated[int, typer.Option(metavar="N", help="On this computer alone; by default any that is free.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the page's address.")] = False,
) -> None:
    """See a test and work on it in the browser. Prints the page's address, and runs until Ctrl-C."""
    with console.working("Opening the page"):
        from .. import explore

        page = explore(site, port=port, browser=not no_browser)
    with page:
        console.echo(page.url)
        console.say("Press Ctrl-C to close the page. What is not saved by then is lost.")
        page.wait()
