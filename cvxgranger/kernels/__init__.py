"""Compiled functions of arrays and scalars. Their Python callers validate and word errors.

This file has the decorators. Beside it is what belongs to no one solver: `dense.py` (linear algebra),
`compensated.py` (products in twice the precision), `simplex.py` and `lanes.py` (vector instructions).
"""

import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numba import config, njit
from numba.core.compiler import Compiler

_Function = TypeVar("_Function", bound=Callable[..., object])

# Sums may be reordered so that they vectorise, but inf and NaN keep their rules.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}


@cache
def _fingerprint(package: Path = Path(__file__).parents[1]) -> str:
    """Of this folder, and of each solver's file that takes its decorators."""
    shared = [path.read_bytes() for path in sorted(package.glob("kernels/*.py"))]
    solvers = [path.read_bytes() for path in sorted(package.glob("solvers/**/*.py"))]
    sources = b"".join(shared + [each for each in solvers if b"cvxgranger.kernels import" in each])
    return f"{zlib.crc32(sources):08x}"


@cache
def _announce_once() -> None:
    print("cvxgranger: compiling a solver, which is kept for later runs.", file=sys.stderr)


class _AnnouncingCompiler(Compiler):
    """Says why the first fit is slow. Unlike a listener, it never meets other people's code."""

    def define_pipelines(self) -> list[Any]:
        _announce_once()
        return super().define_pipelines()


def kernel(function: _Function) -> _Function:
    """Compile on first use, and keep the result on disk if any folder can be written."""
    return _compiled(function, _OPTIONS)


def strict_kernel(function: _Function) -> _Function:
    """A kernel that rounds exactly as it is written, as one that measures its rounding must."""
    return _compiled(function, _OPTIONS | {"fastmath": False})


def _compiled(function: _Function, options: dict[str, Any]) -> _Function:
    if config.DISABLE_JIT:
        # Kernels count on reaching inf and NaN silently, as compiled arithmetic does.
        return np.errstate(all="ignore")(function)
    # numba renews a cached kernel when its own file changes, but not when one that it calls does.
    function.__qualname__ += f"_{_fingerprint()}"
    options = options | {"no_cfunc_wrapper": True, "pipeline_class": _AnnouncingCompiler}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:
        return njit(**options)(function)


def helper(function: _Function) -> _Function:
    """A function that only kernels call. With no way in from Python, it compiles in half the time."""
    return njit(no_cfunc_wrapper=True, no_cpython_wrapper=True, **_OPTIONS)(function)
