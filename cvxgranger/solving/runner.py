"""How a fit does its work: with which solver, to what accuracy, and on how many cores."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any, NamedTuple, Self, TypeVar

from cvxgranger._base import parallel
from cvxgranger._base.checks import check_flag
from cvxgranger._base.errors import InputError, SolverError
from cvxgranger._base.progress import track
from cvxgranger._base.types import Floats
from cvxgranger.programs import LeastSquares, Program
from cvxgranger.solving.dispatch import ORACLES, attempt, check_solver, warn_if_short
from cvxgranger.solving.solution import Solution

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Solved(NamedTuple):
    program: Any
    solution: Solution


@dataclass(frozen=True)
class Runner:
    """The arguments that every fit takes. `kind` is the program that `solver` was chosen for."""

    kind: type
    solver: str
    tol: float
    n_jobs: int | None
    progress: bool | None

    @classmethod
    def plain(cls, n_jobs: int | None, progress: bool | None) -> Self:
        """For work that offers no choice of solver."""
        return cls(LeastSquares, "fast", 1e-6, n_jobs, progress)

    def __post_init__(self) -> None:
        check_solver(self.kind, self.solver, self.tol)
        if self.progress is not None:
            check_flag("progress", self.progress)
        jobs = self.n_jobs
        whole = isinstance(jobs, Integral) and not isinstance(jobs, bool)
        if jobs is not None and not (whole and jobs != 0):
            raise InputError(f"n_jobs must be a number of cores, or -1 for all, not {jobs!r}.")

    def describe(self, settings: Any) -> dict[str, Any]:
        """A fit's public `settings`: the fields of its record of them, and how it was solved."""
        given = {field.name: getattr(settings, field.name) for field in fields(settings)}
        return given | {"solver": self.solver, "tol": self.tol}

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
            raise SolverError(f"Solver {self.solver!r} found no point. Try solver='fast'.")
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
