"""The result of fit_mixed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from cvxgranger._base.errors import InputError
from cvxgranger._base.options import Options
from cvxgranger._base.types import Floats
from cvxgranger._base.wording import listed
from cvxgranger.data import adjustments
from cvxgranger.data.exogenous import Levels, encoded
from cvxgranger.data.mixture import as_columns, column_names
from cvxgranger.models.fit import Fit
from cvxgranger.models.internals import Internals
from cvxgranger.reading.inputs import Data, as_recording, select
from cvxgranger.storage.schema import Record


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MixedFit(Fit):
    """A linear equation for each measurement, and a multinomial logit for each series of labels.

    `categories` maps each series of labels to its categories; all others are measurements. An edge's
    `strength` is twice the log-likelihood that the source adds to a row, whatever the kinds.
    """

    categories: Mapping[str, tuple[Any, ...]]
    alpha: float
    _coefficients: pd.DataFrame
    _exog_levels: Levels
    _next_terms: Mapping[str, float]  # the fixed terms of the row after the data

    def coefficients(self) -> pd.DataFrame:
        """Every coefficient, in the data's units: target, category, term, lag, estimate.

        A labelled target has an equation for each `category` but its first: the log odds against
        that first one. The term "sky=rain" is the effect of rain, against the sky's first category.
        Terms at lag 0 are the fixed ones, and sources that were not selected have no rows.
        """
        return self._coefficients.copy()

    def predict(self, history: Data | None = None, *, exog: Data | None = None) -> pd.DataFrame:
        """The next step, after `history` or the data: target, category, probability, value.

        A measurement has one row, with its `value` after undoing any log or difference. A series of
        labels has a `probability` for each category. `exog` is one row: that of the next step.
        """
        last = self._last_rows(history)
        columns = tuple(c for name in self.names for c in column_names(name, self.categories))
        given = Options.for_data(self.settings)
        past = adjustments.transformed(given, last, columns, np.array([0]))[::-1]
        depth = self._coefficients["lag"].max()
        if len(past) < depth or np.isnan(past[:depth]).any():
            raise InputError(
                f"A prediction starts from {len(self._internals.last_rows)} complete rows, and the "
                "last ones are missing or too few. Pass a history that ends with them.",
                kind="forecast",
            )
        known = {(c, lag + 1): past[lag, k] for lag in range(depth) for k, c in enumerate(columns)}
        fixed = {"intercept": 1.0, **self._next_terms, **self._exogenous(exog)}
        known |= {(term, 0): value for term, value in fixed.items()}

        records: list[tuple[Any, ...]] = []
        for name in self.names:
            own = self._coefficients[self._coefficients["target"] == name]
            parts = own["estimate"] * [
                known[key] for key in zip(own["term"], own["lag"], strict=True)
            ]
            if categories := self.categories.get(name):
                logits = parts.to_numpy().reshape(len(categories) - 1, -1).sum(axis=1)
                chances = zip(categories, softmax([0.0, *logits]), strict=True)
                records += [(name, category, chance, np.nan) for category, chance in chances]
                continue
            value = parts.sum()
            if name in self.settings["difference"]:
                value += adjustments.logged(given, last, columns)[-1, columns.index(name)]
            records.append(
                (name, None, np.nan, np.exp(value) if name in self.settings["log"] else value)
            )
        table = pd.DataFrame(
            records, columns=["target", "category", "probability", "value"], dtype=object
        )
        return table.astype({"target": str, "probability": float, "value": float})

    def _last_rows(self, history: Data | None) -> Floats:
        """As columns, before any log or difference."""
        if history is None:
            return self._internals.last_rows
        if self._next_terms:
            raise InputError(
                f"The fit has terms that depend on the time or the trial, such as "
                f"{next(iter(self._next_terms))!r}, so it can continue only its own data. Leave out "
                "history, or fit on data that end with it.",
                kind="forecast",
            )
        recording = select(as_recording(history), self.names, "history")
        values = as_columns(recording, self.names, self.categories).to_numpy()
        return values[len(values) - min(len(self._internals.last_rows), recording.lengths[-1]) :]

    def _exogenous(self, exog: Data | None) -> dict[Any, float]:
        if not self._exog_levels:
            if exog is not None:
                raise InputError("The fit has no exogenous series. Leave out exog.", kind="exog")
            return {}
        wanted = f"exog must give the next step's {listed(self._exog_levels)}, as one complete row."
        if exog is None:
            raise InputError(wanted, kind="exog", series=self._exog_levels)
        if isinstance(exog, Mapping):
            exog = {name: np.atleast_1d(value) for name, value in exog.items()}
        row = encoded(
            select(as_recording(exog), list(self._exog_levels), "exog"), self._exog_levels
        )
        if len(row) != 1 or row.isna().to_numpy().any():
            raise InputError(wanted, kind="exog", series=self._exog_levels)
        return row.iloc[0].to_dict()

    def _stage_names(self) -> list[str]:
        return [f"target {name}" for name in self.names]

    def _record(self) -> Record:
        # The categories are written once, and each row of the table takes its own from there.
        return super()._record() | {
            "kind": "mixed",
            "categories": self.categories,
            "alpha": self.alpha,
            "coefficients": self._coefficients.drop(columns="category"),
            "exog_levels": self._exog_levels,
            "next_terms": self._next_terms,
        }


def with_categories(table: pd.DataFrame, categories: Mapping[str, tuple[Any, ...]]) -> pd.DataFrame:
    """Name each equation's category. A labelled target's equations follow one another in order."""
    number = (table["term"].eq("intercept") & table["lag"].eq(0)).groupby(table["target"]).cumsum()
    of_rows = [
        categories[target][k] if target in categories else None
        for target, k in zip(table["target"], number, strict=True)
    ]
    named = table.assign(category=pd.Series(of_rows, dtype=object))
    return named[["target", "category", "term", "lag", "estimate"]]


def from_record(record: Record) -> MixedFit:
    plain = ("model", "names", "order", "rows", "settings", "placebo", "categories", "alpha")
    return MixedFit(
        **{field: record[field] for field in plain},
        _internals=Internals.from_record(record),
        _coefficients=with_categories(record["coefficients"], record["categories"]),
        _exog_levels=record["exog_levels"],
        _next_terms=record["next_terms"],
    )
