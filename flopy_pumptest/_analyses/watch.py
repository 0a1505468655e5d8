"""Follow the files of a running test."""

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from .._core.errors import InputError, Progress, silent
from .._site.access import build_site
from .._site.site import Site
from .._site.toml_io import read_toml
from .kalman_filter import FilterMode, KalmanFilter


def watch(
    site: str | os.PathLike[str],
    mode: FilterMode = "interpolated",
    *,
    precision: float = 0.1,
    wanted: Sequence[str] | None = None,
    tolerances: Mapping[str, float] | None = None,
    interval: float = 5.0,
    replay: bool = False,
    progress: Progress = silent,
) -> Iterator[KalmanFilter]:
    """Follow the files of a running test.

    Each filter is made from the files as they then are, so a replaced file or a restart needs no memory of the past.

    Parameters
    ----------
    site : path
        The site file.
    mode, precision, wanted, tolerances
        As in `KalmanFilter`.
    interval : float
        The seconds between looks at the files.
    replay : bool
        Go through a finished test in batches, and then end.
    progress : callable, optional
        Is told of a file that cannot be read just now.

    Yields
    ------
    KalmanFilter
        Each time the files change, for ever.

    Examples
    --------
    >>> *_, kalman = pt.watch("example_models/cooper/site.toml", replay=True)
    >>> kalman.may_stop
    True
    """
    if not 0 < interval < 86400:
        raise InputError(f"the interval must be a number of seconds above zero, not {interval}")
    path = Path(site)

    def new_filter(described: Site) -> KalmanFilter:
        return KalmanFilter(described, mode, precision=precision, wanted=wanted, tolerances=tolerances)

    if replay:
        described = build_site(read_toml(path), path.parent, str(path))
        online = new_filter(described)
        yield from (online for _ in online._replay())
        return
    seen, complaint, started = None, "", False
    while True:
        try:
            description = read_toml(path)
            described = build_site(description, path.parent, str(path), growing=True)
        except InputError as error:
            # At the start, only a data file may be missing or unfinished; any other fault is the user's to mend.
            if not started and not all(".data" in fault.partition(":")[0] for fault in error.faults):
                raise
            if str(error) != complaint:
                progress(f"Waiting: {error}")
            complaint = str(error)
        else:
            state = description, described.tests
            if state != seen:
                online, seen, complaint = new_filter(described), state, ""
                for _ in online._replay():
                    pass
                yield online
        started = True
        time.sleep(interval)
