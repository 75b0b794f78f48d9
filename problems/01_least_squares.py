# %% [markdown]
# # 1. Granger zeros are linear constraints
#
# **Does consumption help to predict US GDP?** Stack the present in $Y$ and $p$ lags in $H$. A source
# that does not drive a target has zeros at all its lags in that target's row of $A$:
#
# $$\text{minimise } \tfrac{1}{2T}\|Y - AH\|^2
#   \quad \text{subject to } A_{k,ij} = 0 \text{ for all } k.$$

# %%
import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import cvxgranger as cg
from cvxgranger.programs import LeastSquares

data, p = cg.load_example("us_macro"), 3
x = ((data - data.mean()) / data.std(ddof=0)).to_numpy()
n, T = x.shape[1], len(x) - p
Y, H = x[p:].T, np.vstack([x[p - k : -k].T for k in range(1, p + 1)])
Y, H = (M - M.mean(axis=1, keepdims=True) for M in (Y, H))  # centring fits the intercept
gdp, consumption = 0, 1

A = cp.Variable((n, n * p))
loss = cp.sum_squares(Y - A @ H) / (2 * T)
zeros = A[gdp, consumption::n] == 0
full = cp.Problem(cp.Minimize(loss)).solve()
estimates, noise = A.value[gdp, consumption::n], np.mean((Y - A.value @ H)[gdp] ** 2)
restricted = cp.Problem(cp.Minimize(loss), [zeros]).solve()

# %% [markdown]
# **Why it is DCP.** `sum_squares` is convex and its argument is affine in `A`; both sides of the
# equality are affine.
#
# **The dual variables are the test.** A multiplier $\nu_k$ is the rate at which the loss would fall if
# its coefficient were let go. The loss is quadratic, so letting all of them go saves exactly
# $\nu' V \nu / 2$, where $V$ is their block of $(HH'/T)^{-1}$. Scaled by the noise, that is $F$.

# %%
nu, V = zeros.dual_value, np.linalg.inv(H @ H.T / T)[consumption::n, consumption::n]
assert np.isclose(nu @ V @ nu / 2, restricted - full)
F = nu @ V @ nu / noise * (T - n * p - 1) / p

moves = np.linspace(-0.2, 0.8, 50)
plt.plot(
    moves, restricted - nu[0] * moves + np.linalg.inv(V)[0, 0] * moves**2 / 2, label="least loss"
)
plt.plot(moves[:25], restricted - nu[0] * moves[:25], "--", label="tangent, of slope -nu")
plt.xlabel("value forced on consumption's first lag")
plt.legend()
plt.show()

# %% [markdown]
# **The fast solver agrees**, and so does `fit_var`'s test.

# %%
fast = cg.solve(LeastSquares.from_data(data, p, zeros=[("consumption", "gdp")]))
np.testing.assert_allclose(fast.x, A.value, atol=1e-6)
edges = cg.fit_var(data, p).edges.set_index(["source", "target"])
assert np.isclose(F, edges.statistic["consumption", "gdp"])
print(f"F = {F:.2f}, p = {edges.p_value['consumption', 'gdp']:.1e}")

# %% [markdown]
# **Exercise 1.** Get the unrestricted coefficients from the multipliers, with no second solve.

# %%
np.testing.assert_allclose(V @ nu, estimates, atol=1e-6)  # one Newton step, exact for a quadratic

# %% [markdown]
# **Exercise 2.** Which rows of $A$ does the constraint change?

# %%
changed = np.abs(A.value - np.linalg.lstsq(H.T, Y.T)[0].T).max(axis=1) > 1e-6
assert changed.tolist() == [True, False, False, False]  # only GDP's: the loss separates by row
