"""The arguments of the two categorical models, checked, as the records in which they travel."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, TypeAlias, get_args

import numpy as np

from cvxgranger._base.checks import (
    check_choice,
    check_count,
    check_flag,
    check_positive,
    check_weight,
)
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Floats, Whole
from cvxgranger.data.states import Transitions
from cvxgranger.inference.corrections import CORRECTIONS, Correction
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.mltd import CODINGS, Coding
from cvxgranger.programs.mtd import PENALTIES, Penalty

Weights = Literal["equal", "size"]
EdgeTest = Literal["score", "robust", "clustered", "none"]
Zeros = Literal["test", "none"]
Rule = Literal["bic", "cv"]
Lam: TypeAlias = float | Rule | Sequence[float] | Floats


def checked_lam(lam: Any) -> float | Rule | tuple[float, ...]:
    """A weight, a rule, or distinct weights from the largest down."""
    if isinstance(lam, list | tuple | np.ndarray) and np.ndim(lam) == 1 and len(lam):
        for weight in lam:
            check_weight("each lam", weight)
        return tuple(sorted(set(map(float, lam)), reverse=True))
    check_weight("lam", lam, get_args(Rule))
    return lam if lam in get_args(Rule) else float(lam)


def checked_refit(refit: bool | None, lam: Any) -> bool:
    """By default a fit returns the model that was scored, and only BIC scores a refit."""
    if refit is None:
        lam = checked_lam(lam)
        return lam == "bic" or isinstance(lam, tuple)
    check_flag("refit", refit)
    return bool(refit)


@dataclass(frozen=True, kw_only=True)
class CategoricalSettings(ABC):
    """What the two models have in common."""

    order: Whole | Literal["bic"]
    max_order: Whole | None
    lam: float | Rule | tuple[float, ...]
    refit: bool
    threshold: float
    weights: Weights
    folds: int
    test: EdgeTest
    correction: Correction
    alpha: float
    zeros: Zeros | None

    def __post_init__(self) -> None:
        check_weight("threshold", self.threshold)
        check_choice("weights", self.weights, get_args(Weights))
        check_count("folds", self.folds, least=2)
        check_choice("test", self.test, get_args(EdgeTest))
        check_positive("alpha", self.alpha, below=1)
        if self.zeros is not None:
            check_choice("zeros", self.zeros, get_args(Zeros))
        check_choice("correction", self.correction, CORRECTIONS)

    def beside(self, remedies: bool) -> Self:
        """With `zeros` settled. A penalty knows of no remedy, so where there is one the test selects."""
        by_test = remedies or self.test in ("robust", "clustered")
        if self.test == "none" and (remedies or self.zeros == "test"):
            raise InputError(
                "The remedies and zeros='test' are for the test, which test='none' skips. Use "
                "test='score'."
            )
        return replace(self, zeros=self.zeros or ("test" if by_test else "none"))

    @abstractmethod
    def program(self, data: Transitions, target: int, lam: float) -> Mtd | Mltd:
        """The program of one target."""

    def _source_weights(self, data: Transitions) -> tuple[float, ...]:
        return tuple(np.sqrt(data.sizes)) if self.weights == "size" else ()


@dataclass(frozen=True, kw_only=True)
class MtdSettings(CategoricalSettings):
    penalty: Penalty

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("penalty", self.penalty, PENALTIES)
        if self.threshold >= 1:
            raise InputError(
                f"threshold must be below 1, the largest weight in an MTD, not {self.threshold!r}. "
                "The paper takes 0.01."
            )

    def program(self, data: Transitions, target: int, lam: float) -> Mtd:
        return Mtd(
            contexts=data.contexts,
            counts=data.counts(target),
            sizes=data.sizes,
            lam=lam,
            weights=self._source_weights(data),
            penalty=self.penalty,
        )


@dataclass(frozen=True, kw_only=True)
class MltdSettings(CategoricalSettings):
    coding: Coding

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("coding", self.coding, CODINGS)

    def program(self, data: Transitions, target: int, lam: float) -> Mltd:
        return Mltd(
            contexts=data.contexts,
            counts=data.counts(target),
            sizes=data.sizes,
            lam=lam,
            weights=self._source_weights(data),
            coding=self.coding,
        )
