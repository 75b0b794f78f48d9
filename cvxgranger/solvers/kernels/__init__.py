"""Compiled functions of arrays and scalars. Their Python callers validate and word errors."""

from collections.abc import Callable
from typing import TypeVar

from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., object])


def kernel(function: _Function) -> _Function:
    """Compile on first use. Sums may be reordered to vectorise, but inf and NaN keep their rules."""
    options = {"cache": True, "nogil": True, "error_model": "numpy"}
    return njit(fastmath={"reassoc", "contract"}, **options)(function)
