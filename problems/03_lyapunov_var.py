# %% [markdown]
# # 3. The spectral norm, and its Lyapunov weighting
#
# **Can US output and spending get a stable model at little cost?** The spectral norm of the
# companion matrix $\Gamma(A)$ bounds its roots. But $\Gamma$ shifts lags by rows of the identity,
# so with more than one lag that norm is never below $1$. A change of coordinates $L$ keeps the
# roots and changes the norm:
#
# $$\text{minimise } \frac{1}{2T}\|Y - AH\|^2 \quad \text{subject to } \|L^{-1}\Gamma(A)L\|_2 \le r.$$
#
# Any invertible $L$ proves stability. A good one comes from the Lyapunov equation of a nearby
# stable model, which we get by shrinking all the roots of least squares.

# %%
import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
from scipy.linalg import solve_discrete_lyapunov

import cvxgranger as cg
from cvxgranger.programs import InfinityVar, LeastSquares, LyapunovVar

levels = np.exp(cg.load_example("us_macro")[["gdp", "consumption"]].cumsum() / 100)
plain, n, r = LeastSquares.from_data(levels, 2), 2, 0.999
shift = np.eye(n, 2 * n)


def roots(A):
    return np.linalg.eigvals(np.vstack([A, shift]))


def radius(A):
    return np.abs(roots(A)).max()


unstable = cg.solve(plain).x
s = 0.995 * r / radius(unstable)
inside = unstable * np.repeat([s, s**2], n)  # every root times s
F = np.vstack([inside, shift]) / r
L = np.linalg.inv(np.linalg.cholesky(solve_discrete_lyapunov(F.T, np.eye(2 * n)))).T

A = cp.Variable((n, 2 * n))
stable = cp.sigma_max(np.linalg.inv(L) @ cp.vstack([A, shift]) @ L) <= r
loss = cp.sum_squares(plain.Y - A @ plain.H) / 2
optimum = cp.Problem(cp.Minimize(loss), [stable]).solve("CLARABEL")

# %% [markdown]
# **Why it is DCP.** With $L$ fixed the product is affine in `A`, and `sigma_max` is convex. With
# $L$ a variable too it would not be, so `fit_var` alternates: a descent, not a global optimum.
#
# ## Three ways to be stable
#
# We compare the weighted bound with the shrunken start, and with the bound of lesson 2.

# %%
models = {
    "least squares": unstable,
    "infinity norm": cg.solve(InfinityVar.from_data(levels, 2, radius=r)).x,
    "shrunken roots": inside,
    "Lyapunov": A.value,
}
extra = [
    100 * (plain.objective(model) / plain.objective(unstable) - 1) for model in models.values()
]

for (name, model), percent in zip(models.items(), extra, strict=True):
    print(f"{name:15} radius {radius(model):.3f}   extra loss {percent:4.1f}%")
assert np.round(extra, 1).tolist() == [0, 46.5, 7.6, 1.2]
assert (round(radius(unstable), 3), round(radius(A.value), 3)) == (1.002, 0.999)

circle = np.exp(1j * np.linspace(-0.02, 0.02, 50))
plt.plot(circle.real, circle.imag, color="0.5", label="unit circle")
for name, marker in {"least squares": "x", "shrunken roots": "+", "Lyapunov": "o"}.items():
    z = roots(models[name])
    plt.plot(z.real, z.imag, marker, fillstyle="none", markersize=9, label=name)
plt.xlim(0.94, 1.01)
plt.title("The two largest roots")
plt.xlabel("real part")
plt.ylabel("imaginary part")
plt.legend(loc="upper left")
plt.show()

# %% [markdown]
# ## The fast solver agrees

# %%
program = LyapunovVar.from_data(levels, 2, L=L, inside=inside, radius=r)
fast = cg.solve(program, tol=1e-9)

print(f"loss: CVXPY {optimum:.3e}, fast solver {fast.certificate.objective:.3e}")
assert np.isclose(fast.certificate.objective, optimum, rtol=1e-3)
assert radius(fast.x) <= r

# %% [markdown]
# ## The answer
#
# Yes. The weighted bound brings the radius from 1.002 to 0.999 for 1.2% more loss. Shrinking all
# the roots costs 7.6%, and the infinity norm 46.5%. Both bounds are convex and both prove
# stability, but only the weighted one was shaped around a model that fits these data.
#
# ## Exercises
#
# **Exercise 1.** Minimise the unweighted norm $\|\Gamma(A)\|_2$ over all $A$. How low can it go,
# and what does that mean for a constraint that it be below $1$?
#
# **Exercise 2.** With $X = (LL^\top)^{-1}$, the bound says that the energy $z^\top X z$ of every
# state $z$ shrinks at every step. Write that as a matrix inequality, and check it for the fitted
# model.
