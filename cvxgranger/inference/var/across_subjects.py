"""Tests in which each subject counts once. Arrays are [subject, target, source]."""

import numpy as np
from scipy import special

from cvxgranger._base.types import Floats
from cvxgranger.inference.var.strengths import Strength

_POWER = 1 / 3


def equal_means(first: Strength, second: Strength, paired: bool) -> Floats:
    """The p-values of Welch's or the paired t test, on the cube roots of the mean strengths.

    Near zero a strength is skewed like a chi-square, and a mean that is low by chance has a low spread
    too. Its cube root has neither flaw. The root is taken from the noisier group's floor of chance,
    to which the other is lifted. Far from zero these are the ordinary tests.
    """
    floor = np.maximum(first.bias.mean(axis=0), second.bias.mean(axis=0))
    roots, moves = [], []
    for raw, bias in (first, second):
        lifted = raw - bias + floor
        mean = np.maximum(lifted.mean(axis=0), 1e-30)
        roots.append(mean**_POWER)
        moves.append(_POWER * roots[-1] * lifted / mean)  # what each subject does to the root
    samples = [moves[0] - moves[1]] if paired else moves
    variances = [np.maximum(each.var(axis=0, ddof=1) / len(each), 1e-100) for each in samples]
    total = np.sum(variances, axis=0)
    df = 1 / sum((v / total) ** 2 / (len(s) - 1) for v, s in zip(variances, samples, strict=True))
    return 2 * special.stdtr(df, -np.abs(roots[0] - roots[1]) / np.sqrt(total))


def above_zero(scores: Floats) -> Floats:
    """The p-values of the one-sided t test. One huge score among small ones gives t near 1."""
    error = scores.std(axis=0, ddof=1) / np.sqrt(len(scores))
    return special.stdtr(len(scores) - 1, -scores.mean(axis=0) / np.maximum(error, 1e-100))


def beyond_placebo(statistic: Floats, placebo: Floats) -> Floats:
    """One subject's score: how far a chi-square exceeds its placebos [shift, ...], in cube roots."""
    return np.cbrt(statistic) - np.cbrt(placebo).mean(axis=0)
