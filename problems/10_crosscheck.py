# %% [markdown]
# # 10. Write a solver, plant a bug, and watch it be found
#
# **Is my solver right?** It finds a plausible network in US data, but so would a wrong one. We solve
#
# $$\text{minimise } \tfrac{1}{2T}\|Y - AH\|^2 + \lambda \sum_{ij} \mathrm{LOG}(a_{ij})$$
#
# by accelerated proximal gradient, and hold the answer against a program that shares no code with it.

# %%
from functools import partial

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import isotonic_regression

import cvxgranger as cg
from cvxgranger.programs import SparseVar


def solver(program, steps=500, scale_threshold=True, keep_zeros=True):
    H, Y, n = program.H, program.Y, program.series
    step = 1 / np.linalg.norm(H, 2) ** 2
    t = program.lam * (step if scale_threshold else 1)
    A = ahead = np.zeros(program.shape)
    for k in range(steps):
        V = ahead + step * (Y - ahead @ H) @ H.T
        V = V * program.free if keep_zeros else V
        for i, j in np.ndindex(n, n):
            s = isotonic_regression(V[i, j::n] ** 2, increasing=False).x
            V[i, j::n] *= 1 - t / np.maximum(np.sqrt(s), t)
        A, ahead = V, V + k / (k + 3) * (V - A)
    return A


data, n, p = cg.load_example("us_macro"), 4, 3
program = SparseVar.from_data(data, p, lam=0.05)

A, penalty, parts = cp.Variable(program.shape), 0, []
for i, j in np.ndindex(n, n):
    latent = [cp.Variable(k) for k in range(1, p + 1)]
    penalty += sum(np.sqrt(v.size) * cp.norm(v) for v in latent)
    parts.append(A[i, j::n] == sum(np.eye(p, v.size) @ v for v in latent))
objective = cp.sum_squares(program.Y - A @ program.H) / 2 + program.lam * penalty
optimum = cp.Problem(cp.Minimize(objective), parts).solve("CLARABEL")

# %% [markdown]
# **Why it is DCP.** A convex quadratic plus norms, under affine equalities. That is what makes a check
# possible: every correct solver must reach the same objective, even if not the same point.
#
# **The bug**: forget to multiply the threshold by the step. The answer is still sparse and sensible.

# %%
buggy = partial(solver, scale_threshold=False)
right, wrong = cg.crosscheck(program, solver), cg.crosscheck(program, buggy)
print(right, wrong, sep="\n")
assert (right.verdict, wrong.verdict) == ("pass", "fail")

_, axes = plt.subplots(2, 1, figsize=(6, 4.5), layout="constrained")
for ax, (title, method) in zip(axes, {"right": solver, "with the bug": buggy}.items(), strict=True):
    ax.imshow(method(program), cmap="RdBu", vmin=-0.4, vmax=0.4)
    ax.set(
        title=title,
        yticks=range(n),
        yticklabels=data.columns,
        xticks=[0, 4, 8],
        xticklabels=["lag 1", "lag 2", "lag 3"],
    )
plt.show()

# %% [markdown]
# **The fast solver agrees** with both.

# %%
assert np.isclose(cg.solve(program).certificate.objective, optimum, atol=2e-6)
np.testing.assert_allclose(cg.solve(program).x, solver(program), atol=1e-3)

# %% [markdown]
# **Exercise 1.** Plant a bug that this program cannot reveal, then find one that does.

# %%
forgetful = partial(solver, keep_zeros=False)
with_zeros = SparseVar.from_data(data, p, lam=0.05, zeros=[("consumption", "gdp")])
assert cg.crosscheck(program, forgetful).ok
assert "forced zero" in str(
    cg.crosscheck(with_zeros, forgetful)
)  # cvxgranger.testing draws such cases

# %% [markdown]
# **Exercise 2.** Are 10 steps enough? Decide without CVXPY.

# %%
assert cg.certify(program, solver(program, steps=10)).status == "inaccurate"
