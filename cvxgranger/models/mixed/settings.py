"""The arguments of fit_mixed, checked, as the record in which they travel."""

from dataclasses import dataclass
from typing import Literal

from cvxgranger._base.checks import check_choice, check_positive
from cvxgranger._base.types import Whole
from cvxgranger.inference.corrections import CORRECTIONS, Correction
from cvxgranger.models.var.settings import TestSettings

MixedTrend = Literal["constant", "linear"]


@dataclass(frozen=True, kw_only=True)
class MixedSettings(TestSettings):
    order: Whole | Literal["bic"]
    max_order: Whole | None
    alpha: float
    correction: Correction
    trend: MixedTrend

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.order, str):
            check_choice("order, if not a number,", self.order, ["bic"])
        check_positive("alpha", self.alpha, below=1)
        check_choice("correction", self.correction, CORRECTIONS)
        check_choice("trend", self.trend, ("constant", "linear"))
