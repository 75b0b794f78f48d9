"""The mLTD's passes over its rows, its proximal step, and how far a point is from needing none.

Z is x transposed, so Z[0] is the intercept. A row adds up that, and for each table k in use the
column firsts[k] + contexts[row, k]. Arrays over the rows are [category, row], so that the loops of
the softmax are long. Only differences between categories matter, so the last is never looked up.
Source j has the columns borders[j] : borders[j + 1] of Z. Entries that are not `free` stay zero.
"""

import numpy as np

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.kernels import kernel
from cvxgranger.kernels.lanes import WIDTH, add, load, store


@kernel
def logits(contexts: Ints, firsts: Ints, Z: Floats, eta: Floats) -> None:
    """Write z0 + sum_j Z_j[:, x_j], less its last entry, for every row into eta."""
    last = len(eta) - 1
    part, lanes = np.empty((len(Z), WIDTH)), np.empty(WIDTH)
    for row in range(len(contexts)):
        eta[last, row] = 0.0
    for first in range(0, last, WIDTH):
        for c in range(len(Z)):
            for a in range(WIDTH):
                part[c, a] = Z[c, min(first + a, last)] - Z[c, last]
        for row in range(len(contexts)):
            total = load(part, 0)
            for k in range(len(firsts)):
                total = add(total, load(part, WIDTH * (firsts[k] + contexts[row, k])))
            store(lanes, 0, total)
            for a in range(WIDTH):  # the spare lanes hold the last category's 0
                eta[min(first + a, last), row] = lanes[a]


@kernel
def column_sums(contexts: Ints, firsts: Ints, values: Floats, out: Floats) -> None:
    """Add up each row's values in every column that it reaches: the adjoint of `logits`.

    A row's values sum to zero, which gives the last category's.
    """
    last = len(values) - 1
    sums, part = np.empty((len(out), WIDTH)), np.empty((len(contexts), WIDTH))
    for c in range(len(out)):
        out[c, last] = 0.0
    for first in range(0, last, WIDTH):
        for row in range(len(contexts)):
            for a in range(WIDTH):
                part[row, a] = values[min(first + a, last), row]
        for c in range(len(out)):
            for a in range(WIDTH):
                sums[c, a] = 0.0
        for row in range(len(contexts)):
            value = load(part, WIDTH * row)
            store(sums, 0, add(load(sums, 0), value))
            for k in range(len(firsts)):
                place = WIDTH * (firsts[k] + contexts[row, k])
                store(sums, place, add(load(sums, place), value))
        for c in range(len(out)):
            for a in range(min(WIDTH, last - first)):
                out[c, first + a] = sums[c, a]
                out[c, last] -= sums[c, a]


@kernel
def pair_sums(contexts: Ints, firsts: Ints, values: Floats, out: Floats) -> None:
    """Add each row's WIDTH values to out[c, d], for every two columns c >= d that it reaches."""
    for u in range(-1, len(firsts)):  # a table at a time stays in the cache; -1 is the intercept
        for row in range(len(contexts)):
            value = load(values, WIDTH * row)
            line = WIDTH * len(out) * (firsts[u] + contexts[row, u] if u >= 0 else 0)
            store(out, line, add(load(out, line), value))
            for v in range(u + 1):
                place = line + WIDTH * (firsts[v] + contexts[row, v])
                store(out, place, add(load(out, place), value))


@kernel
def centred_step(
    Z: Floats, G: Floats, frequency: Floats, free: Bools, borders: Ints, price: Floats,
    sources: Ints, step: float, out: Floats,
) -> float:  # fmt: skip
    """A proximal gradient step in coordinates where every table has mean zero over the data.

    That parts the tables from the intercept, and each source's step is then scaled to its
    commonest category. Returns the squared length of the move in those coordinates.
    """
    m, moved = Z.shape[1], 0.0
    for a in range(m):
        out[0, a] = Z[0, a] - step * G[0, a]
        moved += (step * G[0, a]) ** 2
    for j in sources:
        scale, square = 1e-3, 0.0
        for c in range(borders[j], borders[j + 1]):
            scale = max(scale, frequency[c] * min(1.0, 2 * (1 - frequency[c])))
        for c in range(borders[j], borders[j + 1]):
            for a in range(m):
                slope = G[c, a] - frequency[c] * G[0, a]
                out[c, a] = Z[c, a] - step / scale * slope if free[c, a] else 0.0
                square += out[c, a] ** 2
        norm, shrink = np.sqrt(square), step / scale * price[j]
        keep = 1 - shrink / norm if norm > shrink else 0.0  # the prox of the norm
        for c in range(borders[j], borders[j + 1]):
            for a in range(m):
                out[c, a] *= keep
                out[0, a] -= frequency[c] * (out[c, a] - Z[c, a])
                moved += scale * (out[c, a] - Z[c, a]) ** 2
    return moved


@kernel
def stationarity(
    Z: Floats,
    G: Floats,
    free: Bools,
    borders: Ints,
    price: Floats,
    sources: Ints,
    kkt_violation: Floats,
) -> float:
    """An estimate of the gap: the worst distance from -G to a subdifferential, times Z's size.

    `kkt_violation` receives each source's distance, which is negative for one that should stay zero.
    """
    worst, size = 0.0, 1.0
    for a in range(Z.shape[1]):
        worst += abs(G[0, a])
    for j in sources:
        square = 0.0
        for c in range(borders[j], borders[j + 1]):
            for a in range(Z.shape[1]):
                square += Z[c, a] ** 2
        norm, square = np.sqrt(square), 0.0
        pull = price[j] / norm if norm else 0.0
        for c in range(borders[j], borders[j + 1]):
            for a in range(Z.shape[1]):
                square += (G[c, a] + pull * Z[c, a]) ** 2 * free[c, a]
        kkt_violation[j] = np.sqrt(square) - (0.0 if norm else price[j])
        worst, size = max(worst, kkt_violation[j]), size + norm
    return worst * size
