"""What a ranking of models means, in words."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from .._core.errors import listing
from .._estimation.evidence import SURCHARGE
from .._estimation.flow_regimes import WORDS, Regime
from .._results.fit import Result

# Models closer than this in score cannot be told apart.
_CLOSE = 2.0
# A model still fits if its score is within this of the best: it then has a twentieth of that one's weight or more.
_FITS = 6.0
_MOST_WELLS = 6


def verdict(rows: list[dict[str, Any]], results: Mapping[str, Result], regimes: Sequence[Regime]) -> list[str]:
    first, best = rows[0], results[rows[0]["model"]]
    lines = [f"{first['model']} ranks first, with {first['weight']:.0%} of the Akaike weight."]
    own = set(best._record["unknowns"])
    for row in rows[1:]:
        theirs = set(results[row["model"]]._record["unknowns"])
        if row["delta"] < _CLOSE and row["unknowns"] < first["unknowns"]:
            lines.append(f"{first['model']} barely earns its extra {_parameters(own - theirs)}; prefer {row['model']}.")
        elif row["delta"] < _FITS and row["unknowns"] <= first["unknowns"]:
            lines.append(f"The readings cannot tell {row['model']} from {first['model']}; let the geology decide.")
    lines += _unearned(rows, results)
    lines += _closer(rows, best)
    lines += _spread_of_transmissivity(rows, best)
    lines += _boundaries(best)
    lines += _regimes(regimes, best)
    if best._has("correlated_residuals"):
        lines.append("Even the best model misses systematically, so AICc favours extra parameters too much.")
    elif len(best.errors) and best.errors.index[0] == "misfit" and best._has("errors_correlated"):
        lines.append("Even the best model misses systematically: the ground is less simple than any of these.")
    return lines


def _unearned(rows: list[dict[str, Any]], results: Mapping[str, Result]) -> list[str]:
    """Of the larger models: a line each if they are few, and otherwise one for all."""
    own = set(results[rows[0]["model"]]._record["unknowns"])
    larger = [row["model"] for row in rows if row["unknowns"] > rows[0]["unknowns"]]
    if len(larger) > 3:
        return [f"None of the {len(larger)} larger models earns its extra parameters: the fit gains too little."]
    extra = {name: _parameters(set(results[name]._record["unknowns"]) - own) for name in larger}
    return [f"{name} does not earn its extra {extra[name]}: the fit gains too little." for name in larger]


def _uncharged(row: dict[str, Any], rows: list[dict[str, Any]], best: Result) -> float:
    """A larger model that loses only by the surcharge fits no worse, and may be the true one."""
    extra = max(row["unknowns"] - rows[0]["unknowns"], 0) if len(best.errors) else 0
    return row["delta"] - SURCHARGE * extra


def _closer(rows: list[dict[str, Any]], best: Result) -> list[str]:
    """The best of the larger models that independent errors would have preferred."""
    for row in rows[1:]:
        preferred = row["aicc_independent"] < rows[0]["aicc_independent"] - _FITS
        if preferred and row["unknowns"] > rows[0]["unknowns"] and _uncharged(row, rows, best) < _CLOSE:
            return [
                f"{row['model']} fits more closely, but errors of the size that these readings show could do that. "
                "It is not ruled out: if the geology calls for it, use it."
            ]
    return []


def _parameters(names: set[str]) -> str:
    return f"parameter{'s' if len(names) > 1 else ''} ({listing(sorted(names))})"


def _spread_of_transmissivity(rows: list[dict[str, Any]], best: Result) -> list[str]:
    fitting = sorted(
        (row["T"], row["model"]) for row in rows if _uncharged(row, rows, best) < _FITS and row["T"] is not None
    )
    if rows[0]["T"] is None:
        return []
    unit = best._record["parameters"]["T"]["unit"]
    if len(fitting) == 1:
        return [f"No other model fits nearly as well. It gives T = {fitting[0][0]:.4g} {unit}."]
    (low, lowest), (high, highest) = fitting[0], fitting[-1]
    return [
        f"Among the {len(fitting)} models that fit, T differs by {high / low - 1:.1%}: from {low:.4g} ({lowest}) to "
        f"{high:.4g} {unit} ({highest})."
    ]


def _boundaries(best: Result) -> list[str]:
    """Readings at one place say how far away the image well is, and nothing of its direction."""
    site, read = best.site, set(best.residuals["well"])
    places = {(site.wells_and_ports[name].x, site.wells_and_ports[name].y) for name in read}
    pumped = {name for test in site.tests for name in test.rates}
    if len(site.boundaries) != 1 or len(places) != 1 or len(pumped) != 1:
        return []
    boundary, values, (x, y) = site.boundaries[0], best._values, places.pop()
    if f"{boundary.name}.distance" not in best._record["unknowns"] or not isinstance(boundary.azimuth, float):
        return []
    source, angle = site.wells_and_ports[boundary.well or pumped.pop()], math.radians(boundary.azimuth)
    twice = 2 * values[f"{boundary.name}.distance"]
    image = math.hypot(source.x + twice * math.sin(angle) - x, source.y + twice * math.cos(angle) - y)
    return [
        f"The image well of the {boundary.kind} is {image:.4g} {site.units.length} from {listing(sorted(read))}. One "
        "place cannot show its direction, so the azimuth is assumed."
    ]


def _regimes(regimes: Sequence[Regime], best: Result) -> list[str]:
    by_series: dict[tuple[str, str], list[str]] = {}
    for found in sorted(regimes, key=lambda found: found.first):
        times = f"from {found.first:.2g} to {found.last:.2g} {best.site.units.time}"
        by_series.setdefault((found.test, found.well), []).append(f"{WORDS[found.regime]} {times}")
    if not by_series:
        return ["The derivative shows no clear flow regime."]
    lines = []
    for (test, well), shown in sorted(by_series.items())[:_MOST_WELLS]:
        place = well if len(best.site.tests) == 1 else f"{well} ({test})"
        lines.append(f"In {place} the derivative shows {', then '.join(shown)}.")
    return lines
