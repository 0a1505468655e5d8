"""A site's ground and wells with values filled in."""

import math
from dataclasses import dataclass

from ..._core.dual import Quantity, exp, plain
from ..._core.errors import UnsupportedError
from ..._core.units import METRES
from ..._site.access import fault
from ..._site.aquifers import Aquifer, LayeredAquifer
from ..._site.models import NAMED_MODELS, Geometry
from ..._site.schema import Units
from ..._site.site import Site
from ..._site.strata import Stratum, Values
from ..._site.stresses import stressed_wells

# A named model is the same at any thickness. Where none is given, MODFLOW's cells still need one.
_NOMINAL_METRES = 10.0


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
    aquifer = site.aquifer
    if isinstance(aquifer, LayeredAquifer):
        strata = _layers(site, values)
        top, base, sy = str(aquifer.top), str(aquifer.base), values.get("sy", 0.0)
        if linear and top == "free_surface":
            top = "water_table"
        whole = strata[0].top, strata[-1].bottom
    elif isinstance(aquifer, Aquifer):
        model = NAMED_MODELS[aquifer.model]
        strata = tuple(model.strata(values, geometry_of(aquifer, site.units)))
        top, base, sy = model.top, "closed", values.get("Sy", 0.0)
        whole = next((stratum.top, stratum.bottom) for stratum in strata if stratum.conducts)
    else:
        raise fault(site, f'aquifer.model: a "{aquifer.model}" has no level layers', kind=UnsupportedError)
    return Ground(strata, _bores(site, values, whole), top, base, sy, aquifer.outer, values.get("outer_radius"))


def has_elevations(site: Site) -> bool:
    """Whether screens can be placed in the ground. Otherwise each spans the whole aquifer."""
    return not isinstance(site.aquifer, Aquifer) or site.aquifer.top is not None


def geometry_of(aquifer: Aquifer, units: Units) -> Geometry:
    nominal = _NOMINAL_METRES / METRES[units.length]
    top = 0.0 if aquifer.top is None else aquifer.top
    bottom = top - (aquifer.thickness or nominal) if aquifer.bottom is None else aquifer.bottom
    return Geometry(top, bottom, aquifer.aquitard_thickness or nominal, aquifer.aquitard_thickness)


def _layers(site: Site, values: Values) -> tuple[Stratum, ...]:
    tops = [site.layers[0].top, *(layer.bottom for layer in site.layers)]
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
        for top, layer in zip(tops, site.layers, strict=False)
    )


def _bores(site: Site, values: Values, whole: tuple[float, float]) -> tuple[Bore, ...]:
    stressed, placed = stressed_wells(site.tests), has_elevations(site)
    bores = []
    for name, well in site.wells_and_ports.items():
        radius, skin = values.get(f"{name}.radius"), values.get(f"{name}.skin", 0.0)
        if plain(skin) < 0:
            # A negative resistance would make a well with storage unstable.
            radius, skin = radius * exp(-skin), 0.0
        casing = values.get(f"{name}.casing_radius", 0.0)
        zone = (
            (values[f"{name}.zone_radius"], values[f"{name}.zone_factor"]) if f"{name}.zone_radius" in values else None
        )
        screen = (well.screen[0], well.screen[1]) if well.screen and placed else whole
        storage = casing * casing * math.pi
        bores.append(
            Bore(name, well.x, well.y, screen, radius, storage, skin, well.inflow == "uniform", name in stressed, zone)
        )
    return tuple(bores)
