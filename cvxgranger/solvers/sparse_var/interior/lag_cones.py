"""The LOG penalty as second-order cones: one for each target, source and group of lags {1..g}.

    primal   x_g = (t_g, v_g)  with ||v_g|| <= t_g, at the price lam sqrt(g) t_g;  a = sum_g v_g
    dual     z_g = (lam sqrt(g), -u[:g]),  where u is the penalty's subgradient at a

Arrays of cones have the axes (entry, group, pair). Entry 0 is the head, and entry k is lag k, which
is zero beyond the group or where a zero is forced.
"""

import numpy as np

from cvxgranger._base.types import Bools, Floats
from cvxgranger.programs import SparseVar


class LagCones:
    """It starts on the central path at `mu`, with A = 0."""

    dx: Floats  # the latest direction, in the scaled cone
    dz: Floats

    def __init__(self, program: SparseVar, mu: float) -> None:
        self.series, self.order = program.series, program.order
        self.free = self._by_pair(program.free * 1.0)
        self.member = np.tri(self.order).T[:, :, None] * self.free[:, None]
        self.degree = program.free.size

        self.x = np.zeros((self.order + 1, *self.free.shape))
        self.z = np.zeros_like(self.x)
        self.z[0] = program.lam * np.sqrt(np.arange(1, self.order + 1))[:, None]
        self.x[0] = mu / self.z[0]

    def _by_pair(self, A: Floats) -> Floats:
        """From A's axes to (lag, pair)."""
        return A.reshape(self.series, self.order, -1).swapaxes(0, 1).reshape(self.order, -1)

    def _by_target(self, lags: Floats) -> Floats:
        """From (lag, pair) to A's axes."""
        return lags.reshape(self.order, self.series, -1).swapaxes(0, 1).reshape(self.series, -1)

    @property
    def slope(self) -> Floats:
        return self._by_target(-self.z[1:, -1])

    def rescale(self, A: Floats) -> float:
        """Find W with W z = W^-1 x, the `point` of the scaled cone. Returns the gap <x, z>."""
        x_size, z_size = np.sqrt(_determinant(self.x)), np.sqrt(_determinant(self.z))
        x, z = self.x / x_size, self.z / z_size
        self.w = (x + _mirror(z)) / np.sqrt(2 + 2 * _dot(x, z))
        self.beta = np.sqrt(x_size / z_size)
        self.point = self._scaled(self.z)
        self.size = np.sqrt(x_size * z_size)  # of the point
        self.unit_point = self.point / self.size
        self.unmatched = self.x[1:].sum(axis=1) - self._by_pair(A)

        # When u moves by du, a moves by `compliance` du: the sum over groups of W^2's lag block.
        tails = (self.beta * self.w[1:]).transpose(2, 0, 1)
        compliance = 2 * tails @ tails.swapaxes(1, 2)
        lag = np.arange(self.order)
        compliance[:, lag, lag] += np.cumsum(self.beta[::-1] ** 2, axis=0)[::-1].T
        self.hessians = np.linalg.inv(compliance)  # (pair, lag, lag)
        return float(np.vdot(self.point, self.point))

    def _scaled(self, y: Floats) -> Floats:
        return self.beta * _boost(self.w, y)

    def _times_hessian(self, lags: Floats) -> Floats:
        return np.einsum("pkl,lp->kp", self.hessians, lags)

    def aim(self, mu: float | None) -> Floats:
        """Aim at the optimum, or at `mu` with a correction for the last direction's curvature.

        Returns the slope that a full step would leave if A stood still.
        """
        self.wanted = -self.point  # dx + dz, in the scaled cone
        if mu is not None:
            product = -_product(self.dx, self.dz)
            product[0] += mu
            self.wanted += _quotient(product, self.unit_point) / self.size
        self.drift = self.unmatched + self._scaled(self.wanted)[1:].sum(axis=1)
        return self.slope - self._by_target(self._times_hessian(self.drift))

    def follow(self, dA: Floats) -> float:
        """Complete the direction. Returns 1 / the step at which it leaves a cone."""
        du = self._times_hessian(self._by_pair(dA) - self.drift)
        self.z_change = np.zeros_like(self.z)
        self.z_change[1:] = -du[:, None] * self.member
        self.dz = self._scaled(self.z_change)
        self.dx = self.wanted - self.dz
        to_centre = _mirror(self.unit_point)
        centred = (_boost(to_centre, d) for d in (self.dx, self.dz))
        return max(((np.sqrt(_dot(d[1:], d[1:])) - d[0]) / self.size).max() for d in centred)

    def gap_after(self, step: float) -> float:
        return float(np.vdot(self.point + step * self.dx, self.point + step * self.dz))

    def move(self, step: float) -> None:
        self.x += step * self._scaled(self.dx)
        self.z += step * self.z_change

    def support(self) -> Bools:
        """The lags of the groups that survive the present direction (Tapia's indicator).

        Aimed at the optimum, a full step takes nearly all of a dying group and little of another.
        """
        survives = self._scaled(self.dx)[0] > -self.x[0] / 2
        return self._by_target((self.member * survives).sum(axis=1)) > 0


def _dot(x: Floats, y: Floats) -> Floats:
    return np.einsum("kgp,kgp->gp", x, y)


def _determinant(x: Floats) -> Floats:
    return x[0] ** 2 - _dot(x[1:], x[1:])


def _mirror(x: Floats) -> Floats:
    mirrored = -x
    mirrored[0] = x[0]
    return mirrored


def _boost(w: Floats, y: Floats) -> Floats:
    """Apply to y the symmetry of the cone that takes (1, 0) to w, whose determinant is 1."""
    head = _dot(w, y)
    boosted = y + w * ((head + y[0]) / (1 + w[0]))
    boosted[0] = head
    return boosted


def _product(x: Floats, y: Floats) -> Floats:
    """The cone's Jordan product. On the central path that of x and z is (mu, 0)."""
    product = x[0] * y + y[0] * x
    product[0] = _dot(x, y)
    return product


def _quotient(y: Floats, x: Floats) -> Floats:
    """The vector whose Jordan product with x, of determinant 1, is y."""
    head = _dot(_mirror(x), y)
    quotient = (y - head * x) / x[0]
    quotient[0] = head
    return quotient
