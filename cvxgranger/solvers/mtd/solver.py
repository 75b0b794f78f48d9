"""The convex MTD. Every algorithm is a way to improve Z; one loop certifies them all."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from cvxgranger._errors import InputError
from cvxgranger._types import Floats, Ints
from cvxgranger.programs import Mtd
from cvxgranger.programs.base import Answer, accepts, allowed_gap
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
        """Put Z in its identifiable form, and return its objective and gap."""
        cells, Z = self.cells, self.Z
        likelihood.identify(Z, cells.starts, self.seen)
        likelihood.probabilities(cells, Z, self.everything, self.p)
        likelihood.scores(cells, self.p, self.everything, self.G)
        log_likelihood = cells.share @ np.log(self.p)
        penalty = sum(likelihood.penalty(cells, Z, self.everything))
        gap = likelihood.gap(cells, Z, self.G, self.everything, self.promise)
        return penalty - log_likelihood, gap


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
    bound = -np.inf
    while True:
        objective, gap = search.certify()
        bound = max(bound, objective - gap)
        answer = Answer(search.Z.T.copy(), objective, bound, iterations)
        if accepts(program, answer, tol) or iterations >= max_iter:
            return answer
        goal = allowed_gap(program, objective, tol) * 0.9
        taken = improve(search, gap, goal, max_iter - iterations)
        iterations += max(taken, 1)


def _gradient_then_newton(search: _Search, gap: float, goal: float, most: int) -> int:
    """Gradient steps on a working set, until they have cost as much as a Newton step; then one."""
    cells, Z = search.cells, search.Z
    sources, complete = working_set(active_sources(Z, cells.starts, cells.order), search.promise)
    if not complete:  # while promising sources wait outside, a rough answer will do
        goal = max(goal, gap / 4)
    steps = min(most, _steps_worth_a_newton_step(cells, Z, sources))
    taken, search.step = descend(cells, Z, sources, search.step, steps, goal, None)
    fell_short = taken == steps
    if fell_short and steps < most and np.count_nonzero(Z) <= _LARGEST_FACE:
        likelihood.identify(Z, cells.starts, search.seen)
        newton_step(cells, Z, damping=np.clip(gap / 100, 1e-10, 1e-3))
        return taken + 1
    return taken


def _steps_worth_a_newton_step(cells: Cells, Z: Floats, sources: Ints) -> int:
    """How many gradient steps cost as much as a Newton step, up to about a third of a second."""
    tables = len(sources) * cells.order
    unknowns = count_unknowns(Z, cells.starts, cells.order, sources)
    # Costs are in nanoseconds, roughly.
    gradient_cost = len(cells.share) * (tables + 4) + 30 * unknowns
    hessian_cost = len(cells.share) * tables**2 / 4
    newton_cost = hessian_cost + unknowns**3 / 100 + 8 * unknowns**2 + 6e5
    return int(min(5 + newton_cost / gradient_cost, 2 + 3e8 / gradient_cost))


def _projected_gradient(search: _Search, gap: float, goal: float, most: int) -> int:
    """The paper's Algorithm 5.1, stepping downhill."""
    steps = min(most, search.batch)
    taken, search.step = descend(
        search.cells, search.Z, search.everything, search.step, steps, goal, search.correction
    )
    return taken


def _frank_wolfe(search: _Search, gap: float, goal: float, most: int) -> int:
    return frank_wolfe(search.cells, search.Z, search.everything, min(most, search.batch), goal)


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
