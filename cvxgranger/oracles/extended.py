"""Solve oracles together with a modeller's own constraints and penalties, once those are checked."""

from collections.abc import Sequence
from typing import NamedTuple, NoReturn, TypeAlias

import cvxpy as cp
import numpy as np
from scipy import sparse

from cvxgranger._base.errors import InputError, SolverError
from cvxgranger._base.types import Floats
from cvxgranger._base.wording import either, given, say
from cvxgranger.oracles import conic
from cvxgranger.oracles.frames import Frame, Posed, VarFrame
from cvxgranger.oracles.rescaling import Gauge, substituted
from cvxgranger.programs.base import allowed_gap

_ROUNDS = 5
_SETTINGS = 3  # rounds at the right scale, each with other settings
_NEAR_ZERO = (1e-6, 1e-7, 1e-8, 1e-10, 1e-12)  # in standard units, what a solver leaves of a zero
_LEAST = 1e-3  # in a constraint's size, a coefficient counts as at least this share of its unit

# How CVXPY and the solvers turn down a cone that they lack, or numbers that they cannot use.
_REFUSALS = (cp.SolverError, cp.DCPError, cp.error.ParameterError, NotImplementedError, ValueError)

Addition: TypeAlias = cp.Constraint | cp.Expression

_RELAX = "Relax it to an interval, or customize once for each of its values."


class Outcome(NamedTuple):
    """A point, with an estimate of its gap and its worst relative breach of an added constraint."""

    xs: list[Floats]
    objective: float
    breach: float
    gap: float = np.inf
    iterations: int = 0


def solve_extended(
    frame: Frame, additions: object, start: Sequence[Floats], bound: float, solver: str, tol: float
) -> Outcome:
    """Minimise with the additions. Without them `start` is the answer, and `bound` lies below it."""
    added = _checked(additions)
    own = _own_variables(frame, added)
    if not own and all(isinstance(a, cp.Constraint) and not _holds_infinity(a) for a in added):
        plain = _measured(frame, added, start)
        plain = plain._replace(gap=max(plain.objective - bound, 0.0))
        if plain.breach == 0 and is_settled(frame, plain, tol):
            return plain

    centre, spent, setting = list(start), 0, 0
    found: list[tuple[Outcome, float, list[Floats]]] = []
    for turn in range(_ROUNDS):
        posed = frame.pose(centre)
        try:
            reached, claimed = _solved(frame, posed, centre, added, solver, tol, setting)
        except (InputError, SolverError):
            if found:
                break
            if turn or not isinstance(frame, VarFrame):
                raise
            posed = frame.pose_nearest(centre)
            _solved(
                frame,
                posed,
                centre,
                [a for a in added if isinstance(a, cp.Constraint)],
                solver,
                tol,
                0,
            )
            centre = posed.points()
            continue
        spent += reached.iterations
        outcome = _sharpened(frame, added, posed.points(), tol)
        claimed = claimed if np.isfinite(claimed) else outcome.objective
        # The solver's variables and the coefficients must tell of the same objective.
        gap = posed.size * (reached.gap + reached.residual) + abs(outcome.objective - claimed)
        outcome = outcome._replace(gap=gap if np.isfinite(gap) else np.inf)
        rival = _measured(frame, added, start)
        if rival.breach == 0:
            outcome = _refuted(outcome, rival.objective)
        found.append(
            (
                outcome,
                rival.objective if rival.breach == 0 else np.inf,
                [v.value for v in own],
            )
        )
        growth = frame.sizes(outcome.xs) / frame.sizes(centre)
        if 0.01 < growth.min() <= growth.max() < 100:
            setting += 1
            if is_settled(frame, outcome, tol) or setting == _SETTINGS:
                break
        centre = outcome.xs

    least = min(min(rival, o.objective if o.breach == 0 else np.inf) for o, rival, _ in found)
    judged = [(_refuted(outcome, least), values) for outcome, _, values in reversed(found)]
    best, values = min(
        judged, key=lambda j: (not is_settled(frame, j[0], tol), max(j[0].breach, tol), j[0].gap)
    )
    for variable, value in zip([*own, *frame.variables], [*values, *best.xs], strict=True):
        variable.save_value(value)
    return best._replace(iterations=spent)


def is_settled(frame: Frame, outcome: Outcome, tol: float) -> bool:
    allowed = allowed_gap(frame.programs[0], outcome.objective, tol)
    return bool(outcome.breach <= tol and np.isfinite(outcome.gap) and outcome.gap <= allowed)


def _refuted(outcome: Outcome, feasible: float) -> Outcome:
    """Whatever the solver says, the gap is no less than a feasible point's lead."""
    return outcome._replace(gap=max(outcome.gap, outcome.objective - feasible))


def _measured(frame: Frame, added: list[Addition], xs: Sequence[Floats]) -> Outcome:
    """A point by the programs' own objectives, and by the additions as they were written."""
    units = [np.maximum(np.abs(x), _LEAST * u) for x, u in zip(xs, frame.units(xs), strict=True)]
    gauge = Gauge(frame.variables, xs, units)
    objective = sum(program.objective(x) for program, x in zip(frame.programs, xs, strict=True))
    objective += sum(gauge.value(a).item() for a in added if isinstance(a, cp.Expression))
    breach = np.max([0.0, *(gauge.breach(a) for a in added if isinstance(a, cp.Constraint))])
    objective, breach = np.where(np.isnan([objective, breach]), np.inf, [objective, breach])
    return Outcome(list(xs), float(objective), float(breach))


def _sharpened(frame: Frame, added: list[Addition], xs: list[Floats], tol: float) -> Outcome:
    """Turn near-zeros into zeros, where that breaks no constraint and costs next to nothing."""
    plain = _measured(frame, added, frame.restore(xs))
    as_good = plain.objective + allowed_gap(frame.programs[0], plain.objective, tol / 4)
    for threshold in _NEAR_ZERO:
        cut = [
            x * (np.abs(x) >= threshold * unit) for x, unit in zip(xs, frame.standard, strict=True)
        ]
        sharp = _measured(frame, added, frame.restore(cut))
        if sharp.objective <= as_good and sharp.breach <= max(plain.breach, tol):
            return sharp
    return plain


def _own_variables(frame: Frame, added: list[Addition]) -> list[cp.Variable]:
    known = {variable.id for variable in frame.variables}
    return list({v.id: v for a in added for v in a.variables() if v.id not in known}.values())


def _solved(
    frame: Frame,
    posed: Posed,
    centre: list[Floats],
    added: list[Addition],
    solver: str,
    tol: float,
    turn: int,
) -> tuple[conic.Reached, float]:
    """Solve once, with everything rescaled. Returns the solver's account, and its objective."""
    own, units = _own_variables(frame, added), posed.units or frame.units(centre)
    for variable in own:
        variable.value = None
    gauge = Gauge(frame.variables, centre, units)
    sizes = [gauge.unit_of(variable, added) for variable in own]
    gauge = Gauge(
        [*frame.variables, *own],
        [*centre, *(np.zeros(variable.shape) for variable in own)],
        [*units, *map(np.array, sizes)],
    )
    stand_ins = posed.stand_ins | {v.id: size * v for v, size in zip(own, sizes, strict=True)}
    problem = _joined(posed._replace(stand_ins=stand_ins), added, gauge)
    reached = _run(problem, posed, added, solver, tol, turn)
    with np.errstate(all="ignore"):
        claimed = posed.size * float(problem.objective.value)
    for variable, size in zip(own, sizes, strict=True):
        variable.save_value(size * variable.value)
    return reached._replace(gap=np.inf) if gauge.strained else reached, claimed


def _run(
    problem: cp.Problem, posed: Posed, added: list[Addition], solver: str, tol: float, turn: int
) -> conic.Reached:
    # A hundredth of the tolerance sharpens the zeros. Later rounds begin with other settings.
    attempts = list(conic.attempts(solver, tol / 100, None))
    for settings in attempts[min(turn, len(attempts) - 1) :]:
        try:
            reached = conic.run(problem, solver, settings, posed.balance)
        except _REFUSALS as error:
            raise _refusal(solver, added, str(error)) from error
        if problem.status in (cp.INFEASIBLE, cp.UNBOUNDED):
            raise InputError(
                f"With the additions the program is {problem.status}. Check them against each "
                "other, and against the fit's zeros: "
                + say(
                    "{} keeps none with {}.", either("fit_var", "--model var"), given(zeros="none")
                ),
                kind="program",
            )
        if problem.status == cp.OPTIMAL:
            break
    if reached is None and any(map(_holds_infinity, added)):
        raise _refusal(solver, added, "it found no point")
    if reached is None:
        raise SolverError(f"Solver {solver!r} found no point. Try the other of clarabel and scs.")
    return reached


def _joined(posed: Posed, added: list[Addition], gauge: Gauge) -> cp.Problem:
    objective, constraints = posed.objective, list(posed.constraints)
    for addition in added:
        restated = substituted(gauge.rescaled(addition), posed.stand_ins)
        if isinstance(restated, cp.Constraint):
            constraints.append(restated)
        else:
            objective = objective + restated / posed.size
    return cp.Problem(cp.Minimize(objective), constraints)


def _refusal(solver: str, added: list[Addition], reason: str) -> InputError:
    if any(map(_holds_infinity, added)):
        remedy = "They hold an infinite number: use finite ones, and leave out a bound of infinity."
    else:
        remedy = "Restate them with continuous variables, or try the other of clarabel and scs."
    return InputError(
        f"Solver {solver!r} cannot take the additions ({reason.rstrip('.')}). {remedy}",
        kind="program",
    )


def _checked(additions: object) -> list[Addition]:
    """What a modeller's function returned, one addition or several, as a list."""
    several = list(additions) if isinstance(additions, list | tuple) else [additions]
    for addition in several:
        _check_kind(addition)
        _check_leaves(addition)
        _check_convex(addition)
    return several


def _holds_infinity(addition: Addition) -> bool:
    return any(np.isinf(values).any() for values in _numbers(addition))


def _numbers(addition: Addition) -> list[np.ndarray]:
    values = [leaf.value for leaf in (*addition.constants(), *addition.parameters())]
    return [value.data if sparse.issparse(value) else np.asarray(value) for value in values]


def _refuse(cause: str, remedy: str) -> NoReturn:
    raise InputError(
        f"additions must return DCP constraints and convex scalar penalties, but {cause}. {remedy}",
        kind="program",
    )


def _check_kind(addition: object) -> None:
    if addition is None:
        _refuse("one is None", "See that the function ends with a return.")
    if isinstance(addition, bool | np.bool_):
        _refuse(f"one is just {addition}", "Compare the terms that it is given, not plain numbers.")
    # CVXPY calls it DCP, though a choice among several values needs whole variables.
    if isinstance(addition, cp.FiniteSet) and addition.vec.size > 1:
        _refuse("a FiniteSet is not convex", _RELAX)
    if not isinstance(addition, cp.Constraint | cp.Expression):
        _refuse(
            f"one is of type {type(addition).__name__}",
            "Return one CVXPY constraint or expression, or a flat list of them.",
        )


def _check_leaves(addition: Addition) -> None:
    for variable in addition.variables():
        if variable.attributes["boolean"] or variable.attributes["integer"]:
            _refuse(
                f"the variable {variable.name()!r} takes only whole values, which is not convex",
                _RELAX,
            )
    for parameter in addition.parameters():
        if parameter.value is None:
            _refuse(f"the parameter {parameter.name()!r} has no value", "Set its `value` first.")
    if any(np.isnan(values).any() for values in _numbers(addition)):
        _refuse(f"{addition} holds NaN", "Use finite numbers.")
    # In an inequality, infinity may stand for no bound at all.
    if _holds_infinity(addition) and not isinstance(addition, cp.constraints.Inequality):
        _refuse(f"{addition} holds an infinite number", "Use finite numbers.")


def _check_convex(addition: Addition) -> None:
    rules = "Restate it by CVXPY's DCP rules: https://www.cvxpy.org/tutorial/dcp"
    if isinstance(addition, cp.Constraint):
        if not addition.is_dcp():
            _refuse(f"CVXPY cannot prove that {addition} is a convex constraint", rules)
    elif not addition.is_scalar():
        _refuse(f"{addition} has shape {addition.shape}", "Add up its entries with cp.sum.")
    elif addition.is_complex():
        _refuse(f"{addition} is complex", "Take cp.real or cp.abs of it.")
    elif not addition.is_convex():
        _refuse(f"CVXPY cannot prove that {addition} is convex", rules)
