"""From a user's data to the factored sample that the VAR models work on."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from cvxgranger._base.checks import positions
from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger._base.wording import about
from cvxgranger.data import degeneracy
from cvxgranger.data.adjustments import Adjustments
from cvxgranger.data.alignment import aligned
from cvxgranger.data.design import Columns, Design, Trend
from cvxgranger.data.factor import Factor
from cvxgranger.data.recording import Recording, diagnosed, diagnoses_of
from cvxgranger.data.runs import short_runs, usable_rows
from cvxgranger.inference.var import panel
from cvxgranger.models.var.settings import Exog
from cvxgranger.programs import LeastSquares
from cvxgranger.reading.inputs import Data, as_recording

_BLUR = 3e-3  # of a series' size: a little more than a dependence may leave and still count as one


@dataclass(frozen=True, eq=False)
class Sample:
    """A design at one order: the columns of the rows that have so many lags, and their factor."""

    columns: Columns
    factor: Factor
    standardize: bool = True
    biased: bool = False  # by trial effects, in a way that could not be corrected

    @classmethod
    def of(cls, design: Design, order: int, standardize: bool = True) -> Self:
        columns = design.columns(usable_rows(design.runs, order), order)
        factor = columns.factor()
        if order == 0 or columns.groups is None or design.adjustments.effects == "position":
            return cls(columns, factor, standardize)
        groups = columns.groups
        trials = panel.Trials(groups.trial, groups.ranks, groups.ties(panel.HORIZON))
        corrected = panel.corrected(factor, trials, columns.blocks())
        return cls(columns, corrected or factor, standardize, biased=corrected is None)

    @property
    def design(self) -> Design:
        return self.columns.design

    @property
    def rows(self) -> Ints:
        return self.columns.rows

    @property
    def is_short_panel(self) -> bool:
        """Whether the trials' means were taken out, and a bias of one over their length would show."""
        if self.columns.groups is None or self.design.adjustments.effects == "position":
            return False
        return panel.bias_would_show(int(self.columns.groups.ranks.sum()), len(self.rows))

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

    def residuals(self, A: Floats) -> Iterator[tuple[Floats, Ints]]:
        """Blocks of the residuals [row, target] under A, each with the number of every row's run."""
        to_residual = self.factor.residual_map(A)
        for rows, block in self.columns.parts():
            yield block @ to_residual.T, np.searchsorted(self.design.runs[:, 1], rows, side="right")

    def check(self, pairwise: bool = False) -> list[Diagnosis]:
        """Refuse series that make the tests meaningless, and warn of doubtful ones."""
        design, factor = self.design, self.factor
        degeneracy.refuse_constant(design)
        diagnoses = degeneracy.check_redundancy(design, factor, self.rows, pairwise)
        if factor.residual_df > 0 and not (pairwise and diagnoses):
            degeneracy.refuse_perfect_prediction(design, factor)
        given = range(design.trend_terms, design.trend_terms + design.given_exog)
        if idle := [design.exog_names[k - given.start] for k in factor.idle if k in given]:
            message = about(
                idle,
                "The exogenous {} [says|say] nothing new on the rows in use, and [gets|get] 0.",
            )
            diagnoses.append(note("exog", message, idle))
        if late := [step for step in design.adjustments.steps if step > self.rows[-1]]:
            message = (
                f"Too few rows follow the step at row {late[0]} to measure it, so forecasts would "
                "return to the old level. Lower the order, or wait for more rows."
            )
            diagnoses.append(warning("few rows", message))
        if self.biased and self.is_short_panel:
            message = (
                "The trials are too short for the bias of their effects to be corrected, so edges may "
                "be false. Lower the order, or use longer trials."
            )
            diagnoses.append(warning("unit means", message))
        return diagnoses

    def to_fit(self, order: int, pairwise: bool) -> Self:
        """The sample without the lags that only the test needed."""
        same = self.factor.order == order
        sample = self if same else self.of(self.design, order, self.standardize)
        return sample.determined() if pairwise else sample

    def determined(self) -> Self:
        """If its series are dependent, the sample with a little ridge, which treats them all alike."""
        if degeneracy.dependence(self.design, self.factor, self.rows) is None:
            return self
        return replace(self, factor=self.factor.blurred(_BLUR))


def rows_lost(design: Design, order: int) -> list[Diagnosis]:
    """What was left out in reading, for gaps, and for being too short for this order."""
    return [*design.diagnoses, *short_runs(design.runs, order)]


def design_of(
    data: Data, trend: Trend, exog: Exog, adjustments: Adjustments, progress: bool | None = False
) -> Design:
    recording, exogenous = as_recording(data), list[str]()
    if exog is not None:
        recording, exogenous = with_exog(recording, exog)
    if len(exogenous) == len(recording.names):
        raise InputError("exog names every series, which leaves none to model.")
    return Design.of(recording, trend, exogenous, adjustments, progress)


def is_names(exog: Exog) -> bool:
    several = isinstance(exog, list | tuple) and all(isinstance(name, str) for name in exog)
    return several or isinstance(exog, str)


def with_exog(recording: Recording, exog: Data) -> tuple[Recording, list[str]]:
    """The recording with the exogenous series among its columns, and their names."""
    if is_names(exog):
        names = [recording.names[k] for k in positions("exog", exog, recording.names)]
        return _without_doubts_on(recording, names), names
    labelled = isinstance(exog, pd.Series | pd.DataFrame)
    extra, notes = aligned(as_recording(exog), recording, labelled)
    if list(extra.columns) == [f"x{k}" for k in range(extra.shape[1])]:
        extra = extra.rename(columns=lambda name: f"exog{name[1:]}")
    tables = [table.reset_index(drop=True) for table in (recording.table, extra)]
    table = pd.concat(tables, axis=1).set_axis(recording.table.index)
    return diagnosed(replace(recording, table=table), notes), list(extra.columns)


def _without_doubts_on(recording: Recording, exog: list[str]) -> Recording:
    """A column that looks like a time or a unit is no mistake once it is named as exogenous."""
    settled = {
        each.message
        for each in diagnoses_of(recording)
        if each.kind == "roles" and each.series and set(each.series) <= set(exog)
    }
    return replace(recording, notes=tuple(n for n in recording.notes if n not in settled))
