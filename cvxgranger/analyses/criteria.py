"""The information criteria of a VAR at each order."""

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import warning
from cvxgranger._base.types import Whole
from cvxgranger.data.adjustments import Adjustments, Overlap, Periods, Rows, Some, Terms
from cvxgranger.data.design import Trend
from cvxgranger.data.effects import Effects
from cvxgranger.data.factor import Factor
from cvxgranger.inference.var import order as by_order
from cvxgranger.models.table_notes import with_notes
from cvxgranger.models.var.order import search_bound
from cvxgranger.models.var.sample import Sample, design_of, rows_lost
from cvxgranger.models.var.settings import Exog
from cvxgranger.reading.inputs import Data


def order_criteria(
    data: Data,
    max_order: Whole | None = None,
    *,
    trend: Trend = "constant",
    exog: Exog = None,
    season: Whole | None = None,
    season_drift: Whole = 0,
    cycles: Periods = (),
    steps: Rows = (),
    outliers: Rows = (),
    effects: Effects = "none",
    by_trial: Terms = (),
    overlap: Overlap = "keep",
    log: Some = False,
    difference: Some = False,
) -> pd.DataFrame:
    """Score each order from 0 to `max_order`: order, aic, bic, hq, fpe, chosen_by.

    Lower is better, and `chosen_by` names the criteria that are least at that order. All orders
    are fitted to the rows that the highest leaves. The arguments are those of `fit_var`.
    """
    adjustments = Adjustments.checked(
        season, season_drift, cycles, steps, outliers, effects, by_trial, overlap, log, difference
    )
    design = design_of(data, trend, exog, adjustments)
    bound = search_bound(design, max_order)
    sample = Sample.of(design, bound)
    diagnoses = [*rows_lost(design, bound), *sample.check()]

    factor = sample.factor.rescaled(design.scaling.scale[: design.series])
    scores = {name: by_order.order_criteria(factor, name) for name in ("aic", "bic", "hq")}
    scores["fpe"] = _log_fpe(factor)
    best = {name: values.argmin() for name, values in scores.items()}
    with np.errstate(over="ignore"):  # a determinant of many series may not fit in a float
        scores["fpe"] = np.exp(scores["fpe"])

    orders = np.arange(bound + 1)
    chosen_by = [", ".join(name for name in best if best[name] == order) for order in orders]
    if best["bic"] == bound:
        message = f"Even BIC is least at the highest order, {bound}. A larger max_order may win."
        diagnoses.append(warning("order", message))
    return with_notes(pd.DataFrame({"order": orders, **scores, "chosen_by": chosen_by}), diagnoses)


def _log_fpe(factor: Factor) -> np.ndarray:
    """The final prediction error is det(Sigma) ((T + k) / (T - k))^n, for k terms an equation."""
    n, T, orders = factor.series, factor.rows, np.arange(factor.order + 1)
    fits = np.array([by_order.log_det_covariance(factor.Y[:, p * n :]) for p in orders])
    k = T - factor.free_rows + n * orders
    return fits + n * np.log((T + k) / (T - k))
