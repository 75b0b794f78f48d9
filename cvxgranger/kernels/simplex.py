"""Projection onto a simplex."""

from cvxgranger._base.types import Floats
from cvxgranger.kernels import kernel


@kernel
def simplex_threshold(v: Floats, mass: float) -> float:
    """The tau for which max(v - tau, 0) sums to mass > 0, and is thus v's nearest such point.

    This is Newton's method on a convex, piecewise linear function, so it ends on the exact root.
    """
    tau = v[0]
    for k in range(len(v)):
        tau = max(tau, v[k])
    tau -= mass
    previous = len(v) + 1
    while True:
        total, count = 0.0, 0
        for k in range(len(v)):
            if v[k] > tau:
                total += v[k]
                count += 1
        if count == 0 or count >= previous:
            return tau
        tau, previous = (total - mass) / count, count
