"""The entry point of `forward_run.py` in a PEST folder."""

from ._pest.forward import main

__all__ = ["main"]
