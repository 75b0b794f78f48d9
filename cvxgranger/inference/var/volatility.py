"""How much less is known of a shock's variance when its size comes in spells.

Resampling rows one by one misses that doubt. Blocks of rows catch too little of it in a short record,
and mistake a break in variance, which adds none, for a great deal. So three accounts of the size are
weighed by their likelihood: it is constant, it breaks once, or it follows a GARCH(1, 1).
"""

from itertools import product
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from cvxgranger._base.types import Floats

# With variance h and shock e, h(t + 1) = 1 - persistence + reaction e(t)^2 + memory h(t).
_REACTION, _PERSISTENCE = np.transpose(
    list(product([0.05, 0.1, 0.15, 0.2, 0.3, 0.45], [0.5, 0.7, 0.8, 0.9, 0.95, 0.98]))
)
_MEMORY = _PERSISTENCE - _REACTION
# A short record that lies within one calm spell looks constant, so lasting spells get the benefit of
# the doubt. These odds were set in simulation, to balance the coverage with and without them.
_LASTING = (_PERSISTENCE >= 0.95) & (_REACTION >= 0.1)
_ODDS = np.array([0.15, 0.3, *np.where(_LASTING, 0.1, 0.004)])  # constant, a break, each GARCH
_SHORTEST = 0.05  # the share of the rows that lies on either side of a break, at least


class Spells(NamedTuple):
    """For [shock, account]: its chance, and the error that it adds to the log of the variance."""

    chances: Floats
    errors: Floats

    @classmethod
    def of(cls, shocks: Floats) -> Self:
        """For shocks [row, shock] with a mean square of 1."""
        squares, rows = shocks.T**2, len(shocks)
        chances = np.array([_chances(each) for each in squares])
        added = np.outer(squares.var(axis=1) / rows, [0.0, 0.0, *_added_by_garch(rows)])
        return cls(chances, np.sqrt(np.log1p(added)))

    def draw(self, draws: int, rng: np.random.Generator) -> Floats:
        """Factors [draw, shock] for the shocks' standard deviations."""
        picked = [rng.choice(each, draws, p=chances) for chances, each in zip(*self, strict=True)]
        errors = np.transpose(picked)
        # A mean of squares falls short more often than not, by half its log's variance.
        log_variances = errors**2 / 2 + errors * rng.standard_normal(errors.shape)
        return np.exp(log_variances / 2)


def _chances(squares: Floats) -> Floats:
    constant = -len(squares) / 2
    garch = [_garch(squares, *pair) for pair in zip(_REACTION, _MEMORY, strict=True)]
    return special.softmax(np.log(_ODDS) + np.array([constant, _one_break(squares), *garch]))


def _garch(squares: Floats, reaction: float, memory: float) -> float:
    """The normal log likelihood, less its constant."""
    from scipy.signal import lfilter  # which takes a second to import

    variances = 1 + lfilter([0.0, reaction], [1.0, -memory], squares - 1)
    return -float(np.sum(np.log(variances) + squares / variances)) / 2


def _one_break(squares: Floats) -> float:
    """The same, averaged over the dates of a break, and less BIC's price for a second variance."""
    rows = len(squares)
    margin = max(int(_SHORTEST * rows), 1)
    before = np.arange(margin, rows - margin + 1)
    sums = np.cumsum(squares)[before - 1]
    sides = [(before, sums), (rows - before, rows - sums)]
    by_date = -sum(count * (np.log(np.maximum(total / count, 1e-12)) + 1) for count, total in sides)
    return float(special.logsumexp(by_date / 2) - np.log(len(before)) - np.log(rows) / 2)


def _added_by_garch(rows: int) -> Floats:
    """Twice the sum of the squares' autocorrelations, as they count in a mean of so many rows."""
    a, b, persistence = _REACTION, _MEMORY, _PERSISTENCE
    first = a * (1 - a * b - b**2) / (1 - 2 * a * b - b**2)  # the later ones fall geometrically
    within_reach = 1 - (1 - persistence**rows) / (rows * (1 - persistence))
    return 2 * first / (1 - persistence) * within_reach
