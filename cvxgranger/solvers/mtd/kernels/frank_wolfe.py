"""Frank-Wolfe for the MTD with the l1 penalty.

A vertex of the MTD set puts all the mass on one table, with a single 1 in each column. The plain
method converges like 1 / k, too slowly to certify 1e-6, so the steps are pairwise: mass moves from
the worst vertex in use to the best one, which converges linearly and leaves exact zeros.
"""

import numpy as np

from cvxgranger._base.types import Floats, Ints
from cvxgranger.kernels import helper, kernel
from cvxgranger.solvers.mtd.kernels.likelihood import MtdData, gap, probabilities, scores
from cvxgranger.solvers.mtd.kernels.projection import level


@kernel
def frank_wolfe(data: MtdData, Z: Floats, sources: Ints, steps: int, goal: float) -> int:
    """Improve Z in place until its gap is below `goal`. Returns the steps taken."""
    p, change = np.empty(len(data.share)), np.empty(len(data.share))
    G, direction, kkt_violation = np.empty(Z.shape), np.empty(Z.shape), np.empty(len(sources))
    taken = 0
    while taken < steps:
        probabilities(data, Z, sources, p)
        scores(data, p, sources, G)
        if gap(data, Z, G, sources, kkt_violation) <= goal:
            break
        gain, room = _pairwise_direction(data.starts, Z, G, direction)
        probabilities(data, direction, sources, change)
        length = _line_search(data.share, p, change, gain, room)
        for c in range(len(Z)):
            for a in range(Z.shape[1]):
                Z[c, a] += length * direction[c, a]
        for cell in range(len(p)):
            p[cell] += length * change[cell]
        for block in range(len(data.starts)):
            _step_within_columns(data, Z, p, block)
        level(Z, data.starts)
        taken += 1
    return taken


@helper
def _extremes(z: Floats, g: Floats) -> tuple[int, int]:
    """A column's best entry, and its worst one that holds mass (-1 if it is empty)."""
    best, worst = 0, -1
    for a in range(len(z)):
        if g[a] > g[best]:
            best = a
        if z[a] > 0 and (worst < 0 or g[a] < g[worst]):
            worst = a
    return best, worst


@helper
def _pairwise_direction(starts: Ints, Z: Floats, G: Floats, out: Floats) -> tuple[float, float]:
    """Write best vertex - worst vertex. Returns its slope of descent and the longest step."""
    top, toward = -np.inf, (0, 1)  # the best vertex's score, and its range of columns
    bottom, away = np.inf, (0, 1)  # the same for the worst vertex in use
    for block in range(len(starts)):
        columns = (starts[block - 1], starts[block]) if block else (0, 1)
        high = low = 0.0
        for c in range(columns[0], columns[1]):
            best, worst = _extremes(Z[c], G[c])
            high += G[c, best]
            low += G[c, worst] if worst >= 0 else np.inf
        if high > top:
            top, toward = high, columns
        if low < bottom:
            bottom, away = low, columns
    out.fill(0.0)
    for c in range(toward[0], toward[1]):
        out[c, _extremes(Z[c], G[c])[0]] += 1.0
    room = 1.0
    for c in range(away[0], away[1]):
        worst = _extremes(Z[c], G[c])[1]
        out[c, worst] -= 1.0
        room = min(room, Z[c, worst] if out[c, worst] < 0 else 1.0)
    return top - bottom, room


@helper
def _line_search(share: Floats, p: Floats, change: Floats, gain: float, room: float) -> float:
    """The best step up to `room`: Newton's method on the slope, safeguarded by bisection."""
    low, high, length = 0.0, room, room
    for _ in range(60):
        slope, curvature = -gain, 0.0
        for cell in range(len(p)):
            ratio = change[cell] / max(p[cell] + length * change[cell], 1e-150)
            slope += share[cell] * length * ratio * change[cell] / p[cell]
            curvature += share[cell] * ratio**2
        if abs(slope) <= 1e-3 * gain or (slope < 0 and length == room):
            return length
        low, high = (length, high) if slope < 0 else (low, length)
        newton = length - slope / curvature
        length = newton if low < newton < 0.99 * high else (low + high) / 2
    return low


@helper
def _step_within_columns(data: MtdData, Z: Floats, p: Floats, block: int) -> None:
    """A pairwise step in each column of one table. No two columns share a cell, so none clash."""
    m, entries = Z.shape[1], data.entries[block]
    first, last = (data.starts[block - 1], data.starts[block]) if block else (0, 1)
    size, offset = (last - first) * m, first * m
    g, curvature, smallest = np.zeros(size), np.zeros(size), np.ones(size)
    for cell in range(len(p)):
        k = entries[cell] - offset
        g[k] += data.share[cell] / p[cell]
        curvature[k] += data.share[cell] / p[cell] ** 2
        smallest[k] = min(smallest[k], p[cell])
    change = np.zeros(size)
    for c in range(first, last):
        k = (c - first) * m
        best, worst = _extremes(Z[c], g[k : k + m])
        if worst >= 0 and g[k + best] > g[k + worst]:
            newton = (g[k + best] - g[k + worst]) / (curvature[k + best] + curvature[k + worst])
            # While no probability falls by over a quarter, the curvature less than doubles.
            moved = min(newton, Z[c, worst], smallest[k + worst] / 4)
            Z[c, best] += moved
            Z[c, worst] -= moved
            change[k + best], change[k + worst] = moved, -moved
    for cell in range(len(p)):
        p[cell] += change[entries[cell] - offset]
