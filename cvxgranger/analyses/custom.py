"""Refit a model through CVXPY, with constraints and penalties of one's own."""

import warnings
from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any, overload

import numpy as np

from cvxgranger._base.checks import check_choice, check_positive, position
from cvxgranger._base.diagnosis import Diagnosis, note, prefixed, warning
from cvxgranger._base.errors import ConvergenceWarning, InputError
from cvxgranger._base.types import Floats
from cvxgranger.inference.var.dynamics import spectral_radius
from cvxgranger.inference.var.estimates import in_data_units
from cvxgranger.models.categorical.assembly import assemble, edge_table
from cvxgranger.models.categorical.refit import blanked, without_blanks
from cvxgranger.models.categorical.result import (
    CategoricalFit,
    equation_of,
    locate_table,
    unseen_of,
)
from cvxgranger.models.evidence import Evidence
from cvxgranger.models.fit import Fit, internals_of
from cvxgranger.models.var.result import VarFit, var_internals_of
from cvxgranger.programs.base import objective_scale
from cvxgranger.solving.dispatch import ORACLES, Oracle, solve
from cvxgranger.solving.runner import Solved
from cvxgranger.solving.solution import Certificate, Solution, Status


@dataclass(frozen=True)
class VarTerms:
    """`A` is the program's variable [A_1 ... A_p], in its own units."""

    A: Any
    _fit: VarFit

    def lags(self, source: str, target: str) -> Any:
        """The coefficients of source -> target, from lag 1 up, in the data's units."""
        names, to_data = self._fit.names, _to_data(self._fit)
        i, j = position("target", target, names), position("source", source, names)
        return self.A[i, j :: len(names)] * (to_data[i] / to_data[j])


@dataclass(frozen=True)
class CategoricalTerms:
    """The variables of a categorical fit's programs. It keeps track of which were asked for."""

    _variables: dict[str, Any]
    _fit: CategoricalFit
    _asked: set[tuple[str, int] | None] = field(default_factory=set)  # None stands for all of Z

    @property
    def Z(self) -> dict[str, Any]:
        """Each target's whole variable."""
        self._asked.add(None)
        return self._variables

    def table(self, source: str, target: str, lag: int = 1) -> Any:
        """The table of source -> target: the target's categories by the source's."""
        fit = self._fit
        source, target = locate_table(fit, source, target, lag)
        t = fit.names.index(source) * fit.order + lag - 1
        self._asked.add((target, t))
        starts = internals_of(fit).solved[0].program.starts
        return self._variables[target][:, starts[t] : starts[t + 1]]


@overload
def customize(
    fit: VarFit, additions: Callable[[VarTerms], object], *, solver: Oracle = ..., tol: float = ...
) -> VarFit: ...
@overload
def customize(
    fit: CategoricalFit,
    additions: Callable[[CategoricalTerms], object],
    *,
    solver: Oracle = ...,
    tol: float = ...,
) -> CategoricalFit: ...
def customize(
    fit: VarFit | CategoricalFit,
    additions: Callable[[Any], object],
    *,
    solver: Oracle = "clarabel",
    tol: float = 1e-6,
) -> VarFit | CategoricalFit:
    """Solve a fit's program again with additions, and return an ordinary fit without p-values.

    `additions(terms)` returns CVXPY constraints and convex scalar penalties, one or a list. For a VAR,
    `terms.lags(source, target)` gives coefficients, and the program is the fit's first: it has no
    refit and no stability bound. For categorical fits `terms.table(source, target, lag)` gives a
    table, and all targets are solved as one problem, so they can share structure. A refit stays one:
    the tables that it dropped stay out, but for those that the additions name, and `additions` may
    be called twice to find them. An edge is
    selected if it is nonzero. An answer that breaks an added constraint by more than `tol` of that
    constraint's own size is "inaccurate", and warns.
    """
    from cvxgranger.oracles.frames import VarFrame

    check_choice("solver", solver, ORACLES)
    check_positive("tol", tol, below=1)
    if not isinstance(fit, Fit) or not fit.programs:
        raise InputError(
            "fit must come from a fit function, and have an order of at least 1.", kind="model"
        )
    if not isinstance(fit, VarFit | CategoricalFit):
        raise InputError(
            "A mixed fit cannot be customised. Add to to_cvxpy of one of its programs.",
            kind="model",
        )

    if isinstance(fit, VarFit):
        units = _to_standard(fit)
        program = internals_of(fit).solved[0].program
        frame = VarFrame(program, units[:, None] / np.tile(units, fit.order))
        terms = VarTerms(frame.variables[0], fit)
        xs, certificate, faults = _solve(fit.solutions[:1], frame, additions(terms), solver, tol)
        return _var_with(fit, xs[0], certificate, faults)
    return _customize_tables(fit, additions, solver, tol)


def _customize_tables(
    fit: CategoricalFit, additions: Callable[[Any], object], solver: Oracle, tol: float
) -> CategoricalFit:
    from cvxgranger.oracles.frames import CategoricalFrame

    def posed(solved: Sequence[Solved]) -> tuple[Any, CategoricalTerms, object]:
        programs = [each.program for each in solved]
        before = sum(each.solution.certificate.objective for each in solved)
        frame = CategoricalFrame(programs, objective_scale(programs[0], before))
        terms = CategoricalTerms(dict(zip(fit.targets, frame.variables, strict=True)), fit)
        return frame, terms, additions(terms)

    solved, notes = internals_of(fit).solved, list[Diagnosis]()
    frame, terms, added = posed(solved)
    wider = tuple(_reopened(fit, target, terms._asked) for target in fit.targets)
    if any(new is not old for new, old in zip(wider, solved, strict=True)):
        solved = wider
        frame, terms, added = posed(solved)
        if None in terms._asked:
            message = (
                "The additions use Z, which spans the dropped tables too, so they were added to the "
                "penalised programs, without refit or threshold. To keep those, use terms.table."
            )
            notes.append(warning("customized", message))
    before = [each.solution for each in solved]
    xs, certificate, faults = _solve(before, frame, added, solver, tol, depth=4)

    if None not in terms._asked:  # an oracle leaves specks in blanked tables, which are no edges
        for k, (target, program) in enumerate(zip(fit.targets, frame.programs, strict=True)):
            asked = [t for name, t in filter(None, terms._asked) if name == target]
            xs[k] = without_blanks(program, xs[k], but=asked)
    return _categorical_with(fit, frame.programs, xs, certificate, [*faults, *notes])


def _reopened(fit: CategoricalFit, target: str, asked: Set[tuple[str, int] | None]) -> Solved:
    """The target's program, with the data put back into any blanked table that the additions use."""
    solved = internals_of(fit).solved[fit.targets.index(target)]
    whole = equation_of(fit, target).program
    if whole is solved.program:
        return solved
    used = solved.program.contexts.any(axis=0)
    blank = whole.contexts.any(axis=0) & ~used
    named = np.array([(target, t) in asked for t in range(len(used))])
    if None in asked:
        program = _penalised(fit, target)
    elif (named & blank).any():
        program = blanked(whole, used | named)
    else:
        return solved
    return Solved(program, solve(program))


def _penalised(fit: CategoricalFit, target: str) -> Any:
    program = equation_of(fit, target).program
    weights = np.sqrt(program.sizes) if fit.settings["weights"] == "size" else ()
    return replace(program, lam=fit.lam[target], weights=tuple(weights))


def _solve(
    before: Sequence[Solution],
    frame: Any,
    additions: object,
    solver: Oracle,
    tol: float,
    depth: int = 3,
) -> tuple[list[Floats], Certificate, list[Diagnosis]]:
    """`before` answers the frame's programs without the additions, and `depth` places a warning."""
    from cvxgranger.oracles.extended import is_settled, solve_extended

    began = perf_counter()
    bound = sum(old.certificate.objective - old.certificate.gap for old in before)
    found = solve_extended(frame, additions, [old.x for old in before], bound, solver, tol)
    status: Status = "optimal" if is_settled(frame, found, tol) else "inaccurate"
    certificate = Certificate(
        status, found.objective, found.gap, found.iterations, perf_counter() - began, proven=False
    )
    if status == "optimal":
        return found.xs, certificate, []
    broken = found.breach > tol
    fault = (
        f"breaks an added constraint by {found.breach:.1e} of its size"
        if broken
        else f"has an estimated gap of {found.gap:.1e}"
    )
    message = (
        f"The answer from {solver!r} {fault}, short of tol={tol:g}. Try the other of clarabel and "
        "scs, or restate the additions so that each function's argument is near 1 in size."
    )
    warnings.warn(message, ConvergenceWarning, stacklevel=depth)
    return found.xs, certificate, [warning("solver", message)]


def _diagnoses(fit: Fit, new: Sequence[Diagnosis]) -> tuple[Diagnosis, ...]:
    message = "This fit has constraints or penalties of your own, under which no p-value holds."
    # Their remedies were for the call that made the fit, and customize takes none.
    earlier = prefixed(
        "Before the additions:", map(Diagnosis.without_remedy, internals_of(fit).diagnoses)
    )
    return (note("customized", message), *new, *earlier)


def _to_data(fit: VarFit) -> Floats:
    """The size, in the data's units, of each series' unit in the programs."""
    n = len(fit.names)
    return var_internals_of(fit).scaling.scale[:n] if fit.settings["standardize"] else np.ones(n)


def _to_standard(fit: VarFit) -> Floats:
    """The size, in the programs' units, of each series' standard unit."""
    return var_internals_of(fit).scaling.scale[: len(fit.names)] / _to_data(fit)


def _stability(fit: VarFit, radius: float) -> list[Diagnosis]:
    """A warning if the answer is unstable, or beyond the radius that the fit was held to."""
    bound = fit.settings.get("radius") if fit.settings.get("stability") != "none" else None
    if radius >= 1:
        fault = f"It is not stable: its spectral radius is {radius:.5f}."
    elif bound is not None and radius > bound * (1 + 1e-6):
        fault = f"Its spectral radius is {radius:.5f}, above the fit's radius={bound:g}."
    else:
        return []
    return [warning("stability", f"{fault} customize keeps no stability bound: add your own.")]


def _var_with(fit: VarFit, x: Floats, certificate: Certificate, faults: list[Diagnosis]) -> VarFit:
    """The fit with x in place of its first program's answer."""
    own, n = var_internals_of(fit), len(fit.names)
    units = _to_standard(fit)
    A = x * np.tile(units, fit.order) / units[:, None]
    estimates, radius = in_data_units(A, own.factor, own.scaling), spectral_radius(A)

    order = estimates.orders.T[~np.eye(n, dtype=bool)]  # in the order of the edges
    edges = fit.edges.assign(selected=order > 0, order=order)
    edges["strength"] *= order > 0
    edges[["statistic", "p_value", "q_value"]] = np.nan
    diagnoses = _diagnoses(fit, [*faults, *_stability(fit, radius)])
    return replace(
        fit,
        coefs=estimates.coefs,
        intercept=estimates.intercept,
        slope=estimates.slope,
        exog_coefs=estimates.exog_coefs,
        noise_cov=estimates.noise_cov,
        orders=estimates.orders,
        spectral_radius=radius,
        placebo=None,
        _internals=replace(
            internals_of(fit),
            edges=edges,
            diagnoses=diagnoses,
            solved=(),
            path=None,
            custom=certificate,
        ),
        _var=own._replace(
            whiteness=None, least_squares=False, origin=own.origin.with_unknown_effects()
        ),
    )


def _categorical_with(
    fit: CategoricalFit,
    programs: Sequence[Any],
    xs: Sequence[Floats],
    certificate: Certificate,
    faults: list[Diagnosis],
) -> CategoricalFit:
    """The fit with each of xs in place of its target's answer."""
    fitted = {}
    for target, program, x in zip(fit.targets, programs, xs, strict=True):
        fitted[fit.names.index(target)] = Solved(program, Solution(x, certificate))
    internals = replace(
        internals_of(fit),
        edges=edge_table(fit.names, fitted, Evidence.untested(len(fit.names))),
        diagnoses=_diagnoses(fit, faults),
        solved=tuple(fitted.values()),
        path=None,
        custom=certificate,
    )
    whole = [_penalised(fit, target) for target in fit.targets]
    return assemble(
        fit.categories, unseen_of(fit), fit.rows, whole, fitted, fit.settings, internals
    )
