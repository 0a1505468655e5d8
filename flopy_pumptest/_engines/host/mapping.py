"""Put regional maps of transmissivity and head on a host's grid."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import RegularGridInterpolator

from ..._core.errors import InputError, UnsupportedError
from ..._core.findings import warn_all
from ..._readings.projects import GivenProject, project_files
from ..._site.schema import Units
from .findings import assumed_units
from .model import Host, HostModel
from .properties import Properties
from .updating import write_updated
from .wells import Scales


def only_flow_model(files: Mapping[str, bytes]) -> HostModel:
    host, *others = Host(files).flow_models
    if others:
        raise UnsupportedError("the project has several flow models, and maps are put into one alone")
    if "TVK" in host.varying:
        raise UnsupportedError("the host's TVK package would replace the mapped K; remove it in a copy of the host")
    return host


def apply_maps(maps: pd.DataFrame, units: Units, source: GivenProject, folder: Path) -> pd.DataFrame:
    """Each mapped column's K is scaled to give the mapped T at the mapped head, which becomes its starting head."""
    files = project_files(source)
    host = only_flow_model(files)
    grid, scales = host.grid, Scales.of(units, host)
    centres, length, time = grid.located("a map").world_centres, scales.length, scales.time

    def sampled(name: str) -> np.ndarray:
        grid = maps.pivot(index="x", columns="y", values=name)
        surface = RegularGridInterpolator((grid.index, grid.columns), grid.to_numpy(), bounds_error=False)
        return surface(centres / length)

    nodes, heads = grid.nodes, sampled("head") * length
    live = (nodes >= 0) & grid.active[nodes] & np.isfinite(heads)
    if not live.any():
        raise InputError("no active cell of the host lies within the maps; give the wells in the host's coordinates")
    tops = np.where(host.flow["icelltype"][nodes] != 0, np.fmin(grid.top[nodes], heads), grid.top[nodes])
    # T = Σ √(Kx·Ky)·b over a column's saturated thickness.
    by_cell = host.horizontal_conductivity[nodes] * np.maximum(tops - grid.bottom[nodes], 0)
    transmissivity = np.where(live, by_cell, 0).sum(axis=0)
    if (live.any(axis=0) & (transmissivity <= 0)).any():
        raise InputError("the mapped head lies below the host's base in places; check that both use one datum")
    columns = np.nonzero(live)[1]
    factors, start = np.ones(grid.size), host.start.copy()
    factors[nodes[live]] = np.exp(sampled("lnT"))[columns] * length**2 / time / transmissivity[columns]
    start[nodes[live]] = heads[columns]
    scaled = ["k", *(key for key in ("k22", "k33") if key in host.flow and not host.is_ratio_to_k[key])]
    arrays = host.flow | {key: host.flow[key] * factors for key in scaled} | {"strt": start}
    changes, findings = write_updated(files, Properties({host: arrays}), folder)
    warn_all([*assumed_units(host, units), *findings])
    return changes
