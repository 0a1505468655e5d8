"""The tidal constituents, and which of them a record is long enough to tell apart."""

# Cycles a day, from their speeds in degrees an hour. The main ones come first, by their usual size in wells.
_SPEEDS = {
    "M2": 28.9841042,
    "K1": 15.0410686,
    "O1": 13.9430356,
    "S2": 30.0,
    "N2": 28.4397295,
    "Q1": 13.3986609,
    "P1": 14.9589314,
    "K2": 30.0821373,
    "S1": 15.0,
    "M4": 57.9682084,
    "MS4": 58.9841042,
    "M6": 86.9523127,
    "Mf": 1.0980331,
    "Mm": 0.5443747,
}
FREQUENCIES = {name: speed * 24 / 360 for name, speed in _SPEEDS.items()}
MAIN = tuple(_SPEEDS)[:8]
# Rayleigh's rule asks two waves to part by a whole cycle, which is what a forecast needs. To take them out of the
# record itself a quarter is enough, and what is left of their confusion shows in the standard errors.
_CYCLES_APART = 0.25
# Less of a wave than this is only a bend in the record.
_LEAST_CYCLES = 0.9


def separable(days: float) -> list[str]:
    """The main constituents that a record of this length tells from each other, and from a trend."""
    kept: list[str] = []
    for name in MAIN:
        apart = all(abs(FREQUENCIES[name] - FREQUENCIES[other]) * days >= _CYCLES_APART for other in kept)
        if apart and FREQUENCIES[name] * days >= _LEAST_CYCLES:
            kept.append(name)
    return kept
