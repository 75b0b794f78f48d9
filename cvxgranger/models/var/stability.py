"""Bring an unstable VAR within a spectral radius, by a convex bound that keeps its zeros."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from cvxgranger._checks import check_choice, check_positive
from cvxgranger._errors import InputError
from cvxgranger._types import Bools, Floats
from cvxgranger.data.lagged import triangle
from cvxgranger.inference.var.dynamics import scale_roots, spectral_radius
from cvxgranger.models.runner import Runner, Solved
from cvxgranger.models.var.sample import Sample
from cvxgranger.programs import InfinityVar, LyapunovVar
from cvxgranger.programs.var import companion

# The roots of each round's starting point, as a share of the radius. Nearer starts keep more of the
# last answer, and leave the next one less room.
_STARTS = (0.999, 0.999, 0.9997, 0.9997, 0.9999, 0.9999, 0.9999, 0.9999)
_WORTHWHILE = 2e-4  # the share of the loss that two rounds must save for the search to go on
_LARGEST_SYSTEM = 4000  # unknowns in either of the Lyapunov solver's dense systems


class Stable(NamedTuple):
    """Coefficients in standard units, their spectral radius, and how they were brought there."""

    A: Floats
    radius: float
    imposed: bool
    solved: tuple[Solved, ...]
    notes: tuple[str, ...]


def check_stability(stability: str, radius: float) -> None:
    check_choice("stability", stability, ("lyapunov", "infinity", "spectral", "none"))
    check_positive("radius", radius)


def check_spectral(stability: str, order: int) -> None:
    if stability == "spectral" and order > 1:
        raise InputError(
            f"stability='spectral' needs order 1, not {order}: at a higher order the companion's "
            "shift rows alone have spectral norm 1, so no model meets a bound below 1. Use "
            "stability='lyapunov', which weights that norm."
        )


def stabilise(
    sample: Sample,
    x: Floats,
    free: Bools,
    stability: str,
    radius: float,
    runner: Runner,
    penalised: bool = False,
) -> Stable:
    """Refit x, a program's answer, under the bound if its spectral radius exceeds `radius`.

    A `penalised` x is refitted to its own predictions, not to the data, so it keeps its shrinkage.
    """
    before = spectral_radius(sample.standard(x))
    if stability == "none" or before <= radius:
        unstable = f"The fit is not stable: its spectral radius is {before:.5f}."
        return Stable(sample.standard(x), before, False, (), (unstable,) * (before >= 1))
    data = sample.program_data(free)
    if penalised:
        data["Y"] = x @ data["H"]
    solved: Solved | None
    if stability == "infinity":
        solved = runner.solve(InfinityVar(**data, radius=radius))
    elif stability == "spectral":
        solved = runner.solve(LyapunovVar(**data, L=np.eye(len(x)), inside=0 * x, radius=radius))
    else:
        solved = _descend(sample, data, x, radius, runner)

    A = sample.standard(solved.solution.x if solved else x)
    after = spectral_radius(A)
    while after > radius:  # by rounding, or because no program could be solved
        A = scale_roots(A, radius / after * (1 - (1e-12 if solved else 1e-6)))
        after = spectral_radius(A)
    old, new = (sample.variances(M) * sample.units**2 for M in (sample.standard(x), A))
    worst = np.argmax(new / np.maximum(old, 1e-300))
    how = f"the {stability} stability bound was imposed"
    if not solved:
        how = "all roots were scaled to restore stability (the lyapunov bound was out of reach)"
    note = (
        f"The spectral radius was {before:.5f}, so {how}, and it is now {after:.5f}. That "
        f"multiplied the residual sum of squares by {new.sum() / max(old.sum(), 1e-300):.4f}, and "
        f"that of {sample.design.names[worst]!r} by {new[worst] / max(old[worst], 1e-300):.4f}. "
        "The tests come from the fit without it."
    )
    return Stable(A, after, True, (solved,) if solved else (), (note,))


def _descend(
    sample: Sample, data: dict[str, Floats], x: Floats, radius: float, runner: Runner
) -> Solved | None:
    """Solve a sequence of Lyapunov programs, each weighted to suit the best answer so far.

    Every round is convex and certified; the sequence is a descent, not a global optimum.
    """
    n, states = x.shape
    free = np.count_nonzero(data["free"])
    if max(min(free, x.size - free), n * (n + 1) // 2) > _LARGEST_SYSTEM:
        return None
    units = np.diag(np.tile(sample.units, states // n))
    spread = triangle(np.hstack([data["H"], 1e-6 * units])).T
    noise = float(sample.variances(sample.standard(x)) @ sample.units**2 / 2)
    least = float(np.sum((data["Y"] - x @ data["H"]) ** 2) / 2)
    aim = max(_WORTHWHILE * noise / min(1.0, np.mean(sample.units**2)), 1e-11)

    best, losses = None, [np.inf, np.inf]
    for number, share in enumerate(runner.track(_STARTS, "stability", len(_STARTS))):
        x = best.solution.x if best else x
        inside = scale_roots(x, min(share * radius / spectral_radius(sample.standard(x)), 1.0))
        # The two Lyapunov equations err in different directions, so they take turns.
        dual = number % 2 == 0
        L = _lyapunov_weight(companion(inside) / radius, units if dual else spread, dual)
        try:
            trial = runner.attempt(LyapunovVar(**data, L=L, inside=inside, radius=radius), aim=aim)
        except (
            InputError,
            np.linalg.LinAlgError,
        ):  # a weight too ill-conditioned to prove anything
            continue
        certificate = trial.solution.certificate
        sound = (
            certificate.status == "optimal" and trial.program.violation(trial.solution.x) <= 1e-9
        )
        if sound and certificate.objective < losses[-1]:
            best = trial
        losses.append(best.solution.certificate.objective if best else np.inf)
        if best and min(losses[-1] - least, losses[-3] - losses[-1]) < _WORTHWHILE * noise:
            break
    return best


def _lyapunov_weight(F: Floats, basis: Floats, dual: bool) -> Floats:
    """An L with ||L^-1 F L||_2 < 1, for F stable.

    In the coordinates `basis`, L L' = P solves P = F P F' + I; or, if `dual`, its inverse solves
    that equation for F'. Doubling on the factor never squares P's condition number.
    """
    power = linalg.solve_triangular(basis, F @ basis, lower=True)
    power, R = (power if dual else power.T), np.eye(len(F))
    for _ in range(40):
        if not 1e-9 < np.abs(power).max() < 1e30:
            break
        R, power = triangle(np.vstack([R, R @ power]).T), power @ power
    return basis @ (linalg.solve_triangular(R, np.eye(len(F))) if dual else R.T)
