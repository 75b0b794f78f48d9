"""The span of some regressors H, and the part of a residual that lies in it.

With H' = Q R, that part has the coordinates z = Q' r, and removing it takes a step R^-1 z. A
computed Q is off by EPS times the condition number, so z is not found from it.
"""

import numpy as np
from scipy.linalg import lapack

from cvxgranger._base.types import Floats, Ints
from cvxgranger.solvers.kernels.compensated import EPS, product


def pivoted_triangle(H: Floats) -> tuple[Ints, Floats, Floats]:
    """The regressors in the order of a pivoted QR, its R, and each one's share that is its own."""
    lengths = np.linalg.norm(H, axis=1)
    packed, order, *_ = lapack.dgeqp3((H / lengths[:, None]).T, lwork=64 * (len(H) + 1))
    order = order - 1
    R = np.triu(packed[: len(H)])
    pivots = np.zeros(len(H))  # with fewer rows than regressors, the last ones have nothing left
    pivots[: len(R)] = np.abs(R.diagonal())
    return order, R * lengths[order], pivots


class Span:
    """Independent regressors of about unit length, and a triangle R that nearly whitens them.

    The coordinates that `project` gives are short of the true length by at most the share `doubt`.
    """

    def __init__(self, H: Floats, R: Floats) -> None:
        self.H, self.R = H, R
        self.whiten = _inverse(R).T
        self.basis: Floats | None = None
        rounding = EPS * (H.shape[1] + 4)
        magnified = rounding * np.linalg.norm(self.whiten)
        self.doubt = magnified
        if 0.1 < magnified < 1 / EPS:
            # R has lost its last digits, but R'^-1 H, formed accurately, has the same span and is
            # better conditioned by a factor of 1 / EPS (Rump, 2009).
            whitened = product(self.whiten, H)
            self.basis, second = np.linalg.qr(whitened.T)
            self.R = second @ R
            error = rounding * np.linalg.norm(whitened) + EPS * magnified
            self.doubt = error * np.linalg.norm(_inverse(second))

    def project(self, residual: Floats) -> Floats:
        """The coordinates z of each row."""
        if self.basis is None:
            return product(residual, self.H.T) @ self.whiten.T
        return residual @ self.basis

    def distance(self, residual: Floats, z: Floats) -> Floats:
        """A lower bound on each row's squared distance from the span."""
        if not self.doubt < 0.25:
            return np.zeros(len(residual))
        squares, within = np.sum(residual**2, axis=1), np.linalg.norm(z, axis=1)
        if self.basis is None:
            within = within / (1 - 2 * self.doubt)
        else:
            within = within + self.doubt * np.sqrt(squares)
        return np.maximum(squares - within**2, 0.0)


def _inverse(R: Floats) -> Floats:
    inverse, singular = lapack.dtrtri(R)
    return np.full(R.shape, np.inf) if singular else inverse
