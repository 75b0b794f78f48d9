"""Restate a modeller's additions at a size of about 1, and measure a breach by their own size.

A conic solver's tolerances are absolute, so it overlooks a row whose numbers are all 1e-10. The size
of an expression is found by trial: it is how far its value moves when the coefficients do.
"""

from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.norm1 import norm1
from cvxpy.atoms.norm_inf import norm_inf
from cvxpy.atoms.pnorm import Pnorm
from cvxpy.atoms.quad_form import QuadForm
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cvxgranger._base.types import Floats

_TRIALS = 6
_EXTREME = 1e5
_NORMS = (norm1, norm_inf, Pnorm, cp.sigma_max, cp.normNuc, cp.max, cp.min, cp.sum_largest)
_POWER: Any = type(cp.square(cp.Variable()))  # its name depends on CVXPY's version
_HUBER: Any = type(cp.huber(cp.Variable()))
_BY_ROW = (cp.constraints.Inequality, cp.constraints.Equality, cp.Zero, cp.NonNeg, cp.NonPos)


def substituted(node: Any, stand_ins: dict[int, Any]) -> Any:
    """An expression with some variables, by their ids, replaced."""
    if isinstance(node, cp.Variable):
        return stand_ins.get(node.id, node)
    return node.copy([substituted(arg, stand_ins) for arg in node.args]) if node.args else node


class Gauge:
    """Sizes of expressions near a point, where each coefficient may move by its unit."""

    def __init__(
        self, variables: Sequence[cp.Variable], xs: Sequence[Floats], units: Sequence[Floats]
    ) -> None:
        self.strained = False  # whether an atom that cannot be rescaled met an extreme argument
        rng = np.random.default_rng(0)
        self.here = {v.id: cp.Constant(x) for v, x in zip(variables, xs, strict=True)}
        self.trials = [
            {
                v.id: cp.Constant(x + unit * rng.uniform(-1, 1, x.shape))
                for v, x, unit in zip(variables, xs, units, strict=True)
            }
            for _ in range(_TRIALS)
        ]

    def value(self, expression: cp.Expression, point: dict[int, Any] | None = None) -> Floats:
        """A modeller's own variables keep their values, and count as 0 until they have any."""
        unset = {
            v.id: cp.Constant(np.zeros(v.shape)) for v in expression.variables() if v.value is None
        }
        with np.errstate(all="ignore"):
            value = substituted(expression, unset | (point or self.here)).value
        return np.asarray(value.toarray() if sparse.issparse(value) else value)

    def movement(self, expression: cp.Expression) -> Floats:
        here = self.value(expression)
        with np.errstate(all="ignore"):
            return _largest([self.value(expression, trial) - here for trial in self.trials])

    def size(self, *expressions: cp.Expression) -> Floats:
        """Entry by entry. It is 1 where nothing is known."""
        size = _largest([part for e in expressions for part in (self.value(e), self.movement(e))])
        return np.where(size > 0, size, 1.0)

    def breach(self, constraint: cp.Constraint) -> float:
        """The most by which a row is broken, as a share of that row's own size."""
        sides = [cp.Constant(self.value(arg)) for arg in constraint.args]
        if any(np.isnan(side.value).any() for side in sides):
            return np.inf
        with np.errstate(all="ignore"):
            residual = np.abs(constraint.copy(sides).residual)
        if isinstance(constraint, _BY_ROW):
            # A row that no coefficient enters has no unit to go by.
            floor = np.where(self.movement(constraint.expr) > 0, 0.0, self._beside(constraint))
            return float(np.max(residual / np.maximum(self.size(*constraint.args), floor)))
        return float(np.max(residual) / max(self.size(arg).max() for arg in constraint.args))

    def _beside(self, constraint: cp.Constraint) -> float:
        """The size of the rows in which a coefficient does enter, or else 1e-3."""
        return float(self.movement(constraint.expr).max()) or 1e-3

    def rescaled(self, node: Any) -> Any:
        """The same constraint or penalty, with each row and each norm's argument near 1."""
        if not node.variables() or (isinstance(node, cp.Expression) and node.is_affine()):
            return node
        args = [self.rescaled(arg) for arg in node.args]
        if isinstance(node, _BY_ROW):
            size = self._size_of_rows(node)
            return node.copy([cp.multiply(1 / size, arg) for arg in args])
        if isinstance(node, (cp.SOC, cp.PSD, cp.ExpCone, *_NORMS)):
            size = _largest([self.movement(arg).max() for arg in node.args]) or np.array(1.0)
            inner = node.copy([arg / size for arg in args])
            return inner if isinstance(node, cp.Constraint) else size * inner
        if isinstance(node, cp.abs | cp.maximum | cp.minimum):
            size = _largest([self.movement(arg) for arg in node.args])
            size = np.where(size > 0, size, 1.0)
            return cp.multiply(size, node.copy([cp.multiply(1 / size, arg) for arg in args]))
        if isinstance(node, cp.quad_over_lin):
            size = self.size(node.args[0]).max()
            return size**2 * node.copy([args[0] / size, args[1]])
        if isinstance(node, QuadForm) and node.args[1].is_constant():
            size, weight = self.size(node.args[0]).max(), self.size(node.args[1]).max()
            return size**2 * weight * node.copy([args[0] / size, _divided(args[1], weight)])
        if isinstance(node, _HUBER):
            size = self.size(node.args[0]).max()
            return size**2 * cp.huber(args[0] / size, node.M.value / size)
        if isinstance(node, _POWER) or type(node) is cp.log:
            size = self.size(node.args[0])
            inner = node.copy([cp.multiply(1 / size, args[0])])
            if isinstance(node, _POWER):
                return cp.multiply(size ** float(node.p.value), inner)
            return inner + np.log(size)
        if not isinstance(node, AffAtom):
            sizes = [self.size(arg).max() for arg in node.args if arg.variables()]
            self.strained |= not all(1 / _EXTREME < size < _EXTREME for size in sizes)
        return node.copy(args)

    def unit_of(self, variable: cp.Variable, additions: Sequence[Any]) -> float:
        """For a modeller's own variable: the move that weighs as much as the coefficients' do."""
        if variable.attributes.get("bounds") is not None:
            return 1.0
        ratios: list[float] = []
        for addition in additions:
            if not isinstance(addition, _BY_ROW):
                continue
            row, others = addition.expr, self.movement(addition.expr)
            zero, one = (
                self.here | {variable.id: cp.Constant(np.full(variable.shape, v))}
                for v in (0.0, 1.0)
            )
            with np.errstate(all="ignore"):
                own = _largest([self.value(row, one) - self.value(row, zero)])
            both = (own > 0) & (others > 0)
            ratios.extend(others[both] / own[both])
        return float(np.exp(np.log(ratios).mean())) if ratios else 1.0

    def _size_of_rows(self, constraint: cp.Constraint) -> Floats:
        """A bound that lies far off is scaled by its distance, lest it swamp the other rows."""
        size = self.movement(constraint.expr)
        size = np.where(size > 0, size, 1.0)
        if isinstance(constraint, cp.constraints.Inequality):
            return _largest([size, np.minimum(self.value(constraint.expr), 0.0)])
        return size


def _divided(matrix: Any, weight: float) -> Any:
    """A quadratic form's matrix over a positive weight. A promise that it is PSD still holds."""
    divided = cp.Constant(matrix.value / weight)
    return cp.psd_wrap(divided) if matrix.is_psd() else divided


def _largest(values: Sequence[Any]) -> Floats:
    """The largest finite magnitude, entry by entry."""
    stack = np.abs(np.broadcast_arrays(*values))
    return np.asarray(np.where(np.isfinite(stack), stack, 0.0).max(axis=0))


def balance(data: dict[str, Any], variable: cp.Variable, sizes: Floats) -> float:
    """Divide each independent part of a conic problem's objective by its own size, in place.

    That moves no optimum, and a series in small units gets the same care as the others. `sizes` is
    the objective that goes with each entry of `variable`. Returns the largest divisor.
    """
    A, dims = sparse.coo_array(data["A"]), data["dims"]
    rows, columns = A.shape
    lengths = [1] * (dims.zero + dims.nonneg) + list(dims.soc)
    lengths.append(rows - sum(lengths))  # the other cones count as one
    cone = np.repeat(np.arange(len(lengths)), lengths)
    P = sparse.coo_array(data["P"] if data.get("P") is not None else (columns, columns))
    ends = (
        np.concatenate([A.col[A.data != 0], P.col]),
        np.concatenate([columns + cone[A.row[A.data != 0]], P.row]),
    )
    graph = sparse.coo_array((np.ones(len(ends[0])), ends), shape=(columns + len(lengths),) * 2)
    count, labels = connected_components(graph, directed=False)
    part, first = labels[:columns], data["param_prob"].var_id_to_col[variable.id]

    divisors = np.zeros(count)
    np.maximum.at(divisors, part[first : first + variable.size], sizes.ravel(order="F"))
    np.maximum.at(divisors, part, 1e-4 * np.maximum(np.abs(data["c"]), P.diagonal()))
    largest = float(divisors.max())
    divisors[divisors == 0] = largest
    data["c"] = data["c"] / divisors[part]
    if P.nnz:
        data["P"] = sparse.csc_array((P.data / divisors[part[P.row]], (P.row, P.col)), P.shape)
    return largest
