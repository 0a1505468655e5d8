"""A host's heads at one time, which only a run of it can give."""

import numpy as np

from ..mf6.run import Runner
from .model import HostModel
from .properties import Properties
from .runs import HostRuns
from .schedule import splice

# The schedule needs a test, which is never run. It lasts this share of the host's length.
_EMPTY_TEST = 1e-3


def heads_at(model: HostModel, at: float, runner: Runner) -> np.ndarray:
    end = at + _EMPTY_TEST * (model.host.end or 1)
    spliced = splice(model, changes=np.array([at]), times=np.array([end]), multiple=1, whole=False)
    as_it_is = Properties({each: each.flow | each.storage for each in model.joined})
    return HostRuns(model, runner, watched=[]).history(as_it_is, spliced, tune=lambda _: None).heads[model]
