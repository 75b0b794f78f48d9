"""The data and the layout that the programs for categorical series have in common."""

from abc import abstractmethod
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from cvxgranger._base.checks import check_count, check_weight, position
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.data.runs import check_order, usable_rows
from cvxgranger.data.states import as_states, transitions
from cvxgranger.programs.base import Program, read_only
from cvxgranger.reading.inputs import Data
from cvxgranger.reading.sequences import as_labelled

_Kind = TypeVar("_Kind", bound="CategoricalProgram")


@dataclass(frozen=True, eq=False, kw_only=True)
class CategoricalProgram(Program):
    """A program for one target, in x = [z0, Z_1, Z_2, ...], with a row for each of its categories.

    Column 0 is the intercept. Then come the tables, source by source and within a source lag by
    lag, each with a column for every category of its source.

    Equal rows of data are merged. `contexts[c, source * order + lag - 1]` is the category of a
    source in the c-th distinct past, and `counts[c, a]` says how often the target's category a
    followed that past. `sizes` gives each source's number of categories, and `weights` multiplies
    each source's penalty (1 if it is left empty).
    """

    contexts: Ints = field(repr=False)
    counts: Floats = field(repr=False)
    sizes: tuple[int, ...]
    lam: float
    weights: tuple[float, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        self._freeze("contexts", np.uint16, 2)
        self._freeze("counts", float, 2)
        check_weight("lam", self.lam)
        for size in self.sizes:
            check_count("each of sizes", size)
        weights = self.weights if len(self.weights) else [1.0] * len(self.sizes)
        object.__setattr__(self, "sizes", tuple(map(int, self.sizes)))
        object.__setattr__(self, "weights", tuple(map(float, weights)))
        if len(self.weights) != len(self.sizes) or not all(0 < w < np.inf for w in self.weights):
            raise InputError(
                "weights must hold one positive number for each source.", kind="program"
            )
        if not self.sizes or self.contexts.shape[1] % len(self.sizes):
            raise InputError(
                "contexts must have a column for each lag of each source in sizes.", kind="program"
            )
        may_exceed = self.contexts.max() >= min(self.sizes)  # which is far quicker to see
        if may_exceed and (self.contexts.max(axis=0) >= np.repeat(self.sizes, self.order)).any():
            raise InputError(
                "contexts must code a source's categories from 0 to its size less 1.",
                kind="program",
            )
        if len(self.counts) != len(self.contexts) or self.counts.min() < 0 or not self.counts.any():
            raise InputError(
                "counts must have a row for each context, >= 0 and not all 0.", kind="program"
            )

    @classmethod
    def from_data(cls, data: Data, target: str, order: int = 1, **fields: Any) -> Self:
        """The program of one target of a record. `fields` are the program's own, lam among them."""
        check_count("order", order)
        states = as_states(as_labelled(data))
        check_order("order", order, states.runs, len(states.names), lambda _: 1)
        merged = transitions(states, usable_rows(states.runs, order), order)
        counts = merged.counts(position("target", target, states.names))
        return cls(contexts=merged.contexts, counts=counts, sizes=merged.sizes, **fields)

    @property
    def order(self) -> int:
        return self.contexts.shape[1] // len(self.sizes)

    @cached_property
    def starts(self) -> Ints:
        """Table t is x[:, starts[t] : starts[t + 1]], where t = source * order + lag - 1."""
        widths = np.repeat(self.sizes, self.order)
        return read_only(np.concatenate([[1], 1 + np.cumsum(widths)]))

    @property
    def shape(self) -> tuple[int, int]:
        return self.counts.shape[1], int(self.starts[-1])

    @cached_property
    def _unit(self) -> float:
        """One unit of log-likelihood, shared among the rows. Separable data reach any smaller loss."""
        return 1 / max(float(self.counts.sum()), 1.0)

    def tables(self, x: Floats) -> list[Floats]:
        """Split x into one array (lag, target's category, source's category) for each source."""
        source_starts = self.starts[: -1 : self.order]
        _intercept, *blocks = np.split(x, source_starts, axis=1)
        return [block.reshape(len(x), self.order, -1).swapaxes(0, 1) for block in blocks]

    def _sums(self, x: Floats) -> Floats:
        """z0 + sum_j Z_j[:, x_j] for every context, as (context, target's category)."""
        sums = np.tile(x[:, 0], (len(self.contexts), 1))
        columns = np.ascontiguousarray(x.T)
        for table in np.flatnonzero(tables_in_use(self, x)):
            sums += columns[self.starts[table] :].take(self.contexts[:, table], axis=0)
        return sums

    def _reached(self, x: Floats) -> Iterator[tuple[slice, Ints]]:
        """Each nonzero table's columns of x, and those among them that the data reach."""
        occurring = self.counts.any(axis=1)
        for table in np.flatnonzero(tables_in_use(self, x)):
            first, last = self.starts[table : table + 2]
            yield slice(first, last), first + np.unique(self.contexts[occurring, table])

    def _penalty(self, x: Floats) -> float:
        """lam times the weighted sum of each source's Frobenius norm."""
        squares = np.add.reduceat(np.sum(x**2, axis=0), self.starts[: -1 : self.order])
        return self.lam * float(np.sqrt(squares) @ self.weights)

    @abstractmethod
    def loss(self, x: Floats) -> float:
        """The mean negative log-likelihood."""

    def objective(self, x: Floats) -> float:
        return self.loss(x) + self._penalty(x)


def at_lam(program: _Kind, lam: float) -> _Kind:
    """`replace(program, lam=lam)` without checking the data again, which can outlast a solve."""
    check_weight("lam", lam)
    program = copy(program)
    object.__setattr__(program, "lam", lam)
    return program


def tables_in_use(program: CategoricalProgram, x: Floats) -> Bools:
    """Which tables are nonzero."""
    return np.logical_or.reduceat(x.any(axis=0), program.starts[:-1])


def loss_from_objective(program: CategoricalProgram, x: Floats, objective: float) -> float:
    """The loss at x, with no pass over the data, if the objective there is known."""
    return objective - program._penalty(x)
