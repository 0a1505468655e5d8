"""What a field's grid cannot resolve, and what its readings and measurements do not bear out."""

import math

import numpy as np
from scipy.spatial import distance

from ..._core.errors import listing
from ..._core.findings import Finding
from ..._engines.grid.choice import AnyDomain
from ..._engines.grid.network import Volume
from ..._engines.survey import Survey, well_points
from ..._site.access import field_of
from . import depth
from .prior import Prior

# Nearer to a pumped well than this many cells, the cone is too curved for the grid: it errs by some 5 %.
_RESOLVED_IN_PLAN, _RESOLVED_IN_VOLUME = 2, 3
# A well does not respond if it shows less than this share of the drawdown of homogeneous ground.
_RESPONDING = 0.05


def layout_findings(domain: AnyDomain, survey: Survey, prior: Prior) -> list[Finding]:
    return [
        *_unresolved_wells(domain, survey, prior),
        *_thin_layers(domain, survey),
        *_idle_measurements(survey, prior),
    ]


def _unresolved_wells(domain: AnyDomain, survey: Survey, prior: Prior) -> list[Finding]:
    if isinstance(domain, Volume):
        gaps, least = depth.gaps_in_cells(domain, math.exp(prior.constants[0].mean)), _RESOLVED_IN_VOLUME
        remedy = "a smaller cell or cell_height; with depths stretched by √(Kr/Kz), the longer side counts"
    else:
        gaps = distance.squareform(distance.pdist(well_points(survey.site))) / domain.grid.cell
        least, remedy = _RESOLVED_IN_PLAN, "a smaller cell"
    names, pairs = list(survey.site.wells_and_ports), []
    for stress in survey.stresses:
        for test, well in survey.series:
            if test == stress.test and gaps[stress.well, well] < least:
                pairs.append((names[stress.well], names[well]))
    if not pairs:
        return []
    message = (
        f"Wells lie within {least} cells of a pumped well, where the grid cannot resolve the cone: "
        f"{listing(f'{pumped} and {read}' for pumped, read in pairs)}. Use {remedy}."
    )
    return [Finding("cells_too_large", message, tuple(dict.fromkeys(read for _, read in pairs)))]


def _thin_layers(domain: AnyDomain, survey: Survey) -> list[Finding]:
    thin = depth.thin_layers(survey.site, domain.grid.height) if isinstance(domain, Volume) else []
    message = (
        f"Fewer than two cells span {listing(thin)}, or part its resistance from a screen. That can put K above and "
        "below wrong by a third; use a smaller cell_height."
    )
    return [Finding("layers_too_thin", message, tuple(thin))] if thin else []


def _idle_measurements(survey: Survey, prior: Prior) -> list[Finding]:
    findings, wells = [], survey.site.wells_and_ports
    for name, structure in zip(field_of(survey.site).properties, prior.structures, strict=True):
        measured = tuple(key for key, well in wells.items() if getattr(well, name) is not None)
        if measured and not structure.varies and structure.mean_variance == 0:
            message = f"{name} is given as one number, so its measurement in {listing(measured)} is not used."
            findings.append(Finding("measurement_unused", message, measured))
    return findings


def unresponsive_wells(survey: Survey, homogeneous: np.ndarray) -> list[Finding]:
    """Maps explain such a well with ground that is tight round it, and change much else to do so."""
    readings, names, silent = survey.readings, list(survey.site.wells_and_ports), []
    for well in survey.read_wells:
        observed, expected = readings.drawdown[readings.well == well], homogeneous[readings.well == well]
        # The factor on the expected drawdown that fits best, and its standard error.
        factor = observed @ expected / max(expected @ expected, 1e-300)
        error = np.std(observed - factor * expected) / max(np.linalg.norm(expected), 1e-300)
        if expected.any() and abs(factor) + 2 * error < _RESPONDING:
            silent.append(names[well])
    message = (
        f"{listing(silent)} showed under {_RESPONDING:.0%} of the drawdown that the rest imply, in all tests together. "
        "Unless the ground is known to be tight there, a port is blocked or a logger dead, and the maps are wrong; "
        "leave those readings out."
    )
    return [Finding("well_unresponsive", message, tuple(silent))] if silent else []
