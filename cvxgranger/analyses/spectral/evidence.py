"""Measure, bound and test the causality of every pair of regions in every cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.options import Placebo
from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.factor import Factor
from cvxgranger.inference import calibration
from cvxgranger.inference.var.frequency import bounds, significance
from cvxgranger.inference.var.frequency.bins import TOTAL, Bins
from cvxgranger.inference.var.frequency.geweke import causality
from cvxgranger.inference.var.frequency.significance import Restrictions
from cvxgranger.inference.var.frequency.system import Region, System
from cvxgranger.inference.var.regressions import Lags
from cvxgranger.models.evidence import calibrated_placebo, excessive_placebo
from cvxgranger.solving.runner import Runner

Measure = Literal["granger", "net", "reversed"]


class SpectralEvidence(NamedTuple):
    """Arrays [target, source, cell]."""

    value: Floats
    lower: Floats
    upper: Floats
    total: Floats
    p_value: Floats  # of any causality
    p_of_direction: Floats  # 0 where no direction is claimed
    of_placebo: Floats  # [target, source, shift, cell]


@dataclass(frozen=True, kw_only=True)
class SpectralTest:
    """What every system of regions is put through."""

    factor: Factor
    leverage: Floats
    lags: Lags
    cells: Bins
    measure: Measure
    must_reverse: bool  # whether an edge has to survive the reversal of time
    level: float
    shifts: Ints

    def of_all(
        self, regions: Sequence[Region], systems: Sequence[tuple[int, ...]], runner: Runner
    ) -> SpectralEvidence:
        restrictions = [Restrictions.of(each, self.lags, self.cells) for each in regions]
        work = partial(self._of_system, regions, restrictions)
        parts, n = runner.map(work, systems, "pairs", threads=True), len(regions)
        whole = SpectralEvidence(*(np.full((n, n, *each.shape[2:]), np.nan) for each in parts[0]))
        for members, part in zip(systems, parts, strict=True):
            for array, piece in zip(whole, part, strict=True):
                array[np.ix_(members, members)] = piece
        return whole

    def _of_system(
        self,
        regions: Sequence[Region],
        restrictions: Sequence[Restrictions],
        members: tuple[int, ...],
    ) -> SpectralEvidence:
        system = System([regions[k] for k in members], self.lags)
        tested = system, [restrictions[k] for k in members], self.factor.free_rows
        n, inflation = len(members), self.factor.inflation
        p_value = _matrix(significance.robust_p_values(*tested, self.leverage, inflation), n)
        of_placebo = np.zeros((n, n, 0, p_value.shape[-1]))
        if len(self.shifts):
            of_placebo = _matrix(significance.placebo_p_values(*tested, self.shifts), n)

        # Effects tie the blocks together, and so hide some of the spread.
        widening = inflation * self.factor.rows / self.factor.free_rows
        stacks = [self._causality(system, grams, self.cells) for grams in system.jackknife()]
        by_direction = np.concatenate(stacks, axis=1)
        values = self._measured(by_direction)
        bounded = bounds.causality_bounds if self.measure == "granger" else bounds.difference_bounds
        lower, upper = bounded(values, self.level, widening)
        total = self._measured(self._causality(system, system.gram[None], TOTAL))
        return SpectralEvidence(
            value=values[0].copy(),
            lower=lower,
            upper=upper,
            total=np.broadcast_to(total[0], lower.shape),
            p_value=p_value,
            p_of_direction=self._p_of_direction(by_direction, widening),
            of_placebo=of_placebo,
        )

    def _causality(self, system: System, grams: Floats, cells: Bins) -> Floats:
        """[direction of time, fit, target, source, cell]: forward, and backward if that is needed."""
        backward = (False, True) if self.must_reverse else (False,)
        models = (system.model(grams, each) for each in backward)
        return np.array([causality(*model, system.series, cells) for model in models])

    def _measured(self, by_direction: Floats) -> Floats:
        if self.measure == "reversed":
            return _net(by_direction[0] - by_direction[1])
        return _net(by_direction[0]) if self.measure == "net" else by_direction[0]

    def _p_of_direction(self, by_direction: Floats, widening: float) -> Floats:
        """Roots are nearly linear in the coefficients. The jackknife overstates a square's variance."""
        roots, p_value = np.sqrt(by_direction), np.zeros(by_direction.shape[2:])
        if self.measure == "net":
            p_value = bounds.p_of_positive(_net(roots[0]), widening)
        if self.must_reverse:
            p_value = np.maximum(p_value, bounds.p_of_positive(_net(roots[0] - roots[1]), widening))
        return p_value


def _net(values: Floats) -> Floats:
    return values - values.swapaxes(1, 2)


def _matrix(by_pair: dict[tuple[int, int], Floats], n: int) -> Floats:
    matrix = np.full((n, n, *by_pair[0, 1].shape), np.nan)
    for pair, values in by_pair.items():
        matrix[pair] = values
    return matrix


def calibrated(evidence: SpectralEvidence, how: Placebo, df: int) -> tuple[Floats, list[Diagnosis]]:
    """Each cell is calibrated alone, since a filter or a hum misleads at some frequencies only."""
    if how == "none":
        return evidence.p_value, []
    by_cell = evidence.of_placebo.transpose(3, 2, 0, 1)
    finding = (
        f"In a placebo, with the series moved apart in time, {calibration.share_rejected(by_cell):.1%} "
        "of the tests had p < 0.05"
    )
    if how == "check":
        if any(calibration.is_excessive(each) for each in by_cell):
            return evidence.p_value, [
                excessive_placebo(f"{finding}, and too many at some frequencies.")
            ]
        return evidence.p_value, [note("placebo", f"{finding}.")]
    cells = [
        calibration.calibrate(evidence.p_value[..., k], each, df) for k, each in enumerate(by_cell)
    ]
    after = np.mean([each.after for each in cells])
    message = f"{finding}. Calibration, where it was needed, leaves {after:.1%}."
    p_value = np.stack([each.p_value for each in cells], axis=-1)
    return p_value, [calibrated_placebo(message, float(after))]
