"""Least squares with Granger zeros, under the infinity-norm stability bound."""

from dataclasses import dataclass

import numpy as np

from cvxgranger._base.checks import check_positive
from cvxgranger._base.types import Floats
from cvxgranger.programs.var import VarProgram


@dataclass(frozen=True, eq=False, kw_only=True)
class InfinityVar(VarProgram):
    """minimise ||Y - A H||^2 / 2 subject to the zeros and sum_k r^-k ||A_k[i]||_1 <= 1 for all i.

    Dividing A_k by r^k divides every root by r, so the bound proves a spectral radius of at most
    r = `radius`. Radius 1 is ||companion(A)||_inf <= 1, the stable-VAR paper's eq. 27.
    """

    radius: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive("radius", self.radius)

    def _violations(self, x: Floats) -> dict[str, float]:
        lags = np.repeat(np.arange(1.0, self.order + 1), self.series)
        row_sums = np.abs(x) @ self.radius**-lags
        return super()._violations(x) | {"a row's weighted l1 norm exceeds 1": row_sums.max() - 1}
