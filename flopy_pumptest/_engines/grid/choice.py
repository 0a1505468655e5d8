"""The flow models that go with each kind of domain."""

from typing import Any

import numpy as np

from ..engine import extrapolate
from ..mf6.run import Runner
from ..survey import Survey
from .flow import PlanFlow
from .model import FlowModel
from .modflow import FieldModel
from .network import Volume
from .operators import Domain
from .plan_modflow import PlanModel
from .volume_flow import VolumeFlow
from .volume_modflow import VolumeModel

AnyDomain = Domain | Volume
# Multiples of the coarsest steps: for a model that must be right in one run, and for the two runs that are
# extrapolated.
_EXPORTED_MULTIPLE = 6
_EXTRAPOLATED_MULTIPLES = (1, 4)


def native_model(domain: AnyDomain, survey: Survey, tolerance: float = 1e-6) -> FlowModel[Any]:
    """`tolerance` is relative, for the iteration of a water table that moves."""
    return VolumeFlow(domain, survey) if isinstance(domain, Volume) else PlanFlow(domain, survey, tolerance)


def modflow_model(domain: AnyDomain, survey: Survey, multiple: int = _EXPORTED_MULTIPLE) -> FieldModel:
    return VolumeModel(domain, survey, multiple) if isinstance(domain, Volume) else PlanModel(domain, survey, multiple)


def modflow_drawdown(domain: AnyDomain, survey: Survey, fields: np.ndarray, runner: Runner) -> np.ndarray:
    """Extrapolated to steps of no length."""
    multiples = (1,) if domain.steady else _EXTRAPOLATED_MULTIPLES
    models = [modflow_model(domain, survey, multiple) for multiple in multiples]
    return extrapolate(runner.each(lambda model: model.run(runner, fields), models))
