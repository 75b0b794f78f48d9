"""The test of each pair alone, beside its test given all the other series."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._base.checks import check_count, check_positive, check_rng
from cvxgranger._base.diagnosis import warning
from cvxgranger._base.errors import InputError, words_of
from cvxgranger._base.options import Criterion
from cvxgranger._base.types import Seed, Whole
from cvxgranger._base.wording import listed
from cvxgranger.models.fit import internals_of
from cvxgranger.models.table_notes import with_notes
from cvxgranger.models.var.classical import fit_var
from cvxgranger.models.var.result import VarFit
from cvxgranger.reading.inputs import Data, as_recording

_MEASURES = ["strength", "statistic", "p_value", "q_value"]
_VERDICTS = np.array([["neither", "conditional only"], ["pairwise only", "both"]], dtype=object)


def pairwise_tests(
    data: Data,
    order: Whole | Criterion = "bic",
    *,
    alpha: float = 0.05,
    rng: Seed = 0,
    **options: Any,
) -> pd.DataFrame:
    """Test each pair alone, and again given all the other series, at one order and on the same rows.

    `options` go to `fit_var`: `test`, `correction`, `season` and so on. After source, target and
    order, the table has strength, statistic, p_value and q_value twice: with "pairwise_" and with
    "conditional_" before them. `verdict` says which q-values are at most `alpha`: "both", "neither",
    "conditional only", or "pairwise only", as for an edge that runs through a third series.

    If the rows are too few to allow for all series, the conditional columns and the verdict are
    missing, with a warning.
    """
    check_positive("alpha", alpha, below=1)
    if not isinstance(order, str):
        check_count("order", order)
    if idle := sorted(options.keys() & {"pairwise", "zeros", "stability", "radius"}):
        raise InputError(f"Both tests are made, and no model is kept. Leave out {listed(idle)}.")
    seed = int(check_rng(rng).integers(2**63)) if isinstance(rng, np.random.Generator) else rng
    fit = partial(
        fit_var, as_recording(data), alpha=alpha, zeros="none", stability="none", rng=seed
    )

    try:
        given_all = fit(order, **options)
    except InputError as error:  # if the arguments are at fault, the next fit says so too
        alone = fit(order, pairwise=True, **options)
        order, conditional = _tested_order(alone), alone.edges[_MEASURES] * np.nan
        diagnoses = [
            warning("conditional", "Only the pairs alone could be tested. " + words_of(error))
        ]
    else:
        order, conditional = _tested_order(given_all), given_all.edges[_MEASURES]
        options["max_order"] = None
        alone = fit(order, pairwise=True, **options)
        diagnoses = list(internals_of(given_all).diagnoses)

    pairwise = alone.edges[_MEASURES]
    table = pd.concat(
        [
            alone.edges[["source", "target"]].assign(order=order),
            pairwise.add_prefix("pairwise_"),
            conditional.add_prefix("conditional_"),
        ],
        axis=1,
    )
    found = tuple((each["q_value"] <= alpha).to_numpy(int) for each in (pairwise, conditional))
    table["verdict"] = pd.Series(_VERDICTS[found]).where(conditional["q_value"].notna().to_numpy())
    diagnoses += internals_of(alone).diagnoses
    return with_notes(table, [each for each in diagnoses if each.kind != "stability"])


def _tested_order(fit: VarFit) -> int:
    """Where a criterion prefers no lags, the first is tested all the same."""
    return int(np.max(fit.edges["order"].to_numpy(), initial=1))
