"""Check a modeller's own constraints and penalties, before CVXPY trips over them."""

from typing import NoReturn, TypeAlias

import cvxpy as cp
import numpy as np
from scipy import sparse

from cvxgranger._base.errors import InputError

Addition: TypeAlias = cp.Constraint | cp.Expression

_RELAX = "Relax it to an interval, or customize once for each of its values."


def checked(additions: object) -> list[Addition]:
    """What a modeller's function returned, one addition or several, as a list."""
    several = list(additions) if isinstance(additions, list | tuple) else [additions]
    for addition in several:
        _check_kind(addition)
        _check_leaves(addition)
        _check_convex(addition)
    return several


def holds_infinity(addition: Addition) -> bool:
    return any(np.isinf(values).any() for values in _numbers(addition))


def _numbers(addition: Addition) -> list[np.ndarray]:
    values = [leaf.value for leaf in (*addition.constants(), *addition.parameters())]
    return [value.data if sparse.issparse(value) else np.asarray(value) for value in values]


def _refuse(cause: str, remedy: str) -> NoReturn:
    raise InputError(
        f"additions must return DCP constraints and convex scalar penalties, but {cause}. {remedy}"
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
    if holds_infinity(addition) and not isinstance(addition, cp.constraints.Inequality):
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
