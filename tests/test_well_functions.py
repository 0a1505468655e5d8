import mpmath as mp
import numpy as np
import pytest

import flopy_pumptest as pt
from flopy_pumptest import well_functions


def quadrature(u, leakage):
    with mp.workdps(25):
        integrand = lambda x: mp.exp(-mp.exp(x) - mp.mpf(leakage) ** 2 / 4 * mp.exp(-x))  # noqa: E731
        return float(mp.quad(integrand, mp.linspace(mp.log(u), 5.5, 12)))


def inverted(u, leakage, psi):
    def transform(p):
        x = 4 * psi * mp.sqrt(4 * u * p) / leakage
        return 2 * mp.besselk(0, mp.sqrt(4 * u * p + leakage**2 * x * mp.coth(x))) / p

    with mp.workdps(20):
        return float(mp.invertlaplace(transform, 1, method="talbot"))


@pytest.mark.parametrize("leakage", [0, 1e-6, 1e-3, 0.05, 0.7, 3, 10])
def test_hantush_agrees_with_quadrature(leakage):
    u = np.append(np.geomspace(1e-10, 20, 11), [max(leakage, 1e-9) / 2])
    expected = [quadrature(value, leakage) for value in u]
    np.testing.assert_allclose(well_functions.hantush_jacob(u, leakage), expected, rtol=1e-9, atol=1e-13)


@pytest.mark.parametrize("psi", [1e-3, 0.3, 3])
@pytest.mark.slow
def test_neuman_witherspoon_agrees_with_a_high_precision_inversion(psi):
    for u, leakage in [(1e-8, 0.01), (1e-3, 0.1), (0.02, 2), (0.5, 0.3)]:
        expected = inverted(u, leakage, psi)
        assert well_functions.neuman_witherspoon(u, leakage, psi) == pytest.approx(expected, rel=1e-8, abs=1e-11)


def test_limits_and_shapes():
    u = np.geomspace(1e-6, 5, 7)[:, None]
    leakage = np.array([0, 0.01, 1])
    without_storage = well_functions.neuman_witherspoon(u, leakage, 0)
    np.testing.assert_allclose(without_storage, well_functions.hantush_jacob(u, leakage), rtol=1e-9, atol=1e-11)
    np.testing.assert_allclose(without_storage[:, :1], well_functions.theis(u), rtol=1e-9, atol=1e-11)


@pytest.mark.parametrize("arguments", [(0, 1), (1, -1), (np.nan, 1)])
def test_arguments_outside_the_domain_are_refused(arguments):
    with pytest.raises(pt.InputError, match="must be finite"):
        well_functions.hantush_jacob(*arguments)
