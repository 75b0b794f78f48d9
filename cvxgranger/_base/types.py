"""Types that many signatures share."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.random import BitGenerator, Generator, SeedSequence
from numpy.typing import NDArray

# Aliases of one type: they tell the reader what an array holds, which NumPy's stubs cannot track.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]

FilePath: TypeAlias = str | os.PathLike[str]
Seed: TypeAlias = int | Sequence[int] | SeedSequence | BitGenerator | Generator | None
Pairs: TypeAlias = Iterable[Sequence[str]]  # each (source, target)
Whole: TypeAlias = int | np.integer[Any]
