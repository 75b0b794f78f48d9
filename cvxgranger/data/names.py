"""The names of columns, and the note on those that are left out."""

from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.wording import listed

INDEX = "(index)"  # the name given to a first column that has none
ROW_NUMBER = r"index|unnamed \d+|level \d|row ?names?|rows?|obs|id|no|nr|x|1|index level 0"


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
            message = f"The name {name!r} is repeated, so one column is called {new!r}."
            notes.append(note("reading", message, [new]))
        result[new] = None
    return list(result)


def left_out(by_reason: dict[str, list[str]]) -> list[Diagnosis]:
    return [
        note("reading", f"Left out {listed(names, 99)}: {reason}.", names)
        for reason, names in by_reason.items()
        if names
    ]
