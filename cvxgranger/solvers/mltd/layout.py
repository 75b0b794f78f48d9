"""From an mLTD program to the arrays of the kernels, and from their Z back to x."""

import numpy as np

from cvxgranger._types import Bools, Floats, Ints
from cvxgranger.programs import Mltd
from cvxgranger.solvers.mltd.kernels import likelihood
from cvxgranger.solvers.mltd.kernels.likelihood import Rows

_NEVER = 40.0  # a logit this far below the others is a probability under rounding


def lay_out(program: Mltd) -> tuple[Rows, Ints, Bools]:
    """The rows that occur, the columns that they reach, and the target's categories that occur.

    The intercept is left wholly free, whatever the coding.
    """
    counts = np.ascontiguousarray(program.counts.T)
    totals = counts.sum(axis=0)
    seen = counts.sum(axis=1) > 0
    used = np.flatnonzero(totals)
    free = np.array(program.free[seen].T, order="C")
    free[0] = True
    rows = Rows(
        share=counts[seen].take(used, axis=1) / totals.sum(),
        weight=totals[used] / totals.sum(),
        contexts=program.contexts.take(used, axis=0),
        starts=program.starts,
        order=program.order,
        price=program.lam * np.array(program.weights),
        free=free,
        frequency=np.empty(len(free)),
        observed=np.empty(free.shape),
    )
    columns = likelihood.reach(rows, np.arange(len(rows.price)))
    likelihood.column_sums(columns, rows.share, rows.observed)
    rows.frequency[:] = rows.observed.sum(axis=1)
    return rows, columns, seen


def embed(program: Mltd, seen: Bools, Z: Floats) -> Floats:
    """Return to x. A category that never occurs has no finite optimum, so it goes far below."""
    x = np.zeros(program.shape)
    x[seen] = Z.T
    x[seen, 0] -= Z[0].mean()
    if not seen.all():
        largest_by_table = np.maximum.reduceat(np.abs(Z).max(axis=1), program.starts[:-1])
        x[~seen, 0] = -_NEVER - largest_by_table.sum()
    if program.coding == "baseline":
        x[:, 0] -= x[-1, 0]
    return x
