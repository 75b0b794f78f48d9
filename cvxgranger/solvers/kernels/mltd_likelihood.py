"""The mLTD objective on merged rows: its value, derivatives, prox and stationarity.

Z is x transposed, so Z[0] is the intercept and Z[starts[t] : starts[t + 1]] the columns of table t.
"""

from typing import NamedTuple

import numpy as np

from cvxgranger._types import Bools, Floats, Ints
from cvxgranger.solvers.kernels import kernel


class Rows(NamedTuple):
    """An mLTD program, laid out for the kernels. A row is a distinct past."""

    share: Floats  # [row, category]: the share of the data
    weight: Floats  # each row's total share
    contexts: Ints
    starts: Ints
    order: int
    price: Floats  # of each source's norm
    free: Bools  # the shape of Z
    frequency: Floats  # the share of the data that reaches each column of Z
    observed: Floats  # the same for each entry of Z


@kernel
def _tables(rows: Rows, sources: Ints) -> Ints:
    tables = np.empty(len(sources) * rows.order, np.int64)
    for k in range(len(tables)):
        tables[k] = sources[k // rows.order] * rows.order + k % rows.order
    return tables


@kernel
def column_sums(rows: Rows, values: Floats, sources: Ints, out: Floats) -> None:
    """Add up values[row] in every column of Z that the row reaches: the adjoint of `logits`."""
    tables, m = _tables(rows, sources), values.shape[1]
    out.fill(0.0)
    for row in range(len(values)):
        for a in range(m):
            out[0, a] += values[row, a]
        for t in tables:
            c = np.uint64(rows.starts[t] + rows.contexts[row, t])
            for a in range(m):
                out[c, a] += values[row, a]


@kernel
def logits(rows: Rows, Z: Floats, sources: Ints, eta: Floats) -> None:
    """Write z0 + sum_j Z_j[:, x_j] for every row into eta."""
    tables, m = _tables(rows, sources), Z.shape[1]
    for row in range(len(eta)):
        for a in range(m):
            eta[row, a] = Z[0, a]
        for t in tables:
            c = np.uint64(rows.starts[t] + rows.contexts[row, t])
            for a in range(m):
                eta[row, a] += Z[c, a]


@kernel
def evaluate(rows: Rows, Z: Floats, sources: Ints, P: Floats) -> float:
    """The objective at Z. Writes each row's predicted distribution into P."""
    logits(rows, Z, sources, P)
    value, m = 0.0, Z.shape[1]
    for row in range(len(P)):
        top = P[row, 0]
        for a in range(m):
            top = max(top, P[row, a])
        total = 0.0
        for a in range(m):
            value += rows.share[row, a] * (top - P[row, a])
            P[row, a] = np.exp(P[row, a] - top)
            total += P[row, a]
        value += rows.weight[row] * np.log(total)
        for a in range(m):
            P[row, a] /= total
    for j in sources:
        value += rows.price[j] * group_norm(rows, Z, j)
    return value


@kernel
def gradient(rows: Rows, P: Floats, sources: Ints, G: Floats) -> None:
    """Write the loss's gradient at the predictions P into G, forced entries included."""
    residual = np.empty(P.shape)
    for row in range(len(P)):
        for a in range(P.shape[1]):
            residual[row, a] = rows.weight[row] * P[row, a] - rows.share[row, a]
    column_sums(rows, residual, sources, G)


@kernel
def group_norm(rows: Rows, Z: Floats, j: int) -> float:
    """The Frobenius norm of source j's free entries."""
    square = 0.0
    for c in range(rows.starts[j * rows.order], rows.starts[(j + 1) * rows.order]):
        for a in range(Z.shape[1]):
            square += Z[c, a] ** 2 * rows.free[c, a]
    return np.sqrt(square)


@kernel
def prox_group(rows: Rows, Z: Floats, j: int, t: float) -> None:
    """Overwrite source j's tables V with argmin t ||Z_j||_F + ||Z_j - V||^2 / 2, given the coding."""
    norm = group_norm(rows, Z, j)
    keep = 1 - t / norm if norm > t else 0.0
    for c in range(rows.starts[j * rows.order], rows.starts[(j + 1) * rows.order]):
        for a in range(Z.shape[1]):
            Z[c, a] = keep * Z[c, a] if rows.free[c, a] and keep > 0 else 0.0


@kernel
def stationarity(rows: Rows, Z: Floats, G: Floats, sources: Ints, promise: Floats) -> float:
    """An estimate of the gap: the worst distance from -G to a subdifferential, times Z's size.

    `promise` receives each source's distance, which is negative for one that should stay zero.
    """
    worst, size = 0.0, 1.0
    for a in range(Z.shape[1]):
        worst += abs(G[0, a])
    for j in sources:
        norm = group_norm(rows, Z, j)
        pull = rows.price[j] / norm if norm else 0.0
        square = 0.0
        for c in range(rows.starts[j * rows.order], rows.starts[(j + 1) * rows.order]):
            for a in range(Z.shape[1]):
                square += (G[c, a] + pull * Z[c, a]) ** 2 * rows.free[c, a]
        promise[j] = np.sqrt(square) - (0.0 if norm else rows.price[j])
        worst, size = max(worst, promise[j]), size + norm
    return worst * size


@kernel
def hessian(rows: Rows, P: Floats, sources: Ints, place: Ints, size: int) -> Floats:
    """The loss's Hessian in `size` columns of Z; column c is the place[c]-th of them."""
    tables, m = _tables(rows, sources), P.shape[1]
    pairs = m * (m + 1) // 2
    packed, covariance = np.zeros((size, size, pairs)), np.empty(pairs)
    touched = np.zeros(len(tables) + 1, np.uint64)
    for row in range(len(P)):
        k = 0
        for a in range(m):
            for b in range(a + 1):
                covariance[k] = rows.weight[row] * P[row, a] * ((a == b) - P[row, b])
                k += 1
        for k in range(len(tables)):
            touched[k + 1] = place[rows.starts[tables[k]] + rows.contexts[row, tables[k]]]
        for u in range(len(touched)):
            for v in range(u + 1):
                block = packed[touched[u], touched[v]]
                for k in range(pairs):
                    block[k] += covariance[k]
    full = np.empty((size * m, size * m))
    for u in range(size):
        for a in range(m):
            for v in range(size):
                block = packed[max(u, v), min(u, v)]
                for b in range(m):
                    full[u * m + a, v * m + b] = block[max(a, b) * (max(a, b) + 1) // 2 + min(a, b)]
    return full
