"""Heads as linear functions of the fluctuation Y′ of ln T, and their covariances (after Rubin and Dagan).

To first order ∇²h = −∇·(Y′∇H̄), so h(x) = (1/2π) ∫ Y′(x′) ∇H̄(x′)·(x′ − x)/|x′ − x|² dx′. The integral is a sum over
square cells, and covariances follow from the spectrum of Y′. Far cells add only what the fitted trend absorbs.
"""

import numpy as np
from scipy import fft

from ..covariance import Covariance
from .pumping import Pumping

# The cells along a side, and that side over the extent of the wells: forty cells lie across the wells.
_CELLS, _SIDE_IN_EXTENTS = 96, 2.4
# The periodic grid of the spectra. Only outer cells, which count for little, feel each other round its edge.
_PERIODIC_CELLS = 120
# The pumping history is taken in this many intervals, even in the logarithm of the time since.
_INTERVALS = 10
# Functions of distance are tabulated at this many radii, each 5 % beyond the last.
_RADII = 160
# In cells: the kernel's pole is smoothed over about the radius of a circle with a cell's area.
_SMOOTHING_RADIUS = 0.6


class Plane:
    """The cells round a set of points. Positions are complex numbers, x + iy, and so are gradients."""

    def __init__(self, points: np.ndarray) -> None:
        x, y = points.real, points.imag
        self.centre = complex(x.max() + x.min(), y.max() + y.min()) / 2
        self.extent = float(max(np.ptp(x), np.ptp(y)))
        self.cell = _SIDE_IN_EXTENTS * self.extent / _CELLS
        axis = (np.arange(_CELLS) - (_CELLS - 1) / 2) * self.cell
        self.cells = (self.centre + axis[None] + 1j * axis[:, None]).ravel()
        self._radii = np.geomspace(self.cell / 20, 4 * self.extent, _RADII)

    def trend(self, points: np.ndarray) -> np.ndarray:
        """The terms of H0 − J·x − ½x′Cx for (H0, J1, J2, c11, c12, c22), with x in extents from the centre."""
        scaled = (points - self.centre) / self.extent
        x, y = scaled.real, scaled.imag
        return np.column_stack([np.ones(len(x)), -x, -y, -x * x / 2, -x * y, -y * y / 2])

    def gradient(self, trend: np.ndarray, points: np.ndarray) -> np.ndarray:
        """∇H̄ = −(J + Cx)"""
        z = (points - self.centre) / self.extent
        _, j1, j2, c11, c12, c22 = trend
        return -(j1 + c11 * z.real + c12 * z.imag + 1j * (j2 + c12 * z.real + c22 * z.imag)) / self.extent

    def point_rows(self, points: np.ndarray) -> np.ndarray:
        """Y′ itself, in the cell of each point."""
        rows = np.zeros((len(points), len(self.cells)))
        rows[np.arange(len(points)), np.abs(self.cells - points[:, None]).argmin(axis=1)] = 1
        return rows

    def _kernel(self, point: complex) -> tuple[np.ndarray, np.ndarray]:
        """By cell: (x′ − x)/2πr², smoothed within a cell, and the index of r among the tabulated radii."""
        offsets = self.cells - point
        squares = np.maximum(offsets.real**2 + offsets.imag**2, self._radii[0] ** 2)
        index = np.log(squares / self._radii[0] ** 2) / (2 * np.log(self._radii[1] / self._radii[0]))
        kernel = -np.expm1(-squares / (_SMOOTHING_RADIUS * self.cell) ** 2) / (2 * np.pi * squares)
        return offsets * kernel, np.minimum(np.rint(index), _RADII - 1).astype(int)

    def head_rows(
        self,
        points: np.ndarray,
        trend: np.ndarray,
        pumping: Pumping | None,
        time: float,
        transmissivity: float,
        storativity: float,
    ) -> np.ndarray:
        """By point and cell: h for a unit Y′. The trend's part is steady; the wells' follows their history."""
        steady = self.gradient(trend, self.cells)
        kernels = [self._kernel(point) for point in points]
        # The scalar product of two vectors, as complex numbers, is Re(ā·b).
        rows = np.array([(kernel.conj() * steady).real for kernel, _ in kernels]) * self.cell**2
        if pumping is None or pumping.starts[0] >= time:
            return rows
        gradients, felt = self._cone_history(pumping, time, transmissivity, storativity)
        by_log_t = pumping.head(points, time, transmissivity, storativity)[1]
        for row, (kernel, index), whole in zip(rows, kernels, by_log_t, strict=True):
            induced = (kernel.conj() * np.einsum("ij,ij->i", gradients, felt[index])).real * self.cell**2
            # A uniform Y′ must act as a change of T does. What the cells miss of that lies close to the point.
            induced[index.argmin()] += whole - induced.sum()
            row += induced
        return rows

    def _cone_history(
        self, pumping: Pumping, time: float, transmissivity: float, storativity: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each past interval: the cones' mean gradient by cell, and the share of the kernel felt by radius.

        A source that has acted for a time τ has the steady kernel times exp(−r²S/4Tτ), the gradient of Theis's cone.
        """
        longest = time - pumping.starts[0]
        # The latest interval is too short for a change to cross a cell.
        shortest = min(0.05 * self.cell**2 * storativity / transmissivity, longest / 50)
        lags = np.append(np.geomspace(longest, shortest, _INTERVALS), 0.0)
        flows = pumping.mean_flows(self._radii, time - lags, transmissivity / storativity)
        gradients = np.zeros((len(self.cells), _INTERVALS), complex)
        for position, flow in zip(pumping.positions, flows, strict=True):
            kernel, index = self._kernel(position)
            gradients += kernel[:, None] * (flow / transmissivity)[index]
        arrived = np.exp(-(self._radii[:, None] ** 2) * storativity / (4 * transmissivity * lags[:-1]))
        return gradients, -np.diff(arrived, axis=1, append=0.0)

    def spectra(self, rows: np.ndarray) -> np.ndarray:
        """Rows in a basis in which Y′ is uncorrelated, with the variances that `power` gives."""
        waves = fft.rfft2(rows.reshape(-1, _CELLS, _CELLS), (_PERIODIC_CELLS, _PERIODIC_CELLS))
        return waves.view(float).reshape(len(rows), -1)

    def power(self, length: float) -> np.ndarray:
        """For an exponential covariance of unit variance and integral scale `length`."""
        spectrum = Covariance(variance=1.0, length=length).spectrum([_PERIODIC_CELLS] * 2, [self.cell] * 2)
        power = np.maximum(spectrum, 0) / _PERIODIC_CELLS**2
        # The real transform keeps one of each conjugate pair, and `spectra` has a real and an imaginary part of it.
        power[:, 1:-1] *= 2
        return np.repeat(power.ravel(), 2)
