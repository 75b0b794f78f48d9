"""From a user's data and arguments to the factored sample that the VAR models work on."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._checks import check_choice, check_count, positions
from cvxgranger._errors import InputError
from cvxgranger._types import Bools, Floats, Ints
from cvxgranger.data import degeneracy
from cvxgranger.data.inputs import as_recording
from cvxgranger.data.lagged import TRENDS, Design, Factor
from cvxgranger.data.numeric import as_signals
from cvxgranger.data.recording import Recording
from cvxgranger.data.runs import check_order, count_rows, largest_order, usable_rows
from cvxgranger.inference.var.order import CRITERIA, order_criteria
from cvxgranger.models.order_choice import given_order, search_note

_WIDEST_SEARCH = 1500  # lagged columns; a default search stops here, to stay quick


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows that an order leaves, and their factor in standard units."""

    design: Design
    rows: Ints
    factor: Factor
    standardize: bool = True

    @classmethod
    def of(cls, design: Design, order: int, standardize: bool = True) -> "Sample":
        rows = usable_rows(design.signals.runs, order)
        return cls(design, rows, design.factor(rows, order), standardize)

    @property
    def units(self) -> Floats:
        """The size, in the programs' units, of each series' standard deviation."""
        n = self.design.series
        return np.ones(n) if self.standardize else self.design.scale[:n]

    def program_data(self, free: Bools) -> dict[str, Any]:
        """H, Y and free for a program with as many lags as `free` has."""
        factor = self.factor.rescaled(self.units)
        return {"H": factor.H[: free.shape[1]], "Y": factor.Y, "free": free}

    def standard(self, x: Floats) -> Floats:
        """A program's x in standard units, padded with zeros to the sample's order."""
        A = x * np.tile(self.units, x.shape[1] // len(x)) / self.units[:, None]
        return np.pad(A, ((0, 0), (0, len(self.factor.H) - A.shape[1])))

    def variances(self, A: Floats) -> Floats:
        """Each equation's mean squared residual, for A in standard units."""
        return np.sum((self.factor.Y - A @ self.factor.H) ** 2, axis=1)

    def check(self) -> tuple[str, ...]:
        """Refuse series that make the tests meaningless, and return notes on doubtful ones."""
        degeneracy.refuse_constant(self.design)
        notes = degeneracy.check_redundancy(self.design, self.factor, self.rows)
        if self.factor.residual_df > 0:
            degeneracy.refuse_perfect_prediction(self.design, self.factor)
        return notes


def design_of(data: Any, trend: str, exog: Any, progress: bool | None = False) -> Design:
    """`exog` names columns of the data, or is itself data with the same rows."""
    check_choice("trend", trend, TRENDS)
    recording = as_recording(data)
    if exog is None:
        return Design(as_signals(recording), trend, 0, progress)
    recording, extra = with_exog(recording, exog)
    if len(extra) == len(recording.names):
        raise InputError("exog names every series, which leaves none to model.")
    names = [name for name in recording.names if name not in extra] + extra
    return Design(
        as_signals(replace(recording, table=recording.table[names])), trend, len(extra), progress
    )


def with_exog(recording: Recording, exog: Any) -> tuple[Recording, list[str]]:
    if isinstance(exog, str) or (
        isinstance(exog, list | tuple) and all(isinstance(name, str) for name in exog)
    ):
        return recording, [recording.names[k] for k in positions("exog", exog, recording.names)]
    extra = as_recording(exog).table.reset_index(drop=True)
    if len(extra) != len(recording.table):
        raise InputError(f"exog has {len(extra)} rows, but the data have {len(recording.table)}.")
    if list(extra.columns) == [f"x{k}" for k in range(extra.shape[1])]:
        extra = extra.rename(columns=lambda name: f"exog{name[1:]}")
    table = pd.concat([recording.table.reset_index(drop=True), extra], axis=1)
    return replace(recording, table=table), list(extra.columns)


def named_pairs(matrix: Bools, names: tuple[str, ...]) -> list[tuple[str, str]]:
    return [(names[source], names[target]) for target, source in np.argwhere(matrix)]


def rows_to_test(design: Design, spare: int = 1) -> Callable[[int], float]:
    """The rows that an order needs: one for each coefficient of an equation, and `spare` more."""
    return lambda order: design.fixed + order * design.series + spare


def default_bound(design: Design, rows_per_unknown: float) -> int:
    """Schwert's 12 (T / 100)^(1/4), lowered until at least half of the rows stay usable.

    It also leaves `rows_per_unknown` rows for each coefficient of an equation.
    """
    runs, total = design.signals.runs, count_rows(design.signals.runs, 0)
    unknowns = rows_to_test(design, design.series)
    largest = largest_order(runs, lambda order: max(total / 2, rows_per_unknown * unknowns(order)))
    return max(min(int(12 * (total / 100) ** 0.25), largest, _WIDEST_SEARCH // design.series), 1)


def choose_order(design: Design, order: Any, max_order: int | None) -> tuple[int, tuple[str, ...]]:
    """Pass a given order through, or compare all orders by a criterion on a common sample."""
    if order is not None and not isinstance(order, str):
        return given_order(order, max_order, least=0), ()
    criterion = "bic" if order is None else order
    check_choice("order, if not a number,", criterion, CRITERIA)
    bound = default_bound(design, 2) if max_order is None else max_order
    check_count("max_order", bound)
    runs, n = design.signals.runs, design.series
    check_order("max_order", bound, runs, n, rows_to_test(design, spare=n))
    sample = Sample.of(design, bound)
    sample.check()
    chosen = int(order_criteria(sample.factor, criterion).argmin())
    note = search_note(criterion, chosen, 0, bound)
    if chosen == 0 and n > 5:
        note += (
            f" Each lag costs {n * n} coefficients; fit_sparse_var pays only for those it needs."
        )
    return chosen, (note,)
