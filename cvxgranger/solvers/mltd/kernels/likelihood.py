"""The mLTD objective on merged rows: its value, derivatives, prox and stationarity.

Z is x transposed, so Z[0] is the intercept and Z[starts[t] : starts[t + 1]] the columns of table t.
Arrays over the rows are [category, row], so that the loops of the softmax are long.
"""

from typing import NamedTuple

import numpy as np

from cvxgranger._types import Bools, Floats, Ints
from cvxgranger.solvers.kernels import kernel
from cvxgranger.solvers.mltd.kernels.lanes import WIDTH, add, load, store

_LN_2 = 0.6931471805599453
_LOG2_E = 1.4426950408889634


class Rows(NamedTuple):
    """An mLTD program, laid out for the kernels. A row is a distinct past."""

    share: Floats  # [category, row]: the share of the data
    weight: Floats  # each row's total share
    contexts: Ints
    starts: Ints
    order: int
    price: Floats  # of each source's norm
    free: Bools  # the shape of Z
    frequency: Floats  # the share of the data that reaches each column of Z
    observed: Floats  # the same for each entry of Z


@kernel
def reach(rows: Rows, sources: Ints) -> Ints:
    """The columns of Z that each row adds up: the intercept, and one in each table of `sources`."""
    columns = np.zeros((len(rows.contexts), 1 + len(sources) * rows.order), np.uint32)
    for k in range(columns.shape[1] - 1):
        t = sources[k // rows.order] * rows.order + k % rows.order
        for row in range(len(columns)):
            columns[row, 1 + k] = rows.starts[t] + rows.contexts[row, t]
    return columns


@kernel
def logits(columns: Ints, Z: Floats, eta: Floats) -> None:
    """Write z0 + sum_j Z_j[:, x_j] for every row into eta, WIDTH categories at a time."""
    part, sums = np.zeros((len(Z), WIDTH)), np.empty((len(columns), WIDTH))
    for first in range(0, len(eta), WIDTH):
        count = min(WIDTH, len(eta) - first)
        for c in range(len(Z)):
            for a in range(count):
                part[c, a] = Z[c, first + a]
        for row in range(len(columns)):
            total = load(part, 0)
            for k in range(1, columns.shape[1]):
                total = add(total, load(part, WIDTH * columns[row, np.uint64(k)]))
            store(sums, WIDTH * row, total)
        for a in range(count):
            for row in range(len(columns)):
                eta[first + a, row] = sums[row, a]


@kernel
def column_sums(columns: Ints, values: Floats, out: Floats) -> None:
    """Add up each row's values in every column of Z that it reaches: the adjoint of `logits`."""
    part, sums = np.zeros((len(columns), WIDTH)), np.empty((len(out), WIDTH))
    for first in range(0, len(values), WIDTH):
        count = min(WIDTH, len(values) - first)
        for a in range(count):
            for row in range(len(columns)):
                part[row, a] = values[first + a, row]
        sums.fill(0.0)
        for row in range(len(columns)):
            value = load(part, WIDTH * row)
            for k in range(columns.shape[1]):
                place = WIDTH * columns[row, k]
                store(sums, place, add(load(sums, place), value))
        for c in range(len(out)):
            for a in range(count):
                out[c, first + a] = sums[c, a]


@kernel
def exp_in_place(x: Floats) -> None:
    """exp of numbers <= 0, as 2^k times a Taylor polynomial. Unlike libm's, this loop vectorises."""
    exponents = np.empty(len(x), np.int64)
    for i in range(len(x)):
        value = max(x[i], -700.0)
        k = np.floor(value * _LOG2_E + 0.5)
        r = value - k * _LN_2
        series = 1.0
        for term in range(12):
            series = 1.0 + series * r * (1.0 / (12 - term))
        x[i] = series
        exponents[i] = (np.int64(k) + 1023) << 52  # the bits of the double 2^k
    powers = exponents.view(np.float64)
    for i in range(len(x)):
        x[i] *= powers[i]


@kernel
def evaluate(rows: Rows, columns: Ints, Z: Floats, sources: Ints, P: Floats) -> float:
    """The objective at Z. Writes each row's predicted distribution into P."""
    logits(columns, Z, P)
    m, count = P.shape
    top = P[0].copy()  # each row's largest logit, taken out so that exp cannot overflow
    total = np.zeros(count)
    value = 0.0
    for a in range(m):
        for row in range(count):
            top[row] = max(top[row], P[a, row])
    for a in range(m):
        for row in range(count):
            P[a, row] -= top[row]
            value -= rows.share[a, row] * P[a, row]
        exp_in_place(P[a])
        for row in range(count):
            total[row] += P[a, row]
    for row in range(count):
        value += rows.weight[row] * np.log(total[row])
    for a in range(m):
        for row in range(count):
            P[a, row] /= total[row]
    for j in sources:
        value += rows.price[j] * group_norm(rows, Z, j)
    return value


@kernel
def gradient(rows: Rows, columns: Ints, P: Floats, G: Floats) -> None:
    """Write the loss's gradient at the predictions P into G, forced entries included."""
    residual = np.empty(P.shape)
    for a in range(len(P)):
        for row in range(P.shape[1]):
            residual[a, row] = rows.weight[row] * P[a, row] - rows.share[a, row]
    column_sums(columns, residual, G)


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
def hessian(rows: Rows, columns: Ints, P: Floats, place: Ints, size: int) -> Floats:
    """The loss's Hessian in `size` columns of Z; column c is the place[c]-th of them."""
    m = len(P)
    triangle = m * (m + 1) // 2  # the distinct entries of a row's covariance
    pairs = (triangle + WIDTH - 1) // WIDTH * WIDTH  # padded to whole registers
    packed, covariance = np.zeros((size, size, pairs)), np.zeros(pairs)
    touched = np.empty(columns.shape[1], np.int64)
    for row in range(len(columns)):
        k = 0
        for a in range(m):
            for b in range(a + 1):
                covariance[k] = rows.weight[row] * P[a, row] * ((a == b) - P[b, row])
                k += 1
        for u in range(len(touched)):
            touched[u] = place[columns[row, u]] * pairs
            for v in range(u + 1):
                block = touched[u] * size + touched[v]
                for k in range(0, pairs, WIDTH):
                    store(packed, block + k, add(load(packed, block + k), load(covariance, k)))
    full = np.empty((size * m, size * m))
    for u in range(size):
        for v in range(u + 1):
            k = 0
            for a in range(m):
                for b in range(a + 1):
                    full[u * m + a, v * m + b] = full[u * m + b, v * m + a] = packed[u, v, k]
                    full[v * m + a, u * m + b] = full[v * m + b, u * m + a] = packed[u, v, k]
                    k += 1
    return full
