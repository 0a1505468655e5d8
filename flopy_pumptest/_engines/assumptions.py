"""Where a site strains what an engine assumes."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from .._core.dual import plain
from .._core.errors import listing
from .._core.findings import Finding
from .._site.readings import Readings
from .._site.schema import Well
from .._site.site import Site
from .._site.strata import Values
from .analytic.engine import AnalyticEngine
from .engine import Engine
from .layering.ground import Ground, expand, has_elevations
from .survey import Survey

# A water table that moves by more than this share of the saturated thickness is no longer at a fixed level.
SMALL_FALL = 0.1
# The casing supplies a notable share of the rate until about this many times π·rc²/T.
_CASING_TIMES = 4


def engine_findings(engine: Engine, values: Values) -> list[Finding]:
    """What the engine says of itself, and what the site asks too much of an axisymmetric model."""
    survey, found = engine.survey, engine.findings(values)
    if not engine.abilities.axisymmetric:
        return found
    ground = expand(survey.site, values)
    return [
        *_ignored_screens(survey.site, ground),
        *_shared_heads(ground),
        *_early_well_loss(survey, ground, values),
        *_moving_water_table(survey, ground, values),
        *found,
    ]


def _ignored_screens(site: Site, ground: Ground) -> Iterator[Finding]:
    screened = tuple(name for name, well in site.wells_and_ports.items() if well.screen)
    if screened and not has_elevations(site):
        yield Finding(
            "screens_ignored",
            f"The screens of {listing(screened)} were taken to span the whole aquifer, since the model has one head "
            "over its depth. For partial penetration give top, bottom and kz_kr in [aquifer].",
            screened,
        )
        return
    with_one_head = [stratum for stratum in ground.strata if stratum.conducts and stratum.kv is None]
    for bore in (bore for bore in ground.bores if bore.stressed):
        for stratum in with_one_head:
            if any(stratum.bottom < end < stratum.top for end in bore.screen):
                yield Finding(
                    "partial_penetration_ignored",
                    f"Well {bore.name} is open to part of layer {stratum.name}, which has one head over its "
                    "thickness, so partial penetration is not modelled there. Give the layer a kv, or split it.",
                    (bore.name,),
                )


def _shared_heads(ground: Ground) -> Iterator[Finding]:
    strata = ground.strata
    for upper, lower in pairwise(strata):
        if upper.kv is None and lower.kv is None and not upper.resistance:
            cause = "neither has a kv and no resistance parts them"
            yield Finding("shared_head", f"Layers {upper.name} and {lower.name} share one head, since {cause}.")
    held = []
    if ground.top == "fixed_head":
        held.append(strata[0])
    if ground.base == "fixed_head" and not strata[-1].resistance:
        held.append(strata[-1])
    for stratum in held:
        if stratum.kv is None:
            yield Finding("layer_held", f"Layer {stratum.name} has no kv, so the fixed head holds all of it.")


def _early_well_loss(survey: Survey, ground: Ground, values: Values) -> Iterator[Finding]:
    transmissivity = sum(plain(stratum.kh) * stratum.thickness for stratum in ground.strata)
    for stress in survey.stresses:
        bore, rows = ground.bores[stress.well], survey.series.get((stress.test, stress.well))
        if rows is None or not values.get(f"{bore.name}.well_loss"):
            continue
        if np.any(stress.lags(survey.readings.time[rows]) < _CASING_TIMES * bore.storage / transmissivity):
            yield Finding(
                "early_well_loss",
                f"The well loss in {bore.name} follows the pump's rate, but some readings fall while the casing still "
                "supplies part of it, where the loss is overstated. Leave the first readings of each step out with "
                "`windows`.",
                (bore.name,),
            )


def _moving_water_table(survey: Survey, ground: Ground, values: Values) -> Iterator[Finding]:
    if ground.top != "water_table":
        return
    # The unconfined aquifer ends at the first aquitard or resistance.
    last = next((s for s in ground.strata if s.resistance or not s.conducts), ground.strata[-1])
    bottom = last.top if not last.conducts and last is not ground.strata[0] else last.bottom
    thickness, fall = ground.strata[0].top - bottom, _water_table_fall(survey, ground, values)
    if fall > SMALL_FALL * thickness:
        unit = survey.site.units.length
        yield Finding(
            "water_table_moves",
            f"The water table moves by {fall:.3g} {unit}, {fall / thickness:.0%} of the saturated thickness of "
            f"{thickness:g} {unit}. Above a tenth, a water table at a fixed level biases the result; "
            'use a layered model with top = "free_surface" on MODFLOW 6.',
        )


def _water_table_fall(survey: Survey, ground: Ground, values: Values) -> float:
    """The most that the water table moves beside a pumped well, or for a line source at the nearest well read."""
    site, top = survey.site, ground.strata[0].top
    wells = dict(site.wells)
    parts: list[Readings] = []
    for stress in survey.stresses:
        bore, times = ground.bores[stress.well], survey.times_of(stress.test)
        others = [b for i, b in enumerate(ground.bores) if i in survey.read_wells and (b.x, b.y) != (bore.x, bore.y)]
        if not len(times) or (bore.radius is None and not others):
            continue
        at = bore if bore.radius is not None else min(others, key=bore.distance_to)
        wells[f"water table probe {len(parts)}"] = Well(x=at.x, y=at.y, screen=(top, top))
        moments = np.append(stress.starts[stress.starts < times.max()], times.max())
        parts.append(Readings.of(stress.test, len(site.wells_and_ports) + len(parts), moments))
    if not parts:
        return 0.0
    probed = Survey(site.replace(wells=wells), Readings.join(parts))
    return float(np.abs(AnalyticEngine(probed, values, coupled=False).rough_drawdown(values)).max())
