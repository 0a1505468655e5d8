"""Choose the engine for a site, and say what a run of it leaves out or strains."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from .._core import programs
from .._core.dual import plain
from .._core.errors import InputError, RunError, UnsupportedError, listing, require_choice
from .._site.readings import Readings
from .._site.site import Site
from .analytic.engine import AnalyticEngine
from .engine import Engine, settle
from .layering.ground import Ground, Values, expand
from .mf6.engine import Mf6Engine
from .mf6.run import NOT_FOUND, Runner
from .survey import Survey

ENGINES = ("auto", "mf6", "analytic")
_FALLBACK = "MODFLOW 6 was not found, so the analytic engine was used; get it with `pumptest install`."


@dataclass(frozen=True)
class Choice:
    """`runner` is None for the analytic engine."""

    runner: Runner | None
    warnings: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return "mf6" if self.runner else "analytic"

    @property
    def modflow(self) -> Runner:
        if self.runner is None:
            raise RunError(NOT_FOUND)
        return self.runner

    def make(self, survey: Survey, values: Values, density: float = 1.0) -> Engine:
        if survey.site._host_files:
            from .host.engine import HostEngine

            return HostEngine(survey, values, self.modflow)
        if self.runner:
            return Mf6Engine(survey, values, density, self.runner)
        return AnalyticEngine(survey, values, density)

    def settle(self, survey: Survey, values: Values) -> tuple[Engine, np.ndarray, list[str]]:
        return settle(lambda density: self.make(survey, values, density), values)


def modflow_only(site: Site) -> list[str]:
    """The keys of a site that the analytic engine lacks."""
    if site._host_files:
        return ["aquifer.model: a host"]
    found = (
        ['aquifer.top: a moving water table ("free_surface")']
        if getattr(site._aquifer, "top", 0) == "free_surface"
        else []
    )
    found += [
        f"wells.{name}.zone_radius: a zone of altered conductivity" for name, w in site._wells.items() if w.zone_radius
    ]
    return found + (
        ["layers.head: initial heads that vary with depth"]
        if any(layer.head is not None for layer in site._layers)
        else []
    )


def choose(site: Site, engine: str, timeout: float | None = None, executor: Executor | None = None) -> Choice:
    require_choice("engine", engine, ENGINES)
    if timeout is not None and not 0 < timeout < math.inf:
        raise InputError(f"the timeout must be a number of seconds above zero, not {timeout}")
    executable = None if engine == "analytic" else programs.find("mf6")
    warnings = [] if engine == "analytic" else programs.variable_warnings("mf6")
    if executable:
        return Choice(Runner(executable, timeout, executor), tuple(warnings))
    if engine == "mf6":
        raise RunError(" ".join([*warnings, NOT_FOUND]))
    if lacking := modflow_only(site):
        remedy = "use the mf6 engine" if engine == "analytic" else NOT_FOUND
        raise site._fault(
            *(f"{what} is beyond the analytic engine; {remedy}" for what in lacking), kind=UnsupportedError
        )
    return Choice(None, (*warnings, *([_FALLBACK] if engine == "auto" else [])))


def assumption_warnings(engine: Engine, values: Values) -> list[str]:
    survey = engine.survey
    if survey.site._host_files:
        return engine.warnings(values)
    ground = expand(survey.site, values)
    return [
        *_screen_warnings(survey.site, ground),
        *_shared_head_warnings(ground),
        *_well_loss_warnings(survey, ground, values),
        *_water_table_warnings(survey, ground, values),
    ]


def _screen_warnings(site: Site, ground: Ground) -> list[str]:
    screened = [name for name, well in site._wells.items() if well.screen]
    if screened and getattr(site._aquifer, "top", None) is None:
        return [
            f"The screens of {listing(screened)} were taken to span the whole aquifer, since the model has one head "
            "over its depth. For partial penetration give top, bottom and kz_kr in [aquifer]."
        ]
    return [
        f"Well {bore.name} is open to part of layer {stratum.name}, which has one head over its thickness, so partial "
        "penetration is not modelled there. Give the layer a kv, or split it."
        for bore in ground.bores
        for stratum in ground.strata
        if bore.stressed and stratum.conducts and stratum.kv is None
        if any(stratum.bottom < end < stratum.top for end in bore.screen)
    ]


def _shared_head_warnings(ground: Ground) -> list[str]:
    strata = ground.strata
    found = [
        f"Layers {upper.name} and {lower.name} share one head, since neither has a kv and no resistance parts them."
        for upper, lower in pairwise(strata)
        if upper.kv is None and lower.kv is None and not upper.resistance
    ]
    held = ([strata[0]] if ground.top == "fixed_head" else []) + (
        [strata[-1]] if ground.base == "fixed_head" and not strata[-1].resistance else []
    )
    return found + [f"Layer {s.name} has no kv, so the fixed head holds all of it." for s in held if s.kv is None]


def _well_loss_warnings(survey: Survey, ground: Ground, values: Values) -> list[str]:
    names = []
    transmissivity = sum(plain(s.kh) * s.thickness for s in ground.strata)
    for stress in survey.stresses:
        bore, rows = ground.bores[stress.well], survey.series.get((stress.test, stress.well))
        # Casing storage supplies a notable share of the rate until about this time.
        early = rows is not None and np.any(stress.lags(survey.readings.time[rows]) < 4 * bore.storage / transmissivity)
        if early and values.get(f"{bore.name}.well_loss"):
            names.append(bore.name)
    return [
        f"The well loss in {name} follows the pump's rate, but some readings fall while the casing still supplies part "
        "of it, where the loss is overstated. Leave the first readings of each step out with `windows`."
        for name in dict.fromkeys(names)
    ]


def _water_table_warnings(survey: Survey, ground: Ground, values: Values) -> list[str]:
    if ground.top != "water_table":
        return []
    last = next((s for s in ground.strata if s.resistance or not s.conducts), ground.strata[-1])
    bottom = last.top if not last.conducts and last is not ground.strata[0] else last.bottom
    thickness, fall = ground.strata[0].top - bottom, _water_table_fall(survey, ground, values)
    if fall <= 0.1 * thickness:
        return []
    unit = survey.site._units.length
    return [
        f"The water table moves by {fall:.3g} {unit}, {fall / thickness:.0%} of the saturated thickness of "
        f"{thickness:g} {unit}. Above a tenth, a water table at a fixed level biases the result; "
        'use a layered model with top = "free_surface" on MODFLOW 6.'
    ]


def _water_table_fall(survey: Survey, ground: Ground, values: Values) -> float:
    """The most that the water table moves beside a pumped well, or for a line source at the nearest well read."""
    site, top = survey.site, ground.strata[0].top
    probes = dict(site._description["wells"])
    parts: list[Readings] = []
    for stress in survey.stresses:
        bore, times = ground.bores[stress.well], survey.times_of(stress.test)
        others = [b for i, b in enumerate(ground.bores) if i in survey.read_wells and (b.x, b.y) != (bore.x, bore.y)]
        if not len(times) or (bore.radius is None and not others):
            continue
        at = bore if bore.radius is not None else min(others, key=lambda b: math.hypot(b.x - bore.x, b.y - bore.y))
        probes[f"water table probe {len(parts)}"] = {"x": at.x, "y": at.y, "screen": [top, top]}
        moments = np.append(stress.starts[stress.starts < times.max()], times.max())
        parts.append(Readings.of(stress.test, len(site._wells) + len(parts), moments))
    if not parts:
        return 0.0
    probed = site._build({**site._description, "wells": probes}, Path(), site._source, site)
    return float(np.abs(AnalyticEngine(Survey(probed, Readings.join(parts)), values).rough_drawdown(values)).max())
