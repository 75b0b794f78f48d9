"""Array types used in annotations."""

from typing import Any

from numpy.typing import NDArray

# Aliases of one type: they tell the reader what an array holds, which NumPy's stubs cannot track.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]
