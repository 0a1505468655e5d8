"""What a reader must know of maps."""

import math
from typing import Any

import numpy as np

from .._core.errors import listing
from .._core.findings import Finding
from .._engines.assumptions import SMALL_FALL
from .._engines.grid.volume_flow import VolumeFlow
from .._engines.survey import well_points
from .._estimation.error_kinds import CAUSES
from .._estimation.serial_correlation import correlation_findings
from .._geostat.tomography.setting import Setting
from .._site.access import field_of, is_volume
from .maps import Maps, rmse_of

# In multiples of the noise. Above the first the misfit is more than chance; below the second its pattern is of no
# account.
_POOR_FIT, _NEGLIGIBLE_MISFIT = 1.5, 0.5
# Broken reciprocity of this share of the misfit is over half of its square.
_MOST_OF_MISFIT = 0.75
# Maps must predict a test that was left out with less than this share of the homogeneous error.
_HARDLY_BETTER = 0.9
# The two flow models agree to half of this share of the peak drawdown, unless something is amiss.
_ENGINES_DIFFER = 0.01
# No aquifer yields more than half its volume.
_LARGEST_STORAGE = 0.5
# Few water tables yield less, even in fractured rock.
_LEAST_YIELD = 0.002
# A reading is a gross error at this many standard deviations from what the others predict.
_GROSS = 8.0
# Correlated errors of over this share of the root mean square drawdown are seldom those of instruments.
_LARGE_ERRORS = 0.15
# Ground whose conductivity changes by this factor from the wells outward is more likely to mimic a boundary.
_OTHER_GROUND = 8.0
# In place of those remedies of a fit's errors that a field lacks.
_REMEDIES = {
    "misfit": "Check the grid, the edges and the priors.",
    "datum": "Check each static level.",
    "rate": "Log the pump's rate, and give that table as `rates`.",
}


def findings_of_maps(setting: Setting, maps: Maps, record: dict[str, Any]) -> list[Finding]:
    return [
        *_fit_findings(setting, maps, record),
        *outlier_findings(setting, maps.surprises),
        *_modflow_findings(maps),
        *_storage_findings(setting, maps),
        *_edge_findings(setting, maps, record),
        *_error_findings(setting, record),
        *_water_table_findings(setting, maps),
    ]


def _fit_findings(setting: Setting, maps: Maps, record: dict[str, Any]) -> list[Finding]:
    survey, findings = setting.survey, []
    unit, names = survey.site.units.length, field_of(survey.site).properties
    rmse, floor = record["rmse"], record["reciprocity_floor"]
    if not maps.converged:
        message = "The inversion did not converge: these are the last maps reached. Check the priors and the noise."
        findings.append(Finding("not_converged", message, names, "error"))
    if rmse > _POOR_FIT * math.hypot(maps.noise, *(row["size"] for row in record["errors"])):
        message = (
            f"The rmse is well above the noise ({maps.noise:.2g} {unit}): the model does not explain the "
            "readings, and the variances are too small."
        )
        findings.append(Finding("misfit_above_noise", message, names))
    if floor is not None and floor > _MOST_OF_MISFIT * max(maps.noise, rmse):
        message = (
            f"The readings break reciprocity by {floor:.3g} {unit}, which is most of the misfit and which no map "
            "can explain. Check the loggers' datums and clocks, and the rates."
        )
        worst = max(record["reciprocity"], key=lambda pair: pair["floor"])
        findings.append(Finding("reciprocity_broken", message, (worst["first"], worst["second"])))
    validation = maps.validation
    if validation is not None and rmse_of(validation.maps) > _HARDLY_BETTER * rmse_of(validation.homogeneous):
        message = (
            "The maps predict a test that was left out hardly better than a homogeneous aquifer, or worse. "
            "Do not rely on their detail."
        )
        findings.append(Finding("maps_predict_poorly", message, names))
    if rmse > _NEGLIGIBLE_MISFIT * maps.noise and not record["errors"]:
        inverted = [rows[np.isin(rows, setting.chosen)] for rows in survey.series.values()]
        findings += correlation_findings(survey.readings.drawdown - maps.simulated, inverted)
    return findings


def outlier_findings(setting: Setting, surprises: np.ndarray | None) -> list[Finding]:
    if surprises is None:
        return []
    site, readings, sizes = setting.survey.site, setting.survey.readings, np.abs(surprises[: len(setting.chosen)])
    # Where nothing fits, a reading must stand out from the rest. The median size of normal errors is 0.675.
    sizes /= max(np.median(sizes) / 0.675, 1.0)
    # A gross error also spoils the prediction of its neighbours, by up to about as much.
    worst = [i for i in np.argsort(-sizes) if sizes[i] > max(_GROSS, 0.9 * sizes.max())]
    if not worst:
        return []
    rows, names = setting.chosen[worst], list(site.wells_and_ports)
    places = (
        f"{names[readings.well[i]]} at {readings.time[i]:.4g} in {site.tests[readings.test[i]].name}" for i in rows
    )
    message = (
        f"The reading of {listing(places)} lies {sizes.max():.0f} standard deviations from what the others predict, "
        "and bends the maps. Correct it, or leave it out with `windows`; then see whether another is named."
    )
    return [Finding("gross_error", message, tuple(dict.fromkeys(names[well] for well in readings.well[rows])))]


def _edge_findings(setting: Setting, maps: Maps, record: dict[str, Any]) -> list[Finding]:
    site, grid, prior = setting.survey.site, setting.domain.grid, maps.prior.fields[0]
    name, wells, places = field_of(site).properties[0], well_points(site), grid.centres[grid.core_cells, :2]
    # Without what any layers add.
    logs = (maps.prior.blocks(maps.fields)[0] - prior.means + prior.structure.mean)[grid.core_cells]
    among = ((places >= wells.min(axis=0) - grid.cell) & (places <= wells.max(axis=0) + grid.cell)).all(axis=1)
    outer = [logs[((places == places.min(axis=0)) | (places == places.max(axis=0))).any(axis=1)].mean()]
    if grid.distant and prior.structure.mean_variance > 0:
        outer.append(math.log(record["parameters"][f"{name}.mean"]["value"]))
    contrast = max((log - logs[among].mean() for log in outer), key=abs)
    if abs(contrast) < math.log(_OTHER_GROUND):
        return []
    than, cause = ("higher", "a fixed head, or leakage") if contrast > 0 else ("lower", "a barrier")
    message = (
        f"At or beyond the edge of the maps, {name} comes out {math.exp(abs(contrast)):.0f} times {than} than among "
        f"the wells. The readings probably feel {cause} that the site lacks, so do not rely on the mean or the outer "
        "cells. Give `extent` with `heads` or `distant`, or leave out the late readings."
    )
    return [Finding("edges_in_doubt", message, (name, f"{name}.mean"))]


def _error_findings(setting: Setting, record: dict[str, Any]) -> list[Finding]:
    if not record["errors"]:
        return []
    site, largest = setting.survey.site, record["errors"][0]
    cause = CAUSES[largest["cause"]]
    remedy = _REMEDIES.get(largest["cause"], cause.remedy)
    message = (
        "The readings have correlated errors, which were kept out of the maps and widen their variances. The likeliest "
        f"main cause is {cause.words}, of {largest['size']:.2g} {site.units.length}. {remedy} "
        "A wrong top, Sy or edge in the site can leave just such errors, and the maps are then wrong too."
    )
    findings = [Finding("errors_correlated", message, field_of(site).properties)]
    share = math.hypot(*(row["size"] for row in record["errors"])) / rmse_of(setting.survey.readings.drawdown)
    if share > _LARGE_ERRORS:
        message = (
            f"What the maps leave unexplained is {share:.0%} of the drawdown, which is more than instruments usually "
            "err by. Before you rely on them, check whether the aquifer is confined, its top and bottom, and its edges."
        )
        findings.insert(0, Finding("poor_fit", message, field_of(site).properties))
    return findings


def _water_table_findings(setting: Setting, maps: Maps) -> list[Finding]:
    model = setting.inversion.model
    if not isinstance(model, VolumeFlow) or not model.domain.water_table:
        return []
    fall, thickness = model.water_table_fall(model.run(maps.fields)), np.ptp(model.domain.grid.levels)
    if fall <= SMALL_FALL * thickness:
        return []
    message = (
        f"The water table moves by {fall:.3g} {setting.survey.site.units.length}, {fall / thickness:.0%} of the "
        "saturated thickness. Above a tenth, a fixed water table biases the maps; leave out the late readings."
    )
    return [Finding("water_table_moves", message)]


def _modflow_findings(maps: Maps) -> list[Finding]:
    if maps.by_modflow is None:
        return []
    gap = np.abs(maps.by_modflow - maps.simulated).max() / np.abs(maps.simulated).max()
    if gap > _ENGINES_DIFFER:
        message = f"MODFLOW 6 differs from the native model by {gap:.1%} of the peak drawdown on these maps."
        return [Finding("modflow_differs", message)]
    return []


def _storage_findings(setting: Setting, maps: Maps) -> list[Finding]:
    name = field_of(setting.survey.site).properties[1]
    if setting.domain.steady:
        message = f"Steady readings say nothing of {name}: its map is only the prior and any measurements."
        return [Finding("storage_not_mapped", message, (name,))]
    logs = maps.prior.blocks(maps.fields)[1][setting.domain.grid.core_cells]
    if is_volume(setting.survey.site):
        # Ss times the thickness is the storativity that the aquifer would have.
        aquifer = field_of(setting.survey.site)
        logs, name = logs + math.log((aquifer.top or 0.0) - (aquifer.bottom or 0.0)), "Ss times the thickness"
    share = np.count_nonzero(logs > math.log(_LARGEST_STORAGE)) / len(logs)
    if share > 0:
        message = (
            f"{name} is above {_LARGEST_STORAGE} in {share:.1%} of the cells, more than ground holds: it is making up "
            "for something else."
        )
        return [Finding("storage_too_large", message, field_of(setting.survey.site).properties[1:])]
    if name == "Sy" and (usual := math.exp(np.median(logs))) < _LEAST_YIELD:
        message = (
            f"Sy is about {usual:.2g}, which is of the size of a confined storativity. A site with a `bottom` is taken "
            "to be unconfined unless it names T or S; if this aquifer is confined, give T = {} in [aquifer]."
        )
        return [Finding("yield_too_small", message, (name,))]
    return []
