# %% [markdown]
# # Solutions to lesson 6

# %%
import cvxpy as cp
import numpy as np
from loader import load_lesson

import cvxgranger as cg
from cvxgranger.programs import Mtd

lesson = load_lesson("06_mtd")

# %% [markdown]
# **Exercise 1.** The weights are 0.19 for rain and 0.25 for wind. With the intercept in it, the
# penalty is 0.05 times the total mass, which the constraints fix. It is then a constant, and
# selects nothing.


# %%
def optimum_with(mass):
    objective = lesson.objective + cp.Minimize(0.05 * mass)
    return cp.Problem(objective, lesson.masses).solve("SCS", eps=1e-8)


penalised = optimum_with(cp.sum(lesson.gamma))
weights = lesson.gamma.value.round(2)
rise = optimum_with(cp.sum(lesson.gamma) + cp.sum(lesson.z0)) - lesson.optimum

print(f"weights {weights}; with the intercept penalised, the optimum rises by {rise:.4f}")
assert weights.tolist() == [0.19, 0.25]
assert np.isclose(rise, 0.05, atol=1e-5)
fast = cg.solve(Mtd.from_data(lesson.weather, "wind", lam=0.05))
assert np.isclose(penalised, fast.certificate.objective, atol=1e-5)

# %% [markdown]
# **Exercise 2.** The plain Markov chain: the intercept plus the table is the table of frequencies.

# %%
x = cg.solve(Mtd.from_data(lesson.weather[["wind"]], "wind", lam=0.0), tol=1e-10).x
chain = x[:, :1] + x[:, 1:]

print("MTD:", chain.round(3), "frequencies:", lesson.by_wind.round(3), sep="\n")
np.testing.assert_allclose(chain, lesson.by_wind, atol=1e-4)
