"""Where a straight boundary may lie: first guesses, and the other places that would give the same drawdown.

Places are complex numbers, north + i·east, so that an azimuth is the argument of its direction.
"""

import cmath
import math
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from .._engines.survey import Survey
from .._site.access import first_stressed, parameters_of
from .._site.models import Starts, TheisMatch
from .._site.schema import Boundary
from .._site.site import Site
from .._site.values import Estimate, nominal

# How far beyond the wells a boundary may lie, as shares of √(T·t/S) at the end of the test.
_REACHES = (0.03, 0.15, 0.6)
# A boundary among the wells lies this share of their spread beyond the last of them.
_AMONG_WELLS = 0.2
# Directions tried for an azimuth. The drawdown changes with its cosine, so a few are enough.
_DIRECTIONS = 6


def boundary_starts(survey: Survey, match: TheisMatch) -> Starts:
    """A list for each gap between the wells and the boundaries, with a start for each direction."""
    site, reach = survey.site, math.sqrt(match.duration * match.T / match.S)
    if not site.boundaries:
        farthest = float(distances_from_pumps(survey).max())
        return [[{"outer_radius": farthest + gap}] for gap in _gaps(farthest, 2 * reach)]
    first, *others = site.boundaries
    starts: Starts = []
    for gap in _gaps(float(np.abs(offsets_from_origin(site, first)).max()), reach):
        rest: dict[str, float] = {}
        for boundary in others:
            rest |= _beyond_wells(site, boundary, nominal(boundary.azimuth) or 0.0, gap)
        starts.append([_beyond_wells(site, first, azimuth, gap) | rest for azimuth in _directions(site, first)])
    return starts


def _gaps(spread: float, reach: float) -> list[float]:
    gaps = [_AMONG_WELLS * spread + share * reach for share in _REACHES]
    return [_AMONG_WELLS * spread, *gaps] if spread else gaps


def offsets_from_origin(site: Site, boundary: Boundary) -> np.ndarray:
    """The places of all wells, from the one that a boundary's distance is measured from."""
    return np.array(_places(site)) - _origin(site, boundary)


def distances_from_pumps(survey: Survey) -> np.ndarray:
    """Of each well that is read, from each that is stressed in the same test."""
    places = _places(survey.site)
    pairs = [(stress.well, well) for stress in survey.stresses for test, well in survey.series if test == stress.test]
    return np.array([abs(places[pumped] - places[read]) for pumped, read in pairs])


def _places(site: Site) -> list[complex]:
    return [complex(well.y, well.x) for well in site.wells_and_ports.values()]


def _origin(site: Site, boundary: Boundary) -> complex:
    well = site.wells_and_ports[boundary.well or first_stressed(site)]
    return complex(well.y, well.x)


def _directions(site: Site, boundary: Boundary) -> list[float]:
    if not isinstance(boundary.azimuth, Estimate):
        return [boundary.azimuth]
    azimuth = parameters_of(site)[f"{boundary.name}.azimuth"]
    low, high = (0.0, 360.0) if azimuth.period else (azimuth.low, azimuth.high)
    # Wells often stand along a compass direction, and on their line the misfit has no slope to follow.
    tried = [low + (high - low) * (i + 0.3) / _DIRECTIONS for i in range(_DIRECTIONS)]
    return tried if azimuth.value is None else [azimuth.value, *tried]


def _beyond_wells(site: Site, boundary: Boundary, azimuth: float, gap: float) -> dict[str, float]:
    last_well = float((offsets_from_origin(site, boundary) / cmath.rect(1, math.radians(azimuth))).real.max())
    return {f"{boundary.name}.distance": last_well + gap, f"{boundary.name}.azimuth": azimuth}


def equivalent_places(survey: Survey, values: Mapping[str, float]) -> Iterator[dict[str, float]]:
    """The values with a boundary of unknown azimuth moved to where some wells would read the same.

    A well tells only how far off the image well is. Two wells therefore cannot tell the image from its reflection in
    the line through them, and one cannot tell it from any point on a circle (Ferris and others, 1962).
    """
    site = survey.site
    if not site.boundaries or not isinstance(site.boundaries[0].azimuth, Estimate):
        return
    name, places = site.boundaries[0].name, _places(site)
    origin, pumped = _origin(site, site.boundaries[0]), places[survey.stresses[0].well]
    direction = cmath.rect(1, math.radians(values[f"{name}.azimuth"]))
    image = pumped + 2 * direction * (values[f"{name}.distance"] - ((pumped - origin) / direction).real)
    read = list(dict.fromkeys(places[well] for well in survey.read_wells))
    if len(read) == 1:
        # The nearest and the farthest boundary, and the two between.
        outward = cmath.rect(abs(image - read[0]), cmath.phase(read[0] - pumped))
        images = [read[0] + outward * turn for turn in (1, -1, 1j, -1j)]
    else:
        # Wells that are nearly in line are nearly as blind. Their line runs through the two farthest apart.
        pairs = sorted(combinations(read, 2), key=lambda pair: -abs(pair[0] - pair[1]))[:3]
        images = [a + (b - a) * ((image - a) / (b - a)).conjugate() for a, b in pairs]
    for other in images:
        azimuth = cmath.phase(other - pumped)
        distance = (((other + pumped) / 2 - origin) / cmath.rect(1, azimuth)).real
        yield {**values, f"{name}.distance": distance, f"{name}.azimuth": math.degrees(azimuth)}
