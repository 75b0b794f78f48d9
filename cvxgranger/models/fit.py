"""What every fit offers."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, TypeVar

import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, messages
from cvxgranger._base.flags import as_flags
from cvxgranger._base.types import FilePath
from cvxgranger.models import summary
from cvxgranger.models.frozen import (
    ReadOnly as ReadOnly,  # where pickles of version 0.1 look for it
)
from cvxgranger.models.frozen import frozen
from cvxgranger.models.workings import Workings
from cvxgranger.programs import Program
from cvxgranger.solving.solution import Certificate, Solution, summed
from cvxgranger.storage import fits, format1
from cvxgranger.storage.schema import Record

_SHOWN = 20
_Fit = TypeVar("_Fit", bound="Fit")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A fitted model. `settings` holds the arguments that made it.

    `placebo` is the share of placebo edges with p < 0.05, after any calibration, or None if no
    placebo was run.
    """

    model: str
    names: tuple[str, ...]
    order: int
    rows: int
    settings: Mapping[str, Any]
    placebo: float | None = None
    _workings: Workings

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, frozen(getattr(self, field.name)))

    @property
    def edges(self) -> pd.DataFrame:
        """One row for each ordered pair of different series. The table is the caller's own copy."""
        return self._workings.edges.copy()

    @property
    def diagnoses(self) -> pd.DataFrame:
        """What you should know, with the warnings first: kind, series, message, handled.

        A row that is not `handled` is a warning: a reason to doubt the result. `series` is a tuple
        of the names that it concerns, and is empty if it concerns the whole fit.
        """
        return summary.diagnosis_table(self._workings.diagnoses)

    @property
    def notes(self) -> tuple[str, ...]:
        """The message of every diagnosis, in the order of the work."""
        return messages(self._workings.diagnoses)

    @property
    def path(self) -> pd.DataFrame | None:
        """The criterion at each lam (or alpha) tried, or None if nothing was tuned."""
        path = self._workings.path
        return None if path is None else path.copy()

    @property
    def times(self) -> pd.Index | None:
        """The time of each row of the data, trial after trial, or None if they had no times.

        The rows are in the order of the fit, with those that stand for skipped times. Dates that
        are evenly spaced have their `freq`, from which the dates of forecasts follow.
        """
        if self._workings.times is None:
            return None
        times = self._workings.times.rename(None)
        if isinstance(times, pd.DatetimeIndex) and times.freq is None:
            return pd.DatetimeIndex(times, freq="infer")
        return times

    @property
    def customized(self) -> bool:
        """Whether the fit came from `customize`."""
        return self._workings.custom is not None

    @property
    def programs(self) -> tuple[Program, ...]:
        """The programs solved at the chosen tuning. A customised fit's was none of ours."""
        return () if self.customized else tuple(each.program for each in self._workings.solved)

    @property
    def solutions(self) -> tuple[Solution, ...]:
        """The answer to each of `programs`, with its own certificate."""
        return () if self.customized else tuple(each.solution for each in self._workings.solved)

    @property
    def certificate(self) -> Certificate:
        """The worst status of `programs`, and their other figures summed.

        A VAR's programs follow one another, so read their objectives and gaps in `stages`.
        """
        return self._workings.custom or summed([each.certificate for each in self.solutions])

    @property
    def stages(self) -> pd.DataFrame:
        """Each program's own certificate: stage, status, objective, gap, iterations, seconds."""
        columns = ["stage", "status", "objective", "gap", "iterations", "seconds"]
        rows = [{"stage": stage} | asdict(each) for stage, each in stages_of(self)]
        return pd.DataFrame(rows, columns=columns)

    def _stage_names(self) -> list[str]:
        return [type(program).__name__ for program in self.programs]

    def _outline(self) -> summary.Outline:
        selected = self._workings.edges["selected"]
        heading = (
            f"{self.model} of {len(self.names)} series, order {self.order}, {self.rows} rows: "
            f"{selected.sum()} of {len(selected)} edges selected"
        )
        return summary.Outline(
            heading, self._workings.edges, self.certificate.status, stages_of(self), self.placebo
        )

    def save(self, path: FilePath) -> None:
        """Write the whole fit as JSON, for `cvxgranger.load`. Only an earlier fit is overwritten."""
        fits.write(self._record(), path)

    def _record(self) -> Record:
        return self._workings.record() | {
            "model": self.model,
            "names": self.names,
            "order": self.order,
            "rows": self.rows,
            "settings": self.settings,
            "placebo": self.placebo,
        }

    def __repr__(self) -> str:
        return summary.as_text(self._outline(), self._workings.diagnoses, _SHOWN)

    def _repr_html_(self) -> str:
        return summary.as_html(self._outline(), self._workings.diagnoses)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickling makes arrays writeable, so they are frozen again."""
        if "_workings" not in state:
            state = self._upgraded(state)
        for field in fields(self):
            object.__setattr__(self, field.name, frozen(state[field.name]))

    def _upgraded(self, old: dict[str, Any]) -> dict[str, Any]:
        """The state of a pickle of version 0.1."""
        records = format1.diagnoses(old["notes"], old["names"], old["settings"])
        workings = Workings(
            edges=old["_edges"],
            diagnoses=tuple(Diagnosis.from_record(record) for record in records),
            solved=old["_solved"],
            path=old["_path"],
            last_rows=old["_last_rows"],
            custom=old["_custom"],
        )
        return old | {"_workings": workings, "placebo": None}


def workings_of(fit: Fit) -> Workings:
    """For the package's own use. A fit's attributes are all public, and so promised for ever."""
    return fit._workings


def rediagnosed(fit: _Fit, diagnoses: Iterable[Diagnosis]) -> _Fit:
    return replace(fit, _workings=replace(fit._workings, diagnoses=tuple(diagnoses)))


def saved_form(fit: Fit) -> bytes:
    return fits.dumps(fit._record())


def findings_as_text(fit: Fit) -> str:
    """The repr with every selected edge, and with no diagnoses, for the command line."""
    outline = fit._outline()
    caveats = [as_flags(line) for line in outline.caveats]
    return summary.as_text(outline._replace(caveats=caveats), (), most=None)


def stages_of(fit: Fit) -> list[tuple[str, Certificate]]:
    if fit.customized:
        return [("with your additions", fit.certificate)]
    certificates = (solution.certificate for solution in fit.solutions)
    return list(zip(fit._stage_names(), certificates, strict=True))
