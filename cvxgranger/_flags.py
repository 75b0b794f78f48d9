"""Messages are worded for Python. This rewords their arguments as the command line's flags."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from cvxgranger._diagnosis import Diagnosis

# Every argument that has a flag of its own name.
ARGUMENTS = (
    "alpha", "coding", "columns", "correction", "decimal", "drop", "encoding", "exog", "folds",
    "gamma", "integration", "lam", "max_order", "order", "penalty", "permutations", "radius", "rate",
    "sheet", "solver", "stability", "step", "targets", "test", "time", "tol", "transpose", "trend",
    "trial", "window",
)  # fmt: skip

# What the command line calls otherwise, or does by other means.
PHRASES = {
    "fit_var": "--model var",
    "fit_sparse_var": "--model sparse-var",
    "fit_mtd": "--model mtd",
    "fit_mltd": "--model mltd",
    "cvxgranger.discretize": "--bins",
    "max_iter or tol": "--tol",
    "max_order": "--max-order",
    "n_jobs": "--jobs",
    "rng must be a seed of at least 0 or a NumPy Generator": "--seed must be at least 0",
    "states must be": "--bins must be",
    "Take it out of exog, and out of the data": "Move it from --exog to --drop",
    "Drop it": "Leave it out with --drop",
    "drop one of them": "leave one of them out with --drop",
    "Pass a list of trials": "Name the trials' column with --trial",
    "name that column as trial": "name that column with --trial",
    "Name it as time": "Name it with --time",
    "turn time off": "set --time none",
    "list it in columns": "list it in --columns",
    "the series with columns": "the series with --columns",
    "of them as sheet": "of them with --sheet",
}

_NAME = "|".join(ARGUMENTS)
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_PART = re.compile(
    rf"""
      (?<!\S) (?P<given>{_NAME}) = '? (?P<value>[\w.+-]*\w) '? (?= [\s,;] | \.\s | \.?$ )
    | (?P<verb>\b(?:[Ss]et|[Rr]aise|larger|smaller)\ ) (?P<changed>{_NAME}) \b (?!=)
    | (?: ^ | (?<=:\ ) ) (?P<subject>{_NAME}) (?= ,?\ (?:must|names|if\ not|is\ for)\b )
    | (?<!\S) (?P<phrase>{"|".join(map(re.escape, PHRASES))}) \b
    | Drop\ (?P<series>{_QUOTED})
    | {_QUOTED}
    """,
    re.VERBOSE,
)


def flag(argument: str) -> str:
    return "--" + argument.replace("_", "-")


def as_flags(message: str, paths: Sequence[str] = ()) -> str:
    """`test='f'` becomes `--test f`. The user's own text stays: what is in quotes, and `paths`."""
    spans = [found.span() for path in paths for found in re.finditer(re.escape(path), message)]

    def unless_in_a_path(part: re.Match[str]) -> str:
        inside = any(start <= part.start() and part.end() <= stop for start, stop in spans)
        return part[0] if inside else _reword(part)

    return _PART.sub(unless_in_a_path, message)


def for_command_line(diagnoses: Iterable[Diagnosis]) -> list[Diagnosis]:
    return [replace(diagnosis, message=as_flags(diagnosis.message)) for diagnosis in diagnoses]


def _reword(part: re.Match[str]) -> str:
    if part["given"]:
        return f"{flag(part['given'])} {part['value']}"
    if part["changed"]:
        return part["verb"] + flag(part["changed"])
    if part["subject"]:
        return flag(part["subject"])
    if part["phrase"]:
        return PHRASES[part["phrase"]]
    if part["series"]:
        return f"Leave out {part['series']} with --drop"
    return part[0]
