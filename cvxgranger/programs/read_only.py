"""Arrays that cannot be changed, so that a certificate stays true of its program and its point."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Lock an array that nobody else holds, and return it."""
    array.flags.writeable = False
    return array


class StaysReadOnly:
    """NumPy drops the lock when it pickles or deep-copies an array. This puts it back."""

    def __setstate__(self, state: dict[str, object]) -> None:
        for name, value in state.items():
            vars(self)[name] = read_only(value) if isinstance(value, np.ndarray) else value
