"""The MTD objective on the cells that occur in the data: its value, derivatives and duality gap."""

from typing import NamedTuple

import numpy as np

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.kernels import kernel
from cvxgranger.solvers.mtd.kernels.projection import project_table, sort_columns


class MtdData(NamedTuple):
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
    m, count, total = counts.shape[1], 0, 0.0
    row, share = np.empty(counts.size, np.int64), np.empty(counts.size)
    outcome = np.empty(counts.size, np.int64)
    for c in range(len(counts)):
        for a in range(m):
            row[count], outcome[count], share[count] = c, a, counts[c, a]
            count += counts[c, a] > 0  # an empty cell is overwritten; a branch would be slower
            total += counts[c, a]
    entries = np.empty((len(starts), count), np.uint32)
    for cell in range(count):
        share[cell] /= total
        entries[0, cell] = outcome[cell]
        past = contexts[row[cell]]
        for t in range(len(past)):
            entries[1 + t, cell] = (starts[t] + past[t]) * m + outcome[cell]
    return share[:count], entries


@kernel
def probabilities(data: MtdData, Z: Floats, sources: Ints, p: Floats) -> None:
    """Write z0[y] + sum_j Z_j[y, x_j] for every cell into p."""
    z, m = Z.reshape(Z.size), Z.shape[1]
    tables, count = np.zeros(len(sources) * data.order + 1, np.int64), 1
    for j in sources:
        for t in range(j * data.order, (j + 1) * data.order):
            for k in range(data.starts[t] * m, data.starts[t + 1] * m):
                if z[k] != 0:
                    tables[count] = 1 + t
                    count += 1
                    break
    p.fill(0.0)
    for k in range(0, count - count % 4, 4):  # four tables at a time, for fewer passes over p
        a, b = data.entries[tables[k]], data.entries[tables[k + 1]]
        c, d = data.entries[tables[k + 2]], data.entries[tables[k + 3]]
        for cell in range(len(p)):
            p[cell] += z[a[cell]] + z[b[cell]] + z[c[cell]] + z[d[cell]]
    for k in range(count - count % 4, count):
        a = data.entries[tables[k]]
        for cell in range(len(p)):
            p[cell] += z[a[cell]]


@kernel
def scores(data: MtdData, p: Floats, sources: Ints, G: Floats) -> None:
    """Write minus the gradient of the objective's smooth part into G: sums of share / p."""
    g, m, ratio = G.reshape(G.size), G.shape[1], np.empty(len(p))
    for cell in range(len(p)):
        ratio[cell] = data.share[cell] / p[cell]
    G.fill(0.0)
    tables, count = np.zeros(len(sources) * data.order + 4, np.int64), 1
    for j in sources:
        for t in range(j * data.order, (j + 1) * data.order):
            tables[count] = 1 + t
            count += 1
            for k in range(data.starts[t] * m, data.starts[t + 1] * m):
                g[k] = -data.linear[j] / (data.starts[t + 1] - data.starts[t])
    # Four tables at a time, so that an addition need not wait for the one before it.
    for k in range(0, count - count % 4, 4):
        a, b = data.entries[tables[k]], data.entries[tables[k + 1]]
        c, d = data.entries[tables[k + 2]], data.entries[tables[k + 3]]
        for cell in range(len(p)):
            value = ratio[cell]
            g[a[cell]] += value
            g[b[cell]] += value
            g[c[cell]] += value
            g[d[cell]] += value
    for k in range(count - count % 4, count):
        a = data.entries[tables[k]]
        for cell in range(len(p)):
            g[a[cell]] += ratio[cell]


@kernel
def penalty(data: MtdData, Z: Floats, sources: Ints) -> tuple[float, float]:
    """The penalty's linear part and its group part; a program has only one of them."""
    linear = group = 0.0
    for j in sources:
        first, last = data.starts[j * data.order], data.starts[(j + 1) * data.order]
        total = square = 0.0
        for c in range(first, last):
            for a in range(Z.shape[1]):
                total += Z[c, a]
                square += Z[c, a] ** 2
        linear += data.linear[j] * total * data.order / (last - first)
        group += data.group[j] * np.sqrt(square)
    return linear, group


@kernel
def gap(data: MtdData, Z: Floats, G: Floats, sources: Ints, kkt_violation: Floats) -> float:
    """The most that any point of the MTD set, over `sources`, can improve on Z."""
    linear, group = penalty(data, Z, sources)
    nu = 1 - linear - group
    return largest_excess(G, data.starts, data.order, data.group, sources, nu, kkt_violation)


@kernel
def largest_excess(
    G: Floats,
    starts: Ints,
    order: int,
    group: Floats | None,
    sources: Ints,
    nu: float,
    kkt_violation: Floats,
) -> float:
    """The gap of a point whose scores are G, and whose penalty is 1 - nu.

    By convexity that is at most max <G, .> - group penalty over the set, less its value nu there.
    The maximum is reached with all the mass on the intercept or on one source. Each source's
    excess over nu goes into `kkt_violation`. With a group price, it is bounded through the projection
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
        kkt_violation[j] = excess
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
def hessian(data: MtdData, p: Floats, sources: Ints, place: Ints, size: int) -> Floats:
    """The loss's Hessian in the entries of Z with place >= 0; `place` rises with the flat index."""
    half = np.zeros((size, size))
    touched = np.empty(len(data.entries), np.int64)
    for cell in range(len(p)):
        touched[0] = place[data.entries[0, cell]]
        count = int(touched[0] >= 0)
        for j in sources:
            for t in range(j * data.order, (j + 1) * data.order):
                touched[count] = place[data.entries[1 + t, cell]]
                count += touched[count] >= 0
        curvature = data.share[cell] / p[cell] ** 2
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
