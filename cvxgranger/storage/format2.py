"""Format 2 of a saved fit, field by field.

No field here may be renamed, removed or given another meaning. A new one must be a `Maybe`, so that
the files without it still open; an older reader refuses a file that has it, and drops nothing.
"""

from typing import Any

import numpy as np

from cvxgranger.storage.arrays import ArrayList, unpack_array
from cvxgranger.storage.schema import Maybe, OneOf, Plain, Record, pack, unpack

TEXT, FLAG, INTEGER, NUMBER, LABEL, ARRAY, TABLE = Plain

DIAGNOSIS = {
    "kind": TEXT,
    "message": TEXT,
    "series": [TEXT],
    "handled": FLAG,
    "rows": Maybe([INTEGER]),
    "remedy": Maybe(LABEL),  # a mapping of options
    "shell": Maybe(TEXT),  # the message in the command line's terms, if those differ
}

CERTIFICATE = {
    "status": TEXT,
    "objective": NUMBER,
    "gap": NUMBER,
    "iterations": INTEGER,
    "seconds": NUMBER,
    "proven": Maybe(FLAG),  # if absent, only the gaps of the hand-written solvers are
}

# H and Y are null where they repeat the fit's factor: see `_from_factor`.
_LAGGED = {"H": Maybe(ARRAY), "Y": Maybe(ARRAY), "free": ARRAY}
_COUNTED = {
    "contexts": ARRAY,
    "counts": ARRAY,
    "sizes": [INTEGER],
    "lam": NUMBER,
    "weights": [NUMBER],
}
PROGRAM = OneOf(
    {
        "LeastSquares": _LAGGED,
        "InfinityVar": _LAGGED | {"radius": NUMBER},
        "LyapunovVar": _LAGGED | {"L": ARRAY, "inside": ARRAY, "radius": NUMBER},
        "SparseVar": _LAGGED | {"lam": NUMBER, "gamma": NUMBER},
        "Mtd": _COUNTED | {"penalty": TEXT},
        "Mltd": _COUNTED | {"coding": TEXT},
        "MixedMltd": {
            "X": ARRAY,
            "counts": ARRAY,
            "sizes": [INTEGER],
            "lam": NUMBER,
            "weights": [NUMBER],
        },
    }
)

_EVERY_FIT = {
    "model": TEXT,
    "names": [TEXT],
    "order": INTEGER,
    "rows": INTEGER,
    "settings": LABEL,  # a mapping of the arguments that made the fit
    "diagnoses": [DIAGNOSIS],
    "edges": TABLE,
    "path": Maybe(TABLE),
    "solved": [{"program": PROGRAM, "x": ARRAY, "certificate": CERTIFICATE}],
    "placebo": Maybe(NUMBER),
    "custom": Maybe(CERTIFICATE),  # of the program with a modeller's additions
    "last_rows": ARRAY,  # [row, series]: the values or codes from which a prediction starts
    "times": Maybe(  # of the data's rows
        {
            "dtype": TEXT,  # as NumPy or pandas names it, such as datetime64[us] or period[Q-DEC]
            "zone": Maybe(TEXT),  # in which to show dates that count from 1970 in UTC
            "values": ARRAY,  # floats as they are; whole numbers as the first, then the steps
        }
    ),
}

_VAR = {
    "coefs": ARRAY,  # [lag - 1, target, source]
    "intercept": ARRAY,
    "slope": ARRAY,
    "exog_names": [TEXT],
    "exog_coefs": ARRAY,  # [target, exogenous series]
    "noise_cov": ARRAY,
    "spectral_radius": NUMBER,
    "orders": ARRAY,  # [target, source]
    "alpha": NUMBER,
    "lam": Maybe(NUMBER),
    "rate": Maybe(NUMBER),
    "whiteness": Maybe(TABLE),
    "next_time": INTEGER,  # the trend's t at the first forecast
    "centre": ARRAY,  # standard units are (value - centre) / scale, with exogenous series last
    "scale": ARRAY,
    "span": INTEGER,  # the trend's unit of time
    "factor": ARRAY,  # L L' = X' X / rows, for X = [fixed terms, lag 1, ..., lag p, present]
    "fixed_terms": INTEGER,
    "least_squares": FLAG,  # whether the standard errors hold
    "absorbed": Maybe(INTEGER),  # degrees of freedom, by effects
    "idle": Maybe([INTEGER]),  # the fixed terms that are held at zero
    "inflation": Maybe(NUMBER),  # of the coefficients' variance, by a panel's bias correction
    "origin": Maybe(  # of a forecast
        {
            "levels": LABEL,  # a mapping from each exogenous series to its categories, if any
            "last_values": ARRAY,  # [row, series], before logs and differences
            "last_stamps": [LABEL],
            "first_row": INTEGER,  # of the last trial
            "trial_effect": Maybe(ARRAY),  # of the last trial: [series], or [shape, series]
            "position_effects": Maybe(ARRAY),  # [position, series]
            "calendar_start": Maybe(INTEGER),  # of the last trial, in rows
            "by_date": Maybe(FLAG),  # whether position_effects hold those of the last trial's dates
        }
    ),
    "positions": Maybe(ARRAY),  # [series, (right, front, up)] of electrodes; NaN if unknown
    "kept": Maybe(  # the rows, unless they are many
        {
            "values": ARRAY,  # [row, column]: the series as modelled, and then the exogenous terms
            "runs": ARRAY,  # [run, 2]: the first row of each unbroken stretch, and the row after it
            "borders": ARRAY,  # the first row of each trial, and the row after the last
            "starts": Maybe(ARRAY),  # of each trial, on a calendar that staggered trials share
        }
    ),
}

_CATEGORICAL = {
    "categories": [[LABEL]],  # of each series
    "equations": [
        {
            "target": TEXT,
            "lam": NUMBER,
            "intercept": ARRAY,
            "tables": [ARRAY],  # of each source: [lag - 1, target's category, source's category]
            "counts": Maybe(ARRAY),  # [context, target's category], if there are "contexts"
        }
    ],
    "log_likelihood": NUMBER,
    "lags": TABLE,
    "unseen": Maybe([[LABEL]]),  # of each series: the levels that are known, but in no complete row
    "contexts": Maybe(ARRAY),  # of the data, if those of any program have blanked tables
}

# Its last_rows are [row, column], with a label as indicators, before logs and differences.
_MIXED = {
    "categories": LABEL,  # a mapping from each series of labels to its categories
    "alpha": NUMBER,
    "coefficients": TABLE,  # target, term, lag, estimate; each equation starts with its intercept
    "exog_levels": LABEL,  # a mapping from each exogenous series to its categories, if any
    "next_terms": LABEL,  # a mapping from each other fixed term to its value after the data
}

FIT = OneOf(
    {
        "var": _EVERY_FIT | _VAR,
        "categorical": _EVERY_FIT | _CATEGORICAL,
        "mixed": _EVERY_FIT | _MIXED,
    }
)


def encode(fit: Record) -> dict[str, Any]:
    """The file's "fit" and "arrays"."""
    if fit["kind"] == "var":
        fit = fit | {"solved": [_without_repeats(solved, fit) for solved in fit["solved"]]}
    arrays = ArrayList()
    return {"fit": pack(fit, FIT, arrays), "arrays": arrays.packed}


def decode(content: dict[str, Any]) -> Record:
    fit = unpack(content["fit"], FIT, [unpack_array(array) for array in content["arrays"]])
    if fit["kind"] == "var":
        for program in (solved["program"] for solved in fit["solved"]):
            for name, array in _from_factor(fit, program).items():
                if program[name] is None:
                    program[name] = array
    return fit


def _from_factor(fit: Record, program: Record) -> dict[str, np.ndarray]:
    """A program's usual H and Y: the factor without its fixed terms, in the program's units."""
    series, regressors = program["free"].shape
    block = fit["factor"][fit["fixed_terms"] :, fit["fixed_terms"] :]
    if not fit["settings"]["standardize"]:
        block = block * np.tile(fit["scale"][:series], fit["order"] + 1)[:, None]
    return {"H": block[:regressors], "Y": block[-series:]}


def _without_repeats(solved: Record, fit: Record) -> Record:
    program = dict(solved["program"])
    for name, array in _from_factor(fit, program).items():
        if np.array_equal(program[name], array):
            program[name] = None
    return solved | {"program": program}
