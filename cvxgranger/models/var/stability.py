"""Bring an unstable VAR within a spectral radius, by a convex bound that keeps its zeros."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Floats
from cvxgranger.data.factor import triangle
from cvxgranger.inference.var.dynamics import scale_roots, spectral_radius
from cvxgranger.models.var.sample import Sample
from cvxgranger.models.var.settings import VarSettings
from cvxgranger.models.var.steps import Estimate, Stable
from cvxgranger.programs import InfinityVar, LeastSquares, LyapunovVar
from cvxgranger.programs.var import companion
from cvxgranger.solving.runner import Runner, Solved

# The roots of each round's starting point, as a share of the radius. Nearer starts keep more of the
# last answer, and leave the next one less room.
_STARTS = (0.999, 0.999, 0.9997, 0.9997, 0.9999, 0.9999, 0.9999, 0.9999)
_WORTHWHILE = 2e-4  # the share of the loss that two rounds must save for the search to go on
_ROUNDING = 1e-13  # of a weighted norm, for each unit of the regressors' condition number
_LARGEST_SYSTEM = 4000  # unknowns in either of the Lyapunov solver's dense systems


def stabilise(sample: Sample, estimate: Estimate, settings: VarSettings, runner: Runner) -> Stable:
    """Refit under the bound if the estimate's spectral radius exceeds the settings' `radius`."""
    unbounded = sample.standard(estimate.x)
    before = spectral_radius(unbounded)
    diagnoses = list(estimate.diagnoses)
    if settings.stability == "none" or before <= settings.radius:
        if before >= 1:
            message = f"The fit is not stable: its spectral radius is {before:.5f}."
            diagnoses.append(warning("stability", message))
        return Stable(unbounded, before, estimate.solved, not estimate.penalised, diagnoses)

    if bounded := _solve_under_bound(sample, estimate, settings, runner):
        solved = [*estimate.solved, bounded]
        A, after = _within(sample.standard(bounded.solution.x), settings.radius, margin=1e-12)
        how = f"the {settings.stability} stability bound was imposed"
    else:
        solved = [*estimate.solved]
        A, after = _within(unbounded, settings.radius, margin=1e-6)
        how = "all roots were scaled to restore stability (the lyapunov bound was out of reach)"
    change = f"The spectral radius was {before:.5f}, so {how}, and it is now {after:.5f}."
    diagnoses.append(_with_its_cost(change, sample, unbounded, A))
    return Stable(A, after, solved, least_squares=False, diagnoses=diagnoses)


def _solve_under_bound(
    sample: Sample, estimate: Estimate, settings: VarSettings, runner: Runner
) -> Solved | None:
    x, radius = estimate.x, settings.radius
    plain = sample.least_squares(estimate.free)
    if estimate.penalised:  # refitted to its own predictions, not the data, it keeps its shrinkage
        plain = replace(plain, Y=x @ plain.H)
    if settings.stability == "infinity":
        return runner.solve(InfinityVar(H=plain.H, Y=plain.Y, free=plain.free, radius=radius))
    if settings.stability == "spectral":
        return runner.solve(_weighted(plain, np.eye(len(x)), np.zeros(x.shape), radius))
    return _descend(sample, plain, x, radius, runner)


def _weighted(plain: LeastSquares, L: Floats, inside: Floats, radius: float) -> LyapunovVar:
    return LyapunovVar(H=plain.H, Y=plain.Y, free=plain.free, L=L, inside=inside, radius=radius)


def _within(A: Floats, radius: float, margin: float) -> tuple[Floats, float]:
    """Scale the roots until none exceeds the radius, even by rounding. Also returns the largest."""
    while (largest := spectral_radius(A)) > radius:
        A = scale_roots(A, radius / largest * (1 - margin))
    return A, largest


def _with_its_cost(change: str, sample: Sample, before: Floats, after: Floats) -> Diagnosis:
    old = sample.variances(before) * sample.units**2
    new = sample.variances(after) * sample.units**2
    ratios = new / np.maximum(old, 1e-300)
    worst = sample.design.names[ratios.argmax()]
    message = (
        f"{change} That multiplied the residual sum of squares by "
        f"{new.sum() / max(old.sum(), 1e-300):.4f}, and that of {worst!r} by {ratios.max():.4f}. "
        "The tests come from the fit without it."
    )
    return note("stability", message, [worst])


def _descend(
    sample: Sample, plain: LeastSquares, x: Floats, radius: float, runner: Runner
) -> Solved | None:
    """Solve a sequence of Lyapunov programs, each weighted to suit the best answer so far.

    Every round is convex and certified; the sequence is a descent, not a global optimum.
    """
    if _largest_system(plain) > _LARGEST_SYSTEM:
        return None
    units = np.diag(np.tile(sample.units, plain.order))
    spread = triangle(np.hstack([plain.H, 1e-6 * units])).T
    noise = float(sample.variances(sample.standard(x)) @ sample.units**2 / 2)
    worthwhile, least = _WORTHWHILE * noise, plain.objective(x)
    # Rounding a weight moves the norm by this share, so each is made for a radius that much less.
    rounding = _ROUNDING * np.linalg.cond(plain.H / units.diagonal()[:, None])

    best, losses = None, [np.inf, np.inf]
    for number, share in enumerate(runner.track(_STARTS, "stability", len(_STARTS))):
        x = best.solution.x if best else x
        inside = scale_roots(x, min(share * radius / spectral_radius(sample.standard(x)), 1.0))
        # The two Lyapunov equations err in different directions, so they take turns.
        dual = number % 2 == 0
        within = radius * (1 - min(rounding, (1 - share) / 2))
        L = _lyapunov_weight(companion(inside) / within, units if dual else spread, dual)
        try:
            trial = runner.attempt(_weighted(plain, L, inside, radius), aim=_WORTHWHILE)
        except (InputError, np.linalg.LinAlgError):
            continue  # the weight is too ill-conditioned to prove anything
        if _is_sound(trial) and trial.solution.certificate.objective < losses[-1]:
            best = trial
        losses.append(best.solution.certificate.objective if best else np.inf)
        if best and min(losses[-1] - least, losses[-3] - losses[-1]) < worthwhile:
            break
    return best


def _largest_system(plain: LeastSquares) -> int:
    """The solver has one for the free entries or for the zeros, and one for its multiplier."""
    free, n = int(np.count_nonzero(plain.free)), plain.series
    return max(min(free, plain.free.size - free), n * (n + 1) // 2)


def _is_sound(trial: Solved) -> bool:
    program, solution = trial
    return solution.certificate.status == "optimal" and program.violation(solution.x) <= 1e-9


def _lyapunov_weight(F: Floats, basis: Floats, dual: bool) -> Floats:
    """An L with ||L^-1 F L||_2 < 1, for F stable.

    In the coordinates `basis`, L L' = P solves P = F P F' + I; or, if `dual`, its inverse solves
    that equation for F'. Doubling on the factor never squares P's condition number.
    """
    in_basis = linalg.solve_triangular(basis, F @ basis, lower=True)
    power = in_basis if dual else in_basis.T
    R = np.eye(len(F))
    for _ in range(40):
        if not 1e-9 < np.abs(power).max() < 1e30:
            break
        R = triangle(np.vstack([R, R @ power]).T)
        power = power @ power
    return basis @ (linalg.solve_triangular(R, np.eye(len(F))) if dual else R.T)
