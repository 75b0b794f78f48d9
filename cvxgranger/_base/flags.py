"""Messages are worded for Python. This rewords their arguments as the command line's flags."""

import ast
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.wording import flag, typed

# Every argument that has a flag of its own name.
ARGUMENTS = (
    "alpha", "axes", "by_trial", "coding", "columns", "correction", "cycles", "decimal",
    "difference", "drop", "effects", "encoding", "epoch", "events", "exog", "folds", "gamma",
    "integration", "labels", "lam", "log", "max_order", "names_from", "order", "outliers",
    "overlap", "own_order", "pairwise", "penalty", "permutations", "placebo", "radius", "rate",
    "refit", "season", "season_drift", "shape", "sheet", "solver", "stability", "standardize",
    "step", "steps", "targets", "test", "threshold", "time", "time_format", "tol", "transpose",
    "trend", "trial", "values_from", "window", "zeros",
    "band", "bands", "cumulative", "draws", "fits", "frequencies", "level", "measure", "ordering",
    "paired", "rank", "regions", "seasonal_lags", "shock", "start", "tmin",
)  # fmt: skip

# What the command line calls otherwise, or does by other means.
PHRASES = {
    "fit_var": "--model var",
    "fit_sparse_var": "--model sparse-var",
    "fit_mtd": "--model mtd",
    "fit_mltd": "--model mltd",
    "fit_mixed": "--model mixed",
    "cvxgranger.discretize": "--bins",
    "max_iter or tol": "--tol",
    "max_order": "--max-order",
    "own_order": "--own-order",
    "Leave out pairwise": "Leave out --pairwise",
    "Leave out transpose": "Leave out --transpose",
    "each of cycles": "each of --cycles",
    "n_jobs": "--jobs",
    "rng must be a seed of at least 0 or a NumPy Generator": "--seed must be at least 0",
    "states must be": "--bins must be",
    "Take it out of exog, and out of the data": "Move it from --exog to --drop",
    "Take them out of exog, and out of the data": "Move them from --exog to --drop",
    "Drop it": "Leave it out with --drop",
    "Drop them": "Leave them out with --drop",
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
_LIST = rf"""\[ (?: {_QUOTED} | [-+\d.e,()\ ] )* \]"""
_PART = re.compile(
    rf"""
      (?<!\S) (?P<given>{_NAME}) = (?P<value> {_LIST} | '[\w.+-]*\w' | [\w.+-]*\w )
      (?= [\s,;] | \.\s | \.?$ )
    | (?P<verb>\b(?:[Ss]et|[Rr]aise|larger|smaller)\ ) (?P<changed>{_NAME}) \b (?!=)
    | (?: ^ | (?<=:\ ) ) (?P<subject>{_NAME}) (?= ,?\ (?:must|names|if\ not|is\ for|a\ list\ of)\b )
    | (?<!\S) (?P<phrase>{"|".join(map(re.escape, PHRASES))}) \b
    | Drop\ (?P<series>{_QUOTED})
    | {_QUOTED}
    """,
    re.VERBOSE,
)


def as_command(message: str, start: str = "cvxgranger fit FILE") -> str:
    """The message, with the call `cg.fit_var(data, ...)` at its end as a command."""
    if not (found := re.fullmatch(r"([^:]*: )cg\.((\w+)\(.*\))", message)):
        return message
    lead, code, function = found.groups()
    call = ast.parse(code, mode="eval").body
    assert isinstance(call, ast.Call)
    flags = [typed(str(each.arg), _value(ast.unparse(each.value))) for each in call.keywords]
    return lead + " ".join([start, PHRASES[function], *flags])


def _value(code: str) -> Any:
    try:
        return ast.literal_eval(code)
    except (ValueError, SyntaxError):
        return code


def as_flags(message: str, paths: Sequence[str] = ()) -> str:
    """`test='f'` becomes `--test f`. The user's own text stays: what is in quotes, and `paths`."""
    spans = [found.span() for path in paths for found in re.finditer(re.escape(path), message)]

    def unless_in_a_path(part: re.Match[str]) -> str:
        inside = any(start <= part.start() and part.end() <= stop for start, stop in spans)
        return part[0] if inside else _reword(part)

    return _PART.sub(unless_in_a_path, message)


def for_command_line(diagnoses: Iterable[Diagnosis]) -> list[Diagnosis]:
    return [
        replace(
            each,
            finding=(as_command if each.kind == "call" else as_flags)(each.worded(shell=True)),
            advice="",
        )
        for each in diagnoses
    ]


def _reword(part: re.Match[str]) -> str:
    if part["given"]:
        return typed(part["given"], _value(part["value"]))
    if part["changed"]:
        return part["verb"] + flag(part["changed"])
    if part["subject"]:
        return flag(part["subject"])
    if part["phrase"]:
        return PHRASES[part["phrase"]]
    if part["series"]:
        return f"Leave out {part['series']} with --drop"
    return part[0]
