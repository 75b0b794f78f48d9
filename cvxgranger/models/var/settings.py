"""The arguments of the two VARs, checked, as the records in which they travel."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from cvxgranger._base.checks import (
    check_choice,
    check_count,
    check_flag,
    check_positive,
    check_weight,
)
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Pairs, Whole
from cvxgranger.data.design import Trend
from cvxgranger.inference.corrections import CORRECTIONS, Correction
from cvxgranger.inference.var.order import Criterion
from cvxgranger.inference.var.regressions import Lags
from cvxgranger.reading.inputs import Data

ClassicalTest = Literal["f", "wald", "robust", "permutation", "reversed"]
SparseTest = Literal["nested", "robust", "reversed", "paper"]
Placebo = Literal["none", "check", "calibrate"]
Stability = Literal["lyapunov", "infinity", "spectral", "none"]
Zeros: TypeAlias = Literal["test", "none"] | Pairs
Exog: TypeAlias = str | Sequence[str] | Data | None  # names of columns, or data with the same rows


@dataclass(frozen=True, kw_only=True)
class TestSettings:
    """How the lags are tested, in either model and between groups."""

    test: str
    placebo: Placebo
    integration: int
    own_order: Whole | None

    def __post_init__(self) -> None:
        check_choice("placebo", self.placebo, get_args(Placebo))
        check_count("integration", self.integration, least=0)
        if self.own_order is not None:
            check_count("own_order", self.own_order)
        if self.placebo != "none" and self.test in ("permutation", "paper"):
            raise InputError(f"There is no placebo for test={self.test!r}. Leave one of them out.")

    def lags(self, order: int) -> Lags:
        return Lags(order, order + self.integration, int(self.own_order or 0))


@dataclass(frozen=True, kw_only=True)
class VarSettings(TestSettings):
    """What the two models have in common."""

    max_order: Whole | None
    correction: Correction
    zeros: Zeros
    stability: Stability
    radius: float
    trend: Trend
    standardize: bool
    pairwise: bool

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag("pairwise", self.pairwise)
        if self.pairwise and self.test in ("permutation", "paper"):
            raise InputError(f"test={self.test!r} is given all other series. Leave out pairwise.")
        check_choice("correction", self.correction, CORRECTIONS)
        check_choice("stability", self.stability, get_args(Stability))
        check_positive("radius", self.radius)
        check_flag("standardize", self.standardize)

    def lags(self, order: int) -> Lags:
        return super().lags(order)._replace(pairwise=bool(self.pairwise))

    def check_stability_at(self, order: int) -> None:
        if self.stability == "spectral" and order > 1:
            raise InputError(
                f"stability='spectral' needs order 1, not {order}: at a higher order the "
                "companion's shift rows alone have spectral norm 1, so no model meets a bound "
                "below 1. Use stability='lyapunov', which weights that norm."
            )


@dataclass(frozen=True, kw_only=True)
class ClassicalSettings(VarSettings):
    order: Whole | Criterion
    alpha: float | Literal["bic"]
    test: ClassicalTest
    permutations: int

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("test", self.test, get_args(ClassicalTest))
        check_count("permutations", self.permutations)
        if isinstance(self.zeros, str):
            check_choice("zeros, if not a list of pairs,", self.zeros, ("test", "none"))
        if not isinstance(self.alpha, str):
            check_positive("alpha", self.alpha, below=1)
        elif self.alpha != "bic" or not self.zeros_by_test:
            raise InputError(
                f"alpha must be a number, or 'bic' with zeros='test', not {self.alpha!r}."
            )

    @property
    def zeros_by_test(self) -> bool:
        return isinstance(self.zeros, str) and self.zeros == "test"


@dataclass(frozen=True, kw_only=True)
class SparseSettings(VarSettings):
    lam: float | Literal["bic", "cv"]
    gamma: float
    refit: bool
    alpha: float
    test: SparseTest
    folds: int

    def __post_init__(self) -> None:
        super().__post_init__()
        check_weight("lam", self.lam, ("bic", "cv"))
        check_weight("gamma", self.gamma)
        check_flag("refit", self.refit)
        check_positive("alpha", self.alpha, below=1)
        check_choice("test", self.test, get_args(SparseTest))
        check_count("folds", self.folds, least=2)
        if self.test == "paper" and self.integration:
            raise InputError(
                "test='paper' has no untested lags. Use test='nested' with integration."
            )

    def refuse_reversal_of_wide_data(self) -> None:
        if self.test == "reversed":
            raise InputError(
                "test='reversed' needs more rows than these series and lags leave. Use "
                "pairwise=True, or a lower max_order."
            )

    @property
    def tuned(self) -> bool:
        return isinstance(self.lam, str)
