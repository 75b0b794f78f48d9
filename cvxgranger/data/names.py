"""The names of columns, the words for their roles, and the note on those that are left out."""

from collections.abc import Sequence

from cvxgranger._base.checks import positions
from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.errors import InputError
from cvxgranger._base.wording import either, listed, say

INDEX = "(index)"  # the name given to a first column that has none
ROW_NUMBER = r"index|unnamed \d+|level \d|row ?names?|rows?|obs|id|no|nr|x|1|index level 0"

# How a column is given a role, or the time none, in the midst of a sentence.
AS_TIME = either("as time", "with --time")
AS_TRIAL = either("as trial", "with --trial")
TIME_OFF = either("turn time off", "set --time none")


def named_by(option: str, wanted: object, names: Sequence[str]) -> list[str]:
    """The columns that an option names, if it is given."""
    return [] if wanted is None else [names[k] for k in positions(option, wanted, names)]


def distinct_names(names: list[str], notes: list[Diagnosis]) -> list[str]:
    """Number the repeats of a name: a, a.2, a.3."""
    taken = set(names)
    result: dict[str, None] = {}  # an ordered set
    for name in names:
        new, number = name, 1
        while new in result or (number > 1 and new in taken):
            number += 1
            new = f"{name}.{number}"
        if new != name:
            finding = say("The name {} is repeated, so one column is called {series}.", repr(name))
            notes.append(note("reading", finding, [new]))
        result[new] = None
    return list(result)


def left_out(by_reason: dict[str, list[str]]) -> list[Diagnosis]:
    return [
        note("reading", f"Left out {listed(names, 99)}: {reason}.", names)
        for reason, names in by_reason.items()
        if names
    ]


def empty_cell(name: str, row: int, kind: str) -> InputError:
    """For a column that every row needs, to find its time or its trial."""
    finding = f"Column {name!r} is empty in row {row + 1} of the data."
    return InputError(finding, advice="Fill it in, or remove that row.", kind=kind, series=[name])
