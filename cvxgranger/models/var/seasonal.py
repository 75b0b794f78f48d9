"""A fitted model that follows a season by each target's own lags, where the tests used fixed terms.

Polynomials for a changing season keep it out of the tests, but they forecast badly: they are many,
and least sure at the end of the record. The same month of last year is a better guide.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from cvxgranger._base.checks import check_choice
from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Ints
from cvxgranger.data.design import Design
from cvxgranger.data.factor import Factor, triangle
from cvxgranger.data.runs import count_rows
from cvxgranger.models.var.sample import Sample
from cvxgranger.models.var.settings import SparseSettings

SeasonalLags = Literal["none", "beside", "instead"]

_HELD = 1e4  # the length of a held term's made-up row: so long that no real row has leverage on it


@dataclass(frozen=True, kw_only=True)
class SeasonalSettings(SparseSettings):
    seasonal_lags: SeasonalLags

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("seasonal_lags", self.seasonal_lags, get_args(SeasonalLags))
        if self.seasonal_lags != "none" and not self.refit:
            raise InputError("seasonal_lags is for the least-squares refit. Use refit=True.")


def reach(design: Design) -> int:
    """A season and a row, as in the product of a seasonal autoregression and an ordinary one."""
    if design.adjustments.season is None:
        raise InputError("seasonal_lags is for a season, and none was given. Set season too.")
    return design.adjustments.season + 1


def replaced_terms(design: Design, how: SeasonalLags) -> list[int]:
    """The fixed terms whose place the lags take."""
    first = design.trend_terms + design.given_exog
    ours = enumerate(design.exog_names[design.given_exog :], first)
    word = {"none": None, "beside": "drift", "instead": "season"}[how]
    return [k for k, name in ours if word in name.split()]


def without_terms(factor: Factor, terms: Collection[int]) -> Factor:
    """The factor in which these fixed terms explain nothing, and so get a coefficient of zero."""
    if not terms:
        return factor
    idle = tuple(sorted({*factor.idle, *terms}))
    made_up = _HELD * np.eye(len(factor.L))[:, list(terms)]
    real = np.where(made_up.any(axis=1, keepdims=True), 0.0, factor.L)
    absorbed = factor.absorbed + len(factor.idle) - len(idle)
    return replace(factor, L=triangle(np.hstack([real, made_up])).T, idle=idle, absorbed=absorbed)


def with_seasonal_lags(
    sample: Sample, orders: Ints, settings: SeasonalSettings
) -> tuple[Sample, Ints, Diagnosis]:
    """The sample and the orders of the final model, and a note of what it holds."""
    design, how = sample.design, settings.seasonal_lags
    own, terms = reach(design), replaced_terms(design, how)
    orders = np.maximum(orders, own * np.eye(design.series, dtype=int))
    depth = int(orders.max())
    if count_rows(design.runs, depth) <= design.fixed - len(terms) + orders.sum(axis=1).max():
        raise InputError(f"The rows are too few for {own} own lags. Leave out seasonal_lags.")
    settings.check_stability_at(depth)
    deeper = sample.to_fit(depth, settings.pairwise)
    replaced = "terms" if how == "instead" else "drift"
    message = f"The fitted model follows the season by {own} lags of each target's own past."
    if terms:
        message += f" The season's {replaced} served the tests alone."
    held = replace(deeper, factor=without_terms(deeper.factor, terms))
    return held, orders, note("season", message)
