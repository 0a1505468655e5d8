"""The commonest case by itself: line sources in one aquifer, with or without a leaky cover.

The general engine gives the same, but at this size nearly all of its time goes on bookkeeping.
"""

import numpy as np
from scipy import special

from ..._core.dual import Dual, Quantity, plain
from ..._site.access import parameters_of
from ..._site.strata import Values
from ..._site.stresses import Stress
from ..survey import Survey

_MODELS = ("theis", "hantush_jacob", "neuman_witherspoon")
_KEYS = ("T", "S", "c", "S_aquitard")
_MOST_NUMBERS = 200_000
Kernels = dict[tuple[int, int], list[tuple[Stress, np.ndarray]]]


class SingleAquifer:
    def __init__(self, survey: Survey, points: np.ndarray, kernels: Kernels) -> None:
        places = np.array([complex(well.x, well.y) for well in survey.site.wells_and_ports.values()])
        terms = [(survey.series[key], key[1], s.well, weights) for key, row in kernels.items() for s, weights in row]
        distances = [abs(places[target] - places[source]) for _, target, source, _ in terms]
        self._points, self._distances = points, np.array(distances)[:, None]
        table = np.zeros((len(survey.readings), len(terms), len(points)), complex)
        for i, (rows, _, _, weights) in enumerate(terms):
            table[rows, i] = weights / (2 * np.pi)
        self._weights = table.reshape(len(survey.readings), -1)

    @classmethod
    def of(cls, survey: Survey, points: np.ndarray, kernels: Kernels) -> "SingleAquifer | None":
        site = survey.site
        simple = site.aquifer.model in _MODELS and all(
            p.key in (*_KEYS, "offset") for p in parameters_of(site).values()
        )
        pairs = sum(map(len, kernels.values()))
        small = 0 < len(survey.readings) * pairs * len(points) <= _MOST_NUMBERS
        return (
            cls(survey, points, kernels)
            if simple and small and not any(w.screen for w in site.wells_and_ports.values())
            else None
        )

    def drawdown(self, values: Values) -> Quantity:
        t, s, c, stored = (plain(values.get(key, 0.0)) for key in _KEYS)
        p = self._points
        # The cover's admittance, and its derivative by the cover's storativity.
        leak, by_stored = (1 / c if c else 0.0), 0 * p
        if stored:
            x = np.sqrt(p * stored * c)
            coth = -(1 + np.exp(-2 * x)) / np.expm1(-2 * x)
            leak, by_stored = x * coth / c, x * (coth + x * (1 - coth**2)) / (2 * c * stored)
        admittance = s * p + leak
        z = self._distances * np.sqrt(admittance / t)
        # Far beyond the cone the library gives no number, where the answer is zero.
        felt = ~(z.real > 700)
        transform = np.where(felt, special.kv(0, z), 0) / t
        drawdown = (self._weights @ transform.ravel()).real
        moving = [(i, values[key].slope) for i, key in enumerate(_KEYS) if isinstance(values.get(key), Dual)]
        if not moving:
            return drawdown
        by_admittance = -np.where(felt, z * special.kv(1, z), 0) / (2 * t * admittance)
        factors = -admittance / t, p, (by_stored * stored - leak) / (c or 1.0), by_stored
        partials = np.array([by_admittance * factors[i] - (transform / t if i == 0 else 0) for i, _ in moving])
        slope = (self._weights @ partials.reshape(len(moving), -1).T).real @ np.array([slope for _, slope in moving])
        return Dual(drawdown, slope)
