"""The nested test, when there are too few rows to control for every lag of every series.

The controls are the lags that predict the target, and those that predict the source's lags. A control
left out of both is too weakly tied to either to bias the test (Hecq, Margaritella and Smeekes).
"""

from typing import NamedTuple

import numpy as np

from cvxgranger._types import Bools, Floats, Ints
from cvxgranger.inference.var.granger import PairTests
from cvxgranger.inference.var.nested import best_of_orders
from cvxgranger.inference.var.pair_orders import lag_mask
from cvxgranger.inference.var.regressions import Lags
from cvxgranger.inference.var.robust import as_added, standardised

_OWN_PART = 1e-9  # what a regressor must keep, in standard units, to count as one


class DoubleSelection(NamedTuple):
    """`vectors` has one for each lagged column and then each target, free of the fixed terms.

    Only their inner products matter, unless the test is `robust`: then each entry is a row of data.
    """

    vectors: Floats
    free_rows: int
    orders: Ints  # [target, source]: the lags that predict each target
    lags: Lags
    robust: bool

    def test(self, source: int) -> PairTests:
        """The tests of one source on every target."""
        n, size = len(self.orders), len(self.vectors) - len(self.orders)
        of_source = np.arange(size) % n == source
        count = max(min(self.lags.tested, self.free_rows // 4), 1)
        tested = np.flatnonzero(of_source)[:count]
        untested = np.flatnonzero(of_source)[count:][: self.lags.controlled - self.lags.tested]
        rest, removed = _without_predictors(self.vectors, tested, of_source, self.free_rows)
        at_least = max(self.lags.own, 1 + len(untested))  # of the target's own lags
        results = []
        for target in range(n):
            wanted = np.maximum(self.orders[target], at_least * (np.arange(n) == target))
            chosen = np.flatnonzero(lag_mask(wanted, size // n) & ~of_source)
            controls = rest[[*chosen[: self.free_rows // 3], *untested]]
            results.append(self._given(controls, rest[tested], rest[size + target], removed))
        return PairTests(*np.array(results).T)

    def _given(self, controls: Floats, tested: Floats, y: Floats, removed: Floats) -> PairTests:
        left, lengths, _ = np.linalg.svd(controls.T, full_matrices=False)
        basis = left[:, lengths > _OWN_PART]
        under_null = y - basis @ (y @ basis)
        df = max(self.free_rows - len(removed) - basis.shape[1] - len(tested), 1)
        directions = np.zeros_like(tested)
        for k, lag in enumerate(tested):
            for _ in range(2):
                lag = lag - basis @ (lag @ basis) - (directions @ lag) @ directions
            if (length := np.linalg.norm(lag)) > _OWN_PART:
                directions[k] = lag / length
        parts = directions @ under_null
        residual = under_null - parts @ directions
        tests = best_of_orders(parts, np.array(max(residual @ residual, _OWN_PART**2)), df)
        if not self.robust:
            return tests
        # The controls fit loud rows best, so each residual is corrected for its own leverage.
        leverage = np.sum(removed**2, axis=0) + np.sum(basis**2, axis=1)
        variances = under_null**2 / np.maximum(self.free_rows / len(y) - leverage, 1e-3)
        scores = standardised(parts, directions * variances @ directions.T)
        return best_of_orders(*as_added(scores, df))._replace(strength=tests.strength)


def _without_predictors(
    rows: Floats, tested: Ints, barred: Bools, budget: int
) -> tuple[Floats, Floats]:
    """Project out, greedily, the lags that predict any tested lag. Also returns a basis of them."""
    threshold = np.log(budget) + np.log(len(barred))
    removed = np.zeros((budget // 4, rows.shape[1]))
    for used in range(budget // 4):
        lengths = np.linalg.norm(rows[: len(barred)], axis=1)
        units = rows[: len(barred)] / np.where(lengths > _OWN_PART, lengths, np.inf)[:, None]
        evidence = (budget - used) * np.max((units @ units[tested].T) ** 2, axis=1) * ~barred
        if evidence.max() < threshold:
            return rows, removed[:used]
        removed[used] = units[evidence.argmax()]
        rows = rows - np.outer(rows @ removed[used], removed[used])
    return rows, removed
