"""The covariance models that tomography and recharge share."""

import numpy as np
import pytest

from flopy_pumptest._geostat.covariance import Covariance, convolve, unwrapped_shape


@pytest.mark.parametrize(("shape", "steps"), [((4, 5), (-1.0, 1.0)), ((3, 4, 5), (2.5, 1.0, 0.5))])
def test_products_by_fft_equal_those_with_the_matrix(shape, steps):
    covariance = Covariance(variance=1.3, length=3.0, anisotropy=2.0, bearing=30.0, nugget=0.2)
    places = [index.ravel() * step for index, step in zip(np.indices(shape), steps, strict=True)]
    *further, north, east = (place[:, None] - place for place in places)
    along, across = east / 2 + north * np.sqrt(0.75), north / 2 - east * np.sqrt(0.75)
    distance = np.sqrt(along**2 + (2 * across) ** 2 + sum(lag**2 for lag in further))
    matrix = 1.3 * np.exp(-distance / 3) + 0.2 * np.eye(len(distance))
    periodic = unwrapped_shape(shape)
    found = convolve(np.eye(len(matrix)).reshape(-1, *shape), periodic, covariance.spectrum(periodic, steps), shape)
    np.testing.assert_allclose(found.reshape(matrix.shape), matrix, atol=1e-12)
