# %% [markdown]
# # 3. The spectral norm, and its Lyapunov weighting
#
# **Can US output and spending get a stable model at little cost?** The spectral norm of the companion
# $\Gamma(A)$ bounds its roots. But $\Gamma$ shifts lags by rows of the identity, so above order 1 that
# norm is never below 1. A change of coordinates $L$ keeps the roots and changes the norm:
#
# $$\text{minimise } \tfrac{1}{2T}\|Y - AH\|^2 \quad \text{subject to } \|L^{-1}\Gamma(A)L\|_2 \le r.$$
#
# Any $L$ proves stability. A good one comes from the Lyapunov equation of a nearby stable model.

# %%
import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
from scipy.linalg import solve_discrete_lyapunov

import cvxgranger as cg
from cvxgranger.programs import LeastSquares, LyapunovVar

levels = np.exp(cg.load_example("us_macro")[["gdp", "consumption"]].cumsum() / 100)
plain, n, r = LeastSquares.from_data(levels, 2), 2, 0.999
shift = np.eye(n, 2 * n)


def roots(A):
    return np.linalg.eigvals(np.vstack([A, shift]))


unstable = cg.solve(plain).x
s = 0.995 * r / np.abs(roots(unstable)).max()
inside = unstable * np.repeat([s, s**2], n)  # every root times s
F = np.vstack([inside, shift]) / r
L = np.linalg.inv(np.linalg.cholesky(solve_discrete_lyapunov(F.T, np.eye(2 * n)))).T

A = cp.Variable((n, 2 * n))
stable = cp.sigma_max(np.linalg.inv(L) @ cp.vstack([A, shift]) @ L) <= r
loss = cp.sum_squares(plain.Y - A @ plain.H) / 2
cp.Problem(cp.Minimize(loss), [stable]).solve("CLARABEL")
print(f"loss times {loss.value / plain.objective(unstable):.4f}")

# %% [markdown]
# **Why it is DCP.** With $L$ fixed the product is affine in `A`, and `sigma_max` is convex. With $L$ a
# variable too it would not be, so `fit_var` alternates: a descent, not a global optimum.

# %%
circle = np.exp(1j * np.linspace(-0.1, 0.1, 50))
plt.plot(circle.real, circle.imag, color="0.5", label="unit circle")
for name, model, marker in (
    ("least squares", unstable, "x"),
    ("start", inside, "+"),
    ("bounded", A.value, "o"),
):
    plt.plot(roots(model).real, roots(model).imag, marker, fillstyle="none", label=name)
plt.xlim(0.9, 1.02)
plt.legend()
plt.show()

# %% [markdown]
# **The fast solver agrees.**

# %%
program = LyapunovVar.from_data(levels, 2, L=L, inside=inside, radius=r)
fast = cg.solve(program, tol=1e-9)
assert np.isclose(fast.certificate.objective, loss.value, rtol=1e-3)
assert np.abs(roots(fast.x)).max() <= r < np.abs(roots(unstable)).max()

# %% [markdown]
# **Exercise 1.** How low can the unweighted norm go?

# %%
lowest = cp.Problem(cp.Minimize(cp.sigma_max(cp.vstack([A, shift])))).solve("CLARABEL")
assert np.isclose(lowest, 1)  # even at A = 0, whose roots are all zero

# %% [markdown]
# **Exercise 2.** With $X = (LL')^{-1}$, the bound says that $z'Xz$ shrinks at every step. Check it.

# %%
X, step = np.linalg.inv(L @ L.T), np.vstack([fast.x, shift])
assert np.linalg.eigvalsh(r**2 * X - step.T @ X @ step).min() > -1e-8
