"""Compiled functions of arrays and scalars. Their Python callers validate and word errors."""

import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from numba import njit
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., object])

# Sums may be reordered so that they vectorise, but inf and NaN keep their rules.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}


@cache
def _fingerprint() -> str:
    solvers = Path(__file__).parents[1]
    files = [*solvers.glob("*/kernels.py"), *solvers.glob("**/kernels/*.py")]
    sources = b"".join(path.read_bytes() for path in sorted(files))
    return f"{zlib.crc32(sources):08x}"


def kernel(function: _Function) -> _Function:
    """Compile on first use, and keep the result on disk if any folder can be written."""
    # numba renews a cached kernel when its own file changes, but not when one that it calls does.
    function.__qualname__ += f"_{_fingerprint()}"
    try:
        return njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    except RuntimeError:
        return njit(no_cfunc_wrapper=True, **_OPTIONS)(function)


def helper(function: _Function) -> _Function:
    """A function that only kernels call. With no way in from Python, it compiles in half the time."""
    return njit(no_cfunc_wrapper=True, no_cpython_wrapper=True, **_OPTIONS)(function)


class _Announcer(event.Listener):
    """Says, once, why the first fit is slow."""

    said = False

    def on_start(self, happening: Any) -> None:
        if not self.said and happening.data["dispatcher"].py_func.__module__.startswith(
            "cvxgranger."
        ):
            self.said = True
            print("cvxgranger: compiling a solver, which is kept for later runs.", file=sys.stderr)

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
