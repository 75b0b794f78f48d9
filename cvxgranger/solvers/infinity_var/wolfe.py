"""Least squares in a weighted l1 ball, by Wolfe's nearest point method (1976).

The predictions x H of the ball fill a polytope, with the vertices +-reach[k] H[k]. The method keeps
a few affinely independent ones, the corral, and moves toward the point of their plane that is
nearest to y. A member whose weight reaches 0 on the way leaves. On arrival, a better vertex joins.
The origin counts as a vertex too: its weight is the part of the ball that is not used.
"""

import numpy as np

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.kernels import helper, kernel
from cvxgranger.kernels.compensated import EPS, add_combination
from cvxgranger.kernels.dense import backward_solve, copy, dot, forward_solve

_DEPENDENT = 4 * EPS  # a relative pivot that rounding alone can produce
_POLISHES = 3  # steps on the last plane, each of which corrects the rounding of the one before


def nearest_point(
    H: Floats, y: Floats, reach: Floats, tol: float, max_iter: int
) -> tuple[Floats, float, float, int]:
    """argmin ||y - x H||^2 / 2 with ||x / reach||_1 <= 1; its loss, a bound, and the steps taken."""
    H, reach = np.vstack([H, np.zeros_like(y)]), np.append(reach, 1.0)
    x = np.zeros(len(H))
    loss, bound, steps = _search(-H, np.tile(H.T, (2, 1)).copy(), y.copy(), reach, tol, max_iter, x)
    return x[:-1], loss, bound, steps


@kernel
def _search(
    minus_H: Floats,
    twice_H_T: Floats,
    y: Floats,
    reach: Floats,
    tol: float,
    max_iter: int,
    x: Floats,
) -> tuple[float, float, int]:
    """Start at the origin, which is the last vertex, and leave the answer in x."""
    count, rows = minus_H.shape
    corral, size = np.empty(count + 1, np.int64), 1
    vertex = np.zeros(count)  # a member's coefficient at its vertex, +-reach; 0 for the others
    corral[0] = count - 1
    x[count - 1] = vertex[count - 1] = 1.0
    lengths = np.empty(count)  # of the vertices
    for k in range(count):
        lengths[k] = reach[k] * np.sqrt(dot(minus_H[k], minus_H[k], rows))
    longest = lengths.max()
    barred = np.zeros(count, np.bool_)  # vertices that joined in vain
    Q, L, factored = np.empty((count, rows)), np.empty((count, count)), 0
    dual = np.empty(2 * rows)  # a dual point, in two parts that are too unequal to be added
    residual, shift = dual[:rows], dual[rows:]
    descent, rates = np.empty(count), np.empty(count + 1)
    bound, polishes, steps = 0.0, 0, 0
    while True:
        factored = _factor(minus_H, corral, size, vertex, lengths, factored, Q, L)
        while factored < size - 1 and x[corral[size - 1]] == 0:  # the newcomer adds no direction
            size -= 1
            vertex[corral[size]], barred[corral[size]] = 0.0, True

        copy(y, residual)
        add_combination(x, minus_H, residual)
        loss = dot(residual, residual, rows) / 2

        # The residual at the plane's nearest point is a dual point, free of the rounding of x.
        # A very long vertex magnifies the error of that point, which a second pass corrects.
        shift.fill(0.0)
        rates.fill(0.0)
        move = noise = 0.0
        for _ in range(2):
            descent.fill(0.0)
            add_combination(dual, twice_H_T, descent)
            last = _toward_plane(minus_H, corral, factored, vertex, Q, L, descent, rates, shift)
            move += last
            noise = EPS * (np.sqrt(rows) + 4) * (last + EPS * (move + np.sqrt(2 * loss)))
            if noise * longest <= tol * loss:
                break
        gap = _frank_wolfe_gap(descent, reach, lengths, noise, x)
        bound = max(bound, loss * (1 - EPS * (rows + 4)) - move**2 / 2 - gap)
        exact = EPS * dot(y, y, rows) / 2
        if loss - bound <= tol * max(loss, exact) or polishes > _POLISHES or steps == max_iter:
            return loss, bound, steps

        steps += 1
        leaves, length = _advance(corral, size, vertex, rates, x)
        if leaves >= 0:
            if length > 0:
                barred.fill(False)
            vertex[corral[leaves]], barred[corral[leaves]] = 0.0, length == 0
            size -= 1
            for a in range(leaves, size):
                corral[a] = corral[a + 1]
            factored = min(factored, max(leaves - 1, 0))
            continue
        joins = _best_vertex(descent, reach, lengths, noise, corral[0], vertex, barred)
        if joins >= 0:
            vertex[joins] = reach[joins] if descent[joins] >= 0 else -reach[joins]
            corral[size] = joins
            size += 1
            polishes = 0
        else:
            polishes += 1


@helper
def _factor(
    minus_H: Floats,
    corral: Ints,
    size: int,
    vertex: Floats,
    lengths: Floats,
    factored: int,
    Q: Floats,
    L: Floats,
) -> int:
    """Write the edges from the first member to the others as L Q, with Q's rows orthonormal.

    The first `factored` are there already. Returns how many are, up to one that is dependent.
    """
    for a in range(1, size):
        # The edges start from a short vertex, since a long one would round the others away.
        if 16 * lengths[corral[a]] < lengths[corral[0]]:
            corral[0], corral[a], factored = corral[a], corral[0], 0
    first, rows = corral[0], Q.shape[1]
    for a in range(factored, size - 1):
        k, edge = corral[a + 1], Q[a]
        for t in range(rows):
            edge[t] = vertex[first] * minus_H[first, t] - vertex[k] * minus_H[k, t]
        L[a].fill(0.0)
        for _ in range(2):  # Gram-Schmidt, for which twice is enough
            for b in range(a):
                along, earlier = dot(Q[b], edge, rows), Q[b]
                L[a, b] += along
                for t in range(rows):
                    edge[t] -= along * earlier[t]
        L[a, a] = np.sqrt(dot(edge, edge, rows))
        if not L[a, a] > _DEPENDENT * lengths[k]:
            return a
        for t in range(rows):
            edge[t] /= L[a, a]
    return size - 1


@helper
def _toward_plane(
    minus_H: Floats,
    corral: Ints,
    edges: int,
    vertex: Floats,
    Q: Floats,
    L: Floats,
    descent: Floats,
    rates: Floats,
    shift: Floats,
) -> float:
    """Move to the plane's nearest point, and return how far the prediction goes.

    Adds the changes of weight to `rates`, of the residual to `shift`, and of its descent to `descent`.
    """
    first, rows = corral[0], Q.shape[1]
    z, move = np.empty(edges), np.zeros(rows)
    for a in range(edges):
        k = corral[a + 1]
        z[a] = vertex[k] * descent[k] - vertex[first] * descent[first]
    forward_solve(L, z, edges)
    for a in range(edges):
        for t in range(rows):
            move[t] += z[a] * Q[a, t]
    for k in range(len(descent)):
        descent[k] += dot(minus_H[k], move, rows)
    for t in range(rows):
        shift[t] -= move[t]
    backward_solve(L, z, edges)
    for a in range(edges):
        rates[a + 1] += z[a]
        rates[0] -= z[a]
    return np.sqrt(dot(move, move, rows))


@helper
def _frank_wolfe_gap(
    descent: Floats, reach: Floats, lengths: Floats, noise: float, x: Floats
) -> float:
    """The most that any point of the ball gains on x along `descent`, rounding included."""
    best = 0.0
    for k in range(len(x)):
        best = max(best, reach[k] * abs(descent[k]) + 2 * noise * lengths[k])
    return best * (1 + EPS * (np.sqrt(len(x)) + 4)) - dot(descent, x, len(x))


@helper
def _advance(
    corral: Ints, size: int, vertex: Floats, rates: Floats, x: Floats
) -> tuple[int, float]:
    """Move x until a weight is 0. Returns that member's place or -1, and the share of the way."""
    leaves, length = -1, 1.0
    for a in range(size):
        weight = x[corral[a]] / vertex[corral[a]]
        if weight + length * rates[a] < 0:
            leaves, length = a, max(-weight / rates[a], 0.0)
    for a in range(size):
        x[corral[a]] += length * rates[a] * vertex[corral[a]]
    if leaves >= 0:
        x[corral[leaves]] = 0.0
    return leaves, length


@helper
def _best_vertex(
    descent: Floats,
    reach: Floats,
    lengths: Floats,
    noise: float,
    member: int,
    vertex: Floats,
    barred: Bools,
) -> int:
    """The vertex toward which the loss falls most steeply, or -1 if it clearly falls toward none."""
    level = vertex[member] * descent[member]  # the same for every member
    best, steepest = -1, noise
    for k in range(len(descent)):
        if vertex[k] == 0 and not barred[k]:
            gain = reach[k] * abs(descent[k]) - level - 4 * EPS * abs(level)
            if gain > steepest * (lengths[k] + lengths[member]):
                best, steepest = k, gain / (lengths[k] + lengths[member])
    return best
