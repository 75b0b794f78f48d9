# %% [markdown]
# # Solutions to lesson 7

# %%
import numpy as np
from loader import load_lesson

lesson = load_lesson("07_projection_mtd")

# %% [markdown]
# **Exercise 1.** The loss stays as it is, and $\gamma$ goes from 0.33 to 1. So the likelihood alone
# cannot fix $\gamma$. Moving each row's least entry back gives the smallest weight, which a penalty
# prefers.

# %%
program, x = lesson.program, lesson.x
moved = np.c_[np.zeros(3), x[:, 1:] + x[:, :1]]

for name, point in {"fitted": x, "moved": moved}.items():
    print(f"{name:6} loss {program.loss(point):.4f}, gamma {program.strengths(point).item():.2f}")
assert np.isclose(program.loss(moved), program.loss(x))
assert np.isclose(program.strengths(moved).item(), 1)
np.testing.assert_allclose(program.identifiable(moved), x, atol=1e-12)

# %% [markdown]
# **Exercise 2.** They end at a valid point 1.131 from $V$, where the projection is 1.075 from it.
# Each projection forgets $V$, so the loop is content with any point that lies in both sets.

# %%
*_, last = lesson.iterate(memory=0)
distances = [round(np.linalg.norm(point - lesson.V), 3) for point in (last, lesson.nearest)]

print(f"violation {program.violation(last):.6f}; distances from V:", *distances)
assert program.violation(last) < 1e-9
assert distances == [1.131, 1.075]
