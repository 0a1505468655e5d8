"""What was taken out of a well's levels, in words and in the site's units."""

import math
from typing import NamedTuple

from .influences import BAROMETER, TIDES, TREND, Corrections, Estimates, Influences, source_of


class Efficiency(NamedTuple):
    value: float
    stderr: float
    absolute: bool | None


# Noise may carry an estimated efficiency this far beyond 0 or 1, and three standard errors further.
_EFFICIENCY_SLACK = 0.1


def efficiency_of(wanted: Corrections, estimates: Estimates) -> Efficiency | None:
    """A level that rises with the air's pressure can only come from a sensor that feels the air."""
    if wanted.efficiency is not None:
        return Efficiency(wanted.efficiency, 0.0, wanted.absolute)
    if BAROMETER not in estimates.names:
        return None
    response = estimates.value(BAROMETER)
    absolute = response > 0 if wanted.absolute is None else wanted.absolute
    return Efficiency(float(absolute) - response, estimates.stderr({BAROMETER: 1.0}), absolute)


def efficiency_fault(wanted: Corrections, estimates: Estimates) -> str | None:
    found = efficiency_of(wanted, estimates)
    if found is None or abs(found.value - 0.5) < 0.5 + _EFFICIENCY_SLACK + 3 * found.stderr:
        return None
    return (
        f"the barometric efficiency comes out as {found.value:.2f}, outside 0 to 1; check `absolute`, "
        "the units and both clocks"
    )


def steps_of(influences: Influences, estimates: Estimates) -> list[str]:
    """A number after ± is a standard error."""
    wanted, steps = influences.wanted, []
    if wanted.barometer and (efficiency := efficiency_of(wanted, estimates)):
        doubt = f" ± {efficiency.stderr:.2g} (estimated)" if wanted.efficiency is None else ""
        lag = _lag(influences, estimates, BAROMETER, -efficiency.value)
        steps.append(f"barometric efficiency {efficiency.value:.3f}{doubt}, {lag}")
    for source in map(source_of, wanted.background):
        if source in estimates.names:
            size, error = estimates.value(source), estimates.stderr({source: 1.0})
            lag = _lag(influences, estimates, source, size)
            steps.append(f"{source} times {size:.3g} ± {error:.2g} (estimated), {lag}")
    waves = dict.fromkeys(term.name.split()[0] for term in influences.terms if term.source == TIDES)
    if amplitudes := [_amplitude(name, estimates, wanted) for name in waves if f"{name} cos" in estimates.names]:
        steps.append(f"tidal amplitudes {', '.join(amplitudes)} (estimated)")
    if TREND in estimates.names:
        to_site = wanted.days / wanted.metres
        rise, error = estimates.value(TREND) * to_site, estimates.stderr({TREND: to_site})
        steps.append(f"background rise {rise:.4g} ± {error:.2g} per unit time (estimated)")
    elif not isinstance(wanted.trend, bool):
        steps.append(f"background rise {wanted.trend:.4g} per unit time")
    return steps


def _lag(influences: Influences, estimates: Estimates, source: str, response: float) -> str:
    """The mean delay: Σ coefficient·delay over the moving averages, divided by the whole `response`."""
    given, days = influences.drivers[source].lag, influences.wanted.days
    if given is not None:
        return f"lag {given / days:.4g}"
    averages = [term for term in influences.terms if term.source == source and term.role != "size"]
    averages = [term for term in averages if not term.unrecorded]
    delays = {term.name: sum(term.delays) / 2 for term in averages if term.name in estimates.names}
    if not response or not any(map(estimates.value, delays)):
        return "no lag shows"
    lag = sum(estimates.value(name) * delay for name, delay in delays.items()) / response
    gradient = {name: delay / response for name, delay in delays.items()} | {source: -lag / response}
    return f"mean lag {lag / days:.3g} ± {estimates.stderr(gradient) / days:.2g}"


def _amplitude(name: str, estimates: Estimates, wanted: Corrections) -> str:
    parts = {key: estimates.value(key) for key in (f"{name} cos", f"{name} sin")}
    amplitude = math.hypot(*parts.values())
    error = estimates.stderr({key: part / (amplitude or 1.0) for key, part in parts.items()})
    return f"{name} {amplitude / wanted.metres:.3g} ± {error / wanted.metres:.2g}"
