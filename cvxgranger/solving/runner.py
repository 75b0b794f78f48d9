"""How a fit does its work: with which solver, to what accuracy, and on how many cores."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, TypeVar

from cvxgranger._base import parallel
from cvxgranger._base.errors import SolverError
from cvxgranger._base.options import Options
from cvxgranger._base.progress import track
from cvxgranger._base.types import Floats
from cvxgranger._base.wording import given, say
from cvxgranger.programs import LeastSquares, Program
from cvxgranger.solving.dispatch import ORACLES, attempt, warn_if_short
from cvxgranger.solving.solution import Solution

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Solved(NamedTuple):
    program: Any
    solution: Solution


@dataclass(frozen=True)
class Runner:
    """The options that say how the work is done. `kind` is the program that `solver` was chosen for."""

    kind: type
    solver: str
    tol: float
    n_jobs: int | None
    progress: bool | None

    @classmethod
    def of(cls, options: Options, kind: type = LeastSquares) -> Self:
        return cls(kind, options.solver, options.tol, options.n_jobs, options.progress)

    @classmethod
    def plain(cls, n_jobs: int | None, progress: bool | None) -> Self:
        """For work that offers no choice of solver."""
        return cls.of(Options(n_jobs=n_jobs, progress=progress))

    def _solver_for(self, program: Program) -> str:
        """A named algorithm belongs to one program; a fit's other programs take the fast one."""
        return self.solver if isinstance(program, self.kind) or self.solver in ORACLES else "fast"

    def attempt(self, program: Program, start: Floats | None = None, aim: float = 1.0) -> Solved:
        solver = self._solver_for(program)
        return Solved(program, attempt(program, solver, tol=self.tol, start=start, aim=aim))

    def accept(self, solved: Solved) -> Solved:
        """Warn of an answer that is short of the tolerance, and refuse one that is no answer."""
        program, certificate = solved.program, solved.solution.certificate
        if certificate.status == "failed":
            raise SolverError(
                say("Solver {} found no point. Try {}.", repr(self.solver), given(solver="fast"))
            )
        warn_if_short(program, certificate, self._solver_for(program), self.tol)
        return solved

    def solve(self, program: Program, start: Floats | None = None) -> Solved:
        return self.accept(self.attempt(program, start))

    def track(self, items: Iterable[_Item], label: str, total: int) -> Iterable[_Item]:
        return track(items, label, total, self.progress)

    def map(
        self,
        function: Callable[[_Item], _Result],
        items: Sequence[_Item],
        label: str,
        threads: bool = False,
    ) -> list[_Result]:
        """Apply a function to independent items, on threads if its work is all in BLAS or kernels."""
        with parallel.one_blas_thread():
            results = parallel.results(function, items, self.n_jobs, threads)
            return list(track(results, label, len(items), self.progress))
