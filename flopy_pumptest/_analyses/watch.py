"""Follow the files of a running test."""

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from .._core.errors import InputError, Progress, silent
from .._site.site import Site
from .._site.toml_io import read_toml
from .kalman_filter import KalmanFilter


def watch(
    site: str | os.PathLike[str],
    mode: str = "interpolated",
    *,
    precision: float = 0.1,
    wanted: Sequence[str] | None = None,
    tolerances: Mapping[str, float] | None = None,
    interval: float = 5.0,
    replay: bool = False,
    progress: Progress = silent,
) -> Iterator[KalmanFilter]:
    """Yield a filter each time the site's files change, for ever; with `replay`, for each batch of a record.

    Each is made from the files as they then are, so a replaced file or a restart needs no memory of the past. A file
    that cannot be read just now is reported to `progress`, and tried again after `interval` seconds.
    """
    if not 0 < interval < 86400:
        raise InputError(f"the interval must be a number of seconds above zero, not {interval}")
    path = Path(site)

    def new_filter(described: Site) -> KalmanFilter:
        return KalmanFilter(described, mode, precision=precision, wanted=wanted, tolerances=tolerances)

    if replay:
        described = Site._build(read_toml(path), path.parent, str(path))
        online = new_filter(described)
        yield from (online for _ in online._replay(described._readings))
        return
    seen, complaint, started = None, "", False
    while True:
        try:
            described = Site._build(read_toml(path), path.parent, str(path), growing=True)
        except InputError as error:
            # At the start, only a data file may be missing or unfinished; any other fault is the user's to mend.
            if not started and not all(".data" in fault.partition(":")[0] for fault in error.faults):
                raise
            if str(error) != complaint:
                progress(f"Waiting: {error}")
            complaint = str(error)
        else:
            state = (described._description, [np.asarray(a).tobytes() for a in vars(described._readings).values()])
            if state != seen:
                online, seen, complaint = new_filter(described), state, ""
                for _ in online._replay(described._readings):
                    pass
                yield online
        started = True
        time.sleep(interval)
