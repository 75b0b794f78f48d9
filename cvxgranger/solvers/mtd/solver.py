"""The convex MTD. Every algorithm is a way to improve Z; one loop certifies them all.

All four can crawl when categories are rare. One that has used up its allowance hands over to the
interior-point method.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger._base.wording import either, given, say
from cvxgranger.programs import Mtd
from cvxgranger.programs.base import Answer, accepts, allowed_gap
from cvxgranger.programs.categorical import at_lam
from cvxgranger.solvers.mtd.descent import Descent, Point
from cvxgranger.solvers.mtd.interior import InteriorPoint
from cvxgranger.solvers.mtd.kernels import likelihood
from cvxgranger.solvers.mtd.kernels.frank_wolfe import frank_wolfe
from cvxgranger.solvers.mtd.kernels.gradient import descend
from cvxgranger.solvers.mtd.kernels.mm import majorise_minimise
from cvxgranger.solvers.mtd.kernels.projection import level, project_table, sort_columns
from cvxgranger.solvers.mtd.newton import newton_step
from cvxgranger.solvers.mtd.objective import Objective
from cvxgranger.solvers.working_set import solve_in_parts

_MOST_STEPS = 200_000
_BATCH = 200  # steps between two certificates
_LARGEST_FACE = 4000  # beyond this many nonzero entries, Newton's matrix is not worth its memory
_LARGEST_BLOCKS = 2e7  # the same for the entries of the interior-point method's matrices
_PATIENCE = 2000  # the steps that the paper's algorithms take alone


class _Proof(NamedTuple):
    """The point whose gap proves a bound: its objective, its penalty, and its cells' probabilities."""

    value: float
    penalty: float
    p: Floats
    objective: Objective


class _Search:
    """The state of one solve: the point Z (x transposed), and the best bound so far."""

    point: Point  # as it was last certified
    proof: _Proof

    def __init__(self, program: Mtd, start: Floats | None) -> None:
        objective = self.objective = Objective(program)
        observed = objective.sums(objective.share)
        frequency = observed.sum(axis=1)
        self.seen = frequency > 0
        self.Z = np.zeros(objective.shape)
        self.Z[0] = observed[0]
        self.descent = Descent(objective, frequency)
        self.step = 0.05  # the length of the next plain gradient step
        self.correction = np.zeros_like(self.Z)  # Dykstra's, kept as a warm start
        self.bound = -np.inf
        self.last_gap = np.inf
        self.effort = 0.0  # spent so far, as a share of what is allowed before a change of method
        # Control returns to Python about every second, so that an interrupt is heard.
        step_cost = len(objective.share) * len(program.starts) + 1000 * self.Z.size
        self.batch = min(max(int(1e8 / step_cost), 2), _BATCH)
        if start is not None and start.max() > 0:
            self._start_from(start)

    def _start_from(self, start: Floats) -> None:
        """Move to `start`, made feasible, unless it calls something in the data impossible."""
        warm = np.array(start.T, order="C")
        level(warm, self.objective.starts)
        if self.objective.probabilities(warm).min() > 0:
            self.Z = warm

    def certify(self) -> tuple[float, float]:
        """Put Z in its identifiable form, and return its objective and gap. Raises the bound."""
        objective, Z = self.objective, self.Z
        likelihood.identify(Z, objective.starts, self.seen)
        p, penalty = objective.probabilities(Z), objective.penalty(Z)
        self.point = Point(Z, p, objective.scores(p), penalty)
        gap, _ = objective.gap(self.point.G, penalty)
        value = penalty - objective.share @ np.log(p)
        if value - gap > self.bound or self.bound == -np.inf:
            self.bound, self.proof = value - gap, _Proof(value, penalty, p, objective)
        return value, gap


# (search, its gap, the gap to aim for, the most steps allowed) -> the steps taken
Improve = Callable[[_Search, float, float, int], int]


def _fast(program: Mtd, tol: float, max_iter: int | None, start: Floats | None) -> Answer:
    solve = partial(_prove, _gradient_then_newton)
    return solve_in_parts(solve, _kkt_check, program, tol, max_iter or _MOST_STEPS, start)


def _kkt_check(program: Mtd) -> Callable[[_Proof, Ints, Bools], tuple[float, Floats]]:
    """The gap of a part's point in the whole program, where the other tables are zero."""
    whole = Objective(program)

    def check(proof: _Proof, context_of: Ints, _: Bools) -> tuple[float, Floats]:
        part = proof.objective
        chances = np.empty(part.program.counts.shape)
        chances.put(part.occurring, proof.p)
        p = chances[context_of[whole.context], whole.outcome]
        gap, kkt_violation = whole.gap(whole.scores(p), proof.penalty)
        return proof.value - gap, kkt_violation

    return check


def _solve(
    improve: Improve, program: Mtd, tol: float, max_iter: int | None, start: Floats | None
) -> Answer:
    return _prove(improve, program, tol, max_iter or _MOST_STEPS, start)[0]


def _prove(
    improve: Improve, program: Mtd, tol: float, max_iter: int, start: Floats | None
) -> tuple[Answer, _Proof]:
    search = _Search(program, start)
    iterations = 0
    may_change = search.Z.size * len(search.Z) <= _LARGEST_BLOCKS
    while True:
        objective, gap = search.certify()
        answer = Answer(search.Z.T.copy(), objective, search.bound, iterations)
        if accepts(program, answer, tol) or iterations >= max_iter:
            return answer, search.proof
        if may_change and search.effort >= 1:
            may_change = False
            taken = _through_the_interior(search, program, tol, objective, max_iter - iterations)
        else:
            goal = allowed_gap(program, objective, tol) * 0.9
            taken = improve(search, gap, goal, max_iter - iterations)
        iterations += max(taken, 1)


def _through_the_interior(search: _Search, program: Mtd, tol: float, best: float, most: int) -> int:
    """Start afresh with a method that rare categories do not slow, and keep the better point."""
    path = InteriorPoint(search.objective)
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
    """Gradient steps until they have cost as much as a Newton step; then one."""
    gradient_cost, newton_cost, interior_cost = _costs(search.objective, search.Z)
    patience = int(5 + newton_cost / gradient_cost)
    search.Z, taken, fell_short = search.descent.run(
        search.point, patience, min(most, _BATCH), goal
    )
    # A round that follows one of little progress counts threefold.
    budget = interior_cost / (3 if gap > search.last_gap / 2 else 1)
    search.last_gap = gap
    search.effort += (taken + 20) * gradient_cost / budget
    if fell_short and taken < most and np.count_nonzero(search.Z) <= _LARGEST_FACE:
        likelihood.identify(search.Z, search.objective.starts, search.seen)
        newton_step(search.objective, search.Z, damping=np.clip(gap / 100, 1e-10, 1e-3))
        search.effort += newton_cost / budget
        return taken + 1
    return taken


def _costs(objective: Objective, Z: Floats) -> tuple[float, float, float]:
    """Rough nanoseconds for a gradient step, a Newton step, and a whole interior-point solve."""
    count, tables = len(objective.share), len(objective.starts)
    gradient = count * (tables / 2 + 4) + 15 * Z.size + 1e4
    face = np.count_nonzero(Z)
    newton = count * tables * (2 + tables * (face / Z.size) ** 2) + face**3 / 30 + 8e5
    blocks = Z.shape[1] * (len(Z) ** 3 / 5 + 3e4)
    interior_step = 1.5 * count * tables**2 + blocks + 1.5e5
    return gradient, newton, 12 * interior_step


def _projected_gradient(search: _Search, gap: float, goal: float, most: int) -> int:
    """The paper's Algorithm 5.1, stepping downhill."""
    steps = min(most, search.batch)
    objective = search.objective
    taken, search.step = descend(
        objective.data, search.Z, objective.sources, search.step, steps, goal, search.correction
    )
    search.effort += steps / _PATIENCE
    return taken


def _frank_wolfe(search: _Search, gap: float, goal: float, most: int) -> int:
    steps = min(most, search.batch)
    search.effort += steps / _PATIENCE
    return frank_wolfe(search.objective.data, search.Z, search.objective.sources, steps, goal)


def _mm(search: _Search, gap: float, goal: float, most: int) -> int:
    """MM multiplies, so it can neither reach zero nor leave it.

    Each batch therefore starts a little inside the set, and ends with two projected steps, which
    round the entries that were dying out to exact zeros.
    """
    data, everything, Z = search.objective.data, search.objective.sources, search.Z
    lift = min(gap, 1.0) ** 2 / 2
    uniform = 1 / (len(data.starts) * Z.shape[1])
    Z += lift * (uniform - Z)
    steps = min(most, search.batch)
    table_prices = np.repeat(data.linear, data.order)
    without_prices = data._replace(linear=np.zeros_like(data.linear))
    majorise_minimise(without_prices, table_prices, Z, everything, steps)
    level(Z, data.starts)
    _, search.step = descend(data, Z, everything, search.step, 2, 0.0, None)
    search.effort += steps / _PATIENCE
    return steps


def largest_lam(program: Mtd) -> float:
    """The smallest lam at which the intercept alone is optimal. Its multiplier nu is 1."""
    objective = Objective(at_lam(program, 0.0))
    G = objective.scores(np.bincount(objective.outcome, objective.share)[objective.outcome])
    needed = objective.gap(G, 0.0)[1] if program.penalty == "l1" else _projected_norms(program, G)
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
            + say("{} is not. Use {}, or ", given(penalty="group"), given(penalty="l1"))
            + either("solver='fast' or 'dykstra'.", "--solver fast or dykstra."),
            remedy={"solver": "fast"},
        )
    return _solve(improve, program, tol, max_iter, start)


ALGORITHMS = {
    "fast": _fast,
    "dykstra": partial(_solve, _projected_gradient),
    "frank-wolfe": partial(_l1_only, _frank_wolfe),
    "mm": partial(_l1_only, _mm),
}
