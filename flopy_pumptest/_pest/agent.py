"""An agent of a PEST++ master on this computer, which stays loaded between runs.

Usage, in a copy of the folder: python -m flopy_pumptest._pest.agent PORT
"""

import os
import queue
import sys
import threading
import traceback
from pathlib import Path
from typing import Any

import numpy as np
from pyemu.utils.os_utils import PyPestWorker

from .control import CONTROL, load_control
from .model_run import simulated

# PEST++'s kinds of message.
_READY, _START_RUN, _RUN_FINISHED, _RUN_FAILED, _TERMINATE = 3, 10, 11, 12, 14
# pyEMU sleeps this long before it reads each message.
_PAUSE_SECONDS = 0.005
# So long that an empty read can only mean that the master has gone.
_SILENCE_SECONDS = 2_000_000


class _Agent(PyPestWorker):
    """pyEMU's worker, with each run's numbers kept beside its values.

    Its own `send_observations` labels a result with the numbers of the latest message, which may be a ping that came
    during the run. Its `send_failed_run` leaves the failed values to be run again, and asks for no others.
    """

    def __init__(self, pst: Any, port: int) -> None:
        self.runs: queue.SimpleQueue[tuple[int, int, np.ndarray] | None] = queue.SimpleQueue()
        self._sending = threading.Lock()
        super().__init__(pst, "127.0.0.1", port, _PAUSE_SECONDS, verbose=False, socket_timeout=_SILENCE_SECONDS)

    def listen(self, *locks: Any) -> None:
        try:
            super().listen(*locks)
        finally:
            self.runs.put(None)

    def recv(self, dtype: Any = None) -> int:
        size, message = super().recv(dtype), self.net_pack
        if size == 0:
            message.mtype = _TERMINATE
        elif message.mtype == _START_RUN:
            self.runs.put((message.group, message.runid, message.data_pak.copy()))
        return max(size, 1)

    def send(self, *parts: Any, **named: Any) -> bool:
        with self._sending:
            return super().send(*parts, **named)


def work(folder: Path, port: int) -> None:
    pst = load_control(folder / CONTROL)
    agent = _Agent(pst, port)
    place = {name: i for i, name in enumerate(pst.obs_names)}
    while run := agent.runs.get():
        # The master sends the model's own values: scales, offsets and ties are applied.
        group, number, values = run
        try:
            found = simulated(folder, dict(zip(map(str, agent.par_names), values.tolist(), strict=True)))
        except Exception:  # Whatever would have ended a run by itself fails this run, and no more.
            traceback.print_exc()
            agent.send(_RUN_FAILED, group, number, "failed", 0.0)
        else:
            in_order = found[[place[name] for name in agent.obs_names]]
            agent.send(_RUN_FINISHED, group, number, "finished", np.concatenate([values, in_order]))
        agent.send(_READY, 0, 0, "ready", 0.0)


if __name__ == "__main__":
    try:
        work(Path.cwd(), int(sys.argv[1]))
    except BaseException:
        traceback.print_exc()
        # pyEMU's listening thread would keep the process alive, and the master waiting for it.
        os._exit(1)
