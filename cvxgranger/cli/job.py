"""A command's options, as a recording, a model and that model's arguments."""

import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

import cvxgranger as cg
from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.flags import as_command
from cvxgranger.cli import printing, source
from cvxgranger.cli.arguments import arguments_for, names_a_model
from cvxgranger.data.recording import diagnoses_of
from cvxgranger.models.fit import rediagnosed, workings_of
from cvxgranger.network.choice import MODELS, choose_model
from cvxgranger.report.folder import REPORT_FILES, check_folder


@dataclass(frozen=True)
class Job:
    file: str
    recording: cg.Recording
    reading: str  # the command, as far as it says how to read the file
    model: str | None  # None leaves it to find_network
    choices: Sequence[Diagnosis]  # what the command decided by itself
    arguments: Mapping[str, Any]  # of the model's fit function
    check: bool
    form: printing.Form
    out: str | None

    @classmethod
    def of(
        cls,
        options: Mapping[str, Any],
        extra_files: Sequence[str] = (),
        default_model: str = "auto",
    ) -> Self:
        if options["out"] is not None:  # before the work, not after it
            check_folder(Path(options["out"]), [*REPORT_FILES, *extra_files])
        recording = source.read(options)
        model, choices = options["model"] or default_model, []
        searched = model == "auto" and not names_a_model(options)
        if model == "auto":
            with explained_by(diagnoses_of(recording)):
                model, reason = choose_model(source.series_of(recording, options["exog"]))
            if options["labels"] is not None:
                model, reason = "mixed", "--labels was given"
            choices.append(note("model", f"Chose --model {model}, because {reason}."))
        if model == "sparse-var" and None not in (options["order"], options["max_order"]):
            choices.append(
                note("order", "The bound is --max-order, which takes the place of --order.")
            )
        with explained_by(choices):
            arguments = arguments_for(model, options, recording.names)
        return cls(
            file=options["file"],
            recording=recording,
            reading=source.command_to_read(options),
            model=None if searched else model,
            choices=[] if searched else choices,
            arguments=arguments,
            check=options["check"],
            form=options["form"],
            out=options["out"],
        )

    def fit(self) -> Any:
        with explained_by([*self.choices, *diagnoses_of(self.recording)]):
            if self.model is not None:
                return getattr(cg, MODELS[self.model])(self.recording, **self.arguments)
            found = cg.find_network(self.recording, **self.arguments)
        diagnoses = [
            replace(d, advice="", finding=as_command(d.message, self.reading))
            if d.kind == "call"
            else d
            for d in workings_of(found).diagnoses
        ]
        return rediagnosed(found, diagnoses)

    def checked(self, fit: cg.Fit) -> cg.Report | None:
        return cg.crosscheck(fit) if self.check else None

    def write_report(
        self,
        fit: cg.Fit,
        check: cg.Report | None,
        windows: pd.DataFrame | None,
        spectra: pd.DataFrame | None,
    ) -> None:
        if self.out is None:
            return
        page = cg.write_report(
            fit,
            self.out,
            title=f"Which series drive which in {Path(self.file).name}",
            check=check,
            windows=windows,
            spectra=spectra,
            command=as_typed(),
        )
        printing.aside(f"note: Wrote {page}.")


def as_typed() -> str:
    return shlex.join(["cvxgranger", *sys.argv[1:]])


@contextmanager
def explained_by(diagnoses: Sequence[Diagnosis]) -> Iterator[None]:
    """How the file was read, and which model was chosen, often explain an error."""
    try:
        yield
    except cg.InputError:
        printing.warnings(diagnoses)
        printing.notes(diagnoses)
        raise
