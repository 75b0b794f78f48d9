"""A command's options, as a recording, a model and that model's arguments."""

import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from inspect import signature
from pathlib import Path
from typing import Any, Self

import pandas as pd

import cvxgranger as cg
from cvxgranger._diagnosis import Diagnosis, note
from cvxgranger._flags import flag
from cvxgranger.cli import printing
from cvxgranger.cli.options import FITTING, READING
from cvxgranger.data.recording import diagnoses_of
from cvxgranger.network.choice import MODELS, choose_model
from cvxgranger.report.folder import check_folder


@dataclass(frozen=True)
class Job:
    file: str
    recording: cg.Recording
    model: str
    choices: Sequence[Diagnosis]  # what the command decided by itself
    arguments: Mapping[str, Any]  # of the model's fit function
    check: bool
    form: printing.Form
    out: str | None

    @classmethod
    def of(cls, options: Mapping[str, Any], extra_files: Sequence[str] = ()) -> Self:
        if options["out"] is not None:  # before the work, not after it
            check_folder(Path(options["out"]), extra_files)
        recording = cg.read(options["file"], **{name: options[name] for name in READING})
        if options["bins"] is not None:
            recording = cg.discretize(recording, options["bins"])
        model, choices = options["model"], []
        if model == "auto":
            model, reason = choose_model(recording)
            choices.append(note("model", f"Chose --model {model}, because {reason}."))
        if model == "sparse-var" and None not in (options["order"], options["max_order"]):
            choices.append(
                note("order", "The bound is --max-order, which takes the place of --order.")
            )
        with _explained_by(choices):
            arguments = _arguments(model, options)
        return cls(
            file=options["file"],
            recording=recording,
            model=model,
            choices=choices,
            arguments=arguments,
            check=options["check"],
            form=options["form"],
            out=options["out"],
        )

    def fit(self) -> Any:
        with _explained_by([*self.choices, *diagnoses_of(self.recording)]):
            return getattr(cg, MODELS[self.model])(self.recording, **self.arguments)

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
            command=shlex.join(["cvxgranger", *sys.argv[1:]]),
        )
        printing.aside(f"note: Wrote {page}.")


@contextmanager
def _explained_by(diagnoses: Sequence[Diagnosis]) -> Iterator[None]:
    """How the file was read, and which model was chosen, often explain an error."""
    try:
        yield
    except cg.InputError:
        printing.warnings(diagnoses)
        printing.notes(diagnoses)
        raise


def _arguments(model: str, options: Mapping[str, Any]) -> dict[str, Any]:
    arguments = {name: options[name] for name in FITTING if options[name] is not None}
    arguments["n_jobs"] = -1 if options["jobs"] is None else options["jobs"]
    if model == "var":
        arguments["rng"] = options["seed"] or 0
    if model == "sparse-var" and "order" in arguments:
        arguments.setdefault("max_order", arguments.pop("order"))
    accepted = signature(getattr(cg, MODELS[model])).parameters
    if foreign := [name for name in arguments if name not in accepted]:
        raise cg.InputError(
            f"{flag(foreign[0])} is not an option of --model {model}. Leave it out."
        )
    return arguments
