"""A host's heads at one time, which only a run of it can give."""

import numpy as np

from ..mf6.run import Runner
from . import runs
from .model import HostModel
from .properties import Properties
from .schedule import splice

# The run goes on for this share of the host's length, as an empty test. Only the heads at its start are used.
_EMPTY_TEST = 1e-3
# That test is transient, so a steady host needs some storage. Its value does not reach those heads.
_ANY_STORAGE = 1e-5


def heads_at(host: HostModel, nodes: np.ndarray, at: float, runner: Runner) -> np.ndarray:
    end = at + _EMPTY_TEST * (host.end or 1)
    spliced = splice(host, changes=np.array([at]), times=np.array([end]), multiple=1, whole=False)
    storage = host.storage
    if not storage:
        storage = {"iconvert": np.zeros_like(host.flow["icelltype"]), "ss": np.full(len(host.top), _ANY_STORAGE)}
    project = runs.compose(host, Properties(host.flow, storage), spliced, pumping=None, watched=list(nodes))
    heads = runs.run(runner, project, host, spliced, pumping=None)
    return np.array([heads[node][0] for node in nodes])
