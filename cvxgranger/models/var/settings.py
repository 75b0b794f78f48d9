"""The arguments of the two VARs, checked, as the records in which they travel."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from cvxgranger._checks import check_choice, check_count, check_flag, check_positive, check_weight
from cvxgranger._errors import InputError
from cvxgranger._types import Pairs, Whole
from cvxgranger.data.design import Trend
from cvxgranger.data.inputs import Data
from cvxgranger.inference.corrections import CORRECTIONS, Correction
from cvxgranger.inference.var.order import Criterion

ClassicalTest = Literal["f", "wald", "robust", "permutation"]
SparseTest = Literal["nested", "paper"]
Stability = Literal["lyapunov", "infinity", "spectral", "none"]
Zeros: TypeAlias = Literal["test", "none"] | Pairs
Exog: TypeAlias = str | Sequence[str] | Data | None  # names of columns, or data with the same rows


@dataclass(frozen=True, kw_only=True)
class VarSettings:
    """What the two models have in common."""

    max_order: Whole | None
    correction: Correction
    zeros: Zeros
    stability: Stability
    radius: float
    trend: Trend
    standardize: bool

    def __post_init__(self) -> None:
        check_choice("correction", self.correction, CORRECTIONS)
        check_choice("stability", self.stability, get_args(Stability))
        check_positive("radius", self.radius)
        check_flag("standardize", self.standardize)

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
    integration: int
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

    @property
    def tuned(self) -> bool:
        return isinstance(self.lam, str)
