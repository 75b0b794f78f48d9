"""An MTD's objective on the cells that occur: its value, its gradient and its duality gap.

Z is x transposed. A cell is a past and an outcome that followed it.
"""

from functools import cached_property, lru_cache

import numpy as np

from cvxgranger._base.types import Floats, Ints
from cvxgranger.programs import Mtd
from cvxgranger.solvers.mtd.kernels import likelihood
from cvxgranger.solvers.mtd.kernels.likelihood import MtdData
from cvxgranger.solvers.mtd.kernels.pairs import gather, locate_in_pairs, scatter


class Objective:
    def __init__(self, program: Mtd) -> None:
        self.program, self.starts, self.order = program, program.starts, program.order
        self.shape = program.shape[::-1]
        self.sources = np.arange(len(program.sizes))
        self.borders = self.starts[:: self.order].copy()  # of the sources' columns
        self.widths = self.borders[1:] - self.borders[:-1]
        m = self.shape[1]
        self._first_entries = self.borders[:-1] * m

        self.occurring = np.flatnonzero(program.counts > 0)  # each cell's flat place in the counts
        self.share = program.counts.take(self.occurring)
        self.share /= self.share.sum()
        self.context = self.occurring // m
        self.outcome = self.occurring - m * self.context

        paired = 2 * m * max(program.sizes) ** 2 <= len(
            self.share
        )  # else a joint table is too dear
        rule, self._left, self._right = _pairing(program.sizes, self.order, m, paired)
        self._entries = np.empty((len(self.share), len(rule)), np.uint32)
        locate_in_pairs(program.contexts, self.context, self.outcome, rule, self._entries)
        self._joint = np.empty(len(self._left) * m)

        self.prices = program.lam * np.array(program.weights)
        self.group = self.prices if program.penalty == "group" and program.lam > 0 else None
        self.mass = np.ones(self.shape[0])  # what each column counts for in the total
        self.mass[1:] = (self.order / self.widths).repeat(self.widths)
        self._discount = np.zeros(self.shape)  # minus the gradient of the l1 penalty
        if self.group is None:
            self._discount[1:] -= (self.mass[1:] * self.prices.repeat(self.widths))[:, None]

    @cached_property
    def data(self) -> MtdData:
        """The same table by table, for Hessians and for the paper's algorithms."""
        share, entries = likelihood.locate(self.program.contexts, self.program.counts, self.starts)
        none = np.zeros_like(self.prices)
        linear, group = (self.prices, none) if self.group is None else (none, self.prices)
        return MtdData(share, entries, self.starts, self.order, linear, group)

    def probabilities(self, Z: Floats) -> Floats:
        p = np.empty(len(self.share))
        gather(self._entries, self._left, self._right, Z, self._joint, p)
        return p

    def sums(self, values: Floats) -> Floats:
        """For each entry of Z, the sum over the cells that reach it."""
        return self._added(values, np.zeros(self.shape))

    def scores(self, p: Floats) -> Floats:
        """Minus the gradient of all but the group penalty, where the probabilities are p."""
        return self._added(self.share / p, self._discount.copy())

    def _added(self, values: Floats, G: Floats) -> Floats:
        scatter(self._entries, self._left, self._right, values, self._joint, G)
        return G

    def penalty(self, Z: Floats) -> float:
        if self.group is None:
            return -float(np.vdot(self._discount, Z))
        return float(np.sqrt(self.by_source(Z * Z)).dot(self.group))

    def by_source(self, values: Floats) -> Floats:
        """The sum of each source's entries, in an array of Z's shape."""
        return np.add.reduceat(values.ravel(), self._first_entries)

    def gap(self, G: Floats, penalty: float) -> tuple[float, Floats]:
        """The gap of a point with these scores and this penalty, and each source's KKT violation."""
        kkt_violation = np.empty(len(self.sources))
        gap = likelihood.largest_excess(
            G, self.starts, self.order, self.group, self.sources, 1 - penalty, kkt_violation
        )
        return gap, kkt_violation


@lru_cache(maxsize=16)  # a path of lam asks for the same again and again
def _pairing(sizes: tuple[int, ...], order: int, m: int, paired: bool) -> tuple[Ints, Ints, Ints]:
    """The `rule`, `left` and `right` of the joint tables: see `kernels.pairs`."""
    tables = len(sizes) * order
    # After the tables comes the intercept, and then the partner of those that have none.
    widths = np.append(np.repeat(sizes, order), [1, 1])
    begins = np.append(1 + np.cumsum(widths[:tables]) - widths[:tables], [0, -1])
    first = np.arange(0, tables + 1, 2 if paired else 1)
    second = first + 1 if paired else np.full_like(first, tables + 1)

    columns = widths[first] * widths[second]
    offsets = np.cumsum(columns) - columns
    pair = np.repeat(np.arange(len(first)), columns)
    in_first, in_second = np.divmod(np.arange(len(pair)) - offsets[pair], widths[second[pair]])
    strides = m * widths[second] * (first < tables), m * (second < tables)
    rule = np.column_stack([m * offsets, first % tables, second % tables, *strides])
    return rule.astype(np.uint32), begins[first[pair]] + in_first, begins[second[pair]] + in_second
