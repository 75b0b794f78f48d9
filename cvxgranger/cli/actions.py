"""What the commands do. Each returns whether all was solved and every check passed."""

import warnings
from collections.abc import Mapping
from typing import Any

import click
import pandas as pd

import cvxgranger as cg
from cvxgranger._base.diagnosis import prefixed, warning
from cvxgranger.analyses.windows import window_diagnoses
from cvxgranger.cli import printing
from cvxgranger.cli.job import Job
from cvxgranger.cli.options import READING
from cvxgranger.data.recording import diagnoses_of
from cvxgranger.models.fit import workings_of


def demo(_: Mapping[str, Any]) -> bool:
    economy = "US economy, quarterly changes, 1959 to 2009", cg.load_example("us_macro")
    weather = "Seattle weather, daily states, 2012 to 2015", cg.load_example("seattle_weather")
    passed = True
    examples = [
        ("find_network", economy),
        ("fit_sparse_var", economy),
        ("fit_mtd", weather),
        ("fit_mltd", weather),
    ]
    for function, (title, data) in examples:
        click.echo(f"\n== {title}: {function} ==")
        result = getattr(cg, function)(data)
        check = cg.crosscheck(result)
        printing.network(result, check, "table")
        click.echo(printing.verdict(check))
        printing.notes(workings_of(result).diagnoses)
        passed &= _succeeded(result, check)
    return passed


def inspect(options: Mapping[str, Any]) -> bool:
    recording = cg.read(options["file"], **{name: options[name] for name in READING})
    printing.warnings(diagnoses_of(recording))
    printing.recording(recording, options["form"])
    printing.notes(diagnoses_of(recording))
    return True


def fit(options: Mapping[str, Any]) -> bool:
    job = Job.of(options)
    result = job.fit()
    check = job.checked(result)
    printing.network(result, check, job.form)
    return _finish(job, result, check)


def windows(options: Mapping[str, Any]) -> bool:
    job = Job.of(options, ["windows.csv"], default_model="var")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = cg.sliding_windows(
            job.recording,
            options["window"],
            options["step"],
            model=options["model"] or "var",
            **job.arguments,
        )
    diagnoses = [*(warning("windows", str(w.message)) for w in caught), *window_diagnoses(table)]
    solved = not any(w.category is cg.ConvergenceWarning for w in caught)
    whole = job.fit() if job.out is not None or job.check else None
    of_whole = () if whole is None else workings_of(whole).diagnoses
    printing.warnings(diagnoses)
    printing.warnings(prefixed("The whole record:", of_whole))
    shown = ["start", "stop", "time", "source", "target", "strength", "order", "q_value"]
    printing.table(table, job.form, table[table["selected"]][shown])
    printing.notes(diagnoses)
    if whole is None:
        return solved
    return _finish(job, whole, job.checked(whole), windows=table) and solved


def spectra(options: Mapping[str, Any]) -> bool:
    job = Job.of(options, ["spectra.csv"], default_model="var")
    result = job.fit()
    printing.warnings(workings_of(result).diagnoses)
    table = result.spectra()
    peaks = table[table["total"] > 0].sort_values("granger", ascending=False)
    printing.table(table, job.form, peaks.drop_duplicates(["source", "target"]))
    return _finish(job, result, job.checked(result), spectra=table)


def _finish(
    job: Job,
    result: cg.Fit,
    check: cg.Report | None,
    windows: pd.DataFrame | None = None,
    spectra: pd.DataFrame | None = None,
) -> bool:
    """What follows the findings: the oracle's verdict, the notes and the report."""
    if check is not None:
        click.echo(printing.verdict(check), err=job.form != "table")
    printing.notes([*job.choices, *workings_of(result).diagnoses])
    job.write_report(result, check, windows, spectra)
    return _succeeded(result, check)


def _succeeded(result: cg.Fit, check: cg.Report | None) -> bool:
    return result.certificate.status == "optimal" and (check is None or check.ok)
