"""Refit a model through CVXPY, with constraints and penalties of one's own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any, overload

import numpy as np

from cvxgranger._checks import check_choice, check_positive, position
from cvxgranger._diagnosis import Diagnosis, note, warning
from cvxgranger._errors import InputError
from cvxgranger._types import Floats
from cvxgranger.inference.var.dynamics import spectral_radius
from cvxgranger.inference.var.estimates import in_data_units
from cvxgranger.models.categorical.assembly import assemble, edge_table
from cvxgranger.models.categorical.result import CategoricalFit, locate_table
from cvxgranger.models.categorical.significance import no_evidence
from cvxgranger.models.fit import Fit, workings_of
from cvxgranger.models.runner import Solved
from cvxgranger.models.var.result import VarFit, var_workings_of
from cvxgranger.models.workings import unfinished
from cvxgranger.programs.base import natural_size
from cvxgranger.solving.dispatch import ORACLES, Oracle, to_cvxpy, warn_if_short
from cvxgranger.solving.solution import Certificate, Solution, Status

_BLUR = 1e-6  # in standard units, what a conic solver leaves of a zero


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
    """`Z` maps each target to its program's variable."""

    Z: dict[str, Any]
    _fit: CategoricalFit

    def table(self, source: str, target: str, lag: int = 1) -> Any:
        """The table of source -> target: the target's categories by the source's."""
        fit = self._fit
        source, target = locate_table(fit, source, target, lag)
        t = fit.names.index(source) * fit.order + lag - 1
        starts = workings_of(fit).solved[0].program.starts
        return self.Z[target][:, starts[t] : starts[t + 1]]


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
    table, and all targets are solved as one problem, so they can share structure. An edge is
    selected if it is nonzero.
    """
    from cvxgranger.oracles.extended import around

    check_choice("solver", solver, ORACLES)
    check_positive("tol", tol, below=1)
    if not isinstance(fit, Fit) or not fit.programs:
        raise InputError("fit must come from a fit function, and have an order of at least 1.")

    if isinstance(fit, VarFit):
        problem = around(workings_of(fit).solved[0].program, fit.solutions[0].x)
        A = problem.var_dict["A"]
        certificate = _solve(fit, [problem], additions(VarTerms(A, fit)), solver, tol)
        return _var_with(fit, A.value, certificate)
    problems = [to_cvxpy(program) for program in fit.programs]
    Z = {target: each.var_dict["Z"] for target, each in zip(fit.targets, problems, strict=True)}
    certificate = _solve(fit, problems, additions(CategoricalTerms(dict(Z), fit)), solver, tol)
    return _categorical_with(fit, [variable.value for variable in Z.values()], certificate)


def _solve(
    fit: Fit, problems: Sequence[Any], additions: object, solver: Oracle, tol: float
) -> Certificate:
    from cvxgranger.oracles.extended import solve_extended

    began = perf_counter()
    first = fit.programs[0]
    before = sum(solution.certificate.objective for solution in fit.solutions[: len(problems)])
    size = max(before, natural_size(first))
    # A hundredth of the tolerance sharpens the zeros.
    objective, gap, iterations = solve_extended(problems, additions, size, solver, tol / 100)
    status: Status = "optimal" if gap <= tol * max(size, abs(objective)) else "inaccurate"
    certificate = Certificate(
        status, objective, gap, iterations, perf_counter() - began, proven=False
    )
    warn_if_short(first, certificate, solver, tol)
    return certificate


def _diagnoses(
    fit: Fit, certificate: Certificate, new: Sequence[Diagnosis] = ()
) -> tuple[Diagnosis, ...]:
    message = "This fit has constraints or penalties of your own, under which no p-value holds."
    earlier = (
        replace(old, message=f"Before the additions: {old.message}")
        for old in workings_of(fit).diagnoses
    )
    return (note("customized", message), *new, *unfinished([certificate]), *earlier)


def _to_data(fit: VarFit) -> Floats:
    """The size, in the data's units, of each series' unit in the programs."""
    n = len(fit.names)
    return var_workings_of(fit).scaling.scale[:n] if fit.settings["standardize"] else np.ones(n)


def _var_with(fit: VarFit, x: Floats, certificate: Certificate) -> VarFit:
    """The fit with x in place of its first program's answer."""
    own, n = var_workings_of(fit), len(fit.names)
    units = own.scaling.scale[:n] / _to_data(fit)
    A = x * np.tile(units, fit.order) / units[:, None]
    A[np.abs(A) < _BLUR] = 0.0
    estimates, radius = in_data_units(A, own.factor, own.scaling), spectral_radius(A)

    order = estimates.orders.T[~np.eye(n, dtype=bool)]  # in the order of the edges
    edges = fit.edges.assign(selected=order > 0, order=order)
    edges["strength"] *= order > 0
    edges[["statistic", "p_value", "q_value"]] = np.nan
    unstable = warning("stability", f"It is not stable: its spectral radius is {radius:.5f}.")
    diagnoses = _diagnoses(fit, certificate, [unstable] if radius >= 1 else [])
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
        _workings=replace(
            workings_of(fit),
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
    fit: CategoricalFit, xs: Sequence[Floats], certificate: Certificate
) -> CategoricalFit:
    """The fit with each of xs in place of its target's answer."""
    from cvxgranger.oracles import mltd, mtd

    restore = mtd.restore if fit.model == "MTD" else mltd.restore
    fitted = {}
    for target, (program, _), x in zip(fit.targets, workings_of(fit).solved, xs, strict=True):
        sharp = restore(program, x * (np.abs(x) >= _BLUR))
        fitted[fit.names.index(target)] = Solved(program, Solution(sharp, certificate))
    workings = replace(
        workings_of(fit),
        edges=edge_table(fit.names, fitted, no_evidence(len(fit.names))),
        diagnoses=_diagnoses(fit, certificate),
        solved=tuple(fitted.values()),
        path=None,
        custom=certificate,
    )
    return assemble(fit.categories, fit.rows, fitted, fit.settings, workings)
