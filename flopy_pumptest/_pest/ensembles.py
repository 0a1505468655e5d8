"""Add observations to the ensembles of observed values and of weights that a set-up gives to pestpp-ies."""

import csv
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import InputError
from .control import named_file, options_of, quiet_pyemu

_OF_VALUES = ("ies_observation_ensemble", "ies_obs_en")
_OF_WEIGHTS = ("ies_weights_ensemble", "ies_weights_en", "ies_weight_ensemble", "ies_weight_en")
ENSEMBLES = (*_OF_VALUES, *_OF_WEIGHTS)
# From the names of realisations to the new values, by realisation and observation.
_Draw = Callable[[list[str]], np.ndarray]


def extend_ensembles(folder: Path, pst: Any, added: pd.DataFrame) -> None:
    """`added` has the new observations' `obsval` and `weight`."""
    options, labels = options_of(pst), list(added.index)
    by_rows = options.get("ies_csv_by_reals", "true").lower() not in ("false", "f", "0")
    given = {named_file(folder, options[option]): option for option in ENSEMBLES if option in options}
    for file, option in given.items():
        draw = partial(_with_noise if option in _OF_VALUES else _weights, added)
        try:
            if file.suffix.lower() == ".csv":
                _extend_csv(file, labels, draw, by_rows)
            else:
                _extend_binary(file, labels, draw)
        except Exception as error:  # pyEMU raises bare exceptions.
            raise InputError(
                f"{option}: {options[option]} cannot be extended ({error}); write it again with pyEMU"
            ) from None


def _with_noise(added: pd.DataFrame, realisations: list[str]) -> np.ndarray:
    """As pestpp-ies draws them: with a standard deviation of one over the weight, and none in the base."""
    weights = added["weight"].to_numpy()
    stderr = np.divide(1, weights, out=np.zeros(len(weights)), where=weights > 0)
    # Not a small seed: the user's own draws may have come from that, and ours would repeat them.
    noise = np.random.default_rng(list(b"pumptest")).standard_normal((len(realisations), len(added))) * stderr
    noise[[name.strip().lower() == "base" for name in realisations]] = 0
    return added["obsval"].to_numpy() + noise


def _weights(added: pd.DataFrame, realisations: list[str]) -> np.ndarray:
    return np.tile(added["weight"].to_numpy(), (len(realisations), 1))


def _extend_csv(file: Path, labels: list[str], draw: _Draw, by_rows: bool) -> None:
    """As text, so that the user's names and digits stay as they are."""
    with file.open(encoding="latin-1", newline="") as text:
        header, *rows = (row for row in csv.reader(text) if row)
    if not rows or any(len(row) != len(header) for row in rows):
        raise ValueError("it is empty, or its rows differ in length")
    if by_rows:
        header += labels
        rows = [row + new for row, new in zip(rows, draw([row[0] for row in rows]).tolist(), strict=True)]
    else:
        rows += [[label, *new] for label, new in zip(labels, draw(header[1:]).T.tolist(), strict=True)]
    with file.open("w", encoding="latin-1", newline="") as text:
        csv.writer(text, lineterminator="\n").writerows([header, *rows])


def _extend_binary(file: Path, labels: list[str], draw: _Draw) -> None:
    with quiet_pyemu() as pyemu:
        old = pyemu.Matrix.from_binary(str(file))
        rows, columns = list(old.row_names), [*old.col_names, *labels]
        values = np.hstack([old.as_2d, draw(rows)])
        file.unlink()
        if file.suffix.lower() == ".bin":
            pyemu.Matrix.write_dense(str(file), rows, columns, values, close=True)
        else:
            # `to_binary` would cut long names.
            pyemu.Matrix(values, rows, columns).to_coo(str(file))
