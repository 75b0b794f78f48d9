"""A lagged design, compressed to the triangular factor that least squares needs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from cvxgranger._types import Floats

# Squaring the design squares its condition number. Up to this one, nine digits survive.
_GRAM_CONDITION = 3e3


def triangle(rows: Floats) -> Floats:
    """The upper triangle R with R' R = rows rows', for one matrix or a stack of them."""
    return np.asarray(np.linalg.qr(rows.swapaxes(-1, -2), mode="r"))


def condition(L: Floats) -> float:
    """An estimate of a lower triangle's condition number."""
    return 1 / max(lapack.dtrcon(L.T)[0], 1e-300)


def compress(blocks: Callable[[], Iterable[Floats]]) -> Floats:
    """The upper triangle R with R' R = X' X, for the X whose rows `blocks()` yields.

    Cholesky's method is tried first. Where it would lose digits, a second pass builds X's QR.
    """
    gram = sum(block.T @ block for block in blocks())
    R, failed = lapack.dpotrf(gram)
    if failed or condition(R.T) > _GRAM_CONDITION * np.sqrt(len(R)):
        R = np.zeros_like(R, order="F")
        for block in blocks():
            R = lapack.dtpqrt(0, min(32, len(R)), R, block, overwrite_a=True)[0]
    return R


@dataclass(frozen=True, eq=False)
class Factor:
    """All that least squares needs of a design: L has a row for each of its columns.

    Dropping L's first columns projects the fixed terms out, and leaves the programs' H and Y.
    """

    L: Floats
    rows: int
    series: int
    fixed: int

    @property
    def order(self) -> int:
        return (len(self.L) - self.fixed) // self.series - 1

    @property
    def H(self) -> Floats:
        return self.L[self.fixed : -self.series, self.fixed :]

    @property
    def Y(self) -> Floats:
        return self.L[-self.series :, self.fixed :]

    @property
    def residual_df(self) -> int:
        """The degrees of freedom that an equation with every lag leaves."""
        return self.rows - (len(self.L) - self.series)

    def rescaled(self, scale: Floats) -> "Factor":
        """The factor of the series multiplied by `scale`."""
        scales = np.concatenate([np.ones(self.fixed), np.tile(scale, self.order + 1)])
        return replace(self, L=self.L * scales[:, None])

    def fixed_coefs(self, A: Floats) -> Floats:
        """The best coefficients (target, fixed term) to go with the lags' coefficients A."""
        d, n = self.fixed, self.series
        left = self.L[-n:, :d] - A @ self.L[d:-n, :d]
        return linalg.solve_triangular(self.L[:d, :d].T, left.T).T if d else left

    def residual_map(self, A: Floats) -> Floats:
        """The matrix that takes a row of the design to each equation's residual under A."""
        return np.hstack([-self.fixed_coefs(A), -A, np.eye(self.series)])
