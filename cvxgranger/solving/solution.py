"""What a solve returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from cvxgranger._base.types import Floats
from cvxgranger.programs.base import StaysReadOnly, read_only

Status = Literal[
    "optimal", "inaccurate", "inconclusive", "failed", "infeasible"
]  # from best to worst
_STATUSES: tuple[Status, ...] = get_args(Status)


@dataclass(frozen=True)
class Certificate:
    """How near the optimum an answer is: no feasible point is below `objective - gap`.

    `status` is "optimal" when the gap is within the tolerance, "inaccurate" when the solver stopped
    short of it, and "failed" when an oracle gave no point. `certify` adds "inconclusive" and
    "infeasible". Where the gap is not `proven`, as for a customised fit, it is no bound but a conic
    solver's own estimate.
    """

    status: Status
    objective: float
    gap: float
    iterations: int
    seconds: float
    proven: bool = True

    def __str__(self) -> str:
        gap = "gap" if self.proven else "estimated gap"
        return f"{self.status}, objective {self.objective:.7g}, {gap} {self.gap:.1e}"


@dataclass(frozen=True, eq=False)
class Solution(StaysReadOnly):
    """A feasible point of a program, and its certificate."""

    x: Floats = field(repr=False)
    certificate: Certificate

    def __post_init__(self) -> None:
        if isinstance(self.x, np.ndarray) and self.x.flags.writeable:
            object.__setattr__(self, "x", read_only(np.copy(self.x)))


def summed(certificates: Sequence[Certificate]) -> Certificate:
    """The certificate of several programs side by side. Its status is the worst of theirs."""
    worst = max((_STATUSES.index(c.status) for c in certificates), default=0)
    return Certificate(
        _STATUSES[worst],
        float(sum(c.objective for c in certificates)),
        float(sum(c.gap for c in certificates)),
        sum(c.iterations for c in certificates),
        float(sum(c.seconds for c in certificates)),
        all(c.proven for c in certificates),
    )
