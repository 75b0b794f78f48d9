"""The program in well-scaled variables V: minimise loss(W V C') + sum_j ||B_j V||_F.

The centred design and the prices are stacked and made orthonormal together, which gives W and B.
The columns of C are orthonormal contrasts of the categories that occur, for adding one number to
every logit changes no probability and only adds to the penalty.
"""

import numpy as np
from scipy import linalg

from cvxgranger._base.types import Bools, Floats
from cvxgranger.programs import MixedMltd
from cvxgranger.programs.accurate import product
from cvxgranger.programs.var import ROUNDING

_NEVER = 60.0  # how far the logit of a category that never occurs lies below the likeliest


class Frame:
    """Row 0 of V is the intercept. B has a row for each column of the program's X."""

    def __init__(self, program: MixedMltd) -> None:
        occurs, self.seen = program.counts.any(axis=1), program.counts.any(axis=0)
        self.share = program.counts[occurs][:, self.seen] / program.counts.sum()
        self.weight = self.share.sum(axis=1, keepdims=True)
        self.C = linalg.helmert(self.share.shape[1]).T
        self.design = np.column_stack([np.ones(len(self.share)), program.X[occurs]])
        self.mean = self.weight[:, 0] @ self.design[:, 1:]
        self.prices = program.lam * np.repeat(program.weights, program.sizes)
        self.source = np.repeat(np.arange(len(program.sizes)), program.sizes)  # of each row of B
        self.to_slopes = self._whitener()
        to_x = linalg.block_diag(1.0, self.to_slopes)
        to_x[0, 1:] = -product(self.mean[None], self.to_slopes)
        self.W = product(to_x.T, self.design.T).T
        self.B = np.column_stack(
            [np.zeros(len(self.prices)), self.prices[:, None] * self.to_slopes]
        )

    def _whitener(self) -> Floats:
        """A column that only rounding tells from the others, and that costs nothing, is left out."""
        X, root = self.design[:, 1:], np.sqrt(self.weight)
        lengths = np.hypot(np.linalg.norm(root * X, axis=0), self.prices)
        lengths[lengths == 0] = 1.0
        stacked = np.vstack([root * (X - self.mean), np.diag(self.prices)]) / lengths
        R, pivots = linalg.qr(stacked, mode="r", pivoting=True, check_finite=False)
        rank = np.count_nonzero(np.abs(R.diagonal()) > ROUNDING)
        # With the dearest columns last, a stiff penalty touches none of the others' variables.
        kept = sorted(pivots[:rank], key=(self.prices / lengths).__getitem__)
        whitener = np.zeros((len(lengths), rank))
        if rank:
            whitener[kept] = np.linalg.inv(np.linalg.qr(stacked[:, kept], mode="r"))
        return whitener / lengths[:, None]

    def by_source(self, rows: Floats) -> Floats:
        """For an array shaped as B V, the sum of each source's entries."""
        return np.bincount(self.source, rows.sum(axis=1))

    def norms(self, rows: Floats) -> Floats:
        return np.sqrt(self.by_source(rows**2))

    def predict(self, logits: Floats) -> tuple[float, Floats]:
        """The loss, and the predictions."""
        logits = logits - logits.max(axis=1, keepdims=True)
        odds = np.exp(logits)
        totals = odds.sum(axis=1, keepdims=True)
        return float(np.vdot(self.share, np.log(totals) - logits)), odds / totals

    def intercept_alone(self) -> Floats:
        V = np.zeros((self.W.shape[1], self.C.shape[1]))
        V[0] = np.log(self.share.sum(axis=0)) @ self.C
        return V

    def from_x(self, x: Floats) -> Floats:
        contrasts = x[self.seen].T @ self.C
        logits, priced = self.design @ contrasts, self.prices[:, None] * contrasts[1:]
        return self.W.T @ (self.weight * logits) + self.B.T @ priced

    def to_x(self, V: Floats, dropped: Bools) -> tuple[Floats, float]:
        """The program's x, with zeros for the `dropped` sources, and its objective."""
        slopes = self.to_slopes @ V[1:] @ self.C.T * ~dropped[self.source, None]
        Z = np.vstack([V[0] @ self.C.T - product(self.mean[None], slopes), slopes]).T
        logits = product(Z, self.design.T).T
        x = np.zeros((self.seen.size, Z.shape[1]))
        x[:, 0] = logits.max(axis=1).min() - _NEVER
        x[self.seen] = Z
        return x, self.predict(logits)[0] + float(self.norms(self.prices[:, None] * slopes).sum())
