"""The program, and its commands that read or fit. Each returns whether all was solved and checked.

Nothing heavy is imported until one of them runs, so that `--help` answers at once.
"""

from collections.abc import Callable

import click

import cvxgranger as cg
from cvxgranger._base.diagnosis import prefixed
from cvxgranger.cli import flags
from cvxgranger.cli.analyses import COMMANDS
from cvxgranger.cli.running import Typed, command


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_InOrder, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(package_name="cvxgranger")
def main() -> None:
    """Find which time series drive which, by certified convex programs.

    Results go to standard output, and warnings and notes to standard error. The exit status is 0
    when done, 1 if a program was not solved or a check failed, and 2 on bad input.

    \b
    Examples:
      cvxgranger demo
      cvxgranger fit sales.xlsx --out report
    """


def _command(*own: flags.Flag) -> Callable[[Callable[[Typed], bool]], None]:
    """The function's name and docstring are the command's."""
    return lambda work: main.add_command(command(work.__name__, work, work.__doc__ or "", *own))


@_command()
def demo(_: Typed) -> bool:
    """Find a real network, fit the other models, and check each against CVXPY."""
    from cvxgranger.cli import job, printing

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
        printing.notes(job.said_by(result))
        passed &= job.succeeded(result, check)
    return passed


@_command(flags.FILE, *flags.shared(*flags.READING, "format"))
def inspect(typed: Typed) -> bool:
    """Show how FILE is read: its series, times and trials, and what was left out. Fit nothing.

    --format csv prints the whole table as a model would get it.

    \b
    Examples:
      cvxgranger inspect sales.xlsx
      cvxgranger inspect prices.csv --names-from ticker --values-from close
    """
    from cvxgranger.cli import printing

    recording = cg.read(typed["file"], **{name: typed[name] for name in flags.READING})
    printing.recording(recording, typed["format"])
    return True


@_command(*flags.of_a_fit("auto var sparse-var mtd mltd mixed"))
def fit(typed: Typed) -> bool:
    """Print the network in FILE.

    With no option about the model, it diagnoses the data, applies the remedies, chooses the model
    and prints the command that repeats it. With any such option, it fits just what it is told.
    Options about reading and output, --alpha, --correction, --exog, --seed, --jobs and --check
    are not about the model.

    \b
    Examples:
      cvxgranger fit sales.xlsx --exog holiday --out report
      cvxgranger fit sales.xlsx --order 2 --season 12 --log all --placebo check
      cvxgranger fit macro.csv --order 4 --integration 1 --check
      cvxgranger fit eeg.edf --model sparse-var --order 40 --columns C3,C4,EMG
      cvxgranger fit diary.xlsx --model mtd --lam cv --trial person --out report
    """
    from cvxgranger.cli import job, printing

    work = job.Job.of(typed)
    result = work.fit()
    check = work.checked(result)
    printing.network(result, check, typed["format"])
    return work.finish(result, check)


@_command(
    flags.valued("window", int, "N", "The rows in a window.", required=True),
    flags.valued("step", int, "N", "The rows between windows (half a window)."),
    *flags.of_a_fit("var sparse-var"),
)
def windows(typed: Typed) -> bool:
    """Print the network in sliding windows, pooled over trials.

    --check and --out also fit the whole record; --out adds windows.csv.

    \b
    Example:
      cvxgranger windows epochs.csv --trial epoch --window 256 --order 10 --format csv
    """
    from cvxgranger.cli import job, printing

    work = job.Job.of(typed, ["windows.csv"], default_model="var")
    arguments = {"model": work.model, **work.arguments}
    table, said, solved = job.listening(
        lambda: cg.sliding_windows(work.recording, typed["window"], typed["step"], **arguments)
    )
    whole = work.fit() if typed["out"] is not None or typed["check"] else None
    printing.warnings(said)
    printing.warnings(prefixed("The whole record:", job.said_by(whole) if whole else ()))
    shown = ["start", "stop", "time", "source", "target", "strength", "order", "q_value"]
    printing.table(table, typed["format"], table[table["selected"]][shown])
    printing.notes(said)
    if whole is None:
        return solved
    return work.finish(whole, work.checked(whole), windows=table) and solved


@_command(*flags.of_a_fit("var sparse-var"))
def spectra(typed: Typed) -> bool:
    """Print Granger causality, PDC and DTF by frequency.

    The table shows each edge's peak, csv and json every frequency; --out adds spectra.csv.

    \b
    Example:
      cvxgranger spectra eeg.csv --rate 100 --order 20 --out report
    """
    from cvxgranger.cli import job, printing

    work = job.Job.of(typed, ["spectra.csv"], default_model="var")
    result = work.fit()
    printing.warnings(job.said_by(result))
    table = result.spectra()
    peaks = table[table["total"] > 0].sort_values("granger", ascending=False)
    printing.table(table, typed["format"], peaks.drop_duplicates(["source", "target"]))
    return work.finish(result, work.checked(result), spectra=table)


for _analysis in COMMANDS:
    main.add_command(_analysis)
