"""The second step: choose the model and its options. It reads the facts, and never the data."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.options import model_named
from cvxgranger._base.wording import say
from cvxgranger.models.categorical.fitting import fit_mtd
from cvxgranger.models.mixed.fitting import fit_mixed
from cvxgranger.models.var.classical import fit_var
from cvxgranger.models.var.sparse import fit_sparse_var
from cvxgranger.network.facts import FEW_ROWS, Facts

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "var": fit_var,
    "sparse-var": fit_sparse_var,
    "mtd": fit_mtd,
    "mixed": fit_mixed,
}
_ROWS_A_SERIES_IF_ROBUST = 12
_ROWS_A_WANDERING_SERIES = 40  # with fewer, such series keep only the edges selected


class Plan(NamedTuple):
    """An explicit call, and why it was chosen."""

    model: str
    arguments: dict[str, Any]
    notes: Sequence[Diagnosis]

    @property
    def function(self) -> Callable[..., Any]:
        return _FUNCTIONS[self.model]


def plan(facts: Facts) -> Plan:
    model, reason = _model(facts)
    arguments = {**facts.lags, **facts.remedies, "placebo": "calibrate"}
    if model == "mtd":
        arguments |= {"test": "robust", "zeros": "test"}
    elif model == "var":
        arguments |= _test(facts) | {"stability": "none"}
        # An edge that fails the test by time reversal is not thereby zero.
        if facts.seems_mixed or _keeps_every_lag(facts):
            arguments["zeros"] = "none"
    elif model == "sparse-var":
        arguments |= _test(facts) | {"gamma": 0.0}
        if "order" in arguments:
            arguments["max_order"] = arguments.pop("order")
        # A bound pulls wandering series back to a mean, and on a season's lags it would take minutes.
        if facts.seasonal_lags != "none" or "unit root" in facts.hazards:
            arguments |= {"seasonal_lags": facts.seasonal_lags, "stability": "none"}
    chosen = note("model", say("Chose {}, because {}.", model_named(model), reason))
    return Plan(model, arguments, [*facts.on_remedies, chosen, *_on_pairs(facts), *facts.on_lags])


def _model(facts: Facts) -> tuple[str, str]:
    if facts.family == "mtd":
        return "mtd", "every series is text, or takes a few whole values"
    if facts.family == "mixed":
        return "mixed", "the series are not all of one kind"
    if facts.is_wide:
        return "sparse-var", f"{facts.rows} rows are few for {facts.series} series"
    if facts.seasonal_lags != "none" and not _keeps_every_lag(facts):
        return (
            "sparse-var",
            "own lags forecast the season of these many series better than fixed terms do",
        )
    return "var", "the series are measurements, with rows enough"


def _test(facts: Facts) -> dict[str, Any]:
    """The options of a VAR's test."""
    test: dict[str, Any] = {
        "integration": int("unit root" in facts.hazards),
        "pairwise": facts.dependence is not None,
    }
    if facts.seems_mixed:
        return test | {"test": "reversed"}
    # A score test loses power in few rows. Many series show a shared variance well, if there is one.
    crowded = facts.has_many_series and facts.rows < _ROWS_A_SERIES_IF_ROBUST * facts.series
    if facts.is_steady and (facts.rows < FEW_ROWS or crowded):
        return test
    return test | {"test": "robust"}


def _keeps_every_lag(facts: Facts) -> bool:
    """The lags of filtered, dependent or wandering series cancel, so none can be dropped alone.

    But among wandering series the needless ones fit by chance, and can double a forecast's error.
    """
    are_filtered = 2 * len(facts.hazards.get("filtering", ())) >= facts.series
    affords_all = facts.rows >= _ROWS_A_WANDERING_SERIES * facts.series
    return (
        are_filtered
        or facts.dependence is not None
        or ("unit root" in facts.hazards and affords_all)
    )


def _on_pairs(facts: Facts) -> list[Diagnosis]:
    if facts.dependence is None:
        return []
    message = (
        f"{facts.dependence.statement} So each pair was tested alone, which cannot tell a direct edge "
        "from one through a third series."
    )
    return [warning("redundancy", message, facts.dependence.series)]
