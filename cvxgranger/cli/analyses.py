"""The commands that print the table of an analysis: each one's flags, and what it does with them."""

from collections.abc import Callable, Mapping
from inspect import cleandoc
from typing import TYPE_CHECKING, Any

import click

import cvxgranger as cg
from cvxgranger._base.options import DATA_OPTIONS
from cvxgranger.cli.flags import (
    FILE,
    FITTING,
    READING,
    RUNNING,
    Flag,
    names,
    numbers,
    shared,
    switch,
    valued,
)
from cvxgranger.cli.running import Typed, command

if TYPE_CHECKING:
    from pandas import DataFrame

    from cvxgranger.cli.job import Analysis

COMMANDS: list[click.Command] = []
Body = Callable[["Analysis"], "DataFrame"]
Summary = Callable[["DataFrame"], "DataFrame"]


def _analysis(example: str, *flags: Flag, summary: Summary | None = None) -> Callable[[Body], None]:
    """A command of the function's name and docstring. People are shown its table's `summary`."""

    def add(body: Body) -> None:
        name = body.__name__.replace("_", "-")

        def work(typed: Typed) -> bool:
            from cvxgranger.cli.job import Analysis

            return Analysis(name, typed).show(body, summary)

        out = valued("out", str, "DIR", f"Write {name}.csv, its picture and its notes there.")
        words = f"{cleandoc(body.__doc__ or '')}\n\n\b\nExample:\n  cvxgranger {name} {example}"
        COMMANDS.append(command(name, work, words, *flags, *shared(*READING, "format"), out))

    return add


def _named(name: str, value: Callable[[str], Any], form: str, words: str) -> Flag:
    """A flag that may be repeated, each time with a name and its value."""

    def parse(text: str) -> tuple[str, Any]:
        key, equals, rest = text.partition("=")
        if not (key and equals and rest):
            raise click.BadParameter(f"write {form}, not {text!r}.")
        return key, value(rest)

    return valued(name, parse, form, words, multiple=True)


def _level(text: str) -> float | str:
    return "none" if text.lower() == "none" else float(text)


def _horizon(default: int) -> Flag:
    return valued(
        "horizon", click.IntRange(1), "N", f"The steps ahead ({default}).", default=default
    )


def _selected(table: "DataFrame") -> "DataFrame":
    return table[table["selected"]].drop(columns="selected").sort_values("p_value", kind="stable")


def _peaks(table: "DataFrame") -> "DataFrame":
    """Each selected band; or for each pair and window, the highest selected frequency."""
    chosen = table[table["selected"]].drop(columns=["selected", "p_value", "total"])
    if "band" in table:
        return chosen
    measure = next(name for name in ("granger", "net", "reversed") if name in table)
    keys = [name for name in ("time", "source", "target") if name in table]
    return chosen.sort_values(measure, ascending=False).drop_duplicates(keys).sort_index()


_NOT_OF_VARS = ("penalty", "coding", "weights", "targets", "threshold", "labels")
_OF_VARS = [name for name in FITTING if name not in _NOT_OF_VARS]
_OF_WINDOWS = [name for name in DATA_OPTIONS if name not in ("season", "season_drift", "overlap")]
_TESTING = ("order", "alpha", "correction", *RUNNING)
_MODEL = valued(
    "model",
    "auto var sparse-var",
    None,
    "The model. With no option about it, it is chosen as by fit.",
)
_FIT = [_MODEL, *shared(*_OF_VARS, *RUNNING)]
_SHOCK = valued("shock", "orthogonal generalized", None, "The kind of shock.")
_ORDERING = valued("ordering", names, "A,B", "The series that come first, for orthogonal shocks.")
_LEVEL = valued("level", float, "X", "That of the bounds (0.95).")
_BY_FREQUENCY = [
    valued("frequencies", numbers, "X,Y", "The frequencies, in place of an even grid."),
    valued("bands", names, "A,B", "all, or some of delta, theta, alpha, beta, gamma and total."),
    _named("band", numbers, "NAME=LOW,HIGH", "A band of your own. It may be repeated."),
    _named("regions", names, "NAME=A,B", "A region and its series. Repeat it for each."),
    valued("rank", int, "N", "The most components that a region keeps."),
    valued("measure", "granger net reversed", None, "net: less the way back. reversed: for EEG."),
    _LEVEL,
]


@_analysis(
    "macro.csv --order 2 --zeros none --horizon 12 --out responses",
    FILE,
    _horizon(10),
    valued("shock", "orthogonal generalized plain", None, "The kind of shock (orthogonal)."),
    switch("cumulative", "Add the responses up."),
    _ORDERING,
    valued("level", _level, "X", "That of the bands (0.95), or none."),
    valued("draws", int, "N", "The bootstrap's (999)."),
    *_FIT,
)
def responses(work: "Analysis") -> "DataFrame":
    """Print what a shock to each series does to each, with bootstrap bands."""
    asked = work.given("shock", "cumulative", "ordering", "level", "draws", *RUNNING)
    if asked.get("level") == "none":
        asked["level"] = None
    return work.fit().impulse_responses(work.typed["horizon"], **asked)


@_analysis(
    "macro.csv --horizon 8 --ordering rate,prices",
    *(FILE, _horizon(10), _SHOCK, _ORDERING, *_FIT),
    summary=lambda table: table[table["step"] == table["step"].max()],
)
def shares(work: "Analysis") -> "DataFrame":
    """Print each shock's share in the variance of each forecast's error."""
    return work.fit().variance_decomposition(
        work.typed["horizon"], **work.given("shock", "ordering")
    )


@_analysis(
    "volatility.csv --order 4 --zeros none",
    *(FILE, _horizon(10), _SHOCK, _ORDERING, *_FIT),
    summary=lambda table: table[table["source"] == table["target"]],
)
def connectedness(work: "Analysis") -> "DataFrame":
    """Print Diebold and Yilmaz's table of connectedness."""
    return cg.connectedness(work.fit(), work.typed["horizon"], **work.given("shock", "ordering"))


@_analysis(
    "sales.xlsx --horizon 12",
    *(FILE, _horizon(1), _LEVEL),
    valued("future", str, "FILE", "The --exog columns over the steps ahead."),
    *_FIT,
)
def forecast(work: "Analysis") -> "DataFrame":
    """Print forecasts with their intervals."""
    future, columns = work.typed["future"], work.typed["exog"]
    if bool(future) != bool(columns):
        raise cg.InputError(
            "--exog and --future go together: the second is a file of those columns, with a row for "
            "each step ahead."
        )
    exog = cg.read(future, columns=columns).table if future else None
    return work.fit().forecast(work.typed["horizon"], exog=exog, **work.given("level"))


@_analysis("macro.csv --order 2", FILE, *_FIT)
def residuals(work: "Analysis") -> "DataFrame":
    """Print the fitted values and residuals."""
    return work.fit().residuals()


@_analysis("macro.csv --order 2", FILE, *_FIT)
def coefficients(work: "Analysis") -> "DataFrame":
    """Print the coefficients and their p-values."""
    return work.fit().coefficients()


@_analysis(
    "canada.csv --order 2 --group e",
    FILE,
    valued("first", names, "A,B", "Test these together, in place of each pair."),
    valued("second", names, "A,B", "The other group (all the rest)."),
    *_FIT,
    summary=lambda table: table.sort_values("p_value"),
)
def instantaneous(work: "Analysis") -> "DataFrame":
    """Test whether the series' noises are correlated at the same moment."""
    if work.typed["second"] and not work.typed["first"]:
        raise cg.InputError("--against needs --group.")
    return cg.instantaneous_test(work.fit(), **work.given("first", "second", "alpha", "correction"))


@_analysis(
    "macro.csv --order 2 --test robust",
    FILE,
    *shared(*_TESTING, "max_order", "test", "own_order", "integration", "placebo", *DATA_OPTIONS),
    summary=lambda table: table.sort_values("pairwise_p_value")[
        ["source", "target", "pairwise_q_value", "conditional_q_value", "verdict"]
    ],
)
def pairs(work: "Analysis") -> "DataFrame":
    """Test each pair alone, and again given the other series."""
    return cg.pairwise_tests(work.read(), **work.given(*FITTING, *RUNNING))


@_analysis("macro.csv --max-order 8 --season 4", FILE, *shared("max_order", *DATA_OPTIONS))
def orders(work: "Analysis") -> "DataFrame":
    """Print AIC, BIC, HQ and FPE at each order."""
    return cg.order_criteria(work.read(), **work.given(*FITTING))


@_analysis(
    "sales.xlsx --horizon 3",
    FILE,
    _horizon(1),
    valued("start", int, "N", "The first row to forecast, from 0 (the last third, up to 300)."),
    valued("window", int, "N", "The rows that each fit sees (all the past)."),
    valued("fits", int, "N", "How often the models are fitted anew (10)."),
    _MODEL,
    *shared(*(name for name in _OF_VARS if name != "steps"), *RUNNING),
)
def evaluate(work: "Analysis") -> "DataFrame":
    """Score forecasts out of sample, against those from each series' own past."""
    data = work.read()
    arguments = work.for_a_var() | work.given("start", "window", "fits")
    return cg.evaluate_forecasts(data, work.typed["horizon"], **arguments)


@_analysis(
    "eeg.edf --bands all --regions front=F3,Fz,F4 --regions back=P3,Pz,P4",
    *(FILE, *_BY_FREQUENCY, *_FIT),
    summary=_peaks,
)
def frequencies(work: "Analysis") -> "DataFrame":
    """Test causality by frequency or band, between series or regions."""
    asked = _by_frequency(work) | work.given("placebo")
    if isinstance(work.typed["order"], int) and work.typed["model"] != "sparse-var":
        asked["order"] = work.typed["order"]
    return cg.spectral_causality(work.fit(), **asked)


@_analysis(
    "task.edf --events go --epoch=-1,2 --window 64 --bands alpha,beta",
    FILE,
    valued("window", int, "N", "The rows in a window.", required=True),
    valued("step", int, "N", "The rows between windows (half a window)."),
    valued("tmin", float, "X", "The seconds from the event to a trial's first row."),
    *_BY_FREQUENCY,
    *shared(*_TESTING, "test", "pairwise", "placebo", "own_order", "integration", *_OF_WINDOWS),
    summary=_peaks,
)
def time_frequency(work: "Analysis") -> "DataFrame":
    """Test causality by frequency in sliding windows, pooled over trials."""
    data = work.read()
    return cg.time_frequency(
        data, **_by_frequency(work) | work.given(*FITTING, "window", "step", "tmin")
    )


@_analysis(
    "'s*_rest.edf' 's*_task.edf' --paired --band 8,13",
    click.argument("first"),
    click.argument("second"),
    switch("paired", "Both sides hold the same subjects."),
    valued("band", numbers, "LOW,HIGH", "Compare the causality at these frequencies."),
    valued("second_events", names, "A,B", "SECOND's events, if they differ from --events."),
    valued("permutations", int, "N", "How often two conditions' trials are dealt anew (399)."),
    *shared(*_TESTING, *DATA_OPTIONS),
    summary=_selected,
)
def compare(work: "Analysis") -> "DataFrame":
    """Test whether each edge differs between two conditions, or two groups of subjects.

    FIRST and SECOND are files, or quoted patterns with a file for each subject. A subject is named
    by what the * stands for.
    """
    events = work.typed["second_events"] or work.typed["events"]
    sides = work.subjects(work.typed["first"]), work.subjects(work.typed["second"], events=events)
    return cg.compare(*sides, **work.given(*FITTING, "paired", "band", *RUNNING))


@_analysis("'subjects/*.edf' --order 8", FILE, *shared(*_TESTING, *DATA_OPTIONS), summary=_selected)
def group(work: "Analysis") -> "DataFrame":
    """Print the edges that a group of subjects has in common.

    FILE is a panel whose units are the subjects, or a quoted pattern with a file for each.
    """
    return cg.group_network(work.subjects(work.typed["file"]), **work.given(*FITTING, *RUNNING))


def _by_frequency(work: "Analysis") -> dict[str, Any]:
    asked = work.given(
        "frequencies", "bands", "rank", "measure", "level", "alpha", "correction", *RUNNING
    )
    own, regions = work.typed["band"], work.typed["regions"]
    if sum(map(bool, (own, asked.get("bands"), asked.get("frequencies")))) > 1:
        raise cg.InputError("Give only one of --frequencies, --bands and --band.")
    if own:
        asked["bands"] = _once_each("--band", own)
    elif asked.get("bands") in (["all"], ["True"]):
        asked["bands"] = True
    return asked | ({"regions": _once_each("--regions", regions)} if regions else {})


def _once_each(flag: str, named: list[tuple[str, Any]]) -> Mapping[str, Any]:
    if len(dict(named)) < len(named):
        raise cg.InputError(f"{flag} gives one name twice. Give each a name of its own.")
    return dict(named)
