"""The test of one group of series on another."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.factor import Factor, triangle
from cvxgranger.inference.var.regressions import Lags, whitened


class Wald(NamedTuple):
    strength: float
    statistic: float
    df: tuple[int, int]
    p_value: float
    system_p_value: float


class Groups(NamedTuple):
    """Every equation has the same regressors, so each gets all the targets' further lags."""

    sources: list[int]
    targets: list[int]
    lags: Lags

    def _columns(self, factor: Factor) -> tuple[Ints, Ints, Ints]:
        """The controls, the tested lags and the targets, among the columns after the fixed terms."""
        n, lags = factor.series, self.lags
        tested = (n * np.arange(lags.tested)[:, None] + self.sources).ravel()
        further = (n * np.arange(lags.controlled, lags.depth)[:, None] + self.targets).ravel()
        controls = np.concatenate([np.setdiff1d(np.arange(n * lags.controlled), tested), further])
        return controls, tested, len(factor.H) + np.array(self.targets)

    def _triangle(self, factor: Factor) -> tuple[Floats, int, int]:
        """That of those columns in turn, the number of controls, and the residual df."""
        controls, tested, targets = self._columns(factor)
        R = triangle(
            factor.L[factor.fixed :, factor.fixed :][np.concatenate([controls, tested, targets])]
        )
        return R, len(controls), factor.free_rows - len(controls) - len(tested)

    def _roots(self, R: Floats, controls: int) -> Floats:
        """The eigenvalues of what the sources explain, relative to the noise's covariance."""
        m = len(self.targets)
        relative = linalg.solve_triangular(R[-m:, -m:], R[controls:-m, -m:].T, trans="T")
        return np.linalg.svd(relative, compute_uv=False) ** 2

    def _tail(self, roots: Floats, df: int) -> float:
        restrictions = len(self.sources) * self.lags.tested
        return _lawley_hotelling_tail(roots.sum(), len(self.targets), restrictions, df)

    def wald(self, factor: Factor) -> Wald:
        R, controls, residual_df = self._triangle(factor)
        df = len(self.sources) * self.lags.tested * len(self.targets), factor.series * residual_df
        if self.lags.tested == 0:
            return Wald(strength=0.0, statistic=0.0, df=df, p_value=1.0, system_p_value=1.0)
        roots = self._roots(R, controls) / factor.inflation
        statistic = float(roots.sum() * residual_df / df[0])
        return Wald(
            strength=float(np.log1p(roots).sum()),
            statistic=statistic,
            df=df,
            p_value=self._tail(roots, residual_df),
            system_p_value=float(special.fdtrc(*df, statistic)),
        )

    def net(self, factor: Factor) -> Floats:
        """The strength from the sources to the targets, less that of the way back."""
        back = Groups(self.targets, self.sources, self.lags)
        return np.array(self.wald(factor).strength - back.wald(factor).strength)

    def robust_p_value(self, factor: Factor, blocks: Iterable[Floats]) -> float:
        """The score test, with each row's own covariance under the null. `blocks` is the design."""
        R, controls, df = self._triangle(factor)
        order, m = np.concatenate(self._columns(factor)), len(self.targets)
        score = R[controls:-m, -m:].ravel()
        covariance = np.zeros((len(score), len(score)))
        for block in blocks:
            white = whitened(factor.without_fixed(block)[:, order], R) / np.sqrt(factor.rows)
            under_null = white[:, controls:] @ R[controls:, -m:]
            leverage = np.sum(white[:, :controls] ** 2, axis=1) + factor.fixed_leverage(block)
            under_null /= np.sqrt(np.maximum(1 - leverage, 1e-12))[:, None]
            terms = (white[:, controls:-m, None] * under_null[:, None]).reshape(len(block), -1)
            covariance += terms.T @ terms
        statistic = score @ np.linalg.lstsq(covariance, score)[0] / factor.inflation
        # Under a constant variance this is the rows times Pillai's trace, which is about beta.
        rows, s = df + len(score) // m, min(m, len(score) // m)
        share = min(statistic / (rows * s), 1.0)
        return float(special.betainc((rows * s - len(score)) / 2, len(score) / 2, 1 - share))

    def placebo_p_values(self, factor: Factor, design: Floats, shifts: Ints) -> Floats:
        """The p-value at each shift of the targets, with their own past, against all else."""
        n, m = factor.series, len(self.targets)
        columns = factor.without_fixed(design)
        controls, tested, targets = self._columns(factor)
        own = (n * np.arange(self.lags.depth)[:, None] + self.targets).ravel()
        moving = np.linalg.qr(columns[:, np.concatenate([own, targets])]).Q
        controls = np.setdiff1d(controls, own)
        staying = np.linalg.qr(columns[:, np.concatenate([controls, tested])]).Q
        # In the order of a regression: the targets' past, the controls, the sources, the targets.
        order = np.r_[
            : len(own), len(own) + m : len(own) + m + staying.shape[1], len(own) : len(own) + m
        ]
        df = factor.free_rows - len(own) - staying.shape[1]
        p_values = []
        for shift in shifts:
            cross = np.roll(moving, -shift, axis=0).T @ staying
            gram = np.block([[np.eye(len(cross)), cross], [cross.T, np.eye(cross.shape[1])]])
            R = np.linalg.cholesky(gram[np.ix_(order, order)] + 1e-9 * np.eye(len(gram))).T
            p_values.append(self._tail(self._roots(R, len(own) + len(controls)), df))
        return np.array(p_values)


def _lawley_hotelling_tail(trace: float, m: int, q: int, v: int) -> float:
    """McKeon's two-moment F approximation, for m targets, q restrictions on each, v residual df.

    It is exact when m or q is 1, and is then written so as to hold for the fewest rows too.
    """
    if min(m, q) == 1 or v <= m + 3:  # with so few rows the moments fail: take Pillai and Samson's
        s = min(m, q)
        df = s * (v - m - 1) + 2
        return float(special.fdtrc(m * q, df, trace * df / (s * m * q)))
    return float(mckeon_tail(trace, m, q, v))


def mckeon_tail(trace: Floats | float, m: int, q: Floats | float, v: int) -> Floats:
    """McKeon's F for Lawley and Hotelling's trace. It needs v > m + 3."""
    spread = (v + q - m - 1) * (v - 1) / ((v - m - 3) * (v - m))
    df2 = 4 + (m * q + 2) / (spread - 1)
    return special.fdtrc(m * q, df2, trace * df2 * (v - m - 1) / (m * q * (df2 - 2)))
