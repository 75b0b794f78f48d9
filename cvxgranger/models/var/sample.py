"""From a user's data to the factored sample that the VAR models work on."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from cvxgranger._checks import positions
from cvxgranger._diagnosis import Diagnosis
from cvxgranger._errors import InputError
from cvxgranger._types import Bools, Floats, Ints
from cvxgranger.data import degeneracy
from cvxgranger.data.design import Design, Trend
from cvxgranger.data.factor import Factor
from cvxgranger.data.inputs import Data, as_recording
from cvxgranger.data.recording import Recording
from cvxgranger.data.runs import short_runs, usable_rows
from cvxgranger.models.var.settings import Exog
from cvxgranger.programs import LeastSquares


@dataclass(frozen=True, eq=False)
class Sample:
    """A design at one order: the rows that have so many lags, and their factor."""

    design: Design
    rows: Ints
    factor: Factor
    standardize: bool = True

    @classmethod
    def of(cls, design: Design, order: int, standardize: bool = True) -> Self:
        rows = usable_rows(design.runs, order)
        return cls(design, rows, design.factor(rows, order), standardize)

    @property
    def units(self) -> Floats:
        """The size, in the programs' units, of each series' standard deviation."""
        n = self.design.series
        return np.ones(n) if self.standardize else self.design.scaling.scale[:n]

    def least_squares(self, free: Bools) -> LeastSquares:
        """The program with as many lags as `free` has. The other programs add to its data."""
        factor = self.factor.rescaled(self.units)
        return LeastSquares(H=factor.H[: free.shape[1]], Y=factor.Y, free=free)

    def standard(self, x: Floats) -> Floats:
        """A program's x in standard units, padded with zeros to the sample's order."""
        series, columns = x.shape
        A = np.zeros((series, len(self.factor.H)))
        A[:, :columns] = x * np.tile(self.units, columns // series) / self.units[:, None]
        return A

    def variances(self, A: Floats) -> Floats:
        """Each equation's mean squared residual, for A in standard units."""
        return np.sum((self.factor.Y - A @ self.factor.H) ** 2, axis=1)

    def check(self) -> list[Diagnosis]:
        """Refuse series that make the tests meaningless, and warn of doubtful ones."""
        degeneracy.refuse_constant(self.design)
        diagnoses = degeneracy.check_redundancy(self.design, self.factor, self.rows)
        if self.factor.residual_df > 0:
            degeneracy.refuse_perfect_prediction(self.design, self.factor)
        return diagnoses


def rows_lost(design: Design, order: int) -> list[Diagnosis]:
    """What was left out in reading, for gaps, and for being too short for this order."""
    return [*design.diagnoses, *short_runs(design.runs, order)]


def design_of(data: Data, trend: Trend, exog: Exog, progress: bool | None = False) -> Design:
    recording = as_recording(data)
    if exog is None:
        return Design.of(recording, trend, 0, progress)
    recording, exogenous = with_exog(recording, exog)
    modelled = [name for name in recording.names if name not in exogenous]
    if not modelled:
        raise InputError("exog names every series, which leaves none to model.")
    recording = replace(recording, table=recording.table[modelled + exogenous])
    return Design.of(recording, trend, len(exogenous), progress)


def with_exog(recording: Recording, exog: Data) -> tuple[Recording, list[str]]:
    """The recording with the exogenous series among its columns, and their names."""
    several_names = isinstance(exog, list | tuple) and all(isinstance(name, str) for name in exog)
    if isinstance(exog, str) or several_names:
        return recording, [recording.names[k] for k in positions("exog", exog, recording.names)]
    extra = as_recording(exog).table.reset_index(drop=True)
    if len(extra) != len(recording.table):
        raise InputError(f"exog has {len(extra)} rows, but the data have {len(recording.table)}.")
    if list(extra.columns) == [f"x{k}" for k in range(extra.shape[1])]:
        extra = extra.rename(columns=lambda name: f"exog{name[1:]}")
    table = pd.concat([recording.table.reset_index(drop=True), extra], axis=1)
    return replace(recording, table=table), list(extra.columns)
