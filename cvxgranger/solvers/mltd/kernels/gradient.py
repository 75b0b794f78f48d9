"""The mLTD's proximal gradient step, and how far a point is from needing none.

Source j has the columns borders[j] : borders[j + 1] of Z. Entries that are not `free` stay zero.
"""

import numpy as np

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.solvers.kernels import kernel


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
    Z: Floats, G: Floats, free: Bools, borders: Ints, price: Floats, sources: Ints, promise: Floats
) -> float:
    """An estimate of the gap: the worst distance from -G to a subdifferential, times Z's size.

    `promise` receives each source's distance, which is negative for one that should stay zero.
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
        promise[j] = np.sqrt(square) - (0.0 if norm else price[j])
        worst, size = max(worst, promise[j]), size + norm
    return worst * size
