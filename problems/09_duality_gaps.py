# %% [markdown]
# # 9. Duality gaps: how a solver proves its answer
#
# **Which of last quarter's changes predict this quarter's, and how do we know that we have the best
# answer?** At order 1 the sparse VAR is a lasso. It has a dual, whose every feasible point is a floor:
#
# $$\min_A \tfrac12\|Y - AH\|^2 + \lambda\|A\|_1 \;=\;
#   \max_E \langle E, Y\rangle - \tfrac12\|E\|^2 \quad \text{subject to } \|EH'\|_\infty \le \lambda.$$

# %%
import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import cvxgranger as cg
from cvxgranger.programs import SparseVar

program = SparseVar.from_data(cg.load_example("us_macro"), 1, lam=0.02)
Y, H, lam = program.Y, program.H, program.lam

A, E = cp.Variable(program.shape), cp.Variable(Y.shape)
primal = cp.Problem(cp.Minimize(cp.sum_squares(Y - A @ H) / 2 + lam * cp.sum(cp.abs(A))))
dual = cp.Problem(
    cp.Maximize(cp.sum(cp.multiply(E, Y)) - cp.sum_squares(E) / 2), [cp.abs(E @ H.T) <= lam]
)
optimum = primal.solve("CLARABEL")
assert np.isclose(dual.solve("CLARABEL"), optimum)

# %% [markdown]
# **Why they are DCP.** The first minimises a convex function; the second maximises a concave one over a
# polyhedron.
#
# A solver never solves the dual. It takes its own residual, shrinks it until it is feasible, and reads
# off a floor. The objective less that floor bounds the true error, without knowing the optimum. The size
# of the last step bounds nothing.


# %%
def gap(A):
    residual = Y - A @ H
    E = residual * min(1, lam / np.abs(residual @ H.T).max())
    return program.objective(A) - (np.vdot(E, Y) - np.vdot(E, E) / 2)


def iterates(step, count):
    x = np.zeros(program.shape)
    for _ in range(count):
        moved = x + step * (Y - x @ H) @ H.T
        x = np.sign(moved) * np.maximum(np.abs(moved) - step * lam, 0)
        yield x


path = list(iterates(1 / np.linalg.norm(H, 2) ** 2, 200))
gaps, errors = np.array([(gap(x), program.objective(x) - optimum) for x in path]).T
assert np.all(gaps >= errors - 1e-9)
plt.semilogy(gaps, label="gap: known to the solver")
plt.semilogy(np.maximum(errors, 1e-9), "--", label="true error (floored at 1e-9)")
plt.xlabel("iteration")
plt.legend()
plt.show()

# %% [markdown]
# **The fast solver agrees**, and `certify` proves a gap for any point.

# %%
certificate = cg.solve(program).certificate
assert certificate.objective - certificate.gap <= optimum + 1e-9 <= certificate.objective + 1e-7
assert np.isclose(cg.certify(program, path[10]).gap, errors[10], atol=1e-7)

# %% [markdown]
# **Exercise 1.** Fool a solver that stops when its steps fall below $10^{-6}$.

# %%
first, second = iterates(step=1e-7, count=2)
assert np.abs(second - first).max() < 1e-6
assert gap(second) > 0.1  # the gap is not fooled

# %% [markdown]
# **Exercise 2.** What is the dual's solution, in terms of the primal's?

# %%
np.testing.assert_allclose(E.value, Y - A.value @ H, atol=1e-4)  # the residual
