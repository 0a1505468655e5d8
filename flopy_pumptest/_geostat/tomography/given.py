"""The fields that a site states by itself, and their drawdown."""

import numpy as np
from scipy.spatial import KDTree

from ..._core.findings import Finding
from ..._engines.grid.choice import AnyDomain, modflow_drawdown, native_model
from ..._engines.mf6.run import Runner
from ..._engines.survey import Survey
from ..._site.access import field_of
from ..._site.aquifers import FieldAquifer
from ..._site.field import coordinates_of
from .data import observation_wells_only
from .input_findings import layout_findings
from .kriging import Points, krige
from .layout import first_means, lay_out, prior_over, priors_of
from .prior import Prior


def stated_fields(survey: Survey) -> tuple[Survey, AnyDomain, np.ndarray, list[Finding]]:
    """The site's table of cells if it has one, and otherwise its prior means kriged to its measurements."""
    site, aquifer = survey.site, field_of(survey.site)
    survey, findings = observation_wells_only(survey)
    means = first_means(survey)
    domain = lay_out(survey, means)
    prior = prior_over(domain, site, means)
    if aquifer.fields:
        fields, filled = from_table(aquifer, prior)
        findings += filled
    else:
        fields = krige(prior, Points.of(site, domain.grid)).mean
        for name, given in zip(aquifer.properties, priors_of(site), strict=True):
            if given.mean is None and not site.layers:
                message = f"No mean is given for {name}, so a rough guess was used."
                findings.append(Finding("values_guessed", message, (f"{name}.mean",)))
    for constant in (constant for constant in prior.constants if constant.variance > 0):
        message = f"{constant.name} is to be estimated, so {np.exp(constant.mean):g} was used."
        findings.append(Finding("values_guessed", message, (constant.name,)))
    return survey, domain, fields, findings + layout_findings(domain, survey, prior)


def from_table(aquifer: FieldAquifer, prior: Prior) -> tuple[np.ndarray, list[Finding]]:
    """Each cell of the core takes the nearest row. Beyond the core the fields fade to their means."""
    grid, table, fields, findings = prior.grid, aquifer.fields, [], []
    # Distances are in cells, since those are flat.
    sizes = np.abs(grid.steps[::-1])
    rows = np.column_stack([table[key] for key in coordinates_of(aquifer)])
    gaps, nearest = KDTree(rows / sizes).query(grid.centres[grid.core_cells] / sizes)
    if gaps.max() > 1:
        message = f"Some cells take their values from a row of `fields` that is up to {gaps.max():.3g} cells away."
        findings.append(Finding("cells_filled", message, aquifer.properties))
    for name, field in zip(aquifer.properties, prior.fields, strict=True):
        departures = np.log(np.array(table[name])[nearest]) - field.means[grid.core_cells]
        fields.append(field.means + field.extension @ departures)
    return np.concatenate([*fields, *(constant.means for constant in prior.constants)]), findings


def field_drawdown(domain: AnyDomain, survey: Survey, fields: np.ndarray, runner: Runner | None) -> np.ndarray:
    """By MODFLOW 6 if there is a `runner`, and otherwise by the native model."""
    if runner is None:
        return native_model(domain, survey).run(fields).simulated
    return modflow_drawdown(domain, survey, fields, runner)
