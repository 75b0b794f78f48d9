"""The mLTD on a real design: Newton's method along the central path."""

import numpy as np

from cvxgranger._base.memory import check_memory
from cvxgranger._base.types import Bools, Floats
from cvxgranger.programs import MixedMltd
from cvxgranger.programs.base import Answer, accepts, allowed_gap
from cvxgranger.solvers.mixed_mltd.frame import Frame
from cvxgranger.solvers.mixed_mltd.newton import Linearised, smoothed

_SHRINK = 30  # of mu, each time that the iterate is near the path
_MOST_PROOFS = 25  # after which rounding, not the method, is what keeps the gap open


def central_path(
    program: MixedMltd, tol: float, max_iter: int | None, start: Floats | None
) -> Answer:
    m, width = program.shape
    check_memory(
        8 * (4 * (m * width) ** 2 + len(program.X) * (12 * width + 2 * m * m)),
        f"A logit of {m} categories on {width} columns",
        "Use fewer categories, columns or rows.",
    )
    frame, sources = Frame(program), len(program.sizes)
    V = frame.intercept_alone()
    best = Answer(*frame.to_x(V, np.ones(sources, dtype=bool)), bound=0.0, iterations=0)
    if not V.size:  # one category is all that occurs
        return best
    mu = best.objective / (100 * sources)
    if start is not None:
        V = min(V, frame.from_x(start), key=lambda each: smoothed(frame, each, mu)[0])

    most, proofs, decrement = max_iter or 300, 0, np.inf
    value, P = smoothed(frame, V, mu)
    for iteration in range(1, most + 1):
        here = Linearised(frame, V, mu)
        allowed = allowed_gap(program, min(value, best.objective), tol)
        enough = allowed / (10 * sources)  # the barrier costs each source about mu
        if (mu <= enough and decrement <= allowed) or iteration == most:
            x, objective = frame.to_x(V, _better_at_zero(frame, V, mu))
            if objective <= best.objective:
                best = best._replace(x=x, objective=objective)
            best = best._replace(bound=max(best.bound, here.bound(P)), iterations=iteration)
            proofs += 1
            if accepts(program, best, tol) or proofs == _MOST_PROOFS:
                break
        if is_lowered := decrement <= mu and mu > enough:
            mu = max(mu / _SHRINK, enough / 2)
            value = smoothed(frame, V, mu)[0]
        slope = here.slope(P, here.foreseen_at(mu))
        step = here.step(P, slope)
        decrement = -float(np.vdot(slope, step))
        wanted = 0.0 if is_lowered else decrement / 100
        V, value, P = _line_search(frame, V, step, mu, value, wanted) or (V, value, P)
    return best


def _line_search(
    frame: Frame, V: Floats, step: Floats, mu: float, value: float, wanted: float
) -> tuple[Floats, float, Floats] | None:
    """The first of ever shorter steps that gains its share of `wanted`, with its value and P."""
    for length in 0.5 ** np.arange(60):
        reached, P = smoothed(frame, V + length * step, mu)
        if reached <= value - length * wanted + 1e-15:
            return V + length * step, reached, P
    return None


def _better_at_zero(frame: Frame, V: Floats, mu: float) -> Bools:
    """The sources that only the barrier keeps from zero."""
    norms, slopes = frame.norms(frame.B @ V), frame.to_slopes @ V[1:]
    dropped, logits = np.zeros(len(norms), dtype=bool), frame.W @ V
    loss = frame.predict(logits @ frame.C.T)[0]
    for j in np.flatnonzero((norms > 0) & (norms < 1e5 * mu)):
        own = frame.source == j
        without = logits - (frame.design[:, 1:][:, own] - frame.mean[own]) @ slopes[own]
        raised = frame.predict(without @ frame.C.T)[0]
        if raised - loss <= norms[j] + 1e-15:
            dropped[j], logits, loss = True, without, raised
    return dropped


def largest_lam(program: MixedMltd) -> float:
    """The smallest lam at which the intercept alone is optimal."""
    frame = Frame(program)
    errors = frame.weight * frame.share.sum(axis=0) - frame.share
    gradient = (frame.design[:, 1:] - frame.mean).T @ errors
    return float(np.max(frame.norms(gradient) / program.weights))


ALGORITHMS = {"fast": central_path}
