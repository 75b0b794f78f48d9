"""One run of an analysis from the command line: its data, its arguments and its output."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

import cvxgranger as cg
from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.flags import for_command_line
from cvxgranger.cli import printing, source
from cvxgranger.cli.arguments import with_all_as_true
from cvxgranger.cli.job import Job, as_typed, explained_by
from cvxgranger.cli.options import FITTING
from cvxgranger.data.recording import diagnoses_of
from cvxgranger.models.fit import workings_of
from cvxgranger.models.summary import labelled
from cvxgranger.report.folder import check_folder, table_files, write_table

Options: TypeAlias = Mapping[str, Any]

_MOST_ROWS = 200
_IN_PYTHON = {"seed": "rng", "jobs": "n_jobs"}


class Analysis:
    def __init__(self, name: str, options: Options) -> None:
        absent = dict.fromkeys((*FITTING, "model", "bins", "seed", "jobs", "check"))
        self.name = name
        self.options: dict[str, Any] = absent | dict(options)
        self._diagnoses: list[Diagnosis] = []
        self._series: tuple[str, ...] = ()
        self._solved = True
        if options["out"] is not None:  # before the work, not after it
            check_folder(Path(options["out"]), table_files(name))

    def given(self, *names: str) -> dict[str, Any]:
        """Those of these options that were typed, as arguments. All cores are the default."""
        found = {
            _IN_PYTHON.get(k, k): self.options[k] for k in names if self.options[k] is not None
        }
        return ({"n_jobs": -1} if "jobs" in names else {}) | with_all_as_true(found, self._series)

    def read(self, **changes: Any) -> cg.Recording:
        recording = source.read(self.options | changes)
        self._series = recording.names
        self._diagnoses += diagnoses_of(recording)
        return recording

    def subjects(self, pattern: str, **changes: Any) -> cg.Recording | dict[str, cg.Recording]:
        """One file's data, or each subject's."""
        if (files := source.matching(pattern)) is None:
            return self.read(file=pattern, **changes)
        self._diagnoses.append(note("reading", f"{pattern!r} gave {len(files)} subjects."))
        return {name: self.read(file=file, **changes) for name, file in files.items()}

    def fit(self) -> cg.VarFit:
        job = Job.of(self.options | {"out": None})
        fit = job.fit()
        self._diagnoses += [*job.choices, *workings_of(fit).diagnoses]
        if not isinstance(fit, cg.VarFit):
            raise cg.InputError(
                f"{self.name} needs a VAR, and some series look like categories. Leave those out with "
                "--drop, or give --model var if they are measurements."
            )
        self._solved = fit.certificate.status == "optimal"
        return fit

    def show(
        self,
        make: Callable[[], pd.DataFrame],
        summarise: Callable[[pd.DataFrame], pd.DataFrame] = lambda table: table,
    ) -> bool:
        """Make the table, and print it between its warnings and its notes."""
        with explained_by(self._diagnoses), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            table = make()
        said = self._with_those_of(table, [str(each.message) for each in caught])
        summary, form = summarise(table), self.options["form"]
        printing.warnings(said)
        printing.table(table, form, summary.head(_MOST_ROWS))
        if form == "table" and len(summary) > _MOST_ROWS:
            printing.aside(
                f"note: These are {_MOST_ROWS} of {len(summary)} rows. Use --format csv."
            )
        printing.notes(said)
        if self.options["out"] is not None:
            self._write(table, for_command_line(said))
        return self._solved and not any(each.category is cg.ConvergenceWarning for each in caught)

    def _with_those_of(self, table: pd.DataFrame, raised: list[str]) -> list[Diagnosis]:
        """A note that ends in a call of Python is of no use here."""
        doubts = [*table.attrs.get("warnings", ()), *raised]
        found = [
            *self._diagnoses,
            *(warning(self.name, message) for message in doubts),
            *(
                note(self.name, text)
                for text in table.attrs.get("notes", ())
                if ": cg." not in text
            ),
        ]
        by_message: dict[str, Diagnosis] = {}
        for each in found:
            by_message.setdefault(each.message, each)
        return list(by_message.values())

    def _write(self, table: pd.DataFrame, said: list[Diagnosis]) -> None:
        lines = [as_typed(), *labelled(said, handled=False), *labelled(said, handled=True)]
        written = write_table(table, Path(self.options["out"]), self.name, lines)
        printing.aside(f"note: Wrote {', '.join(map(str, written))}.")
