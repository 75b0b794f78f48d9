# %% [markdown]
# # Solutions to lesson 2

# %%
import cvxpy as cp
import numpy as np
from loader import load_lesson

lesson = load_lesson("02_infinity_var")

# %% [markdown]
# **Exercise 1.** No: $a = (0.5, 0.5)$ meets the bound and has a root at 1. With $z = rw$, the roots
# $w$ belong to the coefficients $a_k / r^k$. Bounding those keeps the radius within $r = 0.98$.

# %%
a, r = cp.Variable(2), 0.98
bound = cp.norm1(cp.multiply(a, [1 / r, 1 / r**2])) <= 1
cp.Problem(cp.Minimize(cp.sum_squares(lesson.y - a @ lesson.H)), [bound]).solve("CLARABEL")

print(f"radius of (0.5, 0.5): {lesson.radius([0.5, 0.5]):.2f}")
print(f"radius under the new bound: {lesson.radius(a.value):.2f}")
assert np.isclose(lesson.radius([0.5, 0.5]), 1)
assert np.isclose(lesson.radius(a.value), r, atol=1e-5)

# %% [markdown]
# **Exercise 2.** With the modulus $m = 0.95$, the coefficients are $2m\cos w$ and $-m^2$. So the
# bound asks for $|\cos w| \le (1 - m^2)/(2m)$, which allows only periods from 3.87 to 4.14 samples.

# %%
m = 0.95
w = np.arccos(np.array([-1, 1]) * (1 - m**2) / (2 * m))
periods = (2 * np.pi / w).round(2)

print(f"at modulus {m}, the periods between {periods}")
assert periods.tolist() == [3.87, 4.14]
for angle in w:
    coefficients = np.poly(m * np.exp([1j * angle, -1j * angle]))[1:]
    assert np.isclose(np.abs(coefficients).sum(), 1)
