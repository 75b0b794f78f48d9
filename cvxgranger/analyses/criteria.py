"""The information criteria of a VAR at each order."""

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import warning
from cvxgranger._base.options import Effects, Options, Overlap, Trend
from cvxgranger._base.types import Periods, RowNumbers, SomeSeries, TrialTerms, Whole
from cvxgranger._base.wording import say
from cvxgranger.data.factor import Factor
from cvxgranger.inference.var import order as by_order
from cvxgranger.models.inputs import Exog, design_of
from cvxgranger.models.table_notes import with_notes
from cvxgranger.models.var.order import search_bound
from cvxgranger.models.var.sample import Sample, rows_lost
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
    steps: RowNumbers = (),
    outliers: RowNumbers = (),
    effects: Effects = "none",
    by_trial: TrialTerms = (),
    overlap: Overlap = "keep",
    log: SomeSeries = False,
    difference: SomeSeries = False,
) -> pd.DataFrame:
    """Score each order from 0 to `max_order`: order, aic, bic, hq, fpe, chosen_by.

    Lower is better, and `chosen_by` names the criteria that are least at that order. All orders
    are fitted to the rows that the highest leaves. The arguments are those of `fit_var`.
    """
    design = design_of(data, Options.of(order_criteria, locals()))
    bound = search_bound(design)
    sample = Sample.of(design, bound)
    unused = design.options.unused(sample.scope(bound, tests=False))
    diagnoses = [*unused, *rows_lost(design, bound), *sample.check()]

    factor = sample.factor.rescaled(design.scaling.scale[: design.series])
    scores = {name: by_order.order_criteria(factor, name) for name in ("aic", "bic", "hq")}
    scores["fpe"] = _log_fpe(factor)
    best = {name: values.argmin() for name, values in scores.items()}
    with np.errstate(over="ignore"):  # a determinant of many series may not fit in a float
        scores["fpe"] = np.exp(scores["fpe"])

    orders = np.arange(bound + 1)
    chosen_by = [", ".join(name for name in best if best[name] == order) for order in orders]
    if best["bic"] == bound:
        message = say(
            "Even BIC is least at the highest order, {}. A larger {max_order} may win.", bound
        )
        diagnoses.append(warning("order", message))
    return with_notes(pd.DataFrame({"order": orders, **scores, "chosen_by": chosen_by}), diagnoses)


def _log_fpe(factor: Factor) -> np.ndarray:
    """The final prediction error is det(Sigma) ((T + k) / (T - k))^n, for k terms an equation."""
    n, T, orders = factor.series, factor.rows, np.arange(factor.order + 1)
    fits = np.array([by_order.log_det_covariance(factor.Y[:, p * n :]) for p in orders])
    k = T - factor.free_rows + n * orders
    return fits + n * np.log((T + k) / (T - k))
