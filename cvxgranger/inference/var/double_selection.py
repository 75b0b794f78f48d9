"""The nested test, when there are too few rows to control for every lag of every series.

The controls are the lags that predict the target, and those that predict the source's lags. A control
left out of both is too weakly tied to either to bias the test (Hecq, Margaritella and Smeekes).
"""

from collections.abc import Iterator

import numpy as np

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.inference.var.granger import PairTests
from cvxgranger.inference.var.nested import best_of_orders
from cvxgranger.inference.var.pair_orders import lag_mask
from cvxgranger.inference.var.regressions import Lags
from cvxgranger.inference.var.remainders import Remainders, Vectors
from cvxgranger.inference.var.robust import as_added, standardised

_OWN_PART = 1e-9  # what a regressor must keep, in standard units, to count as one
_ENTRIES = 2**22  # of the vectors that are worked on at once


class DoubleSelection:
    """`orders` [target, source] has the lags that predict each target.

    Only the inner products matter, unless the test is `robust`: then the vectors hold rows of data.
    """

    def __init__(
        self, vectors: Vectors, free_rows: int, orders: Ints, lags: Lags, robust: bool
    ) -> None:
        self.vectors, self.free_rows, self.lags, self.robust = vectors, free_rows, lags, robust
        self.series, self.size = len(orders), len(vectors.rows) - len(orders)
        self.tested = max(min(lags.tested, free_rows // 4), 1)
        depth = self.size // self.series
        self.untested = min(lags.controlled - lags.tested, depth - self.tested)
        own = max(lags.own, 1 + self.untested) * np.eye(self.series, dtype=int)
        self.groups = list(_alike(lag_mask(np.maximum(orders, own), depth), vectors.rows.shape[1]))

    def test(self, source: int) -> PairTests:
        """The tests of one source on every target."""
        of_source = np.arange(source, self.size, self.series)
        tested, untested = np.split(of_source[: self.tested + self.untested], [self.tested])
        rest = self._without_predictors(tested, of_source)
        parts, scores = np.zeros((2, self.series, self.tested))
        noise, df = np.zeros(self.series), np.zeros(self.series, dtype=int)
        for targets, controls, live in self.groups:
            live = live & (controls % self.series != source)
            live &= (live.cumsum(axis=1) <= self.free_rows // 3) & ~np.isin(controls, rest.kept)
            shared = np.tile(np.r_[untested, tested], (len(targets), 1))
            index = np.column_stack([controls, shared, self.size + targets])
            live = np.column_stack([live, np.ones((len(targets), shared.shape[1] + 1), dtype=bool)])
            R, live = rest.triangles(index, live, _OWN_PART)
            first = index.shape[1] - 1 - self.tested
            parts[targets], noise[targets] = R[:, first:-1, -1], R[:, -1, -1] ** 2
            df[targets] = (
                self.free_rows - len(rest.kept) - live[:, :first].sum(axis=1) - self.tested
            )
            if self.robust:
                scores[targets] = self._robust_scores(rest, rest.rows(index) * live[..., None], R)
        return self._concluded(parts, np.maximum(noise, _OWN_PART**2), np.maximum(df, 1), scores)

    def _without_predictors(self, tested: Ints, barred: Ints) -> Remainders:
        """Project out, greedily, the lags that predict any tested lag."""
        budget, rest = self.free_rows, Remainders(self.vectors, np.zeros(0, dtype=int))
        for used in range(budget // 4):
            squares, inner = rest.with_each(tested)
            squares = np.where(squares > _OWN_PART**2, squares, np.inf)
            shares = np.max(inner**2 / squares[tested], axis=1)[: self.size] / squares[: self.size]
            shares[barred] = 0.0
            if (budget - used) * shares.max() < np.log(budget) + np.log(self.size):
                break
            rest = Remainders(self.vectors, np.append(rest.kept, shares.argmax()))
        return rest

    def _robust_scores(self, rest: Remainders, rows: Floats, R: Floats) -> Floats:
        """The controls fit loud rows best, so each residual is corrected for its own leverage."""
        first = R.shape[1] - 1 - self.tested
        white = np.linalg.inv(R[:, :-1, :-1]).swapaxes(1, 2) @ rows[:, :-1]
        basis, directions = white[:, :first], white[:, first:]
        under_null = rows[:, -1] - (R[:, None, :first, -1] @ basis)[:, 0]
        leverage = np.sum(rest.basis**2, axis=1) + np.einsum("skt,skt->st", basis, basis)
        variances = under_null**2 / np.maximum(self.free_rows / rows.shape[2] - leverage, 1e-3)
        covariance = directions * variances[:, None] @ directions.swapaxes(1, 2)
        return standardised(R[:, first:-1, -1], covariance)

    def _concluded(self, parts: Floats, noise: Floats, df: Ints, scores: Floats) -> PairTests:
        found = np.zeros((len(PairTests._fields), self.series))
        for each in np.unique(df).tolist():
            at = df == each
            tests = best_of_orders(parts[at], noise[at], each)
            if self.robust:
                tests = best_of_orders(*as_added(scores[at], each))._replace(
                    strength=tests.strength
                )
            found[:, at] = tests
        return PairTests(*found)


def _alike(wanted: Bools, width: int) -> Iterator[tuple[Ints, Ints, Bools]]:
    """Targets with about as many controls, those controls [target, k], and which are no padding."""
    counts = wanted.sum(axis=1)
    classes = np.ceil(np.log2(np.maximum(counts, 8)))
    for each in np.unique(classes):
        members = np.flatnonzero(classes == each)
        at_once = max(_ENTRIES // (counts[members].max() * width), 1)
        for targets in np.split(members, range(at_once, len(members), at_once)):
            controls = np.argsort(~wanted[targets], axis=1, kind="stable")
            controls = controls[:, : counts[targets].max()].copy()
            yield targets, controls, np.take_along_axis(wanted[targets], controls, axis=1)
