# %% [markdown]
# # Solutions to lesson 5

# %%
import numpy as np
from loader import load_lesson

lesson = load_lesson("05_admm_sparse_var")

# %% [markdown]
# **Exercise 1.** Only the time. Both $\rho = 0.3$ and $\rho = 5$ reach the lesson's answer, and
# both take over twice as long as $\rho = 1$. A small $\rho$ is slow to bring $A$ and $Z$ together,
# and a large one lets neither move.

# %%
runs = {rho: lesson.admm(rho) for rho in (0.3, 5.0)}

print(f"rho 1.0: {len(lesson.residuals)} iterations")
for rho, (Z, _, residuals) in runs.items():
    print(f"rho {rho}: {len(residuals)} iterations, objective {lesson.program.objective(Z):.6f}")
    np.testing.assert_allclose(Z, lesson.Z, atol=1e-6)
    assert len(residuals) > 2 * len(lesson.residuals)

# %% [markdown]
# **Exercise 2.** With $A = Z$ the first step reads $\rho U = (Y - ZH)H^\top/T$, which is minus the
# gradient of the loss. It is the multiplier of $A = Z$, and the same for every $\rho$.

# %%
downhill = (lesson.Y - lesson.Z @ lesson.H) @ lesson.H.T

for rho, (_, U, _) in runs.items():
    print(f"rho {rho}: rho U differs from it by {np.abs(rho * U - downhill).max():.6f}")
    np.testing.assert_allclose(rho * U, downhill, atol=1e-6)
