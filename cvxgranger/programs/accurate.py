"""Matrix products that keep their digits when the terms cancel.

On ill-conditioned data the coefficients can be 1e10 times the residual, and a plain product would
leave only noise of it. Here each factor is cut into slices of so few bits that BLAS multiplies them
with no rounding at all (Ozaki, Ogita, Oishi and Rump, 2012).
"""

import numpy as np

from cvxgranger._base.types import Floats


def power_of_two(sizes: Floats) -> Floats:
    """The least power of two above each size, or 1 for a size of 0. Scaling by it is exact."""
    return np.ldexp(1.0, np.frexp(sizes)[1])


def minus_product(C: Floats | float, A: Floats, B: Floats) -> Floats:
    """C - A B, with an error near that of rounding the result, or 1e-27 of its largest term."""
    # B's sizes move into A, so that A's entries weigh as their terms do.
    balance = power_of_two(np.abs(B).max(axis=1, initial=0.0))
    bits = (52 - len(B).bit_length()) // 2
    A1, A2, A3 = _slices(A * balance, bits)
    B1, B2, B3 = (part.T for part in _slices(B.T / balance, bits))
    lost = np.zeros((len(A), B.shape[1]))
    total = C + lost
    for term in (A1 @ B1, A1 @ B2, A2 @ B1, A2 @ B2 + (A1 + A2) @ B3 + A3 @ (B1 + B2 + B3)):
        total, error = _two_sum(total, -term)
        lost = lost + error
    return total + lost


def product(A: Floats, B: Floats) -> Floats:
    return -minus_product(0.0, A, B)


def _slices(A: Floats, bits: int) -> tuple[Floats, Floats, Floats]:
    """Three matrices that add up to A. In each row the first two are whole multiples of one step."""
    step = power_of_two(np.abs(A).max(axis=1, keepdims=True, initial=0.0)) / 2**bits
    first = np.round(A / step) * step
    step = step / 2**bits
    second = np.round((A - first) / step) * step
    return first, second, A - first - second


def _two_sum(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Knuth's rounded sum, and exactly what the rounding lost."""
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)
