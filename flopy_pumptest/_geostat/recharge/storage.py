"""A fitted model as plain values for JSON, so that a saved result can map any period without fitting again."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ..._site.schema import Units
from .first_order import Plane
from .likelihood import RegionalModel
from .pumping import Pumping
from .sample import Sample
from .second_order import Heterogeneity
from .study import Study


def _table_values(table: pd.DataFrame) -> dict[str, Any]:
    return {"index": table.index.tolist(), "columns": table.columns.tolist(), "data": table.to_numpy().tolist()}


def _table(stored: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(np.array(stored["data"], float), index=stored["index"], columns=stored["columns"])


def model_values(model: RegionalModel) -> dict[str, Any]:
    """Rainfall is left out, since no map depends on it."""
    sample, study, pumping = model.sample, model.sample.study, model.sample.study.pumping
    return {
        "title": study.title,
        "units": study.units.model_dump(),
        "dated": study.dated,
        "storativity": study.storativity,
        "noise": study.noise,
        "wells": _table_values(study.wells),
        "heads": _table_values(study.heads),
        "screened_heads": _table_values(sample.heads),
        "pumping": {
            "x": pumping.positions.real.tolist(),
            "y": pumping.positions.imag.tolist(),
            "starts": pumping.starts.tolist(),
            "rates": pumping.rates.tolist(),
            "rest": pumping.rest,
        },
        "general": sample.general,
        "heterogeneity": sample.heterogeneity and asdict(sample.heterogeneity),
        "mean": model.mean.tolist(),
        "structure": model.structure.tolist(),
        "structure_covariance": model.structure_covariance.tolist(),
    }


def stored_model(stored: dict[str, Any]) -> RegionalModel:
    """From `model_values`. Raises KeyError, TypeError or ValueError if they are not whole."""
    pumped = stored["pumping"]
    pumping = Pumping(
        positions=np.array(pumped["x"], float) + 1j * np.array(pumped["y"], float),
        starts=np.array(pumped["starts"], float),
        rates=np.array(pumped["rates"], float).reshape(len(pumped["x"]), len(pumped["starts"])),
        rest=pumped["rest"],
    )
    study = Study(
        title=stored["title"],
        source=None,
        units=Units(**stored["units"]),
        wells=_table(stored["wells"]),
        heads=_table(stored["heads"]),
        pumping=pumping,
        rainfall=None,
        storativity=stored["storativity"],
        noise=stored["noise"],
        dated=stored["dated"],
        findings=(),
    )
    heterogeneity = Heterogeneity(**stored["heterogeneity"]) if stored.get("heterogeneity") else None
    heads = _table(stored["screened_heads"])
    sample = Sample(study, Plane(study.observed_positions), heads, stored["general"], heterogeneity)
    return RegionalModel(
        sample=sample,
        mean=np.array(stored["mean"], float).reshape(len(sample.free)),
        structure=np.array(stored["structure"], float).reshape(4),
        structure_covariance=np.array(stored["structure_covariance"], float).reshape(4, 4),
    )
