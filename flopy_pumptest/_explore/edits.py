"""What each of the page's controls changes in the site file."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._analyses.candidates import DRAINAGE, FEATURES, candidate
from .._core.errors import InputError
from .._site.access import parameters_of
from .._site.aquifers import Aquifer
from .._site.site import Site
from .._site.stresses import stressed_wells
from .site_text import Changes, KeyPath, at, differences

# Starts and sliders are written to this many digits.
_DIGITS = 6
_WELL_KEYS = {"skin": "skin", "storage": "casing_radius", "loss": "well_loss", "inertia": "water_column"}
FEATURE_NAMES = {
    "barrier": "A barrier",
    "river": "A river",
    "skin": "Skin",
    "storage": "Casing storage",
    "loss": "Well loss",
    "closed": "A closed circle",
    "anisotropy": "Anisotropy in plan",
    "inertia": "Inertia in a slug test",
    DRAINAGE: "Gradual drainage",
}


def rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def of_values(site: Site, text: str, values: Mapping[str, float]) -> Changes:
    """A fixed parameter takes its value, and an estimated one starts from it."""
    changes: dict[KeyPath, Any] = {}
    for name, value in values.items():
        parameter = parameters_of(site)[name]
        if parameter.fixed or isinstance(at(text, parameter.path), dict):
            changes[parameter.path if parameter.fixed else (*parameter.path, "start")] = value
        else:
            changes[parameter.path] = {"start": value}
    return changes


def of_site(old: Site, new: Site) -> Changes:
    """For a new site that differs in its ground, wells or boundaries."""

    def parts(site: Site) -> tuple[Any, ...]:
        wells = {name: well.to_dict() for name, well in site.wells.items()}
        return site.aquifer.to_dict(), wells, [boundary.to_dict() for boundary in site.boundaries]

    found: dict[KeyPath, Any] = {}
    for key, depth, before, after in zip(
        ("aquifer", "wells", "boundaries"), (1, 2, 0), parts(old), parts(new), strict=True
    ):
        found |= differences((key,), before, after, depth)
    return found


def with_model(site: Site, model: str) -> Site:
    if not isinstance(site.aquifer, Aquifer):
        raise InputError("only a named model can be switched; layers are changed in the site file")
    return candidate(site, site.aquifer, model)


def features_of(site: Site) -> set[str]:
    aquifer, tested = site.aquifer, [site.wells[name] for name in stressed_wells(site.tests)]
    found: set[str] = {boundary.kind for boundary in site.boundaries}
    found |= {feature for feature, key in _WELL_KEYS.items() if any(getattr(well, key) is not None for well in tested)}
    found |= {key for key in ("anisotropy", DRAINAGE) if getattr(aquifer, key, None) not in (None, ())}
    return found | ({"closed"} if aquifer.outer == "closed" else set())


def with_feature(site: Site, feature: str) -> Site:
    """As `compare` would add it. A value of the well goes into each tested well, read or not."""
    if feature == DRAINAGE:
        return site.replace(aquifer={**site.aquifer.to_dict(), DRAINAGE: [{}]})
    if feature not in _WELL_KEYS:
        if site.boundaries or site.aquifer.outer or getattr(site.aquifer, "anisotropy", None):
            raise InputError("Untick the boundary or the anisotropy first. Several boundaries go in the site file.")
        try:
            return FEATURES[feature](site)
        except InputError as error:
            needs = "It needs readings in three directions from the pumped well."
            raise InputError(needs) if feature == "anisotropy" else error from None
    tested = stressed_wells(site.tests)
    if lacking := [name for name in tested if site.wells[name].radius is None]:
        raise InputError(f"{FEATURE_NAMES[feature]} needs the radius of {lacking[0]}; enter it under Site")
    return _with_wells(site, tested, {_WELL_KEYS[feature]: {}})


def without_feature(site: Site, feature: str) -> Site:
    if feature in _WELL_KEYS:
        return _with_wells(site, stressed_wells(site.tests), {_WELL_KEYS[feature]: None})
    if feature in ("barrier", "river"):
        return site.replace(boundaries=[boundary for boundary in site.boundaries if boundary.kind != feature])
    keys = {"closed": ("outer", "outer_radius"), "anisotropy": ("anisotropy", "bearing")}.get(feature, (feature,))
    return site.replace(aquifer={key: value for key, value in site.aquifer.to_dict().items() if key not in keys})


def _with_wells(site: Site, names: Sequence[str], keys: Mapping[str, Any]) -> Site:
    return site.replace(wells={**site.wells, **{name: site.wells[name].replace(**keys) for name in names}})


def of_thickness(site: Site, thickness: float | None) -> Changes:
    aquifer = site.aquifer
    if not isinstance(aquifer, Aquifer) or aquifer.bottom is None or aquifer.top is None:
        return {("aquifer", "thickness"): thickness}
    if thickness is None:
        return {("aquifer", "top"): None, ("aquifer", "bottom"): None}
    return {("aquifer", "bottom"): aquifer.top - thickness}
