# %% [markdown]
# # 5. From the program to ADMM
#
# **Which of four US series drive which, and at how many lags?** The program is
#
# $$\text{minimise } \tfrac{1}{2T}\|Y - AH\|^2 + \lambda \sum_{ij} \mathrm{LOG}(a_{ij}).$$
#
# Each term is easy alone. ADMM gives the penalty its own copy $Z$, and prices $A = Z$ with a dual $U$.

# %%
import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import isotonic_regression

import cvxgranger as cg
from cvxgranger.programs import SparseVar

n, p, lam = 4, 4, 0.08
program = SparseVar.from_data(cg.load_example("us_macro"), p, lam=lam)
Y, H = program.Y, program.H

A, penalty, parts = cp.Variable((n, n * p)), 0, []
for i, j in np.ndindex(n, n):
    latent = [cp.Variable(k) for k in range(1, p + 1)]
    penalty += sum(np.sqrt(v.size) * cp.norm(v) for v in latent)
    parts.append(A[i, j::n] == sum(np.eye(p, v.size) @ v for v in latent))
optimum = cp.Problem(cp.Minimize(cp.sum_squares(Y - A @ H) / 2 + lam * penalty), parts).solve(
    "CLARABEL"
)

# %% [markdown]
# **Why it is DCP.** A convex quadratic plus norms, under affine equalities. Splitting adds one more
# affine equality, so ADMM solves the same convex program.
#
# The $A$ step is a ridge regression. The $Z$ step is the prox of LOG: fit a falling sequence $s$ to the
# squares, and shrink each entry by $t/\sqrt{s}$. Two residuals say how far there is to go.


# %%
def prox_log(V, t):
    Z = np.empty_like(V)
    for i, j in np.ndindex(n, n):
        s = isotonic_regression(V[i, j::n] ** 2, increasing=False).x
        Z[i, j::n] = V[i, j::n] * (1 - t / np.maximum(np.sqrt(s), t))
    return Z


def admm(rho):
    inverse = np.linalg.inv(H @ H.T + rho * np.eye(n * p))
    Z, U, residuals = np.zeros(program.shape), np.zeros(program.shape), [(1, 1)]
    while max(residuals[-1]) > 1e-8:
        A = (Y @ H.T + rho * (Z - U)) @ inverse
        Z, before = prox_log(A + U, lam / rho), Z
        U = U + A - Z
        residuals.append((np.linalg.norm(A - Z), rho * np.linalg.norm(Z - before)))
    return Z, rho * U, np.array(residuals[1:])


Z, dual, residuals = admm(rho=1.0)
plt.semilogy(residuals, label=["primal: A - Z", "dual: the move of Z"])
plt.xlabel("iteration")
plt.legend()
plt.show()

# %% [markdown]
# **The fast solver agrees**, and so does `solver="admm"`, which is this loop with a tuned $\rho$, a
# third copy for the spectral penalty, and a duality gap in place of the residuals.

# %%
assert np.isclose(program.objective(Z), optimum)
for solver in ("fast", "admm"):
    np.testing.assert_allclose(cg.solve(program, solver).x, Z, atol=1e-4)

# %% [markdown]
# **Exercise 1.** Does $\rho$ change the answer, or only the time?

# %%
slow, _, longer = admm(rho=20.0)
np.testing.assert_allclose(slow, Z, atol=1e-6)
assert len(longer) > 3 * len(residuals)

# %% [markdown]
# **Exercise 2.** What does $\rho U$ converge to?

# %%
np.testing.assert_allclose(dual, (Y - Z @ H) @ H.T, atol=1e-6)  # minus the loss's gradient
