"""Put regional maps of transmissivity and head on a host's grid."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import RegularGridInterpolator

from ..._core.errors import InputError
from ..._core.output import csv_text, write_folder
from ..._readings.projects import GivenProject, project_files, refuse_own_folder
from ..._site.schema import Units
from ..mf6.project import Project
from .model import HostModel
from .properties import Properties, Scales


def apply_maps(maps: pd.DataFrame, units: Units, source: GivenProject, folder: Path) -> pd.DataFrame:
    """Each mapped column's K is scaled to give the mapped T at the mapped head, which becomes its starting head."""
    refuse_own_folder(source, folder)
    files = project_files(source)
    host, project = HostModel(files), Project(files)
    scales = Scales.of(units, host)
    length, time = scales.length, scales.time

    def sampled(name: str) -> np.ndarray:
        grid = maps.pivot(index="x", columns="y", values=name)
        surface = RegularGridInterpolator((grid.index, grid.columns), grid.to_numpy(), bounds_error=False)
        return surface(host.plan.world_centres / length)

    nodes, heads = host.plan.nodes, sampled("head") * length
    live = (nodes >= 0) & host.active[nodes] & np.isfinite(heads)
    if not live.any():
        raise InputError("no active cell of the host lies within the maps; give the wells in the host's coordinates")
    tops = np.where(host.flow["icelltype"][nodes] != 0, np.fmin(host.top[nodes], heads), host.top[nodes])
    conductivity = np.sqrt(host.flow["k"] * host.conductivity("k22", host.flow))[nodes]
    # T = Σ √(Kx·Ky)·b over a column's saturated thickness.
    by_cell = conductivity * np.maximum(tops - host.bottom[nodes], 0)
    transmissivity = np.where(live, by_cell, 0).sum(axis=0)
    if (live.any(axis=0) & (transmissivity <= 0)).any():
        raise InputError("the mapped head lies below the host's base in places; check that both use one datum")
    columns = np.nonzero(live)[1]
    factors, start = np.ones(len(host.top)), host.start.copy()
    factors[nodes[live]] = np.exp(sampled("lnT"))[columns] * length**2 / time / transmissivity[columns]
    start[nodes[live]] = heads[columns]
    scaled = ["k", *(key for key in ("k22", "k33") if key in host.flow and not host.is_ratio_to_k[key])]
    properties = Properties(host.flow | {key: host.flow[key] * factors for key in scaled}, host.storage)
    properties.write(project, host)
    project.set_arrays(project.ensure("IC6", "pumptest.ic"), {"strt": start})
    changes = properties.changes(host)
    write_folder(folder, {**project.files, "changes.csv": csv_text(changes)})
    return changes
