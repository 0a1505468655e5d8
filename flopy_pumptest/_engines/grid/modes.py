"""A few hundred shapes of drawdown that span a network's response to its wells at every time that is read.

With the flow matrix A, storage M and wells B, the Laplace transform of drawdown is (A + p·M)⁻¹·B. It is sought in
the block Krylov space of (A + σ·M)⁻¹·M, begun at (A + σ·M)⁻¹·B, for a few real shifts σ (Ruhe, 1984). That takes one
factorisation for each shift, and no time steps.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from ..._core.errors import RunError
from .network import Network

# One shift serves lags that span this ratio, with this many steps from all wells. Neighbouring shifts help each other,
# and then each needs fewer.
_SPAN_A_SHIFT, STEPS, SPARED_STEPS = 40.0, 8, 2
# A shift is this multiple of one over the middle lag of its span.
_SHIFT_TIMES_LAG = 4.0


def shifts_for(shortest: float, longest: float) -> np.ndarray:
    """For lags between these, the smallest first."""
    count = max(1, math.ceil(math.log(longest / shortest, _SPAN_A_SHIFT) - 1e-9))
    return _SHIFT_TIMES_LAG / (longest * (shortest / longest) ** ((np.arange(count) + 0.5) / count))


def krylov_basis(network: Network, wells: np.ndarray, shifts: np.ndarray, steps: int) -> np.ndarray:
    """Orthonormal columns. `wells` has the weights of each in a column."""
    nodes, width = wells.shape
    if width * steps * len(shifts) >= nodes:
        return np.eye(nodes)
    basis, filled, load = np.empty((nodes, width * steps * len(shifts)), order="F"), 0, wells
    for shift in shifts:
        matrix = (network.flow + sparse.diags_array(shift * network.storage)).tocsc()
        # It is positive definite, and so needs no pivoting.
        factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        for _ in range(steps):
            block, earlier = factors.solve(load), basis[:, :filled]
            # Twice, since wells that are close together leave little that is new, and rounding then tilts it.
            for _ in range(2):
                block = np.linalg.qr(block - earlier @ (earlier.T @ block))[0]
            basis[:, filled : filled + width] = block
            filled += width
            load = network.storage[:, None] * block
        del factors  # They are larger than the basis, and must go before the next are made.
    return basis


@dataclass(frozen=True, eq=False)
class Modes:
    """The columns Φ of `shapes` have Φᵀ·(A + σ·M)·Φ = I and Φᵀ·M·Φ = diag(θ), where θ are the `times`.

    Within them (A + p·M)⁻¹ = Φ·diag(1/(1 + (p − σ)·θ))·Φᵀ.
    """

    shapes: np.ndarray
    times: np.ndarray
    shift: float

    @classmethod
    def within(cls, basis: np.ndarray, network: Network, shift: float) -> "Modes":
        storage = basis.T @ (network.storage[:, None] * basis)
        try:
            times, mixes = linalg.eigh(storage, basis.T @ (network.flow @ basis) + shift * storage)
        except linalg.LinAlgError:
            raise RunError("the fields span too many orders of magnitude for the flow to be solved") from None
        return cls(shapes=basis @ mixes, times=np.maximum(times, 0), shift=shift)

    def amounts(self, wells: sparse.csr_array, points: np.ndarray) -> np.ndarray:
        """By well, Laplace point and mode: how much of it answers a unit impulse in that well."""
        return (wells @ self.shapes)[:, None] / (1 + (points[:, None] - self.shift) * self.times)
