"""Find the series that make a VAR meaningless, and name them."""

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from cvxgranger._checks import listed
from cvxgranger._errors import InputError
from cvxgranger._types import Floats, Ints
from cvxgranger.data.lagged import TRENDS, Design, Factor, triangle

_EPS = np.finfo(float).eps
# Shares of a series' standard deviation that the other series leave unexplained:
_REDUNDANT = 1e-5  # no more than the rounding of values stored in single precision
_NEARLY_REDUNDANT = 2e-3  # no more than the rounding of values stored with three or four digits
_WORST_CONDITION = 1e13  # beyond this, fewer than three digits of a test statistic are right


def refuse_constant(design: Design) -> None:
    signals = design.signals
    flat = signals.deviation <= 4 * _EPS * np.abs(signals.mean)
    if flat.any():
        names = listed(np.array(signals.names, dtype=object)[flat])
        raise InputError(f"Series {names} is constant, so it neither drives nor follows. Drop it.")


def check_redundancy(design: Design, factor: Factor, rows: Ints) -> tuple[str, ...]:
    """Refuse a series that the others add up to. Returns a note if one nearly is such a sum."""
    terms, n = TRENDS.index(design.trend), design.series
    names = ["the constant", "the linear trend"][:terms]
    names += map(repr, design.signals.names[n:] + design.names)
    present = np.vstack([factor.L[: factor.fixed], factor.L[-n:]])
    if factor.rows < len(names) + 2:  # so few rows are always dependent; only copies stand out
        likeness = np.abs(np.triu(factor.Y @ factor.Y.T, 1))
        lengths = np.linalg.norm(factor.Y, axis=1)
        copies = likeness > (1 - _REDUNDANT**2) * np.outer(lengths, lengths)
        for first, second in np.argwhere(copies)[:1] + len(names) - n:
            raise InputError(
                f"Series {names[second]} is a copy or multiple of {names[first]}. Drop it."
            )
        return ()
    R = triangle(present)
    left = np.abs(np.diag(R))
    suspects = [*np.flatnonzero(left < _REDUNDANT), *np.flatnonzero(left < _NEARLY_REDUNDANT)]
    for worst in dict.fromkeys(suspects):
        weights = (
            linalg.solve_triangular(R[:worst, :worst], R[:worst, worst]) if worst else left[:0]
        )
        if _moves_in_step(design, rows, np.append(weights, -1.0)):
            break
    else:
        return ()
    weights = np.abs(weights)
    parts = [names[k] for k in np.flatnonzero(weights > 0.01 * weights.max(initial=0))]
    if len(parts) > 1 and "the constant" in parts:
        parts.remove("the constant")
    relation = "a copy or multiple of" if len(parts) == 1 else "a weighted sum of"
    others = ", ".join(parts[:12]) + (f" and {len(parts) - 12} more" if len(parts) > 12 else "")
    cause = ", as after an average reference" if len(parts) > 1 else ""
    if left[worst] < _REDUNDANT:
        raise InputError(
            f"Series {names[worst]} is {relation} {others or 'zero'} on the rows in use{cause}, so "
            f"their effects cannot be told apart. Drop {names[worst]}."
        )
    return (
        f"Series {names[worst]} is nearly {relation} {others}{cause}. Each hides the others' "
        "effects from the tests; drop one of them.",
    )


def _moves_in_step(design: Design, rows: Ints, weights: Floats) -> bool:
    """Whether a weighted sum of the design's first columns also cancels from each row to the next.

    A shared trend or explosion can dwarf all else, and make distinct series look like copies.
    """
    terms = np.diff(design.matrix(rows[:2000], 0)[:, : len(weights)], axis=0) * weights
    sizes = np.abs(terms).sum(axis=1)
    return bool(np.mean(np.abs(terms.sum(axis=1)) > 0.1 * sizes + 1e-14) < 0.1)


def refuse_noiseless(design: Design, noise: Floats) -> None:
    """Refuse series whose unexplained part, in standard units, is no more than rounding."""
    # An offset makes rounding larger, relative to the variation that is left.
    offset = (np.abs(design.signals.mean) / design.scale)[: design.series]
    exact = noise < 1e-12 + 20 * _EPS * offset
    if exact.any():
        raise InputError(
            f"Series {listed(np.array(design.names, dtype=object)[exact])} is predicted perfectly "
            "by the past, like a counter, a pure tone or a delayed copy, so there is no noise to "
            "test against. Drop it or lower the order; if it is low-passed, downsample it."
        )


def refuse_perfect_prediction(design: Design, factor: Factor) -> None:
    """Refuse a design whose lags are dependent, or which leaves some series no noise."""
    n, L = design.series, factor.L[factor.fixed :, factor.fixed :]
    noise = np.linalg.norm(L[-n:, -n:], axis=1)
    refuse_noiseless(design, noise)
    for lag in np.abs(np.diag(L)[:-n]).reshape(-1, n):
        refuse_noiseless(design, lag)
    if factor.order and condition(L[:-n, :-n]) > _WORST_CONDITION:
        raise InputError(
            f"Series {design.names[noise.argmin()]!r} is so smooth that its {factor.order} lags "
            "cannot be told apart in double precision. Downsample it, or lower the order."
        )


def condition(L: Floats) -> float:
    """An estimate of a lower triangle's condition number."""
    return 1 / max(lapack.dtrcon(L.T)[0], 1e-300)
