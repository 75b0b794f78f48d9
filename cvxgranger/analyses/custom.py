"""Refit a model through CVXPY, with constraints and penalties of one's own."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import numpy as np

from cvxgranger._checks import check_choice, check_count, check_positive, position
from cvxgranger._errors import InputError
from cvxgranger._types import Floats
from cvxgranger.inference.var.dynamics import spectral_radius
from cvxgranger.models.categorical.assembly import categorical_fields
from cvxgranger.models.categorical.result import CategoricalFit
from cvxgranger.models.fit import Fit
from cvxgranger.models.runner import Solved
from cvxgranger.models.var.assembly import in_data_units
from cvxgranger.models.var.result import VarFit
from cvxgranger.solving.dispatch import ORACLES, to_cvxpy, warn_if_short
from cvxgranger.solving.solution import Certificate, Solution

_BLUR = 1e-6  # in standard units, what a conic solver leaves of a zero


@dataclass(frozen=True)
class VarTerms:
    """`A` is the program's variable [A_1 ... A_p], in its own units."""

    A: Any
    _names: tuple[str, ...]
    _to_data: Floats

    def lags(self, source: str, target: str) -> Any:
        """The coefficients of source -> target, from lag 1 up, in the data's units."""
        i, j = position("target", target, self._names), position("source", source, self._names)
        return self.A[i, j :: len(self._names)] * (self._to_data[i] / self._to_data[j])


@dataclass(frozen=True)
class CategoricalTerms:
    """`Z` maps each target to its program's variable."""

    Z: dict[str, Any]
    _fit: CategoricalFit

    def table(self, source: str, target: str, lag: int = 1) -> Any:
        """The table of source -> target: the target's categories by the source's."""
        fit = self._fit
        check_count("lag", lag)
        if lag > fit.order:
            raise InputError(f"lag must be at most the fit's order, {fit.order}, not {lag}.")
        t = position("source", source, fit.names) * fit.order + lag - 1
        Z, starts = (
            self.Z[fit.targets[position("target", target, fit.targets)]],
            fit._solved[0].program.starts,
        )
        return Z[:, starts[t] : starts[t + 1]]


def customize(
    fit: Any, additions: Callable[[Any], Any], *, solver: str = "clarabel", tol: float = 1e-6
) -> Any:
    """Solve a fit's program again with additions, and return an ordinary fit without p-values.

    `additions(terms)` returns CVXPY constraints and convex scalar penalties, one or a list. For a VAR,
    `terms.lags(source, target)` gives coefficients, and the program is the fit's first: it has no
    refit and no stability bound. For categorical fits `terms.table(source, target, lag)` gives a
    table, and all targets are solved as one problem, so they can share structure. An edge is
    selected if it is nonzero.
    """
    from cvxgranger.oracles.extended import solve_extended

    check_choice("solver", solver, ORACLES)
    check_positive("tol", tol, below=1)
    if not isinstance(fit, Fit) or not fit.programs or fit._custom:
        raise InputError("fit must come from a fit function, and have an order of at least 1.")
    programs = fit.programs[:1] if isinstance(fit, VarFit) else fit.programs
    began, problems = perf_counter(), [to_cvxpy(program) for program in programs]
    variables = [problem.var_dict["A" if isinstance(fit, VarFit) else "Z"] for problem in problems]
    terms: VarTerms | CategoricalTerms
    if isinstance(fit, VarFit):
        scale = fit._scale[: len(fit.names)]
        terms = VarTerms(
            variables[0], fit.names, scale if fit.settings["standardize"] else scale / scale
        )
    else:
        assert isinstance(fit, CategoricalFit)
        terms = CategoricalTerms(dict(zip(fit.targets, variables, strict=True)), fit)
    # A hundredth of the tolerance sharpens the zeros.
    objective, gap, iterations = solve_extended(problems, additions(terms), solver, tol / 100)
    status = "optimal" if gap <= tol * max(1, abs(objective)) else "inaccurate"
    certificate = Certificate(status, objective, gap, iterations, perf_counter() - began)
    warn_if_short(programs[0], certificate, solver, tol)

    xs = [variable.value for variable in variables]
    changes = (
        _var_changes(fit, terms, xs[0])
        if isinstance(terms, VarTerms)
        else _categorical_changes(fit, xs, certificate)
    )
    changes["_edges"][["statistic", "p_value", "q_value"]] = np.nan
    note = "This fit has constraints or penalties of your own, under which no p-value holds."
    notes = (
        note,
        *changes.pop("notes", ()),
        *(f"Before the additions: {old}" for old in fit.notes),
    )
    return replace(fit, **changes, notes=notes, _custom=certificate, _path=None)


def _var_changes(fit: Any, terms: VarTerms, x: Floats) -> dict[str, Any]:
    units = fit._scale[: len(x)] / terms._to_data
    A = x * np.tile(units, fit.order) / units[:, None]
    A[np.abs(A) < _BLUR] = 0.0
    changes = in_data_units(A, fit._factor, fit._centre, fit._scale, fit._span)
    edges, order = fit.edges, changes["orders"].T[~np.eye(len(x), dtype=bool)]
    edges = edges.assign(selected=order > 0, order=order, strength=edges["strength"] * (order > 0))
    radius = spectral_radius(A)
    notes = (f"It is not stable: its spectral radius is {radius:.5f}.",) * (radius >= 1)
    unknown = {"_whiteness": None, "_least_squares": False, "_solved": ()}
    return changes | unknown | {"spectral_radius": radius, "_edges": edges, "notes": notes}


def _categorical_changes(fit: Any, xs: list[Floats], certificate: Certificate) -> dict[str, Any]:
    from cvxgranger.oracles import mltd, mtd

    restore: Any = (mtd if fit.model == "MTD" else mltd).restore
    fitted = {
        fit.names.index(target): Solved(
            program, Solution(restore(program, x * (np.abs(x) >= _BLUR)), certificate)
        )
        for target, program, x in zip(fit.targets, fit.programs, xs, strict=True)
    }
    untested = np.full((len(fit.names),) * 2, np.nan)
    return categorical_fields(fit.names, fitted, untested, untested, untested)
