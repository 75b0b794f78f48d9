"""The choice of sources that the categorical solvers iterate over.

A large program is solved in part: on a few sources, whose pasts merge into far fewer rows. One pass
over all the data then either extends that part's dual point to the whole, or shows which to add.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.data.states import merge_counts
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.base import Answer, accepts

_Program = TypeVar("_Program", Mtd, Mltd)
_Dual = TypeVar("_Dual")

_LARGE = 100_000  # look-ups in a step, from which a part saves more than it costs to set up


def solve_in_parts(
    solve: Callable[[_Program, float, int, Floats | None], tuple[Answer, _Dual]],
    kkt_check_of: Callable[[_Program], Callable[[_Dual, Ints, Bools], tuple[float, Floats]]],
    program: _Program,
    tol: float,
    max_iter: int,
    start: Floats | None,
) -> Answer:
    """`solve` gives an answer, and the dual point that proves its bound.

    A KKT check takes that point, the part's row for each of the program's, and the part's sources. It
    gives the bound that is proven for the whole, and each source's violation: positive if it is missed.
    """
    m, width = program.shape
    if program.lam == 0 or program.contexts.size + 10 * m * width < _LARGE:
        return solve(program, tol, max_iter, start)[0]

    chosen = np.zeros(len(program.sizes), dtype=bool)
    if start is not None:
        chosen = active_sources(start.T, program.starts, program.order)
    chosen[0] |= not chosen.any()  # a program needs a source
    kkt_check, used = None, 0
    while chosen.mean() <= 0.6 and used < max_iter - 1:
        part, context_of, columns = _part(program, chosen)
        guess = None if start is None else start[:, columns]
        found, dual = solve(part, tol, max_iter - 1 - used, guess)
        used += found.iterations
        start = np.zeros(program.shape)
        start[:, columns] = found.x

        kkt_check = kkt_check or kkt_check_of(program)
        bound, kkt_violation = kkt_check(dual, context_of, chosen)
        answer = Answer(start, found.objective, bound, used)
        if accepts(program, answer, tol) or kkt_violation[~chosen].max() <= 0:
            return answer
        chosen[working_set(chosen, kkt_violation, least_room=len(chosen) // 4)[0]] = True
    answer, _ = solve(program, tol, max_iter - used, start)
    return answer._replace(iterations=used + answer.iterations)


def _part(program: _Program, chosen: Bools) -> tuple[_Program, Ints, Bools]:
    """The program of some sources, its row for each of the whole's, and its columns of x."""
    tables = np.repeat(chosen, program.order)
    contexts, counts, context_of = merge_counts(program.contexts, tables, program.counts)
    sizes, weights = (tuple(np.compress(chosen, each)) for each in (program.sizes, program.weights))
    part = replace(program, contexts=contexts, counts=counts, sizes=sizes, weights=weights)
    return part, context_of, np.append(True, np.repeat(tables, np.diff(program.starts)))


def working_set(active: Bools, kkt_violation: Floats, least_room: int = 6) -> tuple[Ints, bool]:
    """The active sources, and the worst violators among the others: at most as many again.

    Also says whether that leaves out no violator.
    """
    room = max(least_room, int(active.sum()))
    waiting = np.flatnonzero(~active & (kkt_violation > 0))
    worst_first = waiting[np.argsort(-kkt_violation[waiting])]
    chosen = active.copy()
    chosen[worst_first[:room]] = True
    return np.flatnonzero(chosen), len(waiting) <= room


def active_sources(Z: Floats, starts: Ints, order: int) -> Bools:
    """Which sources have a nonzero table in Z, the transpose of x."""
    return np.logical_or.reduceat(Z.any(axis=1), starts[:-1:order])


def count_unknowns(Z: Floats, starts: Ints, order: int, sources: Ints) -> int:
    """How many entries of Z belong to the intercept and to `sources`."""
    categories = np.diff(starts)[sources * order]
    return Z.shape[1] * (1 + order * categories.sum())
