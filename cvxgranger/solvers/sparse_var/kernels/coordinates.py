"""Block coordinate descent for one equation of the sparse VAR at gamma 0. A block is a source's lags.

Sweeps run over a working set: the sources in use, and those whose gradient lam cannot pay for.
"""

import numpy as np

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.kernels import helper, kernel
from cvxgranger.solvers.sparse_var.kernels.log_norm import pair_dual_norm, prox_pair

_MOST_SWEEPS = 400
_NEWCOMERS = 16  # that may always join the working set at once


@kernel
def descend_rows(
    products: Floats, first: int, series: int, free: Bools, lam: float, tol: float, A: Floats
) -> tuple[int, float]:
    """Improve the rows A, of the targets from `first` on, until each one's gap seems below `tol`.

    `products` is [H; Y] [H; Y]'. Returns the most sweeps that a row took, and the LOG norm of A. The
    sweeps are -1 if a row was too slow, and the later rows are then left alone.
    """
    size = A.shape[1]
    order = size // series
    u, pulls, chosen = np.empty(size), np.empty(series), np.empty(series, np.int64)
    pair, sums, sizes = np.empty(order), np.empty(order), np.empty(order, np.int64)
    most, total = 0, 0.0
    for i in range(len(A)):
        a, cross, sweeps = A[i], products[size + first + i], 0
        while True:
            # u is minus the loss's gradient, and the gap follows from it.
            for c in range(size):
                u[c] = cross[c]
            for k in range(size):
                if a[k] != 0:
                    weight, row = a[k], products[k]
                    for c in range(size):
                        u[c] -= weight * row[c]
            loss, paid, norm, pull, used = cross[size + first + i] / 2, 0.0, 0.0, lam, 0
            for c in range(size):
                loss -= a[c] * (cross[c] + u[c]) / 2
                paid += a[c] * u[c]
                u[c] *= free[i, c]
            for j in range(series):
                pulls[j], in_use = pair_dual_norm(u, j, series), False
                pull = max(pull, pulls[j])
                for lag in range(order):
                    pair[lag] = a[j + lag * series]
                    in_use |= pair[lag] != 0
                if in_use:
                    norm += prox_pair(pair, 0, 1, 0.0, sums, sizes)
                    pulls[j], used = np.inf, used + 1
            shrink, goal = lam / pull, tol * (loss + lam * norm)
            gap = lam * norm - shrink * paid + (1 - shrink) ** 2 * loss
            if gap <= goal:
                break
            if sweeps >= _MOST_SWEEPS:
                return -1, 0.0

            count = _working_set(pulls, lam, pull, 2 * used + _NEWCOMERS, chosen)
            # Sources are still to come if the pull fell short of some, so there is no need to be exact.
            calm = max(
                0.3 * goal / max(norm, 1e-300), 0.0 if count <= used else 0.03 * (pull - lam)
            )
            calm = min(calm, 0.3 * (pull - lam) + 0.3 * gap / max(norm, 1e-300), lam)
            left = _MOST_SWEEPS - sweeps
            sweeps += _sweep(products, chosen[:count], series, free[i], lam, calm, left, a, u)
        most, total = max(most, sweeps), total + norm
    return most, total


@helper
def _working_set(pulls: Floats, lam: float, pull: float, room: int, chosen: Ints) -> int:
    """The sources that pull by more than lam; or if they are too many, the strongest of them."""
    level, count = lam, 0
    for _ in range(8):
        count = 0
        for j in range(len(pulls)):
            if pulls[j] > level:
                chosen[count] = j
                count += 1
        if count <= room:
            break
        level += (pull - level) / 4
    return count


@helper
def _sweep(
    products: Floats,
    sources: Ints,
    series: int,
    free: Bools,
    lam: float,
    calm: float,
    most: int,
    a: Floats,
    gradient: Floats,
) -> int:
    """Take proximal steps, source by source, until none changes the gradient by more than `calm`."""
    order = len(a) // series
    size = len(sources) * order
    where, x, u = np.empty(size, np.int64), np.empty(size), np.empty(size)
    for k in range(size):
        where[k] = sources[k // order] + k % order * series
        x[k], u[k] = a[where[k]], gradient[where[k]]
    # A row of the working set's Gram matrix is gathered when its coefficient first moves.
    gram, gathered = np.empty((size, size)), np.zeros(size, np.bool_)
    curvatures = np.zeros(len(sources))
    move, sums, sizes = np.empty(order), np.empty(order), np.empty(order, np.int64)
    sweeps, largest = 0, np.inf
    while sweeps < most and largest > calm**2:
        sweeps, largest = sweeps + 1, 0.0
        for j in range(len(sources)):
            at = j * order
            guess = curvatures[j] or products[where[at], where[at]] or 1.0
            while True:  # a step is a descent if the guess is over half the curvature along it
                for lag in range(order):
                    move[lag] = (x[at + lag] + u[at + lag] / guess) * free[where[at + lag]]
                prox_pair(move, 0, 1, lam / guess, sums, sizes)
                length = bend = 0.0
                for lag in range(order):
                    move[lag] -= x[at + lag]
                for lag in range(order):
                    if move[lag] != 0:
                        row = gram[at + lag]
                        if not gathered[at + lag]:
                            gathered[at + lag], whole = True, products[where[at + lag]]
                            for k in range(size):
                                row[k] = whole[where[k]]
                        length += move[lag] ** 2
                        for other in range(order):
                            bend += move[lag] * row[at + other] * move[other]
                if not bend > 1.5 * guess * length:
                    break
                guess = bend / length
            if bend > 0:
                curvatures[j] = bend / length
                largest = max(largest, guess**2 * length)
                for lag in range(order):
                    if move[lag] != 0:
                        step, row = move[lag], gram[at + lag]
                        x[at + lag] += step
                        for k in range(size):
                            u[k] -= step * row[k]
    for k in range(size):
        a[where[k]] = x[k]
    return sweeps
