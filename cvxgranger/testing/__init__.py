"""Hypothesis strategies that draw small programs, awkward ones included, and an assertion."""

try:
    import hypothesis as _hypothesis  # noqa: F401
except ImportError as error:
    raise ModuleNotFoundError(
        "cvxgranger.testing needs hypothesis. Install it with: pip install 'cvxgranger[testing]'",
        name="hypothesis",
    ) from error

from cvxgranger.testing.assertions import assert_solves
from cvxgranger.testing.categorical import mixed_mltd_programs, mltd_programs, mtd_programs
from cvxgranger.testing.var import (
    infinity_var_programs,
    least_squares_programs,
    lyapunov_var_programs,
    sparse_var_programs,
)

__all__ = [
    "assert_solves",
    "infinity_var_programs",
    "least_squares_programs",
    "lyapunov_var_programs",
    "mixed_mltd_programs",
    "mltd_programs",
    "mtd_programs",
    "sparse_var_programs",
]
