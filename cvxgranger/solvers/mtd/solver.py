"""The convex MTD. Every algorithm is a way to improve Z; one loop certifies them all.

All four can crawl when categories are rare. One that has used up its allowance hands over to the
interior-point method.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from cvxgranger._errors import InputError
from cvxgranger._types import Floats, Ints
from cvxgranger.programs import Mtd
from cvxgranger.programs.base import Answer, accepts, allowed_gap
from cvxgranger.solvers.mtd.interior import InteriorPoint
from cvxgranger.solvers.mtd.kernels import likelihood
from cvxgranger.solvers.mtd.kernels.frank_wolfe import frank_wolfe
from cvxgranger.solvers.mtd.kernels.gradient import descend
from cvxgranger.solvers.mtd.kernels.likelihood import Cells
from cvxgranger.solvers.mtd.kernels.mm import majorise_minimise
from cvxgranger.solvers.mtd.kernels.projection import level, project_table, sort_columns
from cvxgranger.solvers.mtd.newton import newton_step
from cvxgranger.solvers.working_set import active_sources, count_unknowns, working_set

_BATCH = 200  # steps between two certificates
_LARGEST_FACE = 4000  # beyond this many nonzero entries, Newton's matrix is not worth its memory
_LARGEST_BLOCKS = 2e7  # the same for the entries of the interior-point method's matrices
_PATIENCE = 2000  # the steps that the paper's algorithms take alone


class _Search:
    """The state of one solve: the point Z (x transposed), its scores G and its certificate."""

    def __init__(self, program: Mtd, start: Floats | None) -> None:
        cells = self.cells = _cells_of(program)
        self.everything = np.arange(len(program.sizes))
        self.Z = np.zeros(program.shape[::-1])
        self.Z[0] = np.bincount(cells.entries[0], cells.share, minlength=program.shape[0])
        self.G = np.empty_like(self.Z)
        self.p = np.empty(len(cells.share))  # each cell's probability
        self.promise = np.empty(len(program.sizes))  # what each source could still gain
        self.step = 0.05  # the length of the next gradient step
        self.correction = np.zeros_like(self.Z)  # Dykstra's, kept as a warm start
        self.bound = -np.inf  # the best so far
        self.last_gap = np.inf
        self.effort = 0.0  # spent so far, as a share of what is allowed before a change of method
        # Control returns to Python about every second, so that an interrupt is heard.
        step_cost = cells.entries.size + 1000 * self.Z.size
        self.batch = int(np.clip(1e8 / step_cost, 2, _BATCH))

        # With p = share and no prices, a score counts the cells that reach its entry.
        likelihood.scores(_without_prices(cells), cells.share, self.everything, self.G)
        self.seen = self.G.sum(axis=1) > 0
        if start is not None and start.max() > 0:
            self._start_from(start)

    def _start_from(self, start: Floats) -> None:
        """Move to `start`, made feasible, unless it calls something in the data impossible."""
        warm = np.array(start.T, order="C")
        level(warm, self.cells.starts)
        likelihood.probabilities(self.cells, warm, self.everything, self.p)
        if self.p.min() > 0:
            self.Z = warm

    def certify(self) -> tuple[float, float]:
        """Put Z in its identifiable form, and return its objective and gap. Raises the bound."""
        cells, Z = self.cells, self.Z
        likelihood.identify(Z, cells.starts, self.seen)
        likelihood.probabilities(cells, Z, self.everything, self.p)
        likelihood.scores(cells, self.p, self.everything, self.G)
        log_likelihood = cells.share @ np.log(self.p)
        penalty = sum(likelihood.penalty(cells, Z, self.everything))
        gap = likelihood.gap(cells, Z, self.G, self.everything, self.promise)
        objective = penalty - log_likelihood
        self.bound = max(self.bound, objective - gap)
        return objective, gap


def _cells_of(program: Mtd) -> Cells:
    share, entries = likelihood.locate(program.contexts, program.counts, program.starts)
    prices = program.lam * np.array(program.weights)
    none = np.zeros_like(prices)
    if program.penalty == "l1":
        return Cells(share, entries, program.starts, program.order, linear=prices, group=none)
    return Cells(share, entries, program.starts, program.order, linear=none, group=prices)


def _without_prices(cells: Cells) -> Cells:
    none = np.zeros_like(cells.linear)
    return cells._replace(linear=none, group=none)


# (search, its gap, the gap to aim for, the most steps allowed) -> the steps taken
Improve = Callable[[_Search, float, float, int], int]


def _solve(
    improve: Improve, program: Mtd, tol: float, max_iter: int | None, start: Floats | None
) -> Answer:
    max_iter = max_iter or 200_000
    search = _Search(program, start)
    iterations = 0
    may_change = search.Z.size * len(search.Z) <= _LARGEST_BLOCKS
    while True:
        objective, gap = search.certify()
        answer = Answer(search.Z.T.copy(), objective, search.bound, iterations)
        if accepts(program, answer, tol) or iterations >= max_iter:
            return answer
        if may_change and search.effort >= 1:
            may_change = False
            taken = _through_the_interior(search, program, tol, objective, max_iter - iterations)
        else:
            goal = allowed_gap(program, objective, tol) * 0.9
            taken = improve(search, gap, goal, max_iter - iterations)
        iterations += max(taken, 1)


def _through_the_interior(search: _Search, program: Mtd, tol: float, best: float, most: int) -> int:
    """Start afresh with a method that rare categories do not slow, and keep the better point."""
    path = InteriorPoint(search.cells, search.Z.shape)
    best_Z = search.Z
    taken = 0
    while taken < min(most, 60) and path.advance():
        taken += 1
        if path.slackness > allowed_gap(program, best, tol):
            continue
        search.Z = path.point()  # for its bound
        search.certify()
        search.Z = path.point(rounded=True)
        objective, _ = search.certify()
        if objective < best:
            best, best_Z = objective, search.Z
        if best - search.bound <= 0.9 * allowed_gap(program, best, tol):
            break
    search.Z = best_Z
    return taken


def _gradient_then_newton(search: _Search, gap: float, goal: float, most: int) -> int:
    """Gradient steps on a working set, until they have cost as much as a Newton step; then one."""
    cells, Z = search.cells, search.Z
    sources, complete = working_set(active_sources(Z, cells.starts, cells.order), search.promise)
    if not complete:  # while promising sources wait outside, a rough answer will do
        goal = max(goal, gap / 4)
    gradient_cost, newton_cost, interior_cost = _costs(cells, Z, sources)
    steps = int(min(most, 5 + newton_cost / gradient_cost, 2 + 3e8 / gradient_cost))
    taken, search.step = descend(cells, Z, sources, search.step, steps, goal, None)
    # A round that follows one of little progress counts threefold.
    budget = interior_cost / (3 if gap > search.last_gap / 2 else 1)
    search.last_gap = gap
    search.effort += (taken + 20) * gradient_cost / budget
    fell_short = taken == steps
    if fell_short and steps < most and np.count_nonzero(Z) <= _LARGEST_FACE:
        likelihood.identify(Z, cells.starts, search.seen)
        newton_step(cells, Z, damping=np.clip(gap / 100, 1e-10, 1e-3))
        search.effort += newton_cost / budget
        return taken + 1
    return taken


def _costs(cells: Cells, Z: Floats, sources: Ints) -> tuple[float, float, float]:
    """Rough nanoseconds for a gradient step, a Newton step, and a whole interior-point solve."""
    count = len(cells.share)
    tables = len(sources) * cells.order
    unknowns = count_unknowns(Z, cells.starts, cells.order, sources)
    gradient = count * (tables + 4) + 30 * unknowns + 1500
    newton = count * tables**2 / 4 + unknowns**3 / 100 + 8 * unknowns**2 + 6e5
    blocks = Z.shape[1] * (len(Z) ** 3 / 5 + 3e4)
    interior_step = 1.5 * count * len(cells.starts) ** 2 + blocks + 1.5e5
    return gradient, newton, 12 * interior_step


def _projected_gradient(search: _Search, gap: float, goal: float, most: int) -> int:
    """The paper's Algorithm 5.1, stepping downhill."""
    steps = min(most, search.batch)
    taken, search.step = descend(
        search.cells, search.Z, search.everything, search.step, steps, goal, search.correction
    )
    search.effort += steps / _PATIENCE
    return taken


def _frank_wolfe(search: _Search, gap: float, goal: float, most: int) -> int:
    steps = min(most, search.batch)
    search.effort += steps / _PATIENCE
    return frank_wolfe(search.cells, search.Z, search.everything, steps, goal)


def _mm(search: _Search, gap: float, goal: float, most: int) -> int:
    """MM multiplies, so it can neither reach zero nor leave it.

    Each batch therefore starts a little inside the set, and ends with two projected steps, which
    round the entries that were dying out to exact zeros.
    """
    cells, Z = search.cells, search.Z
    lift = min(gap, 1.0) ** 2 / 2
    uniform = 1 / (len(cells.starts) * Z.shape[1])
    Z += lift * (uniform - Z)
    steps = min(most, search.batch)
    table_prices = np.repeat(cells.linear, cells.order)
    majorise_minimise(_without_prices(cells), table_prices, Z, search.everything, steps)
    level(Z, cells.starts)
    _, search.step = descend(cells, Z, search.everything, search.step, 2, 0.0, None)
    search.effort += steps / _PATIENCE
    return steps


def largest_lam(program: Mtd) -> float:
    """The smallest lam at which the intercept alone is optimal. Its multiplier nu is 1."""
    search = _Search(program, None)
    search.cells = _without_prices(search.cells)
    search.certify()
    needed = search.promise if program.penalty == "l1" else _projected_norms(program, search.G)
    return max(float(np.max(needed / program.weights)), 0.0)


def _projected_norms(program: Mtd, G: Floats) -> Floats:
    """Each source's norm of G - 1 projected onto the cone: the group price that keeps it zero."""
    ranked = np.empty_like(G)
    sort_columns(G, 0, len(G), ranked)
    thresholds = np.empty(len(G))
    squares = []
    for first, last in pairwise(program.starts):
        _, _, square = project_table(ranked, first, last, 1.0, thresholds)
        squares.append(square)
    return np.sqrt(np.reshape(squares, (-1, program.order)).sum(axis=1))


def _l1_only(
    improve: Improve, program: Mtd, tol: float, max_iter: int | None, start: Floats | None
) -> Answer:
    if program.penalty != "l1" and program.lam > 0:
        raise InputError(
            "The solvers 'frank-wolfe' and 'mm' need a penalty that is linear on the MTD set, and "
            "penalty='group' is not. Use penalty='l1', or solver='fast' or 'dykstra'."
        )
    return _solve(improve, program, tol, max_iter, start)


ALGORITHMS = {
    "fast": partial(_solve, _gradient_then_newton),
    "dykstra": partial(_solve, _projected_gradient),
    "frank-wolfe": partial(_l1_only, _frank_wolfe),
    "mm": partial(_l1_only, _mm),
}
