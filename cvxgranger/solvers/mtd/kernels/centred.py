"""A proximal gradient step for the MTD in which the tables are parted from the intercept.

The intercept gives way to the mean prediction, z0 + sum_c weight[c] Z[c]. With the right weights
the loss's Hessian is then nearly diagonal, and `give` holds the inverse of its diagonal, with the
mean's in row 0. Each table is projected onto its own cone. All that ties them together is `push`:
the multipliers of z0 >= 0, and last that of the total mass.
"""

import numpy as np

from cvxgranger._base.types import Floats, Ints
from cvxgranger.kernels import kernel

_GUESSES = 50  # far more than a table needs, but rounding could make two of them alternate
_SWEEPS = 15  # of Gauss-Seidel, on the multipliers


@kernel
def step_tables(
    Z: Floats,
    G: Floats,
    give: Floats,
    weight: Floats,
    starts: Ints,
    push: Floats,
    step: float,
    out: Floats,
) -> None:
    """Step each table, and project it onto its cone in the norm sum z^2 / give.

    A column is give * max(v - tau, 0), and a table's thresholds tau add up to the price of mass.
    Any guess at the positive entries gives thresholds, too small a mass gamma, and a better guess,
    so nothing need be sorted. The first guess is what `out` holds, and it is usually right.
    """
    m = Z.shape[1]
    v, mean, spread = np.empty(Z.size), np.empty(len(Z)), np.empty(len(Z))
    for t in range(len(starts) - 1):
        first, last = np.uint64(starts[t]), np.uint64(starts[t + 1])
        for _ in range(_GUESSES):
            excess, slope = step * push[m], 0.0
            for c in range(first, last):
                total = room = top_give = 0.0
                top = -np.inf
                for a in range(m):
                    pull = G[0, a] + push[a] + push[m]
                    value = Z[c, a] / give[c, a] + step * (G[c, a] - weight[c, a] * pull)
                    v[np.uint64(np.int64(c) * m + a)] = value
                    free = give[c, a] * (out[c, a] > 0)
                    total += free * value
                    room += free
                    if value > top:
                        top, top_give = value, give[c, a]
                # With no guess, a column's first mass goes to its top entry.
                spread[c] = 1 / (room if room > 0 else top_give)
                mean[c] = total * spread[c] if room > 0 else top
                excess += mean[c]
                slope += spread[c]
            gamma, changed = excess / slope, False
            for c in range(first, last):
                tau = mean[c] - gamma * spread[c] if gamma > 0 else np.inf
                for a in range(m):
                    above = v[np.uint64(np.int64(c) * m + a)] - tau
                    changed |= (above > 0) != (out[c, a] > 0)
                    out[c, a] = give[c, a] * above if above > 0 else 0.0
            if not changed:
                break


@kernel
def shrink_sources(give: Floats, borders: Ints, price: Floats, step: float, out: Floats) -> None:
    """Over a cone, a norm's prox is the projection and then this. A source has one `give`."""
    for j in range(len(price)):
        square = 0.0
        for c in range(borders[j], borders[j + 1]):
            for a in range(out.shape[1]):
                square += out[c, a] * out[c, a]
        norm, shrink = np.sqrt(square), step * give[borders[j], 0] * price[j]
        keep = 1 - shrink / norm if norm > shrink else 0.0
        for c in range(borders[j], borders[j + 1]):
            for a in range(out.shape[1]):
                out[c, a] *= keep


@kernel
def step_intercept(
    Z: Floats,
    G: Floats,
    give: Floats,
    weight: Floats,
    mass: Floats,
    push: Floats,
    step: float,
    out: Floats,
    slack: Floats,
) -> tuple[float, float]:
    """Step the mean, and write the intercept that it leaves beside the tables in `out`.

    `mass` is what each column counts for in the total. `slack` receives z0, and the total's excess.
    Returns the squared length of the whole move, and of the part that the multipliers leave amiss.
    """
    m = Z.shape[1]
    moved = amiss = gained = room = 0.0
    for a in range(m):
        change = step * give[0, a] * (G[0, a] + push[a] + push[m])
        moved += change * change / give[0, a]
        for c in range(1, len(Z)):
            in_table = out[c, a] - Z[c, a]
            change -= weight[c, a] * in_table
            gained += mass[c] * in_table
            moved += in_table * in_table / give[c, a]
        gained += change
        room += give[0, a]
        out[0, a] = slack[a] = Z[0, a] + change
        if push[a] > 0 or slack[a] < 0:
            amiss += slack[a] * slack[a] / give[0, a]
            out[0, a] = 0.0
    slack[m] = gained
    return moved, amiss + gained * gained / room


@kernel
def response(trial: Floats, give: Floats, weight: Floats, starts: Ints, J: Floats) -> None:
    """Add the tables' part of d (z0, their mass) / d (pull, price) to J, while zeros stay zero."""
    m = trial.shape[1]
    free, through_mass = np.empty(m), np.empty(m + 1)
    for t in range(len(starts) - 1):
        slope = 0.0
        for a in range(m + 1):
            through_mass[a] = 0.0 if a < m else -1.0
        for c in range(np.uint64(starts[t]), np.uint64(starts[t + 1])):
            room = 0.0
            for a in range(m):
                free[a] = give[c, a] * (trial[c, a] > 0)
                room += free[a]
            if room > 0:  # what a column's entries lose, they lose to each other or to its mass
                slope += 1 / room
                for a in range(m):
                    share = weight[c, a] * free[a] / room
                    through_mass[a] += share
                    for b in range(m):
                        J[a, b] += share * weight[c, b] * ((a == b) * room - free[b])
        if slope > 0:
            for a in range(m + 1):
                for b in range(m + 1):
                    J[a, b] += through_mass[a] * through_mass[b] / slope


@kernel
def correct_push(J: Floats, step: float, slack: Floats, push: Floats) -> None:
    """Newton's step on the multipliers, where J = d slack / d push for a unit step.

    It aims at a total mass of 1, and z0 >= 0 with a zero wherever it is pushed.
    """
    for _ in range(_SWEEPS):
        for a in range(len(push)):
            change = -slack[a] / (step * J[a, a])
            if a < len(push) - 1 and change < -push[a]:
                change = -push[a]
            push[a] += change
            for b in range(len(push)):
                slack[b] += step * J[a, b] * change
