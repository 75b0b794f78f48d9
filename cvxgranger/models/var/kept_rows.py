"""The rows that a VAR was fitted to, kept for its residuals and for all that resamples them."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from cvxgranger._base.errors import InputError
from cvxgranger._base.options import Options
from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.design import Design, Scaling
from cvxgranger.data.exogenous import Levels
from cvxgranger.data.numeric import moments
from cvxgranger.data.recording import Recording

MOST_SAVED = 100_000  # values, which take about a megabyte of a file
_MOST_COPIED = 2**20  # more are shared with the user's own array, which may be a mapped file


class KeptRows(NamedTuple):
    """The arrays of a `Design`. The fit holds the rest of it."""

    values: Floats
    runs: Ints
    borders: Ints
    starts: Ints | None

    @classmethod
    def of(cls, design: Design) -> Self:
        values = design.values.copy() if design.values.size <= _MOST_COPIED else design.values
        return cls(values, design.runs, design.borders, design.starts)

    def record(self) -> dict[str, Any] | None:
        return self._asdict() if self.values.size <= MOST_SAVED else None

    def design(
        self,
        names: tuple[str, ...],
        exog_names: tuple[str, ...],
        levels: Levels,
        settings: Mapping[str, Any],
        scaling: Scaling,
    ) -> Design:
        """The design again. Its recording holds the values as modelled, and no times."""
        mean, deviation = moments(self.values, self.runs, names + exog_names)
        if not np.allclose(np.where(deviation > 0, deviation, 1.0), scaling.scale, 1e-9, 0.0):
            raise InputError(
                "The data were changed after the fit, which shares them. Fit again.", kind="values"
            )
        table = pd.DataFrame(self.values[:, : len(names)], columns=list(names), copy=False)
        return Design(
            recording=Recording(table, tuple(np.diff(self.borders))),
            names=names,
            levels=levels,
            exog_names=exog_names,
            options=Options.for_data(settings),
            values=self.values,
            mean=mean,
            deviation=deviation,
            runs=self.runs,
            borders=self.borders,
            starts=self.starts,
            diagnoses=(),
        )
