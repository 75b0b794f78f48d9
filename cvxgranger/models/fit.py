"""What every fit offers."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, messages
from cvxgranger._base.types import FilePath
from cvxgranger._base.wording import worded
from cvxgranger.models import summary
from cvxgranger.models.internals import Internals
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
    _internals: Internals

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, frozen(getattr(self, field.name)))

    @property
    def edges(self) -> pd.DataFrame:
        """One row for each ordered pair of different series. The table is the caller's own copy."""
        return self._internals.edges.copy()

    @property
    def diagnoses(self) -> pd.DataFrame:
        """What to know, warnings first: kind, series, message, handled, rows, remedy.

        A row that is not `handled` is a warning: a reason to doubt the result. `series` and `rows` are
        tuples of the names and the rows that it concerns, and are empty if it concerns the whole fit.
        A warning's `remedy` is a dict of options that clear it when added to the same call, or None.
        """
        return summary.diagnosis_table(self._internals.diagnoses)

    @property
    def notes(self) -> tuple[str, ...]:
        """The message of every diagnosis, in the order of the work."""
        return messages(self._internals.diagnoses)

    @property
    def path(self) -> pd.DataFrame | None:
        """The criterion at each lam (or alpha) tried, or None if nothing was tuned."""
        path = self._internals.path
        return None if path is None else path.copy()

    @property
    def times(self) -> pd.Index | None:
        """The time of each row of the data, trial after trial, or None if they had no times.

        The rows are in the order of the fit, with those that stand for skipped times. Dates that
        are evenly spaced have their `freq`, from which the dates of forecasts follow.
        """
        if self._internals.times is None:
            return None
        times = self._internals.times.rename(None)
        if isinstance(times, pd.DatetimeIndex) and times.freq is None:
            return pd.DatetimeIndex(times, freq="infer")
        return times

    @property
    def customized(self) -> bool:
        """Whether the fit came from `customize`."""
        return self._internals.custom is not None

    @property
    def programs(self) -> tuple[Program, ...]:
        """The programs solved at the chosen tuning. A customised fit's was none of ours."""
        return () if self.customized else tuple(each.program for each in self._internals.solved)

    @property
    def solutions(self) -> tuple[Solution, ...]:
        """The answer to each of `programs`, with its own certificate."""
        return () if self.customized else tuple(each.solution for each in self._internals.solved)

    @property
    def certificate(self) -> Certificate:
        """The worst status of `programs`, and their other figures summed.

        A VAR's programs follow one another, so read their objectives and gaps in `stages`.
        """
        return self._internals.custom or summed([each.certificate for each in self.solutions])

    @property
    def stages(self) -> pd.DataFrame:
        """Each program's own certificate: stage, status, objective, gap, iterations, seconds."""
        columns = ["stage", "status", "objective", "gap", "iterations", "seconds"]
        rows = [{"stage": stage} | asdict(each) for stage, each in stages_of(self)]
        return pd.DataFrame(rows, columns=columns)

    def _stage_names(self) -> list[str]:
        return [type(program).__name__ for program in self.programs]

    def _outline(self) -> summary.Outline:
        selected = self._internals.edges["selected"]
        heading = (
            f"{self.model} of {len(self.names)} series, order {self.order}, {self.rows} rows: "
            f"{selected.sum()} of {len(selected)} edges selected"
        )
        return summary.Outline(
            heading, self._internals.edges, self.certificate.status, stages_of(self), self.placebo
        )

    def save(self, path: FilePath) -> None:
        """Write the whole fit as JSON, for `cvxgranger.load`. Only an earlier fit is overwritten."""
        fits.write(self._record(), path)

    def _record(self) -> Record:
        return self._internals.record() | {
            "model": self.model,
            "names": self.names,
            "order": self.order,
            "rows": self.rows,
            "settings": self.settings,
            "placebo": self.placebo,
        }

    def __repr__(self) -> str:
        return summary.as_text(self._outline(), self._internals.diagnoses, _SHOWN)

    def _repr_html_(self) -> str:
        return summary.as_html(self._outline(), self._internals.diagnoses)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickling makes arrays writeable, so they are frozen again."""
        if "_workings" in state:  # as the second release called them
            state = state | {"_internals": state["_workings"]}
        elif "_internals" not in state:
            state = self._upgraded(state)
        for field in fields(self):
            object.__setattr__(self, field.name, frozen(state[field.name]))

    def _upgraded(self, old: dict[str, Any]) -> dict[str, Any]:
        """The state of a pickle of version 0.1."""
        records = format1.diagnoses(old["notes"], old["names"], old["settings"])
        internals = Internals(
            edges=old["_edges"],
            diagnoses=tuple(Diagnosis.from_record(record) for record in records),
            solved=old["_solved"],
            path=old["_path"],
            last_rows=old["_last_rows"],
            custom=old["_custom"],
        )
        return old | {"_internals": internals, "placebo": None}


def internals_of(fit: Fit) -> Internals:
    """For the package's own use. A fit's attributes are all public, and so promised for ever."""
    return fit._internals


def rediagnosed(fit: _Fit, diagnoses: Iterable[Diagnosis]) -> _Fit:
    return replace(fit, _internals=replace(fit._internals, diagnoses=tuple(diagnoses)))


def saved_form(fit: Fit) -> bytes:
    return fits.dumps(fit._record())


def findings_as_text(fit: Fit) -> str:
    """The repr with every selected edge, and with no diagnoses, for the command line."""
    outline = fit._outline()
    caveats = [worded(line, shell=True) for line in outline.caveats]
    return summary.as_text(outline._replace(caveats=caveats), (), most=None)


def stages_of(fit: Fit) -> list[tuple[str, Certificate]]:
    if fit.customized:
        return [("with your additions", fit.certificate)]
    certificates = (solution.certificate for solution in fit.solutions)
    return list(zip(fit._stage_names(), certificates, strict=True))


class ReadOnly(Mapping[Any, Any]):
    """A dictionary that cannot be changed. Unlike a mapping proxy, it can be pickled."""

    def __init__(self, items: Mapping[Any, Any]) -> None:
        self._items = {key: frozen(value) for key, value in items.items()}

    def __getitem__(self, key: Any) -> Any:
        return self._items[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


def frozen(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.flags.writeable:
        value = value.copy()
        value.flags.writeable = False
    elif isinstance(value, Mapping):
        return ReadOnly(value)
    elif isinstance(value, list):
        return tuple(value)
    return value
