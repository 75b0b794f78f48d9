"""Turn coefficients in standard units into a VarFit, with the checks of its assumptions."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._checks import listed
from cvxgranger._types import Bools, Floats, Ints
from cvxgranger.data.lagged import Factor
from cvxgranger.data.runs import short_run_notes
from cvxgranger.inference import assumptions
from cvxgranger.inference.corrections import adjust
from cvxgranger.inference.var.dynamics import by_lag
from cvxgranger.inference.var.granger import PairTests
from cvxgranger.inference.var.pair_orders import last_lags
from cvxgranger.models.fit import Network
from cvxgranger.models.runner import Solved
from cvxgranger.models.var.result import VarFit
from cvxgranger.models.var.sample import Sample
from cvxgranger.models.var.stability import Stable


def in_data_units(
    A: Floats, factor: Factor, centre: Floats, scale: Floats, span: int
) -> dict[str, Any]:
    """The fields of a VarFit that follow from its coefficients A, which are in standard units."""
    n, fixed = len(A), factor.fixed_coefs(A)
    terms = factor.fixed - len(scale[n:])
    coefs = by_lag(A) * scale[:n, None] / scale[:n]
    exog_coefs = fixed[:, terms:] * scale[:n, None] / scale[n:]
    constant, slope = np.pad(fixed[:, :terms], ((0, 0), (0, 2 - terms))).T * scale[:n]
    residual = (factor.Y - A @ factor.H) * scale[:n, None]
    return {
        "coefs": coefs,
        "intercept": constant
        + centre[:n]
        - coefs.sum(axis=0) @ centre[:n]
        - exog_coefs @ centre[n:],
        "slope": slope / span,
        "exog_coefs": exog_coefs,
        "noise_cov": residual @ residual.T,
        "orders": last_lags(A),
    }


def assemble(
    sample: Sample,
    stable: Stable,
    tests: PairTests,
    q_value: Floats,
    selected: Bools,
    *,
    solved: Sequence[Solved],
    notes: Sequence[str],
    penalised: bool = False,
    integrated: bool = False,
    **fields: Any,
) -> VarFit:
    design, factor, A = sample.design, sample.factor, stable.A
    signals, n = design.signals, design.series
    estimates = in_data_units(A, factor, design.centre, design.scale, design.span)
    orders = estimates["orders"]
    whiteness = _whiteness(sample, np.hstack([-factor.fixed_coefs(A), -A, np.eye(n)]), orders)

    notes = [*signals.notes, *short_run_notes(signals.runs, factor.order), *notes, *stable.notes]
    names = np.array(design.names, dtype=object)
    if not integrated and (wandering := assumptions.may_have_unit_root(factor, design.trend)).any():
        notes.append(
            f"Series {listed(names[wandering])} may have a unit root, which makes these p-values "
            "unreliable. Difference the data, or use fit_var with integration=1."
        )
    if (coloured := adjust(whiteness["p_value"].to_numpy()[:n], "holm") < 0.01).any():
        notes.append(
            f"The residuals of {listed(names[coloured])} are autocorrelated, not white, so the "
            "model misses part of the dynamics. Try a higher order before trusting the p-values."
        )
    last_trial = signals.values[signals.borders[-2] :, :n]
    network = Network(selected, tests.strength, orders, tests.statistic, tests.p_value, q_value)
    return VarFit(
        names=design.names,
        order=factor.order,
        rows=factor.rows,
        notes=tuple(dict.fromkeys(notes)),
        exog_names=signals.names[n:],
        spectral_radius=stable.radius,
        rate=signals.rate,
        _edges=network.table(design.names),
        _solved=(*solved, *stable.solved),
        _whiteness=whiteness,
        _last_rows=np.array(last_trial[max(len(last_trial) - factor.order, 0) :], dtype=float),
        _next_time=len(last_trial),
        _centre=design.centre,
        _scale=design.scale,
        _span=design.span,
        _factor=factor,
        _least_squares=not (penalised or stable.imposed),
        **estimates,
        **fields,
    )


def _whiteness(sample: Sample, to_residual: Floats, orders: Ints) -> pd.DataFrame:
    design, order = sample.design, sample.factor.order
    lags = max(min(int(orders.max()) + 10, len(sample.rows) // 4), 1)

    def residuals() -> Iterator[tuple[Floats, Ints]]:
        for rows in design.parts(sample.rows, order):
            run = np.searchsorted(design.signals.runs[:, 1], rows, side="right")
            yield design.matrix(rows, order) @ to_residual.T, run

    statistic, df, p = assumptions.whiteness(
        *assumptions.lagged_products(residuals(), lags), orders
    )
    columns = {"lags": lags, "statistic": statistic, "df": df, "p_value": p}
    return pd.DataFrame({"series": [*design.names, "(all)"], **columns})
