"""What every program offers, and what every solver hands back."""

from abc import ABC, abstractmethod
from dataclasses import Field, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Floats


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Lock an array that nobody else holds, so that a certificate of it stays true, and return it."""
    array.flags.writeable = False
    return array


class StaysReadOnly:
    """NumPy drops the lock when it pickles or deep-copies an array. This puts it back."""

    def __setstate__(self, state: dict[str, object]) -> None:
        for name, value in state.items():
            vars(self)[name] = read_only(value) if isinstance(value, np.ndarray) else value


class Answer(NamedTuple):
    """A feasible point, its objective, and a lower bound on the optimum."""

    x: Floats
    objective: float
    bound: float
    iterations: int


class Program(StaysReadOnly, ABC):
    """A convex program in one matrix variable x. Its methods define it; they solve nothing."""

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]  # every kind of program is a dataclass

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The shape of x."""

    @abstractmethod
    def objective(self, x: Floats) -> float:
        """The value to minimise, whether or not x is feasible."""

    @abstractmethod
    def _violations(self, x: Floats) -> dict[str, float]:
        """What is wrong if x breaks each constraint, in words, and by how much it does."""

    def violation(self, x: Floats) -> float:
        """The largest amount by which x breaks a constraint."""
        return float(np.max([0.0, *self._violations(x).values()]))

    @property
    def _unit(self) -> float:
        """The size of objective below which a tolerance is absolute, not relative."""
        return 1.0

    def _freeze(self, field: str, dtype: DTypeLike, ndim: int) -> None:
        """Replace a field by a read-only array. One that is already read-only is shared."""
        given = getattr(self, field)
        shared = isinstance(given, np.ndarray) and not given.flags.writeable
        try:
            array = np.array(given, dtype=dtype, order="C", copy=None if shared else True)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{field} must be an array of numbers: {error}.", kind="program"
            ) from None
        if array.ndim != ndim or array.size == 0 or not np.isfinite(array).all():
            raise InputError(
                f"{field} must be a {ndim}-dimensional array, finite and not empty.", kind="program"
            )
        object.__setattr__(self, field, read_only(array))


def arguments_of(program: Program) -> dict[str, object]:
    """The keyword arguments that would build the program again."""
    return {field.name: getattr(program, field.name) for field in fields(program)}


def worst_violation(program: Program, x: Floats) -> str:
    """In words, the constraint that x breaks most."""
    amounts = program._violations(x)
    return max(amounts, key=lambda words: amounts[words])


def objective_scale(program: Program, objective: float) -> float:
    """What a tolerance is relative to: the objective's size, or the program's floor for it."""
    return max(program._unit, abs(objective))


def allowed_gap(program: Program, objective: float, tol: float) -> float:
    return tol * objective_scale(program, objective)


def accepts(program: Program, answer: Answer, tol: float) -> bool:
    """The one stopping rule: the proven gap is within the tolerance."""
    gap = answer.objective - answer.bound
    return bool(np.isfinite(gap) and gap <= allowed_gap(program, answer.objective, tol))
