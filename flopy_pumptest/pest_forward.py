"""The entry point of `forward_run.py` in a PEST folder. Stored folders rely on it."""

import json
from importlib import import_module
from pathlib import Path

from ._core.errors import PumpTestError
from ._pest import files

__all__ = ["main"]


def main(folder: str) -> None:
    place = Path(folder)
    (place / files.OUTPUT).unlink(missing_ok=True)
    settings = json.loads((place / files.SETTINGS).read_bytes())
    # This starts thousands of times, so it imports only what its kind of folder needs.
    kind = import_module("._pest.field_forward" if "pilot_points" in settings else "._pest.forward", __package__)
    try:
        files.write_output(place, kind.drawdown(place, settings, files.read_input(place)))
    except PumpTestError as error:
        raise SystemExit(f"Error: {error}") from None
