# %% [markdown]
# # Solutions to lesson 8

# %%
from dataclasses import replace

import cvxpy as cp
import numpy as np
from loader import load_lesson

import cvxgranger as cg

lesson = load_lesson("08_mltd")

# %% [markdown]
# **Exercise 1.** Give each past a bound $s$ on its `log_sum_exp`, and each of its logits a variable
# $u$. `cp.ExpCone(x, y, z)` means $y e^{x/y} \le z$, so we set $y$ to one.

# %%
program = replace(lesson.programs[0], lam=lesson.lam, coding="symmetric")
weights, eta, rest, _, _ = lesson.formulate(program)
s, u = cp.Variable((len(weights), 1)), cp.Variable(eta.shape)
cones = [cp.ExpCone(eta - s @ np.ones((1, 3)), np.ones(eta.shape), u), cp.sum(u, axis=1) <= 1]
by_hand = cp.Problem(cp.Minimize(weights @ s[:, 0] + rest), cones).solve("CLARABEL")
optimum = cg.solve(program).certificate.objective

print(f"by cones {by_hand:.5f}, fast solver {optimum:.5f}")
assert np.isclose(by_hand, optimum, atol=2e-6)

# %% [markdown]
# **Exercise 2.** No: the loss is 0.8343 in every case. All of them can express the same
# distributions. Only the penalty tells them apart.

# %%
losses = [
    cg.solve(replace(program, lam=0.0, coding=coding)).certificate.objective
    for program in lesson.programs
    for coding in ("baseline", "symmetric")
]

print("losses:", np.round(losses, 4))
assert np.ptp(losses) < 2e-6
assert round(losses[0], 4) == 0.8343
