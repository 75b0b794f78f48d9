"""Passes over the cells that look two tables up at once, which halves their work.

The sums of two tables' columns make a joint table: its column r is Z[left[r]] + Z[right[r]], where
a `right` of -1 stands for no partner. `entries[cell]` are a cell's flat places in the joint tables.
"""

import numpy as np

from cvxgranger._base.types import Floats, Ints
from cvxgranger.kernels import kernel


@kernel
def locate_in_pairs(contexts: Ints, context: Ints, outcome: Ints, rule: Ints, out: Ints) -> None:
    """Write the cells' entries. A row of `rule` is an offset, two tables, and a stride for each."""
    for cell in range(len(out)):
        c, y = np.uint64(context[cell]), outcome[cell]
        for k in range(len(rule)):
            first, second = contexts[c, rule[k, 1]], contexts[c, rule[k, 2]]
            out[cell, k] = rule[k, 0] + first * rule[k, 3] + second * rule[k, 4] + y


@kernel
def gather(entries: Ints, left: Ints, right: Ints, Z: Floats, joint: Floats, p: Floats) -> None:
    """Write z0[y] + sum_j Z_j[y, x_j] for every cell into p. `joint` is room to work in."""
    m = Z.shape[1]
    for r in range(len(left)):
        c, d = left[r], right[r]
        for a in range(m):
            joint[np.uint64(r * m + a)] = Z[c, a] + (Z[d, a] if d >= 0 else 0.0)
    for cell in range(len(p)):
        total = 0.0
        for k in range(entries.shape[1]):
            total += joint[entries[cell, k]]
        p[cell] = total


@kernel
def scatter(
    entries: Ints, left: Ints, right: Ints, values: Floats, joint: Floats, G: Floats
) -> None:
    """Add each cell's value to every entry of G that it reaches: the adjoint of `gather`."""
    m = G.shape[1]
    for k in range(len(joint)):
        joint[k] = 0.0
    for cell in range(len(values)):
        value = values[cell]
        for k in range(entries.shape[1]):
            joint[entries[cell, k]] += value
    for r in range(len(left)):
        c, d = left[r], right[r]
        for a in range(m):
            value = joint[np.uint64(r * m + a)]
            G[c, a] += value
            if d >= 0:
                G[d, a] += value
