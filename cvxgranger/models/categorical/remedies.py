"""What a user asks the tests of a categorical model to allow for, and the covariates that follow."""

from dataclasses import dataclass, fields, replace
from typing import Self, get_args

import numpy as np
import pandas as pd

from cvxgranger._base.checks import check_choice, check_count
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Floats, Whole
from cvxgranger.data.adjustments import Adjustments, Rows
from cvxgranger.data.design import fixed_terms_of
from cvxgranger.data.effects import Effects
from cvxgranger.data.exogenous import encoded, levels_of
from cvxgranger.data.recording import Recording
from cvxgranger.models.var.sample import with_exog
from cvxgranger.models.var.settings import Exog, Placebo

_FEW = 12  # whole numbers with so few values are labels


@dataclass(frozen=True, kw_only=True)
class Remedies:
    """The arguments of those names, as `fit_mtd` describes them."""

    own_order: int | None = None
    effects: Effects = "none"
    season: int | None = None
    steps: tuple[int, ...] = ()
    placebo: Placebo = "none"

    @classmethod
    def checked(
        cls,
        own_order: Whole | None,
        effects: Effects,
        season: Whole | None,
        steps: Rows,
        placebo: Placebo,
    ) -> Self:
        if own_order is not None:
            check_count("own_order", own_order)
        check_choice("placebo", placebo, get_args(Placebo))
        terms = Adjustments.checked(season, 0, (), steps, (), effects, (), "keep", False, False)
        return cls(
            own_order=None if own_order is None else int(own_order),
            effects=effects,
            season=terms.season,
            steps=terms.steps,
            placebo=placebo,
        )

    @property
    def given(self) -> dict[str, object]:
        """Those that depart from their defaults."""
        values = {field: getattr(self, field.name) for field in fields(self)}
        return {field.name: value for field, value in values.items() if value != field.default}

    def covariates(self, recording: Recording) -> Floats:
        """The season's and the steps' regressors, for every row."""
        terms = Adjustments(season=self.season, steps=self.steps, effects=self.effects)
        terms.for_data((), recording.lengths)
        return fixed_terms_of(recording, terms).to_numpy()


def split_off(recording: Recording, exog: Exog) -> tuple[Recording, Floats]:
    """The series to model, and the exogenous regressors, which are NaN where a value is missing."""
    if exog is None:
        return recording, np.zeros((len(recording.table), 0))
    recording, names = with_exog(recording, exog)
    if len(names) == len(recording.names):
        raise InputError("exog names every series, which leaves none to model.")
    table = recording.table[names].apply(_as_labels_if_few)
    given = replace(recording, table=table)
    regressors = encoded(given, levels_of(given)).to_numpy(dtype=float)
    modelled = replace(recording, table=recording.table.drop(columns=names))
    return modelled, regressors


def _as_labels_if_few(column: pd.Series) -> pd.Series:
    """Codes such as a weekday's have no order that a straight line could follow."""
    if not pd.api.types.is_numeric_dtype(column) or not 2 < column.nunique() <= _FEW:
        return column
    return column.astype("category")
