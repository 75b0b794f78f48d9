"""What a fit keeps behind its public attributes, and the parts of it as plain records."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace

import pandas as pd

from cvxgranger import programs
from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.types import Floats
from cvxgranger._base.wording import say
from cvxgranger.programs.base import arguments_of
from cvxgranger.solving.dispatch import ORACLES
from cvxgranger.solving.runner import Solved
from cvxgranger.solving.solution import Certificate, Solution
from cvxgranger.storage.schema import Record
from cvxgranger.storage.times import pack_times, unpack_times


@dataclass(frozen=True, eq=False)
class Internals:
    edges: pd.DataFrame
    diagnoses: tuple[Diagnosis, ...]
    solved: tuple[Solved, ...]
    path: pd.DataFrame | None
    last_rows: Floats  # from which a prediction starts
    custom: Certificate | None = None  # that of the program with a modeller's additions, if any
    times: pd.Index | None = None  # of the data's rows

    def record(self) -> Record:
        return {
            "edges": self.edges,
            "diagnoses": [diagnosis.record() for diagnosis in self.diagnoses],
            "solved": [_solved_record(solved) for solved in self.solved],
            "path": self.path,
            "last_rows": self.last_rows,
            "custom": self.custom and asdict(self.custom),
            "times": None if self.times is None else pack_times(self.times),
        }

    @classmethod
    def from_record(cls, record: Record) -> "Internals":
        by_hand = record["settings"]["solver"] not in ORACLES and not record["custom"]
        return cls(
            edges=record["edges"],
            diagnoses=tuple(Diagnosis.from_record(diagnosis) for diagnosis in record["diagnoses"]),
            solved=tuple(_solved_from(solved, by_hand) for solved in record["solved"]),
            path=record["path"],
            last_rows=record["last_rows"],
            custom=record["custom"] and _certificate_from(record["custom"], by_hand),
            times=unpack_times(record["times"]) if record.get("times") else None,
        )


def _solved_record(solved: Solved) -> Record:
    """A program's fields are public, so their names are as fixed as the format's."""
    program, solution = solved
    return {
        "program": {"kind": type(program).__name__} | arguments_of(program),
        "x": solution.x,
        "certificate": asdict(solution.certificate),
    }


def _solved_from(record: Record, by_hand: bool) -> Solved:
    values = dict(record["program"])
    kind = values.pop("kind")
    if kind not in programs.__all__:
        raise ValueError(f"there is no program {kind!r}")
    solution = Solution(record["x"], _certificate_from(record["certificate"], by_hand))
    return Solved(getattr(programs, kind)(**values), solution)


def _certificate_from(record: Record, by_hand: bool) -> Certificate:
    """In a file that does not say whether a gap is proven, an oracle's is not."""
    certificate = Certificate(**record)
    return replace(certificate, proven=by_hand) if record.get("proven") is None else certificate


def unfinished(certificates: Iterable[Certificate]) -> list[Diagnosis]:
    """A warning if any solver stopped short. Python's own is easily lost, and is not saved."""
    gaps = [certificate.gap for certificate in certificates if certificate.status != "optimal"]
    if not gaps:
        return []
    message = (
        f"The solver stopped short of its tolerance, at a gap of {max(gaps):.1e}, so treat this fit "
        "as rough."
    )
    return [warning("solver", message, advice=say("Raise {tol}, or try another solver."))]
