"""What the tests of every model share: the placebo, calibration, and the correction for many pairs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.options import Correction, Placebo
from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger._base.wording import say
from cvxgranger.inference import calibration
from cvxgranger.inference.corrections import adjust_pairs
from cvxgranger.models.edges import pair_table

_EDGES = 1500  # placebo edges, which measure a share near 5% to within about 0.6%
_MOST_SHIFTS = 150
_FEWEST_TRIALS = 5  # for the placebo to move whole ones
_TOO_FEW, _TOO_MANY = 0.015, 0.1  # shares of placebo edges with p < 0.05


@dataclass(frozen=True, eq=False)
class Evidence:
    """The test of every pair, as matrices [target, source]. They are NaN where nothing was tested."""

    strength: Floats
    statistic: Floats
    p_value: Floats
    order: Ints | None = None  # the lags that the test found best, if it tried several
    correction: Correction = "none"
    diagnoses: Sequence[Diagnosis] = ()
    placebo: float | None = None  # the share of its edges with p < 0.05

    @classmethod
    def untested(cls, series: int) -> Self:
        nothing = np.full((series, series), np.nan)
        return cls(nothing, nothing, nothing)

    @cached_property
    def q_value(self) -> Floats:
        return adjust_pairs(self.p_value, self.correction)

    def significant(self, alpha: float) -> Bools:
        """At level 0 nothing is, not even a p-value that has underflowed."""
        return (self.q_value <= alpha) & (alpha > 0)

    def saying(self, *diagnoses: Diagnosis) -> Self:
        return replace(self, diagnoses=[*self.diagnoses, *diagnoses])

    def checked_by(self, of_placebo: Floats, df: int, how: Placebo) -> Self:
        """`of_placebo` holds p-values [shift, target, source], of tests on about `df` terms."""
        share, count = calibration.share_rejected(of_placebo), np.sum(~np.isnan(of_placebo))
        finding = (
            f"In a placebo, with the series moved apart in time, {share:.1%} of {count} edges had "
            "p < 0.05"
        )
        p_value = self.p_value
        if not calibration.is_excessive(of_placebo):
            verdict = "about as chance has it"
            if share < _TOO_FEW and count >= 300:
                verdict = "so the test errs on the safe side, and may miss edges"
            said = note("placebo", f"{finding}, {verdict}.")
        elif how == "check":
            said = excessive_placebo(f"{finding}, so these p-values are too small.")
        else:
            p_value, _, share = calibration.calibrate(p_value, of_placebo, df)
            message = f"{finding}. The p-values were calibrated on it, which leaves {share:.1%}."
            said = calibrated_placebo(message, share)
        return replace(self, p_value=p_value, placebo=share).saying(said)

    def edges(
        self,
        names: Sequence[str],
        selected: Bools,
        orders: Ints,
        targets: Sequence[int] | None = None,
    ) -> pd.DataFrame:
        """A fit's table of that name."""
        columns = {"selected": selected, "strength": self.strength, "order": orders}
        tests = {"statistic": self.statistic, "p_value": self.p_value, "q_value": self.q_value}
        return pair_table(names, columns | tests, targets)


def excessive_placebo(finding: str) -> Diagnosis:
    return warning("placebo", finding, advice=say("Use {remedy}."), remedy={"placebo": "calibrate"})


def calibrated_placebo(finding: str, share: float) -> Diagnosis:
    return Diagnosis("placebo", finding, handled=share < _TOO_MANY)


def placebo_shifts(trial: Ints, pairs: int, rng: np.random.Generator) -> Ints:
    """How far a placebo moves rows that lie in these trials: by whole trials, if those are alike.

    The last may be shorter, as when a long record was cut.
    """
    rows, lengths = len(trial), np.bincount(pd.factorize(trial)[0])
    if (lengths[:-1] == lengths[0]).all() and rows >= _FEWEST_TRIALS * lengths[0]:
        possible = np.arange(lengths[0], rows, lengths[0])
    else:
        possible = np.arange(max(rows // 10, 1), rows - rows // 10)
    wanted = int(np.clip(_EDGES // pairs, 2, _MOST_SHIFTS))
    return rng.choice(possible, min(wanted, len(possible)), replace=False)
