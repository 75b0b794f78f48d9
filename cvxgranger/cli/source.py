"""From a command's FILE and its options about reading to a recording, and back to words."""

import glob
import os
import re
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

import cvxgranger as cg
from cvxgranger._base.errors import cause_of, refusal_for
from cvxgranger._base.wording import listed, typed
from cvxgranger.cli.flags import READING
from cvxgranger.data.recording import (
    calendar_of,
    dated,
    diagnosed,
    diagnoses_of,
    placed,
    rows_of,
    with_setup_of,
)


def read(options: Mapping[str, Any]) -> cg.Recording:
    """The series, and the exogenous columns beside them."""
    reading = {name: options[name] for name in READING}
    exog = options["exog"] or []
    if dropped := [name for name in exog if name in (options["drop"] or ())]:
        raise cg.InputError(f"Both --exog and --drop name {listed(dropped)}. Leave it out of one.")
    recording = cg.read(options["file"], **reading)
    if missing := [name for name in exog if name not in recording.names]:
        recording = _with_columns(recording, missing, options["file"], reading)
    return recording if options["states"] is None else cg.discretize(recording, options["states"])


def _with_columns(
    recording: cg.Recording, exog: Sequence[str], file: str, reading: dict[str, Any]
) -> cg.Recording:
    """Fetch columns that were not asked for, or that gave the time, and keep the rows as read."""
    roles = {name: None for name in ("time", "trial") if reading[name] in exog}
    widened: dict[str, Any] = {**reading, **roles, "columns": [*recording.names, *exog]}
    try:
        wider = cg.read(file, **widened)
    except cg.InputError as error:
        if error.kind != "unknown name":
            raise
        finding = f"--exog names {listed(error.series)}, which is not in {os.path.basename(file)}."
        raise refusal_for(cause_of(error), finding=finding) from None
    series = wider.table[list(recording.names)].reset_index(drop=True)
    if not series.equals(recording.table.reset_index(drop=True)):
        raise cg.InputError(
            f"--exog names {listed(exog)}, which also puts the rows in order or shows their gaps. "
            "Use --trend linear or --season, or sort the file and set --time none.",
            kind="exog",
        )
    table = wider.table.set_axis(recording.table.index)
    joined = dated(cg.Recording(table, recording.lengths, recording.rate), calendar_of(recording))
    joined = with_setup_of(joined, recording)
    return diagnosed(placed(joined, rows_of(recording)), diagnoses_of(wider))


def matching(pattern: str) -> dict[str, str] | None:
    """Each file under what the pattern's stars stand for in it. None if it is no pattern."""
    if "*" not in pattern or os.path.exists(pattern):
        return None
    parts = os.path.normpath(os.path.expanduser(pattern)).split("*")
    stars = re.compile("(.*)".join(map(re.escape, parts)))
    files = sorted(glob.glob("*".join(map(glob.escape, parts))))
    if not files:
        raise cg.InputError(f"No file matches {pattern!r}.", kind="file")
    found = {file: stars.fullmatch(file) for file in files}
    return {"/".join(match.groups()) if match else file: file for file, match in found.items()}


def command_to_read(options: Mapping[str, Any]) -> str:
    """`cvxgranger fit`, with all that decides what data the model gets."""
    file = options["file"]
    given = {name: options[name] for name in (*READING, "states") if options[name] is not None}
    if not given.get("transpose"):
        given.pop("transpose", None)
    words = ["cvxgranger fit", shlex.quote(f"./{file}" if file.startswith("-") else file)]
    return " ".join([*words, *(typed(name, value) for name, value in given.items())])
