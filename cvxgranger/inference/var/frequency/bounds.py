"""Bounds on causality and tests of its direction, from a jackknife over blocks of rows.

Each argument `values` has the estimate first, and then its value without each block. `widening`
multiplies the jackknife's variance.
"""

import numpy as np
from scipy import special

from cvxgranger._base.types import Floats


def _error(values: Floats, widening: float) -> Floats:
    return np.sqrt(widening * (len(values) - 2) * np.var(values[1:], axis=0))


def _reach(values: Floats, level: float, widening: float) -> Floats:
    return special.stdtrit(len(values) - 2, (1 + level) / 2) * _error(values, widening)


def causality_bounds(values: Floats, level: float, widening: float) -> tuple[Floats, Floats]:
    """Causality is nearly the squared length of a normal vector, so its root is nearly normal.

    Noise along the vector spreads the root. Noise across it only adds length, and is taken off.
    """
    roots = np.sqrt(values)
    bias = widening * (len(values) - 2) * (values[1:].mean(axis=0) - values[0])
    across = np.maximum(bias - _error(roots, widening) ** 2, 0.0)
    # The jackknife counts the spread that the noise across makes twice over.
    noise_share = np.minimum(across / np.maximum(values[0], 1e-300), 1.0)
    reach = _reach(roots, level, widening) * np.sqrt(1 - noise_share / 2)
    lower = np.maximum(roots[0] - reach, 0.0) ** 2 - across
    upper = (roots[0] + reach) ** 2 - across
    return np.maximum(lower, 0.0), np.maximum(upper, values[0])


def difference_bounds(values: Floats, level: float, widening: float) -> tuple[Floats, Floats]:
    reach = _reach(values, level, widening)
    return values[0] - reach, values[0] + reach


def p_of_positive(values: Floats, widening: float) -> Floats:
    """The one-sided p-value of the hypothesis that the quantity is at most 0."""
    t = values[0] / np.maximum(_error(values, widening), 1e-300)
    return special.stdtr(len(values) - 2, -t)
