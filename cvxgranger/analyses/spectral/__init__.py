"""At which frequencies one series or region drives another."""

import pandas as pd

from cvxgranger._base.checks import check_flag, check_rng
from cvxgranger._base.errors import InputError
from cvxgranger._base.options import Correction, Placebo
from cvxgranger._base.types import Seed, Whole
from cvxgranger.analyses.spectral.bands import Bands, Frequencies, axis_of, unused_frequencies
from cvxgranger.analyses.spectral.evidence import Measure
from cvxgranger.analyses.spectral.lags import orders_to_try
from cvxgranger.analyses.spectral.regions import Regions, layout_of
from cvxgranger.analyses.spectral.table import Request, concluded, design_behind, measured
from cvxgranger.inference.var.frequency.geweke import RoundingError
from cvxgranger.models.var.result import VarFit
from cvxgranger.solving.runner import Runner


def spectral_causality(
    fit: VarFit,
    frequencies: Frequencies = 129,
    *,
    bands: Bands = None,
    regions: Regions = None,
    rank: int | None = None,
    pairwise: bool | None = None,
    measure: Measure = "granger",
    order: Whole | None = None,
    rate: float | None = None,
    level: float = 0.95,
    alpha: float = 0.05,
    correction: Correction = "fdr",
    placebo: Placebo = "calibrate",
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Geweke's causality by frequency or by band, with bounds and tests.

    The fit's rows are modelled again with all its remedies, but with none of its zeros or bounds.
    The tests allow for a changing variance. If the fit's test is "reversed", so are they.

    Returns source, target, frequency (or band, low, high), a column named as `measure`, lower,
    upper, total (the value in time), p_value, q_value and selected. `.attrs["notes"]` says what was
    chosen, and doubts are raised as warnings.

    Args:
        frequencies: A list, or the size of an even grid from 0 to half the rate. They are in Hz if
            the data had a rate or `rate` gives one, and else in cycles a sample.
        bands: Means over bands instead. True gives "delta", "theta", "alpha", "beta" and "gamma".
            Or list some of those and "total", the causality in time; or give {name: (low, high)}.
        regions: {name: series}, for causality between groups. Series in no region are left out.
        rank: The most principal components that a region keeps; by default all that it has.
        pairwise: Model each pair alone, not given the others. By default as in the fit.
        measure: "granger"; "net", which is that less the causality of the way back; or "reversed",
            the net causality less that of the record reversed in time, for mixed signals.
        order: The number of lags. By default the fit's, raised to 4 and past the choice of AIC.
        level: That of `lower` and `upper`, at each frequency alone.
        alpha: The level for the p-values, once `correction` has allowed for all the table's rows.
        placebo: As in `fit_var`, at each frequency, with shifts drawn from `rng`.
    """
    if not isinstance(fit, VarFit):
        raise InputError(
            f"fit must be that of a VAR, as from fit_var, not {type(fit).__name__}.", kind="model"
        )
    runner = Runner.plain(n_jobs, progress)
    pairwise = fit.settings.get("pairwise", False) if pairwise is None else pairwise
    check_flag("pairwise", pairwise)
    request = Request(
        axis=axis_of(frequencies, bands, fit.rate if rate is None else rate),
        layout=layout_of(fit.names, regions, rank, pairwise),
        measure=measure,
        level=level,
        alpha=alpha,
        correction=correction,
        placebo=placebo,
    )
    unused = unused_frequencies(spectral_causality, frequencies, request.axis)
    design, rng = design_behind(fit), check_rng(rng)
    for lags, on_order in orders_to_try(fit, design, request.layout, order, request.axis.is_total):
        try:
            table, diagnoses = measured(fit, design, lags, request, rng, runner)
        except RoundingError as error:
            refusal = error
            continue
        table.attrs["order"] = lags
        return concluded(table, request, [*unused, *request.axis.diagnoses, *on_order, *diagnoses])
    raise refusal
