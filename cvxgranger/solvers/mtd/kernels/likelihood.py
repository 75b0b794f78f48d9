"""The MTD objective on the cells that occur in the data: its value, derivatives and duality gap."""

from typing import NamedTuple

import numpy as np

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.kernels import kernel
from cvxgranger.solvers.mtd.kernels.projection import project_table, sort_columns


class Cells(NamedTuple):
    """An MTD program, laid out for the kernels. A cell is a past and an outcome that followed it."""

    share: Floats  # each cell's share of the rows
    entries: Ints  # [0, cell] is the flat place in Z of its intercept, [1 + t, cell] in table t
    starts: Ints
    order: int
    linear: Floats  # each source's price for its mass ("l1")
    group: Floats  # each source's price for its norm ("group")


@kernel
def locate(contexts: Ints, counts: Floats, starts: Ints) -> tuple[Floats, Ints]:
    """The `share` and `entries` of the cells with a positive count."""
    m, cells, total = counts.shape[1], 0, 0.0
    row, share = np.empty(counts.size, np.int64), np.empty(counts.size)
    outcome = np.empty(counts.size, np.int64)
    for c in range(len(counts)):
        for a in range(m):
            row[cells], outcome[cells], share[cells] = c, a, counts[c, a]
            cells += counts[c, a] > 0  # an empty cell is overwritten; a branch would be slower
            total += counts[c, a]
    entries = np.empty((len(starts), cells), np.uint32)
    for cell in range(cells):
        share[cell] /= total
        entries[0, cell] = outcome[cell]
        past = contexts[row[cell]]
        for t in range(len(past)):
            entries[1 + t, cell] = (starts[t] + past[t]) * m + outcome[cell]
    return share[:cells], entries


@kernel
def probabilities(cells: Cells, Z: Floats, sources: Ints, p: Floats) -> None:
    """Write z0[y] + sum_j Z_j[y, x_j] for every cell into p."""
    z, m = Z.reshape(Z.size), Z.shape[1]
    tables, count = np.zeros(len(sources) * cells.order + 1, np.int64), 1
    for j in sources:
        for t in range(j * cells.order, (j + 1) * cells.order):
            for k in range(cells.starts[t] * m, cells.starts[t + 1] * m):
                if z[k] != 0:
                    tables[count] = 1 + t
                    count += 1
                    break
    p.fill(0.0)
    for k in range(0, count - count % 4, 4):  # four tables at a time, for fewer passes over p
        a, b = cells.entries[tables[k]], cells.entries[tables[k + 1]]
        c, d = cells.entries[tables[k + 2]], cells.entries[tables[k + 3]]
        for cell in range(len(p)):
            p[cell] += z[a[cell]] + z[b[cell]] + z[c[cell]] + z[d[cell]]
    for k in range(count - count % 4, count):
        a = cells.entries[tables[k]]
        for cell in range(len(p)):
            p[cell] += z[a[cell]]


@kernel
def scores(cells: Cells, p: Floats, sources: Ints, G: Floats) -> None:
    """Write minus the gradient of the objective's smooth part into G: sums of share / p."""
    g, m, ratio = G.reshape(G.size), G.shape[1], np.empty(len(p))
    for cell in range(len(p)):
        ratio[cell] = cells.share[cell] / p[cell]
    G.fill(0.0)
    tables, count = np.zeros(len(sources) * cells.order + 4, np.int64), 1
    for j in sources:
        for t in range(j * cells.order, (j + 1) * cells.order):
            tables[count] = 1 + t
            count += 1
            for k in range(cells.starts[t] * m, cells.starts[t + 1] * m):
                g[k] = -cells.linear[j] / (cells.starts[t + 1] - cells.starts[t])
    # Four tables at a time, so that an addition need not wait for the one before it.
    for k in range(0, count - count % 4, 4):
        a, b = cells.entries[tables[k]], cells.entries[tables[k + 1]]
        c, d = cells.entries[tables[k + 2]], cells.entries[tables[k + 3]]
        for cell in range(len(p)):
            value = ratio[cell]
            g[a[cell]] += value
            g[b[cell]] += value
            g[c[cell]] += value
            g[d[cell]] += value
    for k in range(count - count % 4, count):
        a = cells.entries[tables[k]]
        for cell in range(len(p)):
            g[a[cell]] += ratio[cell]


@kernel
def penalty(cells: Cells, Z: Floats, sources: Ints) -> tuple[float, float]:
    """The penalty's linear part and its group part; a program has only one of them."""
    linear = group = 0.0
    for j in sources:
        first, last = cells.starts[j * cells.order], cells.starts[(j + 1) * cells.order]
        total = square = 0.0
        for c in range(first, last):
            for a in range(Z.shape[1]):
                total += Z[c, a]
                square += Z[c, a] ** 2
        linear += cells.linear[j] * total * cells.order / (last - first)
        group += cells.group[j] * np.sqrt(square)
    return linear, group


@kernel
def gap(cells: Cells, Z: Floats, G: Floats, sources: Ints, promise: Floats) -> float:
    """The most that any point of the MTD set, over `sources`, can improve on Z."""
    linear, group = penalty(cells, Z, sources)
    nu = 1 - linear - group
    return largest_excess(G, cells.starts, cells.order, cells.group, sources, nu, promise)


@kernel
def largest_excess(
    G: Floats,
    starts: Ints,
    order: int,
    group: Floats | None,
    sources: Ints,
    nu: float,
    promise: Floats,
) -> float:
    """The gap of a point whose scores are G, and whose penalty is 1 - nu.

    By convexity that is at most max <G, .> - group penalty over the set, less its value nu there.
    The maximum is reached with all the mass on the intercept or on one source; `promise` receives
    each source's excess over nu. With a group price, the excess is bounded through the projection
    N of G - nu onto the cone: <G - nu, P> - price ||P|| <= (||N|| - price) ||P||.
    """
    largest = 0.0
    for a in range(G.shape[1]):
        largest = max(largest, G[0, a] - nu)
    if group is not None:  # if it is None, these branches are never compiled
        ranked, tau = np.empty(G.shape), np.empty(len(G))
    for j in sources:
        excess, square, columns = -np.inf, 0.0, 0
        for t in range(j * order, (j + 1) * order):
            first, last = starts[t], starts[t + 1]
            vertex, columns = -nu, last - first
            for c in range(first, last):
                best = G[c, 0]
                for a in range(G.shape[1]):
                    best = max(best, G[c, a])
                vertex += best
            excess = max(excess, vertex)
            if group is not None and group[j] > 0 and vertex > 0:
                sort_columns(G, first, last, ranked)
                square += project_table(ranked, first, last, nu, tau)[2]
        if group is not None and group[j] > 0:
            excess = min(excess, (np.sqrt(square) - group[j]) * np.sqrt(columns))
        promise[j] = excess
        largest = max(largest, excess)
    return largest


@kernel
def loss_change(share: Floats, p: Floats, trial: Floats) -> float:
    """An upper bound, tight to second order, on the change in the loss from p to `trial`.

    It rests on Pade bounds of the logarithm. They cost one division, and keep their accuracy for
    changes far below the rounding of the loss itself.
    """
    change, impossible = 0.0, 0
    for cell in range(len(p)):
        old, new = p[cell], trial[cell]
        mean = (old + new) / 2
        # log(old / new) is at most (old - new) * above / below.
        above, below = (1.0, mean) if new > old else (mean, old * new)
        change += share[cell] * (old - new) * above / below
        impossible += new <= 0
    return np.inf if impossible else change


@kernel
def hessian(cells: Cells, p: Floats, sources: Ints, place: Ints, size: int) -> Floats:
    """The loss's Hessian in the entries of Z with place >= 0; `place` rises with the flat index."""
    half = np.zeros((size, size))
    touched = np.empty(len(cells.entries), np.int64)
    for cell in range(len(p)):
        touched[0] = place[cells.entries[0, cell]]
        count = int(touched[0] >= 0)
        for j in sources:
            for t in range(j * cells.order, (j + 1) * cells.order):
                touched[count] = place[cells.entries[1 + t, cell]]
                count += touched[count] >= 0
        curvature = cells.share[cell] / p[cell] ** 2
        for a in range(count):
            row = half[touched[a]]
            for b in range(a + 1):
                row[np.uint64(touched[b])] += curvature
    for a in range(size):
        for b in range(a):
            half[a, b] = half[b, a] = half[a, b] + half[b, a]
    return half


@kernel
def identify(Z: Floats, starts: Ints, seen: Bools) -> None:
    """Move each table's row minima into the intercept (Theorem 3.2). No cell's probability changes.

    A column that the data never reach is made uniform, which is what the group penalty wants.
    """
    m = Z.shape[1]
    for t in range(len(starts) - 1):
        gamma = 0.0
        for a in range(m):
            least, last = np.inf, 0
            for c in range(starts[t], starts[t + 1]):
                if seen[c]:
                    least, last = min(least, Z[c, a]), c
            for c in range(starts[t], starts[t + 1]):
                Z[c, a] -= least
            Z[0, a] += least
            gamma += Z[last, a]
        for c in range(starts[t], starts[t + 1]):
            if not seen[c]:
                for a in range(m):
                    Z[c, a] = gamma / m
