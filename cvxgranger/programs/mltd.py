"""The multinomial logistic transition distribution."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from scipy.special import log_softmax, softmax

from cvxgranger._base.checks import check_choice
from cvxgranger._base.types import Bools, Floats
from cvxgranger.programs.base import read_only
from cvxgranger.programs.categorical import CategoricalProgram

Coding = Literal["symmetric", "baseline"]
CODINGS: tuple[Coding, ...] = get_args(Coding)


@dataclass(frozen=True, eq=False, kw_only=True)
class Mltd(CategoricalProgram):
    """minimise mean(logsumexp(eta) - eta[y]) + lam sum_j ||Z_j||_F (Tank et al., eq. 4.6).

    Here eta = z0 + sum_j Z_j[:, x_j]. The "baseline" coding is the paper's: the last row of x and
    the first column of every table are zero. The "symmetric" coding leaves all of x free.
    """

    coding: Coding = "symmetric"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("coding", self.coding, CODINGS)

    @cached_property
    def free(self) -> Bools:
        """False where the coding forces an entry of x to zero."""
        free = np.ones(self.shape, dtype=bool)
        if self.coding == "baseline":
            free[-1] = False
            free[:, self.starts[:-1]] = False
        return read_only(free)

    def strengths(self, x: Floats) -> Floats:
        """Each table's Frobenius norm over the root of its size, as (source, lag)."""
        totals = np.add.reduceat(np.mean(x**2, axis=0), self.starts[:-1])
        return np.sqrt(totals / np.diff(self.starts)).reshape(-1, self.order)

    def identifiable(self, x: Floats) -> Floats:
        """The same model with every table's rows and columns centred, unless it has a baseline."""
        x = x.copy()
        if self.coding == "baseline":
            return x
        seen = self.counts.any(axis=0)
        for table, reached in self._reached(x):
            centred = x[:, reached] - x[seen][:, reached].mean(axis=0)
            means = centred.mean(axis=1)
            x[:, 0] += means
            x[:, table] = 0.0
            x[:, reached] = (centred - means[:, None]) * np.reshape(seen, (-1, 1))
        return x

    def probabilities(self, x: Floats) -> Floats:
        """The target's distribution after each context."""
        return softmax(self._sums(x), axis=1)

    def loss(self, x: Floats) -> float:
        """The mean negative log-likelihood."""
        return float(-np.vdot(self.counts, log_softmax(self._sums(x), axis=1)) / self.counts.sum())

    def _violations(self, x: Floats) -> dict[str, float]:
        return {"an entry of the baseline is not zero": np.abs(x[~self.free]).max(initial=0.0)}
