"""An orthonormal basis of some rows, accurate even where they are all but dependent."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from cvxgranger._base.types import Floats, Ints
from cvxgranger.programs.accurate import product
from cvxgranger.programs.var import CLEARLY, ROUNDING

_LEAST_PIVOT = 1e-17  # any smaller one is noise, and only has to be invertible


class Whitened(NamedTuple):
    """Q = second @ first @ M has orthonormal rows, which span those of M."""

    Q: Floats
    first: Floats
    second: Floats

    def weights(self, b: Floats) -> Floats:
        """The w with w M = b Q."""
        return product(b[None] @ self.second, self.first)[0]


def _pivoted(M: Floats) -> tuple[Floats, Ints, Floats]:
    """The triangle and the order of a pivoted QR of M's rows at unit length, and their lengths."""
    lengths = np.linalg.norm(M, axis=1)
    lengths[lengths == 0] = 1.0
    R, order = linalg.qr((M / lengths[:, None]).T, mode="r", pivoting=True)
    rank = np.count_nonzero(np.diag(R))
    return R[:rank, :rank], order[:rank], lengths


def independent(M: Floats) -> Ints:
    """The rows of M that count, by the rule that `ROUNDING` states."""
    R, order, _ = _pivoted(M)
    pivots = np.abs(np.diag(R))
    in_doubt = (pivots >= ROUNDING) & (pivots < CLEARLY)
    return order if in_doubt.any() else order[pivots >= ROUNDING]


def whiten(M: Floats) -> Whitened:
    """One QR errs by 1e-16 times M's condition number, so it serves only as a preconditioner.

    Applied by an accurate product it keeps the span, and leaves a matrix that a second QR can take.
    """
    R, order, lengths = _pivoted(M)
    np.fill_diagonal(R, np.copysign(np.maximum(np.abs(np.diag(R)), _LEAST_PIVOT), np.diag(R)))
    first = np.zeros((len(R), len(M)))
    first[:, order] = linalg.solve_triangular(R, np.diag(1 / lengths[order]), trans="T")
    Q, R = np.linalg.qr(product(first, M).T)
    return Whitened(Q.T, first, np.linalg.pinv(R.T, rcond=0))
