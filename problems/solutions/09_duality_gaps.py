# %% [markdown]
# # Solutions to lesson 9

# %%
import numpy as np
from loader import load_lesson

lesson = load_lesson("09_duality_gaps")

# %% [markdown]
# **Exercise 1.** Take a tiny step. Nothing then moves by 1e-6, however far off the optimum is. The
# gap is not fooled: it is 1.86.

# %%
first, second = lesson.iterates(step=1e-7, count=2)
still = np.abs(second - first).max() < 1e-6
error = lesson.program.objective(second) - lesson.optimum

print(f"moves below 1e-6: {still}; error {error:.2f}, gap {lesson.gap(second):.2f}")
assert still
assert 0.1 < error < round(lesson.gap(second), 2) == 1.86

# %% [markdown]
# **Exercise 2.** It is the residual $Y - AH$. By complementary slackness, a constraint is tight
# wherever its coefficient is nonzero. Here those 11 are the only tight ones.

# %%
residual = lesson.Y - lesson.A.value @ lesson.H
tight = np.isclose(np.abs(lesson.E.value @ lesson.H.T), lesson.lam, atol=1e-5)

print(f"E differs from the residual by {np.abs(lesson.E.value - residual).max():.3f}")
print(f"{tight.sum()} constraints are tight")
np.testing.assert_allclose(lesson.E.value, residual, atol=1e-4)
np.testing.assert_array_equal(tight, lesson.fast.x != 0)
