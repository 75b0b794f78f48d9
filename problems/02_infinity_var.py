# %% [markdown]
# # 2. The stable set is not convex
#
# **What is the best stable model of a growing series?** A model is stable when every eigenvalue of its
# companion matrix lies in the unit circle. For AR(2) that set is a triangle, but from AR(3) on, or with
# two series, the average of two stable models can explode. So we ask for a convex set inside it. No
# eigenvalue exceeds a norm, and the infinity norm is the largest absolute row sum:
#
# $$\text{minimise } \tfrac{1}{2T}\|y - aH\|^2 \quad \text{subject to } |a_1| + |a_2| \le 1.$$

# %%
import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import cvxgranger as cg
from cvxgranger.programs import InfinityVar


def radius(a):
    return np.abs(np.roots([1, *-np.asarray(a)])).max()


rising, alternating = -np.poly([0.9] * 3)[1:], -np.poly([-0.9] * 3)[1:]
assert max(radius(rising), radius(alternating)) < 1 < radius((rising + alternating) / 2)

gdp = np.exp(cg.load_example("us_macro")["gdp"].cumsum() / 100)
program = InfinityVar.from_data(gdp, 2, trend="none", radius=1.0)
y, H = program.Y[0], program.H  # compressed, and already divided by the root of T

a = cp.Variable(2)
loss = cp.sum_squares(y - a @ H) / 2
plain = cp.Problem(cp.Minimize(loss)).solve()
unbounded = a.value
bounded = cp.Problem(cp.Minimize(loss), [cp.norm1(a) <= 1]).solve("CLARABEL")
print(f"radius {radius(unbounded):.4f} -> {radius(a.value):.4f}, loss times {bounded / plain:.2f}")

# %% [markdown]
# **Why it is DCP.** `norm1` is convex, and a convex expression may be bounded from above. The spectral
# radius is neither convex nor concave, so CVXPY has no atom for it.

# %%
_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
left.fill([-2, 0, 2], [-1, 1, -1], color="0.88", label="stable")
left.fill([-1, 0, 1, 0], [0, 1, 0, -1], color="skyblue", label="infinity norm at most 1")
left.plot(*unbounded, "rx", label="least squares")
left.plot(*a.value, "ko", label="bounded")
left.set(xlabel="a1", ylabel="a2", title="AR(2)")
left.legend(loc="upper left", fontsize=8)
shares = np.linspace(0, 1, 101)
right.plot(shares, [radius(s * rising + (1 - s) * alternating) for s in shares])
right.axhline(1, color="0.5")
right.set(
    xlabel="share of the mix", ylabel="spectral radius", title="Between two stable AR(3) models"
)
plt.show()

# %% [markdown]
# **The fast solver agrees.** It follows the lasso path out to the diamond's edge.

# %%
np.testing.assert_allclose(cg.solve(program).x[0], a.value, atol=1e-3)
assert cg.crosscheck(program).ok

# %% [markdown]
# **Exercise 1.** Does the bound keep the roots strictly inside the circle?

# %%
assert np.isclose(radius([0.5, 0.5]), 1)  # no; dividing a_k by r^k bounds them by r instead

# %% [markdown]
# **Exercise 2.** An oscillator has roots $0.95e^{\pm iw}$. For which $w$ does it meet the bound?

# %%
w = np.linspace(0, np.pi, 1000)
meets = np.abs(2 * 0.95 * np.cos(w)) + 0.95**2 <= 1
assert np.abs(w[meets] - np.pi / 2).max() < 0.06  # only periods very near 4 samples
