# %% [markdown]
# # 6. The MTD: a change of variables makes it convex
#
# **Does today's rain, or today's wind, tell tomorrow's wind?** The mixture transition distribution picks
# source $j$ with chance $\gamma_j$, and draws from its table $P_j$. The likelihood multiplies $\gamma_j$
# by $P_j$, so it is not concave. With $Z_j = \gamma_j P_j$ and an intercept $z_0$ it is:
#
# $$\text{minimise } -\tfrac1T \sum_t \log\big(z_0[y_t] + \sum_j Z_j[y_t, x_{j,t-1}]\big)$$
#
# subject to $Z \ge 0$, the columns of $Z_j$ all summing to $\gamma_j$, and a total mass of 1.

# %%
import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import cvxgranger as cg
from cvxgranger.programs import Mtd

weather = cg.load_example("seattle_weather")[["rain", "wind"]]
rain, wind = (weather[name].cat.codes.to_numpy() for name in weather)
y, pasts = wind[1:], [rain[:-1], wind[:-1]]

z0, gamma = cp.Variable(3, nonneg=True), cp.Variable(2)
Z = [cp.Variable((3, 3), nonneg=True) for _ in pasts]
chance = z0[y] + sum(Z_j[y, x] for Z_j, x in zip(Z, pasts, strict=True))
masses = [cp.sum(Z[j], axis=0) == gamma[j] for j in range(2)] + [cp.sum(z0) + cp.sum(gamma) == 1]
objective = cp.Minimize(-cp.sum(cp.log(chance)) / len(y))
optimum = cp.Problem(objective, masses).solve("SCS", eps=1e-8)

# %% [markdown]
# **Why it is DCP.** `chance` is affine, `log` is concave, and so minus their sum is convex.
#
# **The old form gets stuck.** Put all the weight on rain, with its best table, and let wind's table be a
# bad one. Wind's weight will not rise, because its table is bad; its table will not improve, because
# its weight is zero. Every small move is uphill or flat: a local optimum.


# %%
def loss(weight, tables):
    return -np.mean(np.log((1 - weight) * tables[0][y, pasts[0]] + weight * tables[1][y, pasts[1]]))


counts = [np.histogram2d(y, x, bins=3)[0] for x in pasts]
by_rain, by_wind = (table / table.sum(axis=0) for table in counts)
bad, stuck = by_wind[::-1], loss(0, [by_rain, by_wind])
for move in np.random.default_rng(0).uniform(-0.01, 0.01, (500, 2, 3, 3)):
    nearby = np.array([by_rain, bad]) + move - move.mean(axis=1, keepdims=True)
    assert loss(abs(move[0, 0, 0]), nearby) >= stuck > optimum + 0.01

weights = np.linspace(0, 1, 40)
plt.plot(
    weights, [loss(w, [by_rain, bad]) for w in weights], label="raising gamma, with the table fixed"
)
plt.plot(
    weights, [loss(w, [by_rain, by_wind]) for w in weights], "--", label="a straight line in Z"
)
plt.axhline(optimum, color="0.5", label="convex optimum")
plt.xlabel("wind's weight")
plt.ylabel("loss")
plt.legend()
plt.show()

# %% [markdown]
# In $Z$, every table of weight zero is the same point, $Z_j = 0$, and the way out is a straight line.
#
# **The fast solver agrees.**

# %%
program = Mtd.from_data(weather, "wind", lam=0.0)
assert np.isclose(cg.solve(program).certificate.objective, optimum, atol=1e-5)

# %% [markdown]
# **Exercise 1.** Add the penalty $0.05 \sum_j \gamma_j$. Why must the intercept stay out of it?

# %%
penalised = cp.Problem(objective + cp.Minimize(0.05 * cp.sum(gamma)), masses).solve("SCS", eps=1e-8)
fast = cg.solve(Mtd.from_data(weather, "wind", lam=0.05))
assert np.isclose(penalised, fast.certificate.objective, atol=1e-5)
assert np.isclose(z0.value.sum() + gamma.value.sum(), 1)  # with it, the penalty would be a constant

# %% [markdown]
# **Exercise 2.** What is the optimum when wind is the only source?

# %%
alone = cg.solve(Mtd.from_data(weather[["wind"]], "wind", lam=0.0))
assert np.isclose(
    alone.certificate.objective, loss(1, [by_rain, by_wind])
)  # the plain Markov chain
