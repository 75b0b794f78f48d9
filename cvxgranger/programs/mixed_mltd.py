"""The mLTD with sources of any kind: a multinomial logit on a real design."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from scipy.special import log_softmax, softmax

from cvxgranger._base.checks import check_count, check_weight
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Floats
from cvxgranger.programs.accurate import product
from cvxgranger.programs.base import Program


@dataclass(frozen=True, eq=False, kw_only=True)
class MixedMltd(Program):
    """minimise mean(logsumexp(eta) - eta[y]) + lam sum_j w_j ||Z_j||_F, eta = z0 + sum_j Z_j X_j.

    x = [z0, Z_1, Z_2, ...] has a row for each of the target's categories. `X` has a row for each
    past and no column for the intercept. Its first `sizes[0]` columns belong to the first source,
    and so on: lagged measurements, indicators of labels, or any other numbers. `counts[t, a]` says
    how often category a followed row t. `weights` multiplies each source's penalty (1 if it is left
    empty). With an indicator for every category of every source, this is `Mltd`.
    """

    X: Floats = field(repr=False)
    counts: Floats = field(repr=False)
    sizes: tuple[int, ...]
    lam: float
    weights: tuple[float, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        self._freeze("X", float, 2)
        self._freeze("counts", float, 2)
        check_weight("lam", self.lam)
        for size in self.sizes:
            check_count("each of sizes", size)
        if sum(self.sizes) != self.X.shape[1]:
            raise InputError(
                f"sizes must add up to the {self.X.shape[1]} columns of X.", kind="program"
            )
        if np.abs(self.X).max() > 1e150 or 0 < np.abs(self.X).max(axis=0).min() < 1e-150:
            raise InputError(
                "X has a column that is too large or too small to square. Rescale it.",
                kind="program",
            )
        if len(self.counts) != len(self.X) or self.counts.min() < 0 or not self.counts.any():
            raise InputError(
                "counts must have a row for each row of X, >= 0 and not all 0.", kind="program"
            )
        weights = np.array(self.weights if len(self.weights) else np.ones(len(self.sizes)), float)
        if weights.shape != (len(self.sizes),) or not np.all(np.isfinite(weights) & (weights > 0)):
            raise InputError(
                "weights must hold one positive number for each source.", kind="program"
            )
        object.__setattr__(self, "weights", tuple(weights.tolist()))
        object.__setattr__(self, "sizes", tuple(map(int, self.sizes)))

    @property
    def shape(self) -> tuple[int, int]:
        return self.counts.shape[1], 1 + self.X.shape[1]

    @property
    def sources(self) -> list[slice]:
        """The columns of x that belong to each source."""
        return [slice(*ends) for ends in pairwise(accumulate(self.sizes, initial=1))]

    @cached_property
    def _unit(self) -> float:
        """One unit of log-likelihood, shared among the rows, as for any categorical target."""
        return 1 / max(float(self.counts.sum()), 1.0)

    def _logits(self, x: Floats) -> Floats:
        """Accurate even where large coefficients cancel, as on columns with a large offset."""
        return product(np.asarray(x, dtype=float), np.vstack([np.ones(len(self.X)), self.X.T])).T

    def probabilities(self, x: Floats) -> Floats:
        """The target's distribution after each row of X."""
        return softmax(self._logits(x), axis=1)

    def loss(self, x: Floats) -> float:
        """The mean negative log-likelihood."""
        surprise = -log_softmax(self._logits(x), axis=1)
        return float(np.vdot(self.counts, surprise) / self.counts.sum())

    def objective(self, x: Floats) -> float:
        norms = [np.linalg.norm(x[:, own]) for own in self.sources]
        return self.loss(x) + self.lam * float(np.dot(self.weights, norms))

    def _violations(self, x: Floats) -> dict[str, float]:
        return {}
