"""Bootstrap bands for a VAR's responses, in standard units."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from cvxgranger._base.checks import check_rng
from cvxgranger._base.memory import check_memory
from cvxgranger._base.types import Floats, Seed
from cvxgranger._base.wording import given, say
from cvxgranger.inference.var.bootstrap import Bootstrap
from cvxgranger.inference.var.dynamics import scale_roots, spectral_radius
from cvxgranger.inference.var.responses import Shocks, diagonal, responses
from cvxgranger.inference.var.volatility import Spells
from cvxgranger.models.var.sample import Sample
from cvxgranger.solving.runner import Runner

_BATCH = 4_000_000  # values in the largest array of one batch of draws
_MOST_IN_BATCH = 250
_BIAS_DRAWS = (25, 200)  # of a large record, and of a small one
_BIAS_WORK = 2e9  # multiplications, beyond which the bias gets fewer draws


@dataclass(frozen=True)
class Draws:
    """How many draws to make, and how. The batches are the same for any number of cores."""

    count: int
    rng: np.random.Generator
    runner: Runner

    @classmethod
    def checked(cls, count: int, rng: Seed, n_jobs: int | None, progress: bool | None) -> Self:
        return cls(count, check_rng(rng), Runner.plain(n_jobs, progress))

    def batches(self, draw: Callable[..., Any], count: int, values: int, label: str) -> list[Any]:
        """draw(size, rng) for each batch, where one draw takes so many values of memory."""
        most = int(np.clip(_BATCH // values, 1, _MOST_IN_BATCH))
        sizes = np.diff([*range(0, count, most), count]).tolist()
        items = list(zip(sizes, self.rng.integers(2**63, size=len(sizes)), strict=True))
        return self.runner.map(partial(_seeded, draw), items, label, threads=True)


def _seeded(draw: Callable[..., Any], item: tuple[int, int]) -> Any:
    return draw(item[0], np.random.default_rng(item[1]))


class Drawn(NamedTuple):
    paths: Floats  # [draw, step, target, source]
    beyond: float  # the share of the draws that had to be brought within the bound


def check_room(sample: Sample, steps: int, draws: int) -> None:
    factor = sample.factor
    check_memory(
        8 * (6 * factor.rows * len(factor.L) + 2 * draws * (steps + 1) * factor.series**2),
        f"A bootstrap of {factor.series} series over {factor.rows} rows and {steps} steps",
        say("Use {}, or fewer steps or {draws}.", given(level=None)),
    )


def drawn_responses(
    bootstrap: Bootstrap, shocks: Shocks, steps: int, radius: float | None, draws: Draws
) -> Drawn:
    """The responses of models that have the fit's zeros, and no root beyond its `radius`."""
    centre = bootstrap.estimate - _bias(bootstrap, draws)
    draw = partial(_batch, bootstrap, centre, shocks, steps, radius)
    n, states = centre.shape
    values = max(len(bootstrap.rows) // 4, states**2, (steps + 1) * n**2)
    batches = draws.batches(draw, draws.count, values, "bands")
    paths = np.concatenate([batch.paths for batch in batches])
    beyond = sum(batch.beyond * len(batch.paths) for batch in batches) / draws.count
    if shocks.kind != "plain":
        paths *= _sizes(bootstrap, shocks, paths[:, 0], draws.rng)[:, None, None, :]
    return Drawn(paths, beyond)


def _batch(
    bootstrap: Bootstrap,
    centre: Floats,
    shocks: Shocks,
    steps: int,
    radius: float | None,
    size: int,
    rng: np.random.Generator,
) -> Drawn:
    A, beyond = centre + bootstrap.errors(size, rng), 0.0
    if radius is not None and bootstrap.free.any():
        radii = _radii(A[:, :, : _states_in_use(bootstrap)])
        A = _with_roots_scaled(A, radius / np.maximum(radii, radius))
        beyond = float(np.mean(radii > radius))
    impact = shocks.impact(bootstrap.noise_covariances(size, rng))
    return Drawn(responses(A, impact, steps), beyond)


def _states_in_use(bootstrap: Bootstrap) -> int:
    """The columns of A up to the last lag that any equation keeps."""
    n = len(bootstrap.free)
    return int(np.flatnonzero(bootstrap.free.any(axis=0))[-1] // n + 1) * n


def _radii(A: Floats) -> Floats:
    """The spectral radius of each of a stack."""
    draws, n, states = A.shape
    shifts = np.broadcast_to(np.eye(states - n, states), (draws, states - n, states))
    return np.abs(np.linalg.eigvals(np.concatenate([A, shifts], axis=1))).max(axis=1)


def _with_roots_scaled(A: Floats, factors: Floats) -> Floats:
    _, n, states = A.shape
    return A * factors[:, None, None] ** (1 + np.arange(states) // n)


def _bias(bootstrap: Bootstrap, draws: Draws) -> Floats:
    """That of least squares, which takes persistent series to be less so."""
    A, (rows, width) = bootstrap.estimate, bootstrap.rows.shape
    radius = spectral_radius(A)
    # The bias is at most about (n + 2) / sqrt(2 T (1 - radius)) standard errors.
    negligible = rows * (1 - radius) > 50 * (len(A) + 2) ** 2
    # The fit has corrected the bias of such effects.
    corrected = bootstrap.columns.design.options.trial_effects
    if negligible or corrected or not A.any():
        return np.zeros_like(A)
    A = scale_roots(A, 1 / max(radius, 1.0))  # an explosive model would overflow
    count = int(np.clip(_BIAS_WORK / (rows * width**2), *_BIAS_DRAWS))
    refits = draws.batches(partial(bootstrap.refits, A), count, rows * width, "bias")
    return np.concatenate(refits).mean(axis=0) - A


def _sizes(
    bootstrap: Bootstrap, shocks: Shocks, impacts: Floats, rng: np.random.Generator
) -> Floats:
    """Factors [draw, source] for the doubt that spells add to a shock's size, and for its bias.

    A shock that comes late in the ordering is underestimated, and in the draws once again.
    """
    u = bootstrap.residuals
    shortfall = diagonal(shocks.impact(u.T @ u / len(u))) / diagonal(impacts).mean(axis=0)
    return shortfall**2 * Spells.of(shocks.within(u)).draw(len(impacts), rng)
