"""The entry point of `forward_run.py` in a PEST folder. Stored folders rely on it."""

from pathlib import Path

from ._core.errors import PumpTestError
from ._pest.model_run import run_folder

__all__ = ["main"]


def main(folder: str) -> None:
    try:
        run_folder(Path(folder))
    except PumpTestError as error:
        raise SystemExit(f"Error: {error}") from None
