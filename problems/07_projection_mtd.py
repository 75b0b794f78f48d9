# %% [markdown]
# # 7. Identifiability, and projecting onto the MTD set
#
# **How much of tomorrow's wind does today's decide?** Mass that a whole row of a table shares can move
# into the intercept without changing any probability. The weight $\gamma$ means something only once
# every row has a zero, and any penalty on the tables brings that about.
#
# A gradient step leaves the set of valid $(z_0, Z)$, so a solver must find the nearest valid point:
#
# $$\text{minimise } \tfrac12\|X - V\|^2 \quad \text{subject to } X \ge 0,
#   \ \text{equal column sums in } Z,\ \text{total mass } 1.$$

# %%
import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq

import cvxgranger as cg
from cvxgranger.programs import Mtd

program = Mtd.from_data(cg.load_example("seattle_weather")[["wind"]], "wind", lam=0.01)
V = np.random.default_rng(0).normal(0.2, 0.7, program.shape)  # column 0 is z0, the rest is Z

X, gamma = cp.Variable(V.shape, nonneg=True), cp.Variable()
masses = [cp.sum(X[:, 1:], axis=0) == gamma, cp.sum(X[:, 0]) + gamma == 1]
cp.Problem(cp.Minimize(cp.sum_squares(X - V) / 2), masses).solve("CLARABEL")

# %% [markdown]
# **Why it is DCP.** A convex quadratic over a polyhedron.
#
# The set is where two easy ones meet. *Alternating* between them finds a point in both, but not the
# nearest. *Dykstra* remembers what each projection took away, and does find it. The *exact* form needs
# no such loop: given $\gamma$, each column is a simplex projection, so one number is left to find.


# %%
def threshold(v, mass):
    return np.max((np.cumsum(np.sort(v, axis=None)[::-1]) - mass) / np.arange(1, v.size + 1))


def onto_simplex(W):
    return np.maximum(W - np.r_[[threshold(W[:, :2], 1)] * 2, 0, 0], 0)


def onto_equal_sums(W):
    return W + np.r_[0, W[:, 1:].mean() - W[:, 1:].mean(axis=0)]


def iterate(memory):
    w, u, v = V, 0, 0
    for _ in range(150):
        y = onto_simplex(w + u)
        u = memory * (w + u - y)
        w = onto_equal_sums(y + v)
        v = memory * (y + v - w)
        yield w


def exact(V):
    def thresholds(g):
        return np.array([threshold(V[:, c], g if c else 1 - g) for c in range(4)])

    def imbalance(g):  # what the table gains from more mass, less what the intercept loses
        return thresholds(g) @ [-1, 1, 1, 1]

    g = 0 if imbalance(0) <= 0 else 1 if imbalance(1) >= 0 else brentq(imbalance, 0, 1, xtol=1e-15)
    return np.maximum(V - thresholds(g), 0)


np.testing.assert_allclose(exact(V), X.value, atol=1e-6)
for name, memory in (("alternating projections", 0), ("Dykstra", 1)):
    plt.semilogy([np.linalg.norm(w - exact(V)) + 1e-16 for w in iterate(memory)], label=name)
plt.xlabel("sweep")
plt.ylabel("distance to the projection")
plt.legend()
plt.show()

# %% [markdown]
# **The fast solver agrees**: its answer is a fixed point of a projected gradient step.

# %%
x = cg.solve(program, tol=1e-10).x
bumps = 1e-6 * np.eye(x.size).reshape(-1, *x.shape)
gradient = (
    np.reshape([program.objective(x + b) - program.objective(x - b) for b in bumps], x.shape) / 2e-6
)
np.testing.assert_allclose(exact(x - 0.1 * gradient), x, atol=1e-6)

# %% [markdown]
# **Exercise 1.** Move the whole intercept into the table. What happens to the loss, and to $\gamma$?

# %%
moved = np.c_[np.zeros(3), x[:, 1:] + x[:, :1]]
assert np.isclose(program.loss(moved), program.loss(x))
assert program.strengths(x).item() < 0.5 < program.strengths(moved).item()
np.testing.assert_allclose(program.identifiable(moved), x, atol=1e-12)

# %% [markdown]
# **Exercise 2.** Show that alternating projections end inside the set, but further from $V$.

# %%
*_, last = iterate(memory=0)
assert program.violation(last) < 1e-9
assert np.linalg.norm(last - V) > np.linalg.norm(exact(V) - V) + 1e-3
