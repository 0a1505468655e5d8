"""The fields that a site states by itself, and their drawdown."""

from collections.abc import Mapping, Sequence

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
from .kriging import Points, krige
from .layout import first_means, lay_out, priors_of, structures
from .prior import Prior


def stated_fields(survey: Survey) -> tuple[Survey, Domain, np.ndarray, list[Finding]]:
    """The site's table of cells if it has one, and otherwise its prior means kriged to its measurements."""
    site, aquifer = survey.site, field_of(survey.site)
    survey, findings = observation_wells_only(survey)
    means = first_means(survey)
    domain, layout_findings = lay_out(survey, means)
    prior = Prior(domain.grid, structures(site, means))
    if aquifer.fields:
        fields, filled = _from_table(aquifer.fields, aquifer.properties, prior)
        findings += filled
    else:
        fields = krige(prior, Points.of(site, domain.grid)).mean
        for name, given in zip(aquifer.properties, priors_of(site), strict=True):
            if given.mean is None:
                message = f"No mean is given for {name}, so a rough guess was used."
                findings.append(Finding("values_guessed", message, (f"{name}.mean",)))
    return survey, domain, fields, findings + layout_findings


def _from_table(
    table: Mapping[str, Sequence[float]], names: tuple[str, str], prior: Prior
) -> tuple[np.ndarray, list[Finding]]:
    """Each cell of the core takes the nearest row. Beyond the core the fields fade to their means."""
    grid, fields, findings = prior.grid, [], []
    gaps, nearest = KDTree(np.column_stack([table["x"], table["y"]])).query(grid.centres[grid.core_cells])
    if gaps.max() > grid.cell:
        message = f"Some cells lie up to {gaps.max():.3g} from the nearest row of `fields`, whose value they take."
        findings.append(Finding("cells_filled", message, names))
    for name, field in zip(names, prior.fields, strict=True):
        mean = field.structure.mean
        fields.append(mean + field.extension @ (np.log(np.array(table[name])[nearest]) - mean))
    return np.concatenate(fields), findings


def field_drawdown(domain: Domain, survey: Survey, fields: np.ndarray, runner: Runner | None) -> np.ndarray:
    """By MODFLOW 6 if there is a `runner`, and otherwise by the native model."""
    if runner is None:
        return PlanFlow(domain, survey).run(fields).simulated
    return modflow_drawdown(domain, survey, fields, runner)
