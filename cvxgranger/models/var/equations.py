"""A point of the sparse VAR's path at gamma 0, found and refitted a few equations at a time."""

from dataclasses import dataclass
from functools import partial
from time import perf_counter
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg

from cvxgranger._base.types import Bools, Floats
from cvxgranger.inference.var.remainders import Remainders, Vectors
from cvxgranger.models.var.sample import Sample
from cvxgranger.programs import SparseVar
from cvxgranger.programs.base import Answer
from cvxgranger.programs.var import CLEARLY
from cvxgranger.solving.runner import Runner, Solved
from cvxgranger.solving.separable import joined, solve_piece

_AT_ONCE = 50  # equations: enough for BLAS to be quick, and the same for any number of cores


class Scored(NamedTuple):
    """A solution; and the coefficients to judge it by, in standard units, with what they leave."""

    solved: Solved
    A: Floats
    variances: Floats


class _Piece(NamedTuple):
    answer: Answer
    refit: tuple[Floats, Floats] | None  # coefficients and variances


@dataclass(frozen=True, eq=False)
class Equations:
    """`posed` has the vectors in the program's units, and `standard` in standard ones, to refit."""

    posed: Vectors
    standard: Vectors | None
    free: Bools
    tol: float

    @classmethod
    def of(cls, sample: Sample, free: Bools, refit: bool, tol: float) -> Self:
        posed = standard = Vectors.of(sample.factor.rescaled(sample.units))
        if refit and not sample.design.options.standardize:
            standard = Vectors.of(sample.factor)
        return cls(posed, standard if refit else None, free, tol)

    def point(
        self, sample: Sample, program: SparseVar, start: Floats, runner: Runner
    ) -> Scored | None:
        """None if any equation is too ill conditioned for this way."""
        began = perf_counter()
        starts = [(k, start[k : k + _AT_ONCE]) for k in range(0, len(start), _AT_ONCE)]
        found = runner.map(partial(self._piece, program.lam), starts, "equations", threads=True)
        if len(pieces := [piece for piece in found if piece]) < len(found):
            return None
        solution = joined(program, [p.answer for p in pieces], self.tol, perf_counter() - began)
        if solution.certificate.status != "optimal":
            return None
        if refits := [piece.refit for piece in pieces if piece.refit]:
            A, variances = map(np.concatenate, zip(*refits, strict=True))
        else:
            variances = sample.variances(A := sample.standard(solution.x))
        return Scored(Solved(program, solution), A, variances)

    def _piece(self, lam: float, job: tuple[int, Floats]) -> _Piece | None:
        if (answer := solve_piece(*self.posed, self.free, lam, self.tol, *job)) is None:
            return None
        if self.standard is None:
            return _Piece(answer, None)
        (series, size), first = self.free.shape, job[0]
        in_use = (answer.x != 0).reshape(len(answer.x), -1, series)
        up_to_last = np.logical_or.accumulate(in_use[:, ::-1], axis=1)[:, ::-1].reshape(-1, size)
        A, variances = np.zeros(answer.x.shape), np.zeros(len(answer.x))
        for i, kept in enumerate(up_to_last & self.free[first : first + len(A)]):
            rest, target = Remainders(self.standard, np.flatnonzero(kept)), size + first + i
            if len(rest.R) < len(rest.kept) or (np.abs(rest.R.diagonal()) < CLEARLY).any():
                return None
            variances[i] = rest.square(target)
            if kept.any():
                along = rest.coordinates(np.array([target]))[0]
                A[i, kept] = linalg.blas.dtrsv(rest.R, along)
        return _Piece(answer, (A, variances))
