"""The multinomial logistic transition distribution."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_softmax, softmax

from cvxgranger._checks import check_choice
from cvxgranger._types import Bools, Floats
from cvxgranger.programs.categorical import CategoricalProgram

CODINGS = ("symmetric", "baseline")


@dataclass(frozen=True, eq=False, kw_only=True)
class Mltd(CategoricalProgram):
    """minimise mean(logsumexp(eta) - eta[y]) + lam sum_j ||Z_j||_F (Tank et al., eq. 4.6).

    Here eta = z0 + sum_j Z_j[:, x_j]. The "baseline" coding is the paper's: the last row of x and
    the first column of every table are zero. The "symmetric" coding leaves all of x free.
    """

    coding: str = "symmetric"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("coding", self.coding, CODINGS)

    @cached_property
    def free(self) -> Bools:
        """False where the coding forces an entry of x to zero."""
        free = np.ones(self.shape, dtype=bool)
        if self.coding == "baseline":
            free[-1] = free[:, self.starts[:-1]] = False
        free.flags.writeable = False
        return free

    def probabilities(self, x: Floats) -> Floats:
        """The target's distribution after each context."""
        return softmax(self._sums(x), axis=1)

    def loss(self, x: Floats) -> float:
        """The mean negative log-likelihood."""
        return float(-np.vdot(self.counts, log_softmax(self._sums(x), axis=1)) / self.counts.sum())

    def objective(self, x: Floats) -> float:
        return self.loss(x) + self.lam * self._group_penalty(x)

    def violation(self, x: Floats) -> float:
        return float(np.abs(x[~self.free]).max(initial=0.0))
