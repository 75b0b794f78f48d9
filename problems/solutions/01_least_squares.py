# %% [markdown]
# # Solutions to lesson 1

# %%
import numpy as np
from loader import load_lesson

lesson = load_lesson("01_least_squares")

# %% [markdown]
# **Exercise 1.** At the restricted optimum the gradient is $-\nu$ on the constrained coefficients,
# and zero on the others. One Newton step is exact for a quadratic, and it moves them from zero to
# $V\nu$.

# %%
stepped = lesson.V @ lesson.nu
solved = lesson.A_full[lesson.gdp, lesson.consumption :: lesson.n]

print(f"from the multipliers {stepped.round(3)}, by solving {solved.round(3)}")
np.testing.assert_allclose(stepped, solved, atol=1e-6)

# %% [markdown]
# **Exercise 2.** Only GDP's. The loss is a sum over the rows of $A$, and the constraint touches one
# row, so each target is a regression of its own.

# %%
changed = np.abs(lesson.A.value - lesson.A_full).max(axis=1) > 1e-6

print("rows that change:", list(lesson.data.columns[changed]))
assert list(lesson.data.columns[changed]) == ["gdp"]
