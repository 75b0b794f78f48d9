"""find_network: the door for someone who has data and a question."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np

from cvxgranger._base.checks import check_choice, check_positive, check_rng
from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Seed
from cvxgranger.data import degeneracy
from cvxgranger.data.adjustments import Adjustments
from cvxgranger.data.design import Design
from cvxgranger.data.recording import Recording
from cvxgranger.data.runs import count_rows, largest_order
from cvxgranger.inference.corrections import CORRECTIONS, Correction
from cvxgranger.inference.var.pair_orders import further_lags
from cvxgranger.models.categorical.result import CategoricalFit
from cvxgranger.models.fit import rediagnosed, workings_of
from cvxgranger.models.mixed.result import MixedFit
from cvxgranger.models.var.classical import fit_var
from cvxgranger.models.var.mixing import is_like_a_scalp
from cvxgranger.models.var.order import choose_order, evident_bound
from cvxgranger.models.var.result import VarFit
from cvxgranger.models.var.sample import Sample, with_exog
from cvxgranger.models.var.settings import Exog
from cvxgranger.models.var.sparse import fit_sparse_var
from cvxgranger.network.call import Call
from cvxgranger.network.categorical import categorical_call
from cvxgranger.network.choice import choose_model
from cvxgranger.network.mixed import mixed_call
from cvxgranger.network.remedies import Remedied, remedied
from cvxgranger.network.seasonal import choose_seasonal_lags
from cvxgranger.reading.inputs import Data
from cvxgranger.reading.sequences import as_labelled
from cvxgranger.solving.runner import Runner

_ROWS_A_SERIES = 6  # with fewer the data are wide, and the model is sparse
_FEW_ROWS = 40
_MANY_SERIES, _ROWS_A_SERIES_IF_ROBUST = 10, 12
_ROWS_AN_OWN_LAG = 50  # of each trial, for each lag beyond the order that a target may have
_ROWS_AN_OWN_LAG_IF_WIDE = 25
_ROWS_A_WANDERING_SERIES = 40  # with fewer, such series keep only the edges selected


def find_network(
    data: Data,
    *,
    alpha: float = 0.05,
    correction: Correction = "fdr",
    rng: Seed = 0,
    exog: Exog = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> VarFit | CategoricalFit | MixedFit:
    """Find which series drive which, with the model and the remedies that the data call for.

    For measurements it looks for seasons, trends, shifts, outliers, differences between trials and
    the like, remedies what it finds, uses a test that allows for a changing variance, and calibrates
    that test on a placebo. For categories it looks for people who differ, a longer memory, seasons
    and drift. A table of both kinds gets `fit_mixed`, with the remedies of both.

    The result is an ordinary fit. Its `diagnoses` say first what could not be remedied, then what
    was chosen, and last the one explicit call that repeats it.

    Args:
        alpha: The level for the p-values, once `correction` has allowed for the number of pairs.
        rng: The seed of the placebo.
        exog: Regressors that enter without lags, as in `fit_var`.
    """
    check_positive("alpha", alpha, below=1)
    check_choice("correction", correction, CORRECTIONS)
    seed = rng if isinstance(rng, int) and rng >= 0 else int(check_rng(rng).integers(2**31))
    recording = as_labelled(data)

    def run(call: Call) -> Any:
        return call.function(recording, **call.arguments, n_jobs=n_jobs, progress=progress)

    asked = _unless_default(correction=(correction, "fdr"), exog=(exog, None))
    model, reason = choose_model(_without_exog(recording, exog))
    if model == "mixed":
        call, choices = mixed_call(recording, exog)
        call = call.changed(**asked, **_unless_default(alpha=(alpha, 0.05)), rng=seed)
        return _explained(run(call), call, choices)
    if model == "mtd":
        call, choices = categorical_call(recording, exog, n_jobs)
        call = call.changed(**asked, **_unless_default(alpha=(alpha, 0.05)), rng=seed)
        chosen = note("model", f"Chose fit_mtd, because {reason}.")
        return _explained(run(call), call, [*choices, chosen])

    plan = remedied(recording, exog)
    call, choices = _choose_call(plan)
    call = call.changed(**asked, **_unless_default(alpha=(alpha, 0.05)), rng=seed)
    fit, call, doubts = _against_mixing(plan.design, call, run)
    if (
        fit.spectral_radius >= 1
        and call.function is fit_var
        and "integration" not in call.arguments
    ):
        # Pruning is the usual cause, so the bound is left to act only if all the lags do not help.
        call = call.changed(zeros="none", stability="lyapunov")
        fit = run(call)
    return _explained(fit, call, [*doubts, *plan.diagnoses, *choices])


def _unless_default(**pairs: tuple[Any, Any]) -> dict[str, Any]:
    """The arguments whose value is not their default."""
    return {
        k: value
        for k, (value, default) in pairs.items()
        if not (type(value) is type(default) and value == default)
    }


def _without_exog(recording: Recording, exog: Exog) -> Recording:
    if exog is None:
        return recording
    recording, names = with_exog(recording, exog)
    return replace(recording, table=recording.table.drop(columns=names))


def _choose_call(plan: Remedied) -> tuple[Call, list[Diagnosis]]:
    design, kinds = plan.design, {hazard.kind for hazard in plan.left}
    given, plain = design.adjustments, Adjustments()
    terms = {
        field.name: (getattr(given, field.name), getattr(plain, field.name))
        for field in fields(plain)
    }
    arguments = _unless_default(trend=(design.trend, "constant"), **terms)
    arguments |= {"test": "robust", "placebo": "calibrate"}
    if "unit root" in kinds:  # a bound would pull such series back to a mean
        arguments |= {"integration": 1, "stability": "none"}

    rows = count_rows(design.runs, 1) - design.fixed
    steady = not kinds & {"changing variance", "outliers"}
    # A score test loses power in few rows. Many series show a shared variance well, if there is one.
    crowded = design.series >= _MANY_SERIES and rows < _ROWS_A_SERIES_IF_ROBUST * design.series
    if steady and (rows < _FEW_ROWS or crowded):
        del arguments["test"]
    if rows < (_ROWS_A_SERIES if rows >= _FEW_ROWS else 2) * design.series:
        reason = f"{rows} rows are few for {design.series} series"
        bounds = _bounds(plan, steady)
        seasonal = _seasonal_lags(design, bounds)
        return Call(fit_sparse_var, bounds | {"gamma": 0.0} | arguments | seasonal), [
            note("model", f"Chose fit_sparse_var, because {reason}.")
        ]

    choices = [
        note("model", "Chose fit_var, because the series are measurements, with rows enough.")
    ]
    if dependence := _dependence(plan):
        arguments["pairwise"] = True
        choices.append(dependence)
    orders, search = _orders(plan, kinds, "pairwise" in arguments)
    many = design.series >= _MANY_SERIES
    # Among wandering series the needless ones fit by chance, and can double a forecast's error.
    affords_all = "unit root" in kinds and rows >= _ROWS_A_WANDERING_SERIES * design.series
    filtered = {name for each in plan.left if each.kind == "filtering" for name in each.series}
    if 2 * len(filtered) >= design.series or "pairwise" in arguments or affords_all:
        arguments["zeros"] = "none"  # such lags cancel one another, so none can be dropped alone
    elif many and (seasonal := _seasonal_lags(design, orders)):
        bounds = {"max_order": orders.pop("order"), **orders}
        reason = "own lags forecast the season of these many series better than fixed terms do"
        return Call(fit_sparse_var, bounds | {"gamma": 0.0} | arguments | seasonal), [
            note("model", f"Chose fit_sparse_var, because {reason}."),
            *search,
        ]
    return Call(fit_var, orders | arguments | {"stability": "none"}), choices + search


def _seasonal_lags(design: Design, orders: dict[str, int]) -> dict[str, str]:
    """A stability bound on so many lags would take minutes, so an unstable fit is only warned of."""
    how = choose_seasonal_lags(design, max(orders.values()))
    return {} if how == "none" else {"seasonal_lags": how, "stability": "none"}


def _bounds(plan: Remedied, steady: bool) -> dict[str, int]:
    """A target's own further lag costs one row, where that of every series costs one for each."""
    design = plan.design
    degeneracy.refuse_constant(design)
    bound = evident_bound(design, Runner.plain(1, False), steady)
    rows = count_rows(design.runs, 1)
    usual = 1 if plan.screen is None else int(np.median(plan.screen.orders))
    room = largest_order(design.runs, lambda _: 0.9 * rows) if 0.9 * rows > _FEW_ROWS else 0
    own = min(max(min(usual, rows // _ROWS_AN_OWN_LAG_IF_WIDE), 2), room)
    return {"max_order": bound} | ({"own_order": own} if own > bound else {})


def _found_dependence(design: Design) -> degeneracy.Dependence | None:
    sample = Sample.of(design, 0)
    degeneracy.refuse_constant(design)
    return degeneracy.dependence(design, sample.factor, sample.rows)


def _dependence(plan: Remedied) -> Diagnosis | None:
    if (found := _found_dependence(plan.design)) is None or not found.of_series:
        return None
    message = (
        f"{found.statement} So each pair was tested alone, which cannot tell a direct edge from one "
        "through a third series."
    )
    return warning("redundancy", message, found.series)


def _orders(
    plan: Remedied, kinds: set[str], pairwise: bool
) -> tuple[dict[str, int], list[Diagnosis]]:
    """The order by BIC, and for each target's own past the order that AIC wants, and one more."""
    design, bound = plan.design, None
    while True:
        try:
            order, search = choose_order(
                design, "bic", bound, pairwise, "changing variance" in kinds
            )
            break
        except InputError:  # filtered lags may be too alike at the bound, and yet serve below it
            bound = 16 if bound is None else bound * 2 // 3
            if "filtering" not in kinds or bound < 1:
                raise
    order = max(order, 1)
    if order == 1 and "unit root" in kinds and _changes_matter(design):
        order, message = (
            2,
            "The order was raised to 2, so that one series' change can move another.",
        )
        search.append(note("order", message))
    wanted = 1 + (order if plan.screen is None else int(np.max(plan.screen.orders)))
    room = count_rows(design.runs, order) // (_ROWS_AN_OWN_LAG * len(design.runs))
    own = min(wanted, order + room) if bound is None else order
    search[0] = replace(search[0], handled=True)  # there is no max_order here for a user to raise
    if own <= order:
        return {"order": order}, search
    message = (
        f"Edges are tested up to lag {order}, and each target's own past goes back to lag {own}."
    )
    return {"order": order, "own_order": own}, [*search, note("order", message)]


def _changes_matter(design: Design) -> bool:
    """Whether some second lag plainly adds, and the rows allow for an untested third."""
    n, rows = design.series, count_rows(design.runs, 3)
    if n < 2 or rows < max(0.85 * count_rows(design.runs, 2), design.fixed + 6 * n):
        return False
    own = np.eye(n, dtype=int)
    p_values = further_lags(Sample.of(design, 2).factor, 1 + own)[:, 1][own == 0]
    return bool(p_values.min() * len(p_values) < 0.05)


def _against_mixing(
    design: Design, call: Call, run: Callable[[Call], VarFit]
) -> tuple[VarFit, Call, list[Diagnosis]]:
    """Where mixing is likely, only the edges that survive time reversal are kept."""
    turned = call.changed(test="reversed")
    survivors = None
    if call.function is fit_var:  # an edge that fails this test is not thereby zero
        turned = turned.changed(zeros="none")
        if "pairwise" in call.arguments and _are_mixtures(design):
            finding = (
                "Series that add up to one another are mixtures, as under an average reference."
            )
            return _survivors(run(turned), turned, finding, design.names)
        # Either fit looks for mixing, so starting with the likelier one saves the other.
        if design.recording.rate and is_like_a_scalp(Sample.of(design, call.arguments["order"])):
            survivors = run(turned)
    if survivors is None or (doubt := _mixing_in(survivors)) is None:
        fit = run(call)
        if (doubt := _mixing_in(fit)) is None:
            return fit, call, []
        survivors = survivors or run(turned)

    own = _mixing_in(survivors)
    finding = (
        own.message if own else "The series may be instantaneous mixtures of the same sources."
    )
    return _survivors(survivors, turned, finding, doubt.series)


def _are_mixtures(design: Design) -> bool:
    """Whether the dependence takes in most of the series. A total beside its two parts does not."""
    found = _found_dependence(design)
    return found is not None and len(found.series) >= max(4, design.series / 2)


def _survivors(
    survivors: VarFit, call: Call, finding: str, series: tuple[str, ...]
) -> tuple[VarFit, Call, list[Diagnosis]]:
    message = (
        f"{finding} Only the edges that survive time reversal are selected: "
        f"{survivors.edges['selected'].sum()} of {len(survivors.edges)}. They give the dominant "
        "direction, and a true edge also shows between its neighbours."
    )
    return survivors, call, [warning("mixing", message, series)]


def _mixing_in(fit: VarFit) -> Diagnosis | None:
    return next((each for each in workings_of(fit).diagnoses if each.kind == "mixing"), None)


def _explained(fit: Any, call: Call, choices: list[Diagnosis]) -> Any:
    """The fit, with our choices before its own diagnoses, and the call after them."""
    said = {choice.kind for choice in choices} & {"mixing", "redundancy"}
    own = [each for each in workings_of(fit).diagnoses if each.kind not in said]
    return rediagnosed(fit, [*choices, *own, note("call", f"To repeat this: {call}")])
