"""What an inversion needs of a flow model, whatever its grid and its number of dimensions."""

from typing import Protocol, TypeVar

import numpy as np

from ..survey import Survey


class Run(Protocol):
    """One solution. A model keeps in it whatever its `jacobian` needs."""

    @property
    def simulated(self) -> np.ndarray:
        """Drawdown for each reading of the survey, averaged as that reading was."""


OwnRun = TypeVar("OwnRun", bound=Run)


class FlowModel(Protocol[OwnRun]):
    """`fields` holds the log conductivity of every cell, then its log storage, and then the model's constants."""

    @property
    def survey(self) -> Survey: ...

    @property
    def linear(self) -> bool:
        """Whether drawdown is proportional to the rates. If so, `exact` makes no difference."""

    def run(self, fields: np.ndarray, near: OwnRun | None = None) -> OwnRun:
        """Raises RunError where these fields have no solution. A run of almost the same fields may save work."""

    def jacobian(self, run: OwnRun, chosen: np.ndarray, exact: bool, out: np.ndarray | None = None) -> np.ndarray:
        """Sensitivities of the `chosen` readings to the fields, a row each. Unless `exact`, cheaper ones will do."""
