"""Types that many signatures share."""

import os
from collections.abc import Collection, Iterable, Sequence
from typing import Any, TypeAlias, TypedDict

import numpy as np
from numpy.random import BitGenerator, Generator, SeedSequence
from numpy.typing import NDArray

from cvxgranger._base.options import Effects, Overlap, TrialTerm

# Aliases of one type: they tell the reader what an array holds, which NumPy's stubs cannot track.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]

FilePath: TypeAlias = str | os.PathLike[str]
Seed: TypeAlias = int | Sequence[int] | SeedSequence | BitGenerator | Generator | None
Pairs: TypeAlias = Iterable[Sequence[str]]  # each (source, target)
Whole: TypeAlias = int | np.integer[Any]
SomeSeries: TypeAlias = bool | Collection[str]  # all, none, or those named
RowNumbers: TypeAlias = Whole | Iterable[Whole]
Periods: TypeAlias = float | Iterable[float]
TrialTerms: TypeAlias = TrialTerm | Iterable[TrialTerm]


class Adjustments(TypedDict, total=False):
    """Those options' types, for the functions that take them as `**options`."""

    season: Whole | None
    season_drift: Whole
    cycles: Periods
    steps: RowNumbers
    outliers: RowNumbers
    effects: Effects
    by_trial: TrialTerms
    overlap: Overlap
    log: SomeSeries
    difference: SomeSeries
