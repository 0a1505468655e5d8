"""A site's ground and wells with values filled in. Named models become layers here, and nowhere else."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ..._core.dual import Quantity, exp, plain
from ..._core.units import METRES
from ..._site.schema import LEAKY_MODELS, LayeredAquifer, NamedAquifer
from ..._site.site import Site

Values = Mapping[str, Quantity]

# A named model is the same at any thickness. Where none is given, MODFLOW's cells still need one.
_NOMINAL_METRES = 10.0


@dataclass(frozen=True)
class Stratum:
    """`kv` is None where the stratum has one head; `resistance` lies below it."""

    name: str
    top: float
    bottom: float
    kh: Quantity
    ss: Quantity
    kv: Quantity = None
    resistance: Quantity = 0.0
    head: float | None = None

    @property
    def thickness(self) -> float:
        return self.top - self.bottom

    @property
    def conducts(self) -> bool:
        return bool(plain(self.kh) > 0)


@dataclass(frozen=True)
class Bore:
    """A well. A negative skin has already been turned into a larger `radius`; None means a line."""

    name: str
    x: float
    y: float
    screen: tuple[float, float]
    radius: Quantity
    storage: Quantity
    skin: Quantity
    uniform: bool
    stressed: bool
    zone: tuple[float, float] | None


@dataclass(frozen=True)
class Ground:
    strata: tuple[Stratum, ...]
    bores: tuple[Bore, ...]
    top: str
    base: str
    sy: Quantity
    outer: str | None
    outer_radius: Quantity


def expand(site: Site, values: Values, linear: bool = False) -> Ground:
    """With `linear`, a free surface becomes a water table at a fixed level."""
    aquifer = site._aquifer
    if isinstance(aquifer, LayeredAquifer):
        strata = _layers(site, values)
        top, base, sy = str(aquifer.top), str(aquifer.base), values.get("sy", 0.0)
        top = "water_table" if linear and top == "free_surface" else top
        whole = strata[0].top, strata[-1].bottom
    elif isinstance(aquifer, NamedAquifer):
        strata = _named_layers(aquifer, values, _NOMINAL_METRES / METRES[site._units.length])
        top = "fixed_head" if aquifer.model in LEAKY_MODELS else "water_table" if "Sy" in values else "closed"
        base, sy = "closed", values.get("Sy", 0.0)
        whole = next((stratum.top, stratum.bottom) for stratum in strata if stratum.conducts)
    bores = _bores(site, values, whole, has_depth=getattr(aquifer, "top", None) is not None)
    return Ground(strata, bores, top, base, sy, aquifer.outer, values.get("outer_radius"))


def _layers(site: Site, values: Values) -> tuple[Stratum, ...]:
    tops = [site._layers[0].top, *(layer.bottom for layer in site._layers)]
    return tuple(
        Stratum(
            layer.name,
            top,
            layer.bottom,
            values[f"{layer.name}.kh"],
            values[f"{layer.name}.ss"],
            values.get(f"{layer.name}.kv"),
            values.get(f"{layer.name}.resistance", 0.0),
            layer.head,
        )
        for top, layer in zip(tops, site._layers, strict=False)
    )


def _named_layers(aquifer: NamedAquifer, values: Values, nominal: float) -> tuple[Stratum, ...]:
    thickness = aquifer.known_thickness or nominal
    top = 0.0 if aquifer.top is None else aquifer.top
    bottom = top - thickness if aquifer.bottom is None else aquifer.bottom
    kh, ss = values["T"] / thickness, values["S"] / thickness
    if aquifer.model == "double_porosity":
        return (
            Stratum("fractures", top, bottom, kh, ss, resistance=values["c"]),
            Stratum("matrix", bottom, bottom - thickness, 0.0, values["S_matrix"] / thickness),
        )
    pumped = Stratum("aquifer", top, bottom, kh, ss, kh * values["kz_kr"] if "kz_kr" in values else None)
    if aquifer.model not in LEAKY_MODELS:
        return (pumped,)
    cover = aquifer.aquitard_thickness or nominal
    return Stratum(
        "aquitard", top + cover, top, 0.0, values.get("S_aquitard", 0.0) / cover, cover / values["c"]
    ), pumped


def _bores(site: Site, values: Values, whole: tuple[float, float], has_depth: bool) -> tuple[Bore, ...]:
    stressed = {name for test in site._tests for name in (*test.rates, *test.slug)}
    bores = []
    for name, well in site._wells.items():
        radius, skin = values.get(f"{name}.radius"), values.get(f"{name}.skin", 0.0)
        if plain(skin) < 0:
            # A negative resistance would make a well with storage unstable.
            radius, skin = radius * exp(-skin), 0.0
        casing = values.get(f"{name}.casing_radius", 0.0)
        zone = (
            (values[f"{name}.zone_radius"], values[f"{name}.zone_factor"]) if f"{name}.zone_radius" in values else None
        )
        screen = well.screen if well.screen and has_depth else whole
        storage = casing * casing * math.pi
        bores.append(
            Bore(name, well.x, well.y, screen, radius, storage, skin, well.inflow == "uniform", name in stressed, zone)
        )
    return tuple(bores)
