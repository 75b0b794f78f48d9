"""The convex MTD. Every algorithm is a way to improve Z; one loop certifies them all."""

from collections.abc import Callable
from functools import partial

import numpy as np

from cvxgranger._errors import InputError
from cvxgranger._types import Floats
from cvxgranger.programs import Mtd
from cvxgranger.programs.base import Answer, accepts, allowed_gap
from cvxgranger.solvers.mtd.kernels import likelihood
from cvxgranger.solvers.mtd.kernels.frank_wolfe import frank_wolfe
from cvxgranger.solvers.mtd.kernels.gradient import descend
from cvxgranger.solvers.mtd.kernels.mm import majorise_minimise
from cvxgranger.solvers.mtd.kernels.projection import level, project_table, sort_columns
from cvxgranger.solvers.mtd.newton import newton_step
from cvxgranger.solvers.working_set import active_sources, working_set

_BATCH = 200  # steps between two certificates
_LARGEST_FACE = 4000  # beyond this many nonzero entries, Newton's matrix is not worth its memory


class _Search:
    """The state of one solve: the point Z (x transposed), its scores G and its certificate."""

    def __init__(self, program: Mtd, start: Floats | None) -> None:
        share, entries = likelihood.locate(program.contexts, program.counts, program.starts)
        prices = program.lam * np.array(program.weights)
        linear, group = (prices, 0 * prices) if program.penalty == "l1" else (0 * prices, prices)
        self.cells = likelihood.Cells(share, entries, program.starts, program.order, linear, group)
        self.everything = np.arange(len(prices))
        self.Z = np.zeros(program.shape[::-1])
        self.Z[0] = np.bincount(entries[0], share, minlength=program.shape[0])
        self.G, self.p = np.empty_like(self.Z), np.empty(len(share))
        self.promise = np.empty(len(prices))
        self.step = 0.05
        # Control returns to Python about every second, so that an interrupt is heard.
        self.batch = int(np.clip(1e8 / (entries.size + 1000 * self.Z.size), 2, _BATCH))
        self.correction = np.zeros_like(self.Z)

        unpriced = self.cells._replace(linear=0 * prices)
        likelihood.scores(unpriced, share, self.everything, self.G)
        self.seen = self.G.sum(axis=1) > 0
        if start is not None and start.max() > 0:
            warm = np.array(start.T, order="C")
            level(warm, program.starts)
            likelihood.probabilities(self.cells, warm, self.everything, self.p)
            if self.p.min() > 0:
                self.Z = warm

    def certify(self) -> tuple[float, float]:
        """Put Z in its identifiable form, and return its objective and gap."""
        cells, Z = self.cells, self.Z
        likelihood.identify(Z, cells.starts, self.seen)
        likelihood.probabilities(cells, Z, self.everything, self.p)
        likelihood.scores(cells, self.p, self.everything, self.G)
        objective = sum(likelihood.penalty(cells, Z, self.everything)) - cells.share @ np.log(
            self.p
        )
        return objective, likelihood.gap(cells, Z, self.G, self.everything, self.promise)


Improve = Callable[[_Search, float, float, int], int]


def _solve(
    improve: Improve, program: Mtd, tol: float, max_iter: int | None, start: Floats | None
) -> Answer:
    search, max_iter = _Search(program, start), max_iter or 200_000
    iterations, bound = 0, -np.inf
    while True:
        objective, gap = search.certify()
        bound = max(bound, objective - gap)
        answer = Answer(search.Z.T.copy(), objective, bound, iterations)
        if accepts(program, answer, tol) or iterations >= max_iter:
            return answer
        goal = allowed_gap(program, objective, tol) * 0.9
        iterations += max(improve(search, gap, goal, max_iter - iterations), 1)


def _gradient_then_newton(search: _Search, gap: float, goal: float, most: int) -> int:
    """Gradient steps on a working set, until they have cost as much as a Newton step; then one."""
    cells, Z = search.cells, search.Z
    sources, complete = working_set(active_sources(Z, cells.starts, cells.order), search.promise)
    goal = goal if complete else max(goal, gap / 4)
    tables = len(sources) * cells.order
    entries = Z.shape[1] * (1 + cells.order * np.diff(cells.starts)[sources * cells.order].sum())
    # Costs are in nanoseconds, roughly; only their ratio matters.
    gradient_cost = len(cells.share) * (tables + 4) + 30 * entries
    newton_cost = len(cells.share) * tables**2 / 4 + entries**3 / 100 + 8 * entries**2 + 6e5
    steps = int(min(most, 5 + newton_cost / gradient_cost, 2 + 3e8 / gradient_cost))
    taken, search.step = descend(cells, Z, sources, search.step, steps, goal, None)
    if taken == steps < most and np.count_nonzero(Z) <= _LARGEST_FACE:
        likelihood.identify(Z, cells.starts, search.seen)
        newton_step(cells, Z, damping=np.clip(gap / 100, 1e-10, 1e-3))
        return taken + 1
    return taken


def _projected_gradient(search: _Search, gap: float, goal: float, most: int) -> int:
    """The paper's Algorithm 5.1, stepping downhill."""
    taken, search.step = descend(
        search.cells, search.Z, search.everything, search.step, min(most, search.batch), goal,
        search.correction,
    )  # fmt: skip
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
    Z += lift * (1 / (len(cells.starts) * Z.shape[1]) - Z)
    steps, prices = min(most, search.batch), np.repeat(cells.linear, cells.order)
    majorise_minimise(cells._replace(linear=0 * cells.linear), prices, Z, search.everything, steps)
    level(Z, cells.starts)
    search.step = descend(cells, Z, search.everything, search.step, 2, 0.0, None)[1]
    return steps


def largest_lam(program: Mtd) -> float:
    """The smallest lam at which the intercept alone is optimal. Its multiplier nu is 1."""
    search = _Search(program, None)
    search.cells = search.cells._replace(linear=0 * search.promise, group=0 * search.promise)
    search.certify()
    needed = search.promise
    if program.penalty == "group":
        ranked, tau = np.empty_like(search.G), np.empty(len(search.G))
        sort_columns(search.G, 0, len(ranked), ranked)
        tables = zip(program.starts[:-1], program.starts[1:], strict=True)
        squares = [project_table(ranked, first, last, 1.0, tau)[2] for first, last in tables]
        needed = np.sqrt(np.reshape(squares, (-1, program.order)).sum(axis=1))
    return max(float(np.max(needed / program.weights)), 0.0)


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
