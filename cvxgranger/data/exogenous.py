"""Exogenous series as numbers. One of categories becomes an indicator of each level but its first."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.wording import listed, option
from cvxgranger.data.numeric import real_values
from cvxgranger.data.recording import Recording
from cvxgranger.data.states import as_states

Levels = Mapping[str, tuple[Any, ...]]  # of each exogenous series; none if it is a measurement


def levels_of(exog: Recording) -> Levels:
    return {name: _levels(replace(exog, table=exog.table[[name]])) for name in exog.names}


def _levels(one: Recording) -> tuple[Any, ...]:
    column = one.table.iloc[:, 0].dropna()
    if not isinstance(column.dtype, pd.CategoricalDtype):
        if column.dtype.kind != "O":
            return ()
        distinct = pd.Series(column.unique(), dtype=object)
        if pd.to_numeric(distinct, errors="coerce").notna().mean() > 0.5:
            return ()  # measurements, and any stray word among them is reported as such
    return as_states(one).categories[0]


def doubts_on_codes(exog: Recording, levels: Levels) -> Iterator[Diagnosis]:
    """Text such as "1" to "52" is read as numbers, though it may well be labels."""
    for name in exog.names:
        column = exog.table[name]
        if column.dtype.kind == "O" and not levels[name] and 2 < column.nunique() < len(column) / 3:
            message = (
                f"The exogenous {name!r} is text that holds numbers, and enters as one number. If "
                "they are labels, make it a pandas categorical."
            )
            yield warning("exog", message, [name])


def encoded(exog: Recording, levels: Levels) -> pd.DataFrame:
    """A column of numbers for each regressor, with NaN where its series is missing."""
    columns = {}
    for name, known in levels.items():
        column = exog.table[name]
        if not known:
            columns[name] = real_values(replace(exog, table=column.to_frame()))[0][:, 0]
            continue
        if new := [label for label in column.dropna().unique().tolist() if label not in known]:
            raise InputError(
                option("exog")
                + f" gives {name!r} the category {listed(new)}, but the fit knows {listed(known)}.",
                kind="exog",
                series=[name],
            )
        # A series of one category keeps its column, so as to be refused as constant.
        for level in known[1:] or known:
            columns[f"{name}={level}"] = np.where(column.isna(), np.nan, column.isin([level]))
    return pd.DataFrame(columns, index=range(len(exog.table)))
