"""The convex mixture transition distribution."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy.special import xlogy

from cvxgranger._base.checks import check_choice
from cvxgranger._base.types import Floats
from cvxgranger.programs.categorical import CategoricalProgram

Penalty = Literal["l1", "group"]
PENALTIES: tuple[Penalty, ...] = get_args(Penalty)


@dataclass(frozen=True, eq=False, kw_only=True)
class Mtd(CategoricalProgram):
    """minimise -mean log(z0[y] + sum_j Z_j[y, x_j]) + lam * penalty (Tank et al., eqs. 4.2, 4.5).

    subject to x >= 0, every column of Z_j summing to gamma_j, and sum(z0) + sum(gamma) = 1.
    The penalty is sum_j gamma_j ("l1"), or the sum of each source's Frobenius norm ("group").
    """

    penalty: Penalty = "l1"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("penalty", self.penalty, PENALTIES)

    def strengths(self, x: Floats) -> Floats:
        """The weight gamma of each table, as (source, lag)."""
        totals = np.add.reduceat(x.sum(axis=0), self.starts[:-1])
        return (totals / np.diff(self.starts)).reshape(-1, self.order)

    def identifiable(self, x: Floats) -> Floats:
        """The same model with a zero in every row of every table (Theorem 3.2)."""
        x = x.copy()
        for table, reached in self._reached(x):
            least = x[:, reached].min(axis=1)
            shifted = x[:, reached] - least[:, None]
            x[:, 0] += least
            x[:, table] = shifted[:, 0].mean()  # a category never seen tells nothing
            x[:, reached] = shifted
        return x

    def probabilities(self, x: Floats) -> Floats:
        """The target's distribution after each context."""
        return self._sums(x)

    def loss(self, x: Floats) -> float:
        """The mean negative log-likelihood."""
        probabilities = np.maximum(self.probabilities(x), 0.0)
        return float(-xlogy(self.counts, probabilities).sum() / self.counts.sum())

    def _penalty(self, x: Floats) -> float:
        if self.penalty == "group":
            return super()._penalty(x)
        return self.lam * float(self.strengths(x).sum(axis=1) @ self.weights)

    def _violations(self, x: Floats) -> dict[str, float]:
        spreads = [np.ptp(Z.sum(axis=1), axis=1).max() for Z in self.tables(x)]
        mass = x[:, 0].sum() + self.strengths(x).sum()
        return {
            "an entry is negative": -x.min(),
            "a table's columns differ in their sums": max(spreads),
            "the total mass is not 1": abs(mass - 1),
        }
