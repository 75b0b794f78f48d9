"""From a user's data to the factored sample that the VAR models work on."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.options import Scope
from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger._base.wording import about
from cvxgranger.data import adjustments, degeneracy
from cvxgranger.data.design import Columns, Design
from cvxgranger.data.factor import Factor
from cvxgranger.data.runs import short_runs, usable_rows
from cvxgranger.hazards import redundancy, unit_means
from cvxgranger.inference import panel
from cvxgranger.programs import LeastSquares

_RIDGE = 3e-3  # of a series' size: a little more than a dependence may leave and still count as one


@dataclass(frozen=True, eq=False)
class Sample:
    """A design at one order: the columns of the rows that have so many lags, and their factor.

    The rows are in the design's canonical order of trials, and so need not rise.
    """

    columns: Columns
    factor: Factor
    biased: bool = False  # by trial effects, in a way that could not be corrected

    @classmethod
    def of(cls, design: Design, order: int) -> Self:
        columns = design.columns(usable_rows(design.canonical_runs, order), order)
        factor = columns.factor()
        if order == 0 or columns.groups is None or design.options.effects == "position":
            return cls(columns, factor)
        groups = columns.groups
        trials = panel.Trials(groups.trial, groups.ranks, groups.ties(panel.HORIZON))
        corrected = panel.corrected(factor, trials, columns.blocks())
        return cls(columns, corrected or factor, biased=corrected is None)

    @property
    def design(self) -> Design:
        return self.columns.design

    @property
    def rows(self) -> Ints:
        return self.columns.rows

    @property
    def is_short_panel(self) -> bool:
        """Whether the trials' means were taken out, and a bias of one over their length would show."""
        if self.columns.groups is None or self.design.options.effects == "position":
            return False
        return panel.bias_would_show(int(self.columns.groups.ranks.sum()), len(self.rows))

    def scope(self, lags: int, tests: bool) -> Scope:
        design = self.design
        terms = [*["constant", "trend"][: design.trend_terms], *design.exog_names]
        absorbed = adjustments.absorbed(design.options, [terms[k] for k in self.factor.idle])
        return Scope(lags, tests, design.trials, absorbed)

    @property
    def units(self) -> Floats:
        """The size, in the programs' units, of each series' standard deviation."""
        n = self.design.series
        return np.ones(n) if self.design.options.standardize else self.design.scaling.scale[:n]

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

    def check(self) -> list[Diagnosis]:
        """Refuse series that make the tests meaningless, and warn of doubtful ones."""
        design, factor, pairwise = self.design, self.factor, self.design.options.pairwise
        degeneracy.refuse_constant(design)
        diagnoses = redundancy.check(design, factor, self.rows)
        if factor.residual_df > 0 and not (pairwise and diagnoses):
            degeneracy.refuse_perfect_prediction(design, factor)
        given = range(design.trend_terms, design.trend_terms + design.given_exog)
        if idle := [design.exog_names[k - given.start] for k in factor.idle if k in given]:
            message = about(
                idle,
                "The exogenous {} [says|say] nothing new on the rows in use, and [gets|get] 0.",
            )
            diagnoses.append(note("exog", message, idle))
        if late := [step for step in design.options.steps if step > self.rows.max()]:
            message = (
                f"Too few rows follow the step at row {late[0]} to measure it, so forecasts would "
                "return to the old level. Lower the order, or wait for more rows."
            )
            diagnoses.append(warning("few rows", message, rows=late))
        if self.biased and self.is_short_panel:
            diagnoses.append(unit_means.uncorrected_bias())
        return diagnoses

    def to_fit(self, order: int) -> Self:
        """The sample without the lags that only the test needed."""
        same = self.factor.order == order
        sample = self if same else self.of(self.design, order)
        return sample.determined() if self.design.options.pairwise else sample

    def determined(self) -> Self:
        """If its series are dependent, the sample with a little ridge, which treats them all alike."""
        if redundancy.dependence(self.design, self.factor, self.rows) is None:
            return self
        return replace(self, factor=self.factor.ridged(_RIDGE))


def rows_lost(design: Design, order: int) -> list[Diagnosis]:
    """What was left out in reading, for gaps, and for being too short for this order."""
    return [*design.diagnoses, *short_runs(design.runs, order)]
