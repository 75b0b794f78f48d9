"""From an mLTD program to the arrays of the kernels, and from their Z back to x."""

import numpy as np

from cvxgranger._base.types import Floats, Ints
from cvxgranger.programs import Mltd
from cvxgranger.programs.base import read_only
from cvxgranger.solvers.mltd.objective import Reach, Rows

_NEVER = 40.0  # a logit this far below the others is a probability under rounding


def lay_out(program: Mltd) -> tuple[Rows, Ints, Ints]:
    """The rows that occur, the target's categories that do, and the contexts that the rows are.

    The commonest category comes last: the kernels infer its gradient, which would drown a rare one's.
    The intercept is left wholly free, whatever the coding.
    """
    counts = np.ascontiguousarray(program.counts.T)
    totals, by_category = counts.sum(axis=0), counts.sum(axis=1)
    seen = np.flatnonzero(by_category)
    commonest = len(seen) - 1 - by_category[seen[::-1]].argmax()
    seen[[commonest, -1]] = seen[[-1, commonest]]
    contexts, used = program.contexts, np.flatnonzero(totals > 0)
    if len(used) < len(contexts):
        contexts = read_only(contexts.take(used, axis=0))
        counts, totals = counts.take(used, axis=1), totals[used]
    free = np.array(program.free[seen].T, order="C")
    free[0] = True
    rows = Rows(
        share=counts[seen] / by_category.sum(),
        weight=totals / by_category.sum(),
        whole=Reach(contexts, program.starts[:-1].copy()),
        order=program.order,
        borders=program.starts[:: program.order].copy(),
        price=program.lam * np.array(program.weights),
        free=free,
    )
    return rows, seen, used


def embed(program: Mltd, seen: Ints, Z: Floats) -> Floats:
    """Return to x. A category that never occurs has no finite optimum, so it goes far below."""
    x = np.zeros(program.shape)
    x[seen] = Z.T
    x[seen, 0] -= Z[0].mean()
    if len(seen) < len(x):
        largest_by_table = np.maximum.reduceat(np.abs(Z).max(axis=1), program.starts[:-1])
        x[np.delete(np.arange(len(x)), seen), 0] = -_NEVER - largest_by_table.sum()
    if program.coding == "baseline":
        x[:, 0] -= x[-1, 0]
    return x
