"""The sparse VAR of SS-ADMM."""

from dataclasses import dataclass

import numpy as np

from cvxgranger._base.checks import check_weight
from cvxgranger._base.types import Floats
from cvxgranger.programs.var import VarProgram, companion


@dataclass(frozen=True, eq=False, kw_only=True)
class SparseVar(VarProgram):
    """minimise ||Y - A H||^2 / 2 + lam sum_ij LOG(a_ij) + gamma ||companion(A)||_2, with zeros.

    a_ij holds the lags of source j in the equation of target i. LOG is the latent overlapping
    group lasso over the nested groups {1}, {1, 2}, ..., each weighted by the root of its size.
    """

    lam: float
    gamma: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_weight("lam", self.lam)
        check_weight("gamma", self.gamma)

    def objective(self, x: Floats) -> float:
        pairs = x.reshape(self.series, self.order, self.series).swapaxes(1, 2)
        sparsity = sum(_log_norm(lags) for lags in pairs[pairs.any(axis=2)])
        stability = np.linalg.norm(companion(x), 2) if self.gamma else 0.0
        return float(super().objective(x) + self.lam * sparsity + self.gamma * stability)


def _log_norm(lags: Floats) -> float:
    from scipy.optimize import isotonic_regression  # slow to import, and no fit needs it

    return float(np.sqrt(isotonic_regression(lags**2, increasing=False).x).sum())
