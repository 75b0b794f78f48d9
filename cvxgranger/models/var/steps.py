"""What the steps of a VAR's recipe hand on. Each carries the diagnoses that its step made."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.types import Bools, Floats
from cvxgranger.models.evidence import Evidence
from cvxgranger.solving.runner import Solved


class Tuning(NamedTuple):
    """The level and the penalty's weight in force, and the path on which either was chosen."""

    alpha: float
    lam: float | None = None
    path: pd.DataFrame | None = None
    diagnoses: Sequence[Diagnosis] = ()


class Estimate(NamedTuple):
    """Coefficients x in the programs' units, their zeros, and the programs that led to them."""

    x: Floats
    free: Bools
    solved: Sequence[Solved]
    penalised: bool = False
    diagnoses: Sequence[Diagnosis] = ()


class Stable(NamedTuple):
    """The final coefficients A, in standard units, and all the programs that led to them."""

    A: Floats
    radius: float
    solved: Sequence[Solved]
    least_squares: bool  # neither penalised nor bounded
    diagnoses: Sequence[Diagnosis]


class Found(NamedTuple):
    """All that a recipe found, from the doubts about its sample to its final coefficients."""

    on_sample: Sequence[Diagnosis]
    tuning: Tuning
    evidence: Evidence
    selected: Bools
    estimate: Estimate
    stable: Stable
