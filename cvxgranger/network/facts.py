"""What find_network knows of a recording: all that its plan may depend on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.options import SeasonalLags
from cvxgranger.hazards.redundancy import Dependence

Family = Literal["var", "mtd", "mixed"]  # as the command line names each one's usual model

FEW_ROWS = 40
_MANY_SERIES = 10
_ROWS_A_SERIES = 6


@dataclass(frozen=True, kw_only=True)
class Facts:
    family: Family
    remedies: Mapping[str, Any]  # the options under which a screen finds nothing more to remedy
    lags: Mapping[str, int] = field(default_factory=dict)  # order or max_order, and any own_order
    on_remedies: Sequence[Diagnosis] = ()
    on_lags: Sequence[Diagnosis] = ()

    # The rest is known only of a table of measurements.
    names: tuple[str, ...] = ()
    rows: int = 0  # that a first lag and the fixed terms leave
    hazards: Mapping[str, frozenset[str]] = field(
        default_factory=dict
    )  # those left, and their series
    dependence: Dependence | None = None  # among three or more of the series
    seasonal_lags: SeasonalLags = "none"  # the form that forecasts a season best
    seems_mixed: bool = False  # as signals on a scalp are

    @property
    def series(self) -> int:
        return len(self.names)

    @property
    def has_many_series(self) -> bool:
        return self.series >= _MANY_SERIES

    @property
    def is_wide(self) -> bool:
        """Whether the rows are too few to give every pair all the lags."""
        return self.rows < (_ROWS_A_SERIES if self.rows >= FEW_ROWS else 2) * self.series

    @property
    def is_steady(self) -> bool:
        """Whether the noise keeps one size."""
        return not self.hazards.keys() & {"changing variance", "outliers"}

    @property
    def is_a_mixture(self) -> bool:
        """Whether most series add up to one another. A total beside its two parts is no mixture."""
        return self.dependence is not None and len(self.dependence.series) >= max(
            4, self.series / 2
        )
