"""What the commands do. Each returns whether all was solved and every check passed."""

import shlex
import sys
import warnings
from collections.abc import Callable
from inspect import signature
from pathlib import Path
from typing import Any

import click

import cvxgranger as cg
from cvxgranger.cli import printing
from cvxgranger.cli.options import READING
from cvxgranger.models.fit import Fit
from cvxgranger.network.choice import MODELS, choose_model
from cvxgranger.report.folder import check_folder


def demo() -> bool:
    economy = "US economy, quarterly changes, 1959 to 2009", cg.load_example("us_macro")
    weather = "Seattle weather, daily states, 2012 to 2015", cg.load_example("seattle_weather")
    passed = True
    for name, (title, data) in zip(
        MODELS.values(), (economy, economy, weather, weather), strict=True
    ):
        click.echo(f"\n== {title} ==")
        result = getattr(cg, name)(data)
        report = cg.crosscheck(result)
        click.echo(f"{result._describe()}\n{printing.verdict(report)}")
        printing.notes(result.notes)
        passed &= report.ok and result.certificate.status == "optimal"
    return passed


class _Job:
    """A file, read, with its model and the arguments for that model's fit."""

    def __init__(
        self,
        file: str,
        model: str,
        check: bool,
        form: str,
        out: str | None,
        table: str = "",
        **given: Any,
    ) -> None:
        self.file, self.check, self.form, self.out = file, check, form, out
        if out is not None:  # before the work, not after it
            check_folder(Path(out), [f"{table}.csv"] if table else [])
        self.recording = cg.read(file, **{name: given.pop(name) for name in READING})
        if (bins := given.pop("bins")) is not None:
            self.recording = cg.discretize(self.recording, bins)
        if model == "auto":
            model, reason = choose_model(self.recording)
            printing.notes([f"Chose --model {model}, because {reason}."])
        self.model = model
        self.function: Callable[..., Fit] = getattr(cg, MODELS[model])

        jobs, seed = given.pop("jobs"), given.pop("seed")
        self.arguments = {name: value for name, value in given.items() if value is not None}
        self.arguments["n_jobs"] = -1 if jobs is None else jobs
        if model == "sparse-var" and "order" in self.arguments:
            self.arguments["max_order"] = self.arguments.pop("order")
        if model == "var":
            self.arguments["rng"] = seed or 0
        if foreign := [
            name for name in self.arguments if name not in signature(self.function).parameters
        ]:
            raise cg.InputError(
                f"--{foreign[0]} is not an option of --model {model}. Leave it out."
            )

    def fit(self) -> Any:
        try:
            return self.function(self.recording, **self.arguments)
        except cg.InputError:
            printing.notes(self.recording.notes)  # how the file was read often explains the error
            raise

    def finish(self, result: Fit, report: Any, **tables: Any) -> bool:
        if report is not None:
            click.echo(printing.verdict(report), err=self.form != "table")
        printing.notes(result.notes)
        if self.out is not None:
            title, command = (
                f"Which series drive which in {Path(self.file).name}",
                shlex.join(["cvxgranger", *sys.argv[1:]]),
            )
            page = cg.write_report(
                result, self.out, title=title, check=report, command=command, **tables
            )
            printing.notes([f"Wrote {page}."])
        return result.certificate.status == "optimal" and (report is None or report.ok)

    def checked(self, result: Fit) -> Any:
        return cg.crosscheck(result) if self.check else None


def fit(**options: Any) -> bool:
    job = _Job(**options)
    result = job.fit()
    report = job.checked(result)
    printing.network(result, report, job.form)
    return job.finish(result, report)


def windows(window: int, step: int | None, **options: Any) -> bool:
    job = _Job(table="windows", **options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = cg.sliding_windows(job.recording, window, step, model=job.model, **job.arguments)
    shown = ["start", "stop", "time", "source", "target", "strength", "order", "q_value"]
    printing.table(table, job.form, table[table["selected"]][shown])
    printing.notes([*table.attrs["notes"], *(str(warning.message) for warning in caught)])
    solved = not any(warning.category is cg.ConvergenceWarning for warning in caught)
    if job.out is None and not job.check:
        return solved
    result = job.fit()
    return job.finish(result, job.checked(result), windows=table) and solved


def spectra(**options: Any) -> bool:
    job = _Job(table="spectra", **options)
    result = job.fit()
    table = result.spectra()
    peaks = table[table["total"] > 0].sort_values("granger", ascending=False)
    printing.table(table, job.form, peaks.drop_duplicates(["source", "target"]))
    return job.finish(result, job.checked(result), spectra=table)
