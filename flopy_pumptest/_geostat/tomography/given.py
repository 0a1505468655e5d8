"""The fields that a site states by itself, and their drawdown."""

import numpy as np
from scipy.spatial import KDTree

from ..._core.findings import Finding
from ..._engines.grid.flow import PlanFlow
from ..._engines.grid.modflow import modflow_drawdown
from ..._engines.grid.operators import Domain
from ..._engines.mf6.run import Runner
from ..._engines.survey import Survey
from ..._site.access import field_of
from .data import observation_wells_only
from .inversion import Points, krige
from .layout import first_means, lay_out, priors_of, structures
from .prior import Prior


def stated_fields(survey: Survey) -> tuple[Survey, Domain, np.ndarray, list[Finding]]:
    """The site's table of cells if it has one, and otherwise its prior means kriged to its measurements."""
    site = survey.site
    survey, notes = observation_wells_only(survey)
    means = first_means(survey)
    domain, layout_notes = lay_out(survey, means)
    grid, prior = domain.grid, Prior(domain.grid, structures(site, means))
    if not field_of(site).fields:
        guessed = [name for name, p in zip(field_of(site).properties, priors_of(site), strict=True) if p.mean is None]
        notes += [
            Finding("values_guessed", f"No mean is given for {name}, so a rough guess was used.") for name in guessed
        ]
        return survey, domain, krige(prior, Points.of(site, grid)).mean, notes + layout_notes
    table = field_of(site).fields
    gaps, nearest = KDTree(np.column_stack([table["x"], table["y"]])).query(grid.centres[grid.core_cells])
    if gaps.max() > grid.cell:
        notes.append(
            Finding(
                "cells_filled",
                f"Some cells lie up to {gaps.max():.3g} from the nearest row of `fields`, whose value they take.",
            )
        )
    fields = [
        field.structure.mean + field.extension @ (np.log(np.array(table[name])[nearest]) - field.structure.mean)
        for name, field in zip(field_of(site).properties, prior.fields, strict=True)
    ]
    return survey, domain, np.concatenate(fields), notes + layout_notes


def field_drawdown(domain: Domain, survey: Survey, fields: np.ndarray, runner: Runner | None) -> np.ndarray:
    return (
        modflow_drawdown(domain, survey, fields, runner) if runner else PlanFlow(domain, survey).run(fields).simulated
    )
