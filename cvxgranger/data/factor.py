"""A lagged design, compressed to the triangular factor that least squares needs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from cvxgranger._base.types import Floats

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


def pin(R: Floats, columns: Mapping[int, float], size: float) -> tuple[Floats, list[int]]:
    """Hold at zero the coefficient of each of these columns that the earlier ones add up to.

    A made-up row does that. Each column comes with the share of `size`, an ordinary column's length,
    that it must keep to count as new. Also returns those held.
    """
    pinned = []
    for k, least in columns.items():
        if abs(R[k, k]) < least * size:
            row = size * np.eye(1, len(R), k)
            R = lapack.dtpqrt(0, min(32, len(R)), R, row)[0]
            pinned.append(int(k))
    return R, pinned


@dataclass(frozen=True, eq=False)
class Factor:
    """All that least squares needs of a design: L has a row for each of its columns.

    Dropping L's first columns projects the fixed terms out, and leaves the programs' H and Y.
    """

    L: Floats
    rows: int
    series: int
    fixed: int
    absorbed: int = 0  # degrees of freedom taken by effects, less those given back by idle terms
    idle: tuple[int, ...] = ()  # the fixed terms that are held at zero
    inflation: float = 1.0  # of the coefficients' variance, by a correction of their bias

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
    def free_rows(self) -> int:
        """The degrees of freedom that are left for the lags and the noise."""
        return self.rows - self.fixed - self.absorbed

    @property
    def residual_df(self) -> int:
        """The degrees of freedom that an equation with every lag leaves."""
        return self.free_rows - len(self.H)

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

    def without_fixed(self, block: Floats) -> Floats:
        """Rows of the design, as the lags and the present less what the fixed terms explain."""
        d = self.fixed
        if d == 0:
            return block.copy()
        explained = linalg.solve_triangular(self.L[:d, :d].T, self.L[d:, :d].T)
        return block[:, d:] - block[:, :d] @ explained

    def fixed_leverage(self, block: Floats) -> Floats:
        """The leverage that the fixed terms give rows of the design, and the effects' mean one."""
        d, white = self.fixed, block[:, : self.fixed].T
        if d:
            white = linalg.solve_triangular(self.L[:d, :d], white, lower=True)
        of_effects = self.absorbed + len(self.idle)
        return (np.sum(white**2, axis=0) + of_effects) / self.rows

    def at_order(self, order: int) -> "Factor":
        """The factor of the same rows with only the first lags."""
        kept = self.fixed + order * self.series
        L = np.zeros((kept + self.series,) * 2)
        L[:kept, :kept] = self.L[:kept, :kept]
        L[kept:, :kept] = self.L[-self.series :, :kept]
        L[kept:, kept:] = triangle(self.L[-self.series :, kept:]).T
        return replace(self, L=L)

    def ridged(self, noise: float) -> "Factor":
        """The factor as if each series carried this much white noise of its own."""
        added = noise * np.eye(len(self.L))[:, self.fixed :]
        return replace(self, L=triangle(np.hstack([self.L, added])).T)

    def coefficients(self) -> Floats:
        """The least-squares A with every lag."""
        size = len(self.H)
        return linalg.solve_triangular(self.H[:, :size].T, self.Y[:, :size].T).T
