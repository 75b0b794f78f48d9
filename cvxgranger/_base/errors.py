"""What the package raises and warns."""

import warnings
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import replace
from typing import Any

from cvxgranger._base.diagnosis import Diagnosis, Remedy, warning
from cvxgranger._base.wording import Text, Words, worded


class InputError(ValueError):
    """The data or an argument cannot be used. The message names it, and says what to do.

    Its `kind`, `series`, `rows` and `remedy` are as in a fit's `diagnoses`.
    """

    _cause: Diagnosis

    def __init__(
        self,
        finding: Words = "",
        *,
        advice: Words = "",
        kind: str = "option",
        series: Iterable[str] = (),
        rows: Iterable[int] = (),
        remedy: Remedy | None = None,
    ) -> None:
        finding = finding if isinstance(finding, Text) else str(finding)
        self._cause = warning(kind, finding, series, advice=advice, rows=rows, remedy=remedy)
        super().__init__(self._cause.message)

    @property
    def kind(self) -> str:
        return self._cause.kind

    @property
    def series(self) -> tuple[str, ...]:
        return self._cause.series

    @property
    def rows(self) -> tuple[int, ...]:
        return self._cause.rows

    @property
    def remedy(self) -> dict[str, Any] | None:
        """Options with which the same call gets past this error, if any are known."""
        return deepcopy(dict(self._cause.remedy or {})) or None


class SolverError(RuntimeError):
    """A solver returned no point at all, so there is nothing to build a fit from."""


class ConvergenceWarning(UserWarning):
    """A solver stopped before its gap reached the tolerance."""


def cause_of(error: InputError) -> Diagnosis:
    """The error's facts, as a warning."""
    return error._cause


def refusal_for(cause: Diagnosis, **changes: Any) -> InputError:
    """The inverse of `cause_of`, with any of the facts changed."""
    facts = vars(replace(cause, **changes))
    return InputError(**{name: value for name, value in facts.items() if name != "handled"})


def located(where: Words, error: InputError) -> InputError:
    """The same error, led by the words that say where it arose."""
    return refusal_for(cause_of(error).within(where))


def warn(diagnosis: Diagnosis, stacklevel: int) -> None:
    """Raise it as Python's own warning, which keeps both wordings."""
    raised = UserWarning(diagnosis.message)
    vars(raised)["_cause"] = diagnosis
    warnings.warn(raised, stacklevel=stacklevel + 1)


def words_of(problem: Exception | str) -> Words:
    """Of any error or warning. Ours may have a `Text` as their argument."""
    if cause := getattr(problem, "_cause", None):
        return cause.words
    first = next(iter(getattr(problem, "args", ())), None)
    return first if isinstance(first, Text) else str(problem)


def in_shell(problem: Exception | str) -> str:
    return worded(words_of(problem), shell=True)
