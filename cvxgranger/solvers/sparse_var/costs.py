"""What each method costs, in rough microseconds of one core, to decide when the next takes over.

Only the ratios matter. A clock would serve as well, but then no answer could be reproduced.
"""

import numpy as np

from cvxgranger.programs import SparseVar

_MOST_ENTRIES = 2**25  # of the Newton system, which then takes 270 MB
_INTERIOR_STEPS = 12  # a typical number


def admm_step(program: SparseVar) -> float:
    """Without the spectral prox."""
    n, states = program.shape
    return 25 + n * states * (0.05 + states / 15_000)


def core_step(program: SparseVar) -> float:
    """One eigenproblem of the companion's core."""
    size = program.series * min(program.order, 2)
    return 2 + size**2 / 6 + size**3 / 1500


def interior_point(program: SparseVar) -> float:
    """The whole method. It is infinite if the Newton system would take too much memory."""
    n, states = program.shape
    blocks, size = (1, n * states) if program.gamma else (n, states)
    cone_entries = n * states * program.order if program.lam else 0
    copies = 2 if program.gamma else 1  # a single block is held beside its factor
    if copies * blocks * size**2 + 20 * cone_entries > _MOST_ENTRIES:
        return np.inf
    step = 300 + 20 * n + cone_entries / 6 + blocks * (size**2 / 150 + size**3 / 90_000)
    if program.gamma:
        step += 200 + (n + states) ** 2 / 3 + (n + states) ** 3 / 1000
    return _INTERIOR_STEPS * step
