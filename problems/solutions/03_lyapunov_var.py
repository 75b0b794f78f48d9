# %% [markdown]
# # Solutions to lesson 3

# %%
import cvxpy as cp
import numpy as np
from loader import load_lesson

lesson = load_lesson("03_lyapunov_var")

# %% [markdown]
# **Exercise 1.** To 1, and no lower: the shift rows copy the newest lag, so some unit vector keeps
# its length. No model meets a bound below that, not even $A = 0$, whose roots are all zero.

# %%
A = cp.Variable(lesson.A.shape)
lowest = cp.Problem(cp.Minimize(cp.sigma_max(cp.vstack([A, lesson.shift])))).solve("CLARABEL")

print(f"the least norm is {lowest:.4f}")
assert np.isclose(lowest, 1)

# %% [markdown]
# **Exercise 2.** The energy of $z$ is $\|L^{-1}z\|^2$, and the bound says that a step multiplies it
# by at most $r^2$. That is, $r^2 X - \Gamma^\top X \Gamma$ is positive semidefinite. The worst
# factor is the largest eigenvalue of $X^{-1}\Gamma^\top X \Gamma$, and it equals $r^2$ because the
# bound is tight.

# %%
X = np.linalg.inv(lesson.L @ lesson.L.T)
step = np.vstack([lesson.fast.x, lesson.shift])
worst = np.linalg.eigvals(np.linalg.solve(X, step.T @ X @ step)).real.max()

print(f"worst factor {worst:.5f}, r squared {lesson.r**2:.5f}")
assert np.linalg.eigvalsh(lesson.r**2 * X - step.T @ X @ step).min() > -1e-8
assert np.isclose(worst, lesson.r**2)
