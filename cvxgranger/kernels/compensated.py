"""Products whose terms cancel, computed as if in twice the precision.

Every multiplication and addition also yields its own rounding error, exactly, and the errors are
added up on the side. This is Dot2 of Ogita, Rump and Oishi (2005). It takes ten times the work.
"""

import numpy as np

from cvxgranger._base.types import Floats
from cvxgranger.kernels import strict_kernel

EPS = float(np.finfo(float).eps)
_SPLIT = 2.0**27 + 1  # cuts a double into two halves whose products are exact


@strict_kernel
def add_combination(weights: Floats, rows: Floats, total: Floats) -> None:
    """Add weights @ rows to total. The error is one rounding, plus about EPS^2 of the terms."""
    lost = np.zeros(len(total))
    for k in range(len(weights)):
        a, row = weights[k], rows[k]
        if a == 0:
            continue
        a_high = _SPLIT * a - (_SPLIT * a - a)
        a_low = a - a_high
        for t in range(len(total)):
            b, before = row[t], total[t]
            b_high = _SPLIT * b - (_SPLIT * b - b)
            b_low = b - b_high
            term = a * b
            from_product = a_high * b_high - term + a_high * b_low + a_low * b_high + a_low * b_low
            after = before + term
            added = after - before
            from_sum = (before - (after - added)) + (term - added)
            total[t] = after
            lost[t] += from_product + from_sum
    for t in range(len(total)):
        total[t] += lost[t]


@strict_kernel
def _add_product(A: Floats, B: Floats, total: Floats) -> None:
    for i in range(len(A)):
        add_combination(A[i], B, total[i])


def product(A: Floats, B: Floats, plus: Floats | float = 0.0) -> Floats:
    """A B + plus."""
    total = np.full((len(A), B.shape[1]), plus)
    # Copies all have one layout and are writable, so the kernel is compiled only once.
    _add_product(np.array(A, order="C"), np.array(B, order="C"), total)
    return total
