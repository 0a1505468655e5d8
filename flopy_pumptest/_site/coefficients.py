"""The corrections that a fit has estimated, as a file beside a saved site. It is in metres and days."""

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from .._core.errors import InputError
from .._core.findings import Finding
from .._readings.influences import Estimates
from .._readings.text import read_bytes


def coefficients_text(joint: Mapping[str, Estimates]) -> str:
    wells = {
        well: {
            "began": own.began,
            "coefficients": dict(zip(own.names, own.values, strict=True)),
            "covariance": own.covariance,
            "shared": own.shared,
            "findings": [finding.to_dict() for finding in own.findings],
        }
        for well, own in joint.items()
    }
    return json.dumps({"units": {"length": "m", "time": "d"}, "wells": wells}, indent=1) + "\n"


def read_coefficients(file: Path) -> dict[str, Estimates]:
    raw, found = read_bytes(file), {}
    try:
        for well, own in json.loads(raw)["wells"].items():
            names, values = tuple(own["coefficients"]), np.array(list(own["coefficients"].values()), float)
            covariance, shared = np.array(own["covariance"], float).reshape(len(names), len(names)), own["shared"]
            if not (np.isfinite(covariance + values).all() and (np.diag(covariance) > 0).all() and 0 <= shared <= 1):
                raise ValueError("a number is out of range")
            found[well] = Estimates(
                float(own["began"]),
                names,
                tuple(map(float, values.reshape(len(names)))),
                tuple(map(tuple, covariance.tolist())),
                float(shared),
                tuple(map(Finding.from_dict, own["findings"])),
            )
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        remedy = "remove the option `coefficients`, and fit again"
        raise InputError(f"{file.name} does not hold the coefficients as a fit saved them; {remedy}") from None
    return found
