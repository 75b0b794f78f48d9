"""Guess the kind of model that a recording needs."""

from cvxgranger._base.wording import about
from cvxgranger.data.kinds import looks_categorical
from cvxgranger.data.recording import Recording

MODELS = {
    "var": "fit_var",
    "sparse-var": "fit_sparse_var",
    "mtd": "fit_mtd",
    "mltd": "fit_mltd",
    "mixed": "fit_mixed",
}


def choose_model(recording: Recording) -> tuple[str, str]:
    """A key of MODELS, and the reason for it."""
    varying = {name: column for name, column in recording.table.items() if column.nunique() > 1}
    categorical = [name for name, column in varying.items() if looks_categorical(column)]
    measured = [name for name in varying if name not in categorical]
    if not categorical:
        return "var", "every series is a measurement with many different values"
    if not measured:
        return "mtd", "every series is text, or takes a few whole values"
    return "mixed", about(
        categorical, "{} [is|are] text or [takes|take] a few whole values, unlike the rest"
    )
