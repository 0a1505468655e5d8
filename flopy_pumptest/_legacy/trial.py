"""Run a draft as a site, to set its drawdown against the old program's."""

from pathlib import Path

import numpy as np
import pandas as pd

from .._core.errors import RunError
from .._engines.choice import quickest
from .._engines.survey import Survey
from .._site.access import build_site
from .._site.readings import Readings
from .._site.site import Site
from .draft import Draft


def site_of(draft: Draft) -> Site:
    description = {"format": 1, "title": Path(draft.source).stem, **draft.description}
    return build_site(description, Path(), f"{draft.source} (as converted)")


def drawdown_of(site: Site, readings: Readings) -> np.ndarray:
    _, drawdown, _ = quickest(site).settle(Survey(site, readings), site.values)
    return drawdown


def old_against_new(site: Site, draft: Draft) -> pd.DataFrame:
    """Columns well, time, old and new. It is empty if there is no old output, or the site cannot be run."""
    nothing = pd.DataFrame({"well": [], "time": [], "old": [], "new": []})
    if draft.old is None:
        return nothing
    names = list(site.wells_and_ports)
    old = draft.old[draft.old["well"].isin(names)]
    if old.empty:
        return nothing
    readings = Readings.plain(
        test=np.zeros(len(old), int),
        well=np.array([names.index(name) for name in old["well"]]),
        time=old["time"].to_numpy(float, copy=True),
        drawdown=np.full(len(old), np.nan),
    )
    try:
        new = drawdown_of(site, readings)
    except RunError as error:
        draft.assume("not_compared", f"Old and new drawdown were not compared: {error}")
        return nothing
    return old.rename(columns={"drawdown": "old"}).assign(new=new).reset_index(drop=True)
