# %% [markdown]
# # Solutions to lesson 10

# %%
from functools import partial

from loader import load_lesson

import cvxgranger as cg
from cvxgranger.programs import SparseVar

lesson = load_lesson("10_crosscheck")

# %% [markdown]
# **Exercise 1.** The lesson's program forces no zeros, so a solver that forgets them passes. Force
# one on a strong edge, and it fails. `cvxgranger.testing` draws such awkward programs for you.

# %%
forgetful = partial(lesson.solver, keep_zeros=False)
with_zeros = SparseVar.from_data(lesson.data, lesson.p, lam=0.05, zeros=[("consumption", "gdp")])
hidden, revealed = (cg.crosscheck(program, forgetful) for program in (lesson.program, with_zeros))

print(f"no zeros: {hidden.verdict}; with zeros: {revealed.verdict}.", revealed.checks[0].reason)
assert (hidden.verdict, revealed.verdict) == ("pass", "fail")
assert "forced zero" in revealed.checks[0].reason

# %% [markdown]
# **Exercise 2.** `certify` proves a duality gap, with no CVXPY. 10 steps are too few, and 100 are
# enough.

# %%
statuses = []
for steps in (10, 100):
    certificate = cg.certify(lesson.program, lesson.solver(lesson.program, steps))
    statuses.append(certificate.status)
    print(f"{steps} steps: {certificate.status}, gap {certificate.gap:.0e}")
assert statuses == ["inaccurate", "optimal"]
