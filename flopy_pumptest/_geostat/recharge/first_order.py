"""Heads as linear functions of the fluctuation Y′ of ln T, and their covariances.

To first order ∇²h = −∇·(Y′∇H̄), so h(x) = (1/2π) ∫ Y′(x′) ∇H̄(x′)·(x′ − x)/|x′ − x|² dx′. The integral is a sum over
square cells, and covariances follow from the spectrum of Y′. Far cells add only what the fitted trend absorbs.
"""

import numpy as np
from scipy import fft

from .pumping import Pumping

_CELLS = 96
_PADDED = 120
_REACH = 2.4
_INTERVALS = 10
_RADII = 160


class Plane:
    """The cells round a set of points. Positions are complex numbers, and so are gradients."""

    def __init__(self, points: np.ndarray) -> None:
        x, y = points.real, points.imag
        self.centre = complex(x.max() + x.min(), y.max() + y.min()) / 2
        self.extent = float(max(np.ptp(x), np.ptp(y)))
        self.cell = _REACH * self.extent / _CELLS
        axis = (np.arange(_CELLS) - (_CELLS - 1) / 2) * self.cell
        self.cells = (self.centre + axis[None] + 1j * axis[:, None]).ravel()
        self._radii = np.geomspace(self.cell / 20, 4 * self.extent, _RADII)

    def trend(self, points: np.ndarray) -> np.ndarray:
        """The terms of H0 − J·x − ½x′Cx for (H0, J1, J2, c11, c12, c22), with x in extents from the centre."""
        x, y = ((points - self.centre) / self.extent).real, ((points - self.centre) / self.extent).imag
        return np.column_stack([1 + 0 * x, -x, -y, -x * x / 2, -x * y, -y * y / 2])

    def gradient(self, trend: np.ndarray, points: np.ndarray) -> np.ndarray:
        z = (points - self.centre) / self.extent
        _, j1, j2, c11, c12, c22 = trend
        return -(j1 + c11 * z.real + c12 * z.imag + 1j * (j2 + c12 * z.real + c22 * z.imag)) / self.extent

    def point_rows(self, points: np.ndarray) -> np.ndarray:
        """Y′ itself, in the cell of each point."""
        rows = np.zeros((len(points), len(self.cells)))
        rows[np.arange(len(points)), np.abs(self.cells - points[:, None]).argmin(axis=1)] = 1
        return rows

    def _spread(self, point: complex) -> tuple[np.ndarray, np.ndarray]:
        """(x′ − x)/2πr², smoothed within a cell, and the index of r among the tabulated radii."""
        offsets = self.cells - point
        squares = np.maximum(offsets.real**2 + offsets.imag**2, self._radii[0] ** 2)
        index = np.log(squares / self._radii[0] ** 2) / (2 * np.log(self._radii[1] / self._radii[0]))
        kernel = -np.expm1(-squares / (0.6 * self.cell) ** 2) / (2 * np.pi * squares)
        return offsets * kernel, np.minimum(np.rint(index), _RADII - 1).astype(int)

    def head_rows(
        self, points: np.ndarray, trend: np.ndarray, pumping: Pumping | None, time: float, t: float, s: float
    ) -> np.ndarray:
        """h at each point. The trend's part is steady; that of the wells is convolved with their history."""
        steady = self.gradient(trend, self.cells)
        spreads = [self._spread(point) for point in points]
        rows = np.array([(kernel.conj() * steady).real for kernel, _ in spreads]) * self.cell**2
        if pumping is None or pumping.starts[0] >= time:
            return rows
        longest = time - pumping.starts[0]
        lags = np.append(np.geomspace(longest, min(0.05 * self.cell**2 * s / t, longest / 50), _INTERVALS), 0.0)
        gradients = np.zeros((len(self.cells), _INTERVALS), complex)
        for position, flow in zip(pumping.positions, pumping.mean_flows(self._radii, time - lags, t / s), strict=True):
            kernel, index = self._spread(position)
            gradients += kernel[:, None] * (flow / t)[index]
        felt = -np.diff(np.exp(-(self._radii[:, None] ** 2) * s / (4 * t * lags[:-1])), axis=1, append=0.0)
        for row, (kernel, index), whole in zip(rows, spreads, pumping.head(points, time, t, s)[1], strict=True):
            induced = (kernel.conj() * np.einsum("ij,ij->i", gradients, felt[index])).real * self.cell**2
            # A uniform Y′ must act as a change of T does. What the cells miss of that lies close to the point.
            induced[index.argmin()] += whole - induced.sum()
            row += induced
        return rows

    def spectra(self, rows: np.ndarray) -> np.ndarray:
        """Rows in a basis in which Y′ is uncorrelated, with the variances that `power` gives."""
        return fft.rfft2(rows.reshape(-1, _CELLS, _CELLS), (_PADDED, _PADDED)).view(float).reshape(len(rows), -1)

    def power(self, length: float) -> np.ndarray:
        """For an exponential covariance of unit variance and integral scale `length`."""
        steps = np.minimum(np.arange(_PADDED), _PADDED - np.arange(_PADDED)) * self.cell
        power = np.maximum(fft.rfft2(np.exp(-np.hypot(steps, steps[:, None]) / length)).real, 0) / _PADDED**2
        power[:, 1:-1] *= 2
        return np.repeat(power.ravel(), 2)
