"""Drawdown from a finished run of a field. PEST's forward runs use this too, so it needs only NumPy."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ..._core.errors import RunError
from .run import check_balance, read_csv

ARRAY_FILES = ("conductivity.txt", "storage.txt")
# MODFLOW 6 gives a dry cell the head −10³⁰.
_DRY = 1e20


def read_drawdown(
    folder: Path, interpolation: Mapping[str, Sequence[np.ndarray]], level: float, background: bool
) -> np.ndarray:
    """`interpolation` gives each model's readings, and their weights by time step and by observed cell or long screen.

    Heads fall from `level`, or with `background` from those of the steady first period.
    """
    drawdown = np.zeros(sum(len(rows) for rows, _, _ in interpolation.values()))
    for name, (rows, by_time, by_cell) in interpolation.items():
        check_balance(folder / f"{name}.budget.csv", 0.0)
        tables = [folder / f"{name}.{kind}.csv" for kind in ("heads", "screens")]
        heads = np.column_stack(
            [column for file in tables if file.exists() for column in [*read_csv(file).values()][1:]]
        )
        if np.abs(heads).max() > _DRY:
            raise RunError(
                f"the aquifer runs dry in MODFLOW model {name}; check the rates, the bottom and the mean of K"
            )
        falls = heads[0] - heads[1:] if background else level - heads
        drawdown[rows] = ((by_time @ falls) * by_cell).sum(axis=1)
    return drawdown
