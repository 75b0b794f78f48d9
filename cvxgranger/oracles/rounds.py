"""How an oracle and the driver in `conic` talk to each other."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import cvxpy as cp

from cvxgranger._base.types import Floats

# Solves a problem, sets its variables and its duals, and says whether there is a point.
Run = Callable[[cp.Problem], bool]


class Attempt(NamedTuple):
    """A nearly feasible point, and a lower bound that weak duality proves, or -inf."""

    x: Floats
    bound: float


class OracleModule(Protocol):
    """What each program's module in this folder offers, for its own kind of program."""

    def literal(self, program: Any) -> cp.Problem:
        """The program as its paper writes it."""

    def build(self, program: Any) -> cp.Problem:
        """The same optimum from a smaller problem, whose variable x is named "A" or "Z"."""

    def rounds(self, program: Any, run: Run, /) -> Iterator[Attempt]:
        """Solve it, and again in variables better scaled by the last answer, as long as asked."""

    def restore(self, program: Any, x: Floats, /) -> Floats:
        """A nearly feasible point, made exactly feasible."""
