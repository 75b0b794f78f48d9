"""Bring an unstable VAR within a spectral radius, by a convex bound that keeps its zeros."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg

from cvxgranger._base.checks import named
from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.options import Options, model_named
from cvxgranger._base.types import Floats
from cvxgranger._base.wording import given, say
from cvxgranger.data.factor import triangle
from cvxgranger.inference.var.dynamics import scale_roots, spectral_radius
from cvxgranger.models.var.sample import Sample
from cvxgranger.models.var.steps import Estimate, Stable
from cvxgranger.programs import InfinityVar, LeastSquares, LyapunovVar
from cvxgranger.programs.var import companion
from cvxgranger.solving.runner import Runner, Solved

# The roots of each round's starting point, as a share of the radius. Nearer starts keep more of the
# last answer, and leave the next one less room.
_STARTS = (0.999, 0.999, 0.9997, 0.9997, 0.9999, 0.9999, 0.9999, 0.9999)
_WORTHWHILE = 2e-4  # the share of the loss that two rounds must save for the search to go on
_ROUNDING = 1e-13  # of a weighted norm, for each unit of the regressors' condition number
_GROWING = ("trend", "unit root")
_COSTLY = 1.05  # the factor on a residual variance past which a bound deserves a warning
_LARGEST_SYSTEM = 4000  # unknowns in either of the Lyapunov solver's dense systems


def check_bound_at(order: int, options: Options) -> None:
    if options.stability == "spectral" and order > 1:
        finding = say(
            "{} needs order 1, not {}: at a higher order the companion's shift rows alone have "
            "spectral norm 1, so no model meets a bound below 1.",
            given(stability="spectral"),
            order,
        )
        advice = say("Use {remedy}, which weights that norm.")
        raise InputError(finding, advice=advice, remedy={"stability": "lyapunov"})


def stabilise(sample: Sample, estimate: Estimate, runner: Runner) -> Stable:
    """Refit under the bound if the estimate's spectral radius exceeds the options' `radius`."""
    options, unbounded = sample.design.options, sample.standard(estimate.x)
    before = spectral_radius(unbounded)
    diagnoses = list(estimate.diagnoses)
    if options.stability == "none" or before <= options.radius:
        return Stable(unbounded, before, estimate.solved, not estimate.penalised, diagnoses)

    if bounded := _solve_under_bound(sample, estimate, runner):
        solved = [*estimate.solved, bounded]
        A, after = _within(sample.standard(bounded.solution.x), options.radius, margin=1e-12)
        how = f"the {options.stability} stability bound was imposed"
    else:
        solved = [*estimate.solved]
        A, after = _within(unbounded, options.radius, margin=1e-6)
        how = "all roots were scaled to restore stability (the lyapunov bound was out of reach)"
    change = f"The spectral radius was {before:.5f}, so {how}, and it is now {after:.5f}."
    diagnoses.append(_with_its_cost(change, sample, unbounded, A))
    return Stable(A, after, solved, least_squares=False, diagnoses=diagnoses)


def _solve_under_bound(sample: Sample, estimate: Estimate, runner: Runner) -> Solved | None:
    options = sample.design.options
    x, radius = estimate.x, options.radius
    plain = sample.least_squares(estimate.free)
    if estimate.penalised:  # refitted to its own predictions, not the data, it keeps its shrinkage
        plain = replace(plain, Y=x @ plain.H)
    if options.stability == "infinity":
        return runner.solve(InfinityVar(H=plain.H, Y=plain.Y, free=plain.free, radius=radius))
    if options.stability == "spectral":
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


def doubts_on_stability(
    sample: Sample, estimate: Estimate, stable: Stable, hazards: Sequence[Diagnosis]
) -> Iterator[Diagnosis]:
    """A fit that is not stable, and what a bound does beyond its job."""
    options, unbounded = sample.design.options, sample.standard(estimate.x)
    growing = dict.fromkeys(name for d in hazards if d.kind in _GROWING for name in d.series)
    if stable.radius >= 1:
        remedy = {"integration": 1} if growing else {"stability": "lyapunov"}
        finding = f"The fit is not stable: its spectral radius is {stable.radius:.5f}."
        doubt = warning(
            "stability", finding, remedy=remedy if options.radius < 1 or growing else None
        )
        yield doubt.answered("That suits integrated series.") if options.integration else doubt
    if np.array_equal(unbounded, stable.A):
        return
    if growing or options.integration:
        is_explosive = not options.integration and spectral_radius(unbounded) >= 1
        yield warning(
            "stability",
            "The stability bound pulls growing or wandering series back toward a mean, which bends "
            "their forecasts.",
            growing,
            advice=say("Use {remedy}, with logs if they grow by percentages."),
            remedy={"stability": "none"} | ({"integration": 1} if is_explosive else {}),
        )
    cost = sample.variances(stable.A) / np.maximum(sample.variances(unbounded), 1e-300)
    if cost.max() > _COSTLY and _is_stable_unpruned(sample, estimate, options.radius):
        can_keep_all = options.takes({"zeros": "none"})
        yield warning(
            "stability",
            "With all its lags the model is stable. Dropping the edges not selected made it unstable, "
            f"and the repair added up to {cost.max() - 1:.0%} to a residual variance.",
            named(sample.design.names, cost > _COSTLY),
            advice=say("Use {}{remedy}.", "" if can_keep_all else model_named("var") + " with "),
            remedy={"zeros": "none"},
        )


def _is_stable_unpruned(sample: Sample, estimate: Estimate, radius: float) -> bool:
    if estimate.free.all() or sample.factor.residual_df <= 0:
        return False
    return spectral_radius(sample.factor.coefficients()) <= radius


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
