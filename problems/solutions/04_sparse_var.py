# %% [markdown]
# # Solutions to lesson 4

# %%
from dataclasses import replace

import cvxpy as cp
import numpy as np
from loader import load_lesson

import cvxgranger as cg

lesson = load_lesson("04_sparse_var")

# %% [markdown]
# **Exercise 1.** At zero, a unit step in group $k$ gains at most the norm of the gradient's first
# $k$ entries, and costs $\lambda\sqrt{k}$. So zero is optimal once $\lambda$ reaches the largest
# such norm over $\sqrt{k}$, which is 0.304.

# %%
gradient = -lesson.H @ lesson.y
largest = max(np.linalg.norm(gradient[:k]) / np.sqrt(k) for k in range(1, lesson.bound + 1))

print(f"by hand {largest:.3f}, largest_lam {cg.largest_lam(lesson.program):.3f}")
assert round(largest, 3) == 0.304
assert np.isclose(largest, cg.largest_lam(lesson.program))
assert not cg.solve(replace(lesson.program, lam=1.01 * largest)).x.any()
assert cg.solve(replace(lesson.program, lam=0.99 * largest)).x.any()

# %% [markdown]
# **Exercise 2.** Where the sizes already fall, LOG is the lasso. Reversed, the lasso is unchanged
# and LOG is larger. It charges extra for a late lag that is larger than the earlier ones.

# %%
falling = np.linspace(1, 0.1, lesson.bound)
forward, backward = (
    cp.Problem(cp.Minimize(lesson.log), [*lesson.parts, lesson.a == vector]).solve("CLARABEL")
    for vector in (falling, falling[::-1])
)

print(f"lasso {falling.sum():.2f}; LOG {forward:.2f} when falling, {backward:.2f} when rising")
assert np.isclose(forward, falling.sum())
assert backward > 1.1 * forward
