# %% [markdown]
# # 8. The mLTD, the exponential cone, and the coding
#
# **What drives tomorrow's rain?** The mLTD adds one column of each source's table into logits $\eta_t$:
#
# $$\text{minimise } \tfrac1T \sum_t \big(\log \sum_a e^{\eta_t[a]} - \eta_t[y_t]\big)
#   + \lambda \sum_j \|Z_j\|_F.$$
#
# Logits can be shifted without changing the model. The paper pins a first column and a last row at zero
# ("baseline"); one can also pin nothing, and let the penalty centre each table ("symmetric").

# %%
from dataclasses import replace

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import cvxgranger as cg
from cvxgranger.programs import Mltd

weather = cg.load_example("seattle_weather")
program = Mltd.from_data(weather, "rain", lam=0.02)
share = program.counts / program.counts.sum()  # equal pasts are merged

z0, Z = cp.Variable(3), [cp.Variable((3, 3)) for _ in weather]
eta = np.ones((len(share), 1)) @ z0[None, :] + sum(Z[j].T[program.contexts[:, j]] for j in range(4))
fit = cp.sum(cp.multiply(share, eta))
penalty = program.lam * sum(cp.norm(table, "fro") for table in Z)
objective = cp.Minimize(share.sum(axis=1) @ cp.log_sum_exp(eta, axis=1) - fit + penalty)
optimum = cp.Problem(objective).solve("CLARABEL")

# %% [markdown]
# **Why it is DCP.** `log_sum_exp` is convex in affine logits. A solver sees it as cones:
# $\log\sum_a e^{\eta_a} \le s$ holds when $\sum_a u_a \le 1$ and each $e^{\eta_a - s} \le u_a$, and that
# last set is a slice of the exponential cone.
#
# **The coding changes the network.** Under a baseline the penalty measures distance from the first
# category, so merely relabelling the categories changes which edges survive.

# %%
relabelled = weather.apply(lambda s: s.cat.reorder_categories(s.cat.categories[[1, 2, 0]]))
_, axes = plt.subplots(1, 2, sharey=True, figsize=(9, 3.5), layout="constrained")
strengths = {}
for ax, coding in zip(axes, ("baseline", "symmetric"), strict=True):
    for k, (label, table) in enumerate({"as given": weather, "relabelled": relabelled}.items()):
        variant = Mltd.from_data(table, "rain", lam=0.02, coding=coding)
        strengths[coding, k] = variant.strengths(cg.solve(variant).x).ravel()
        ax.bar(np.arange(4) + 0.4 * k - 0.2, strengths[coding, k], 0.4, label=label)
    ax.set(
        title=coding,
        xticks=range(4),
        xticklabels=weather.columns,
        xlabel="source",
        ylabel="strength",
    )
ax.legend()
plt.show()
assert np.allclose(strengths["symmetric", 0], strengths["symmetric", 1], atol=1e-4)
assert not np.allclose(strengths["baseline", 0], strengths["baseline", 1], atol=0.01)

# %% [markdown]
# **The fast solver agrees.**

# %%
assert np.isclose(cg.solve(program).certificate.objective, optimum, atol=2e-6)

# %% [markdown]
# **Exercise 1.** Write the cones yourself.

# %%
s, u = cp.Variable((len(share), 1)), cp.Variable(share.shape)
cones = [cp.ExpCone(eta - s @ np.ones((1, 3)), np.ones(share.shape), u), cp.sum(u, axis=1) <= 1]
by_hand = cp.Problem(cp.Minimize(share.sum(axis=1) @ s[:, 0] - fit + penalty), cones)
assert np.isclose(by_hand.solve("CLARABEL"), optimum, atol=2e-6)

# %% [markdown]
# **Exercise 2.** Does the coding matter without a penalty?

# %%
losses = [
    cg.solve(replace(program, lam=0, coding=c)).certificate.objective
    for c in ("baseline", "symmetric")
]
assert np.isclose(*losses, atol=2e-6)  # no: both reach the same distributions
