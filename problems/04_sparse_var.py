# %% [markdown]
# # 4. Lasso, group lasso and LOG
#
# **How many lags does each pair need?** The lasso zeroes single coefficients, and leaves holes. The
# group lasso keeps all of a pair's lags or none. The latent overlapping group lasso writes the lags
# $a$ as a sum of vectors $v_k$ that live on lags $1..k$, so what survives is always a first few:
#
# $$\text{minimise } \tfrac{1}{2T}\|y - aH\|^2 + \lambda \sum_k \sqrt{k}\,\|v_k\|_2
#   \quad \text{subject to } a = \sum_k v_k.$$

# %%
import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import lfilter

import cvxgranger as cg
from cvxgranger.programs import SparseVar

truth, bound = np.array([0.4, 0.0, -0.3, 0.25]), 12
series = lfilter([1], [1, *-truth], np.random.default_rng(0).standard_normal(500))
program = SparseVar.from_data(series, bound, lam=0.07)
y, H = program.Y[0], program.H

a, latent = cp.Variable(bound), [cp.Variable(k) for k in range(1, bound + 1)]
loss = cp.sum_squares(y - a @ H) / 2
log = sum(np.sqrt(v.size) * cp.norm(v) for v in latent)
parts = [a == sum(np.eye(bound, v.size) @ v for v in latent)]
answers = {}
for name, penalty in {
    "lasso": cp.norm1(a),
    "group lasso": np.sqrt(bound) * cp.norm(a),
    "LOG": log,
}.items():
    cp.Problem(cp.Minimize(loss + program.lam * penalty), parts).solve("CLARABEL")
    answers[name] = a.value

# %% [markdown]
# **Why it is DCP.** Each penalty is a sum of norms with positive weights, and the tie between `a` and
# the latent vectors is affine. Minimising over the latent vectors leaves a norm of `a`.

# %%
_, axes = plt.subplots(1, 3, sharey=True, figsize=(10, 3), layout="constrained")
for ax, (name, answer) in zip(axes, answers.items(), strict=True):
    ax.bar(1 + np.arange(bound), answer)
    ax.plot(1 + np.arange(4), truth, "kx")
    ax.set(title=f"{name}: {np.sum(np.abs(answer) > 1e-5)} nonzero", xlabel="lag (crosses: truth)")
plt.show()

# %% [markdown]
# **The fast solver agrees**, and its zeros are exact. It needs no latent vectors: the prox of LOG is an
# isotonic regression.

# %%
fast = cg.solve(program).x[0]
np.testing.assert_allclose(fast, answers["LOG"], atol=1e-4)
order = np.count_nonzero(fast)
assert fast[:order].all()

# %% [markdown]
# **Exercise 1.** From which $\lambda$ on is $a = 0$ optimal? No group may gain more than it costs.

# %%
largest = max(np.linalg.norm((H @ y)[:k]) / np.sqrt(k) for k in range(1, bound + 1))
assert np.isclose(largest, cg.largest_lam(program))

# %% [markdown]
# **Exercise 2.** For which vectors is LOG just the lasso?

# %%
falling = np.linspace(1, 0.1, bound)
value = cp.Problem(cp.Minimize(log), [*parts, a == falling]).solve("CLARABEL")
assert np.isclose(value, falling.sum())  # those whose sizes already fall with the lag
