"""What a ranking of models means, in words."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from .._core.errors import counted, listing
from .._core.findings import Finding
from .._estimation.evidence import SURCHARGE
from .._estimation.flow_regimes import WORDS, Regime
from .._results.fit import Result
from .._results.standing import standings

# Models closer than this in score cannot be told apart.
_CLOSE = 2.0
# A model still fits if its score is within this of the best: it then has a twentieth of that one's weight or more.
_FITS = 6.0
# Models whose T differs by this factor would lead to different decisions.
_MATTERS = 1.25
_MOST_WELLS = 6


def verdict(rows: list[dict[str, Any]], results: Mapping[str, Result], regimes: Sequence[Regime]) -> list[str]:
    first, best = rows[0], results[rows[0]["model"]]
    lines = [f"{first['model']} ranks first, with {first['weight']:.0%} of the Akaike weight."]
    own, closer, with_features = set(best._record["unknowns"]), _closer(rows, best), []
    for row in (row for row in rows[1:] if row["delta"] < math.inf):
        name, theirs = row["model"], set(results[row["model"]]._record["unknowns"])
        if row is closer:
            lines.append(
                f"{name} fits more closely, but errors of the size that these readings show could do that. It is not "
                "ruled out: if the geology calls for it, use it."
            )
        elif row["unknowns"] > first["unknowns"] and "+" in name:
            with_features.append(name)
        elif row["unknowns"] > first["unknowns"]:
            lines.append(f"{name} does not earn its extra {_parameters(theirs - own)}: the fit gains too little.")
        elif row["delta"] < _CLOSE and row["unknowns"] < first["unknowns"]:
            advice = f"{name} is nearly as likely" if len(best.errors) else f"prefer {name}"
            lines.append(f"{first['model']} barely earns its extra {_parameters(own - theirs)}; {advice}.")
        elif row["delta"] < _FITS:
            lines.append(f"The readings cannot tell {name} from {first['model']}; let the geology decide.")
    if with_features:
        lines.append(f"The fit gains too little from {listing(with_features, 20)}.")
    lines += _spread_of_transmissivity(rows, best)
    lines += _drainage(best)
    lines += _boundaries(best)
    lines += _regimes(regimes, best)
    if best._has("correlated_residuals"):
        lines.append("Even the best model misses systematically, so AICc favours extra parameters too much.")
    elif len(best.errors) and best.errors.index[0] == "misfit" and best._has("errors_correlated"):
        lines.append("Even the best model misses systematically: the ground is less simple than any of these.")
    return lines


def doubts(rows: list[dict[str, Any]], best: Result) -> list[Finding]:
    """What makes the winner's own intervals less than the whole truth."""
    found, fitting = [], _transmissivities(rows, best)
    if unjudged := [row["model"] for row in rows if row["delta"] == math.inf]:
        message = f"{best.n} readings are too few to judge {listing(unjudged, 20)}, any of which may be the true model."
        found.append(Finding("few_readings", message))
    if fitting and fitting[-1][0] > _MATTERS * fitting[0][0]:
        message = (
            f"T depends on the choice of model: {fitting[0][0]:.3g} with {fitting[0][1]}, {fitting[-1][0]:.3g} with "
            f"{fitting[-1][1]}. Report that range, or choose by the geology."
        )
        found.append(Finding("models_disagree", message, ("T",)))
    return found


def _closer(rows: list[dict[str, Any]], best: Result) -> dict[str, Any] | None:
    """The best of the larger models that lose only by the surcharge, and that independent errors would have chosen."""
    for row in rows[1:] if len(best.errors) else ():
        extra = row["unknowns"] - rows[0]["unknowns"]
        preferred = row["aicc_independent"] < rows[0]["aicc_independent"] - _FITS
        if extra > 0 and preferred and row["delta"] < _FITS + SURCHARGE * (extra - 1):
            return row
    return None


def _parameters(names: set[str]) -> str:
    return f"parameter{'s' if len(names) > 1 else ''} ({listing(sorted(names))})"


def _transmissivities(rows: list[dict[str, Any]], best: Result) -> list[tuple[float, str]]:
    """Of the models that fit, from the lowest up."""
    closer = _closer(rows, best)
    fitting = [row for row in rows if row["delta"] < _FITS or row is closer]
    return sorted((row["T"], row["model"]) for row in fitting if row["T"] is not None)


def _spread_of_transmissivity(rows: list[dict[str, Any]], best: Result) -> list[str]:
    if rows[0]["T"] is None:
        return []
    if (standing := standings(best)["T"]) not in ("estimated", "fixed"):
        return [f"It gives no estimate of T, which is {standing}."]
    fitting, unit = _transmissivities(rows, best), best._record["parameters"]["T"]["unit"]
    (low, lowest), (high, highest) = fitting[0], fitting[-1]
    if len(fitting) > 1:
        return [
            f"Among the {len(fitting)} models that fit, T differs by {high / low - 1:.1%}: from {low:.5g} ({lowest}) "
            f"to {high:.5g} {unit} ({highest})."
        ]
    if rows[-1]["delta"] == math.inf:
        return []
    return [f"No other model is nearly as likely. It gives T = {low:.5g} {unit}."]


def _drainage(best: Result) -> list[str]:
    constants = getattr(best.site.aquifer, "drainage", None)
    if not constants:
        return []
    return [f"The water table drains gradually, with {counted(len(constants), 'rate constant')}."]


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
