"""One frozen dataclass a convex program: its data, its objective and its violation."""

from cvxgranger._base.moved import keep_old_paths
from cvxgranger.programs.base import Program
from cvxgranger.programs.infinity_var import InfinityVar
from cvxgranger.programs.least_squares import LeastSquares
from cvxgranger.programs.lyapunov_var import LyapunovVar
from cvxgranger.programs.mixed_mltd import MixedMltd
from cvxgranger.programs.mltd import Mltd
from cvxgranger.programs.mtd import Mtd
from cvxgranger.programs.sparse_var import SparseVar

__all__ = [
    "InfinityVar",
    "LeastSquares",
    "LyapunovVar",
    "MixedMltd",
    "Mltd",
    "Mtd",
    "Program",
    "SparseVar",
]

keep_old_paths(__name__)
