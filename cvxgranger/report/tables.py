"""The picture of a table of results, which is told by its columns."""

from collections.abc import Callable
from typing import cast

import pandas as pd
from matplotlib.figure import Figure

from cvxgranger._base.errors import InputError
from cvxgranger.report import classical, contrasts, forecasts, frequencies, responses
from cvxgranger.report.curves import plot_windows


def _draw_windows(table: pd.DataFrame) -> Figure:
    return cast(Figure, plot_windows(table).figure)


# The first whose columns a table has is taken.
_PICTURES: dict[str, Callable[[pd.DataFrame], Figure]] = {
    "step source target response lower upper": responses.draw_responses,
    "step source target share": responses.draw_decomposition,
    "source target share to_others from_others net total": responses.draw_connectedness,
    "step series mean lower upper": forecasts.draw_forecasts,
    "trial row series observed fitted residual": forecasts.draw_residuals,
    "target term lag estimate std_error p_value": classical.draw_coefficients,
    "series step ratio q_value": forecasts.draw_evaluation,
    "first second correlation selected": classical.draw_instantaneous,
    "source target pairwise_q_value conditional_q_value": classical.draw_pairs,
    "order aic bic hq": classical.draw_criteria,
    "time source target frequency lower p_value selected": frequencies.draw_time_frequency,
    "time source target band lower p_value selected": frequencies.draw_time_frequency,
    "source target frequency lower upper p_value selected": frequencies.draw_spectra,
    "source target band lower upper p_value selected": frequencies.draw_bands,
    "source target first second difference p_value selected": contrasts.draw_contrast,
    "source target strength share p_value selected": contrasts.draw_group,
    "start stop time source target strength selected": _draw_windows,
}


def plot(table: pd.DataFrame) -> Figure:
    """Draw the table of an analysis, such as responses, forecasts, bands or a comparison.

    A large table shows its clearest rows, and says so. To choose them yourself, pass those rows with
    all their columns. A fit has pictures of its own, such as `plot_network` and `plot_spectra`.
    """
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"plot takes the table of an analysis, not a {type(table).__name__}. For a fit, use "
            "plot_network."
        )
    for columns, draw in _PICTURES.items():
        if set(columns.split()) <= set(table.columns):
            return draw(table)
    raise InputError(
        "No analysis gives a table of these columns. Keep all that it came with. For a fit's edges "
        "and its own spectra, pass the fit to plot_network or plot_spectra.",
        kind="model",
    )
