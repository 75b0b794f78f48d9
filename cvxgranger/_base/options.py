"""Every option of the models, once: how it is checked, typed in a shell, saved and repeated.

A function takes the options that its signature names, with the defaults and the words (`Literal`)
that it gives them there. What each one means is in the docstring of `fit_var` or `fit_mtd`.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from inspect import signature
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, Self, Union, get_args, get_origin

from cvxgranger._base.checks import (
    check_choice,
    check_cores,
    check_count,
    check_flag,
    check_pairs,
    check_periods,
    check_positive,
    check_rng,
    check_rows,
    check_some,
    check_weight,
    check_weights,
    each_of,
)
from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.wording import Text, Words, either, given, option, say

Criterion = Literal["bic", "aic", "hq"]
Correction = Literal["fdr", "holm", "none"]
Placebo = Literal["none", "check", "calibrate"]
Stability = Literal["lyapunov", "infinity", "spectral", "none"]
SeasonalLags = Literal["none", "beside", "instead"]
Trend = Literal["none", "constant", "linear"]
Effects = Literal["none", "trial", "position", "both"]
TrialTerm = Literal["trend", "season", "cycles"]
Overlap = Literal["keep", "drop"]

# The command line's name for each fit function.
MODELS = {
    "var": "fit_var",
    "sparse-var": "fit_sparse_var",
    "mtd": "fit_mtd",
    "mltd": "fit_mltd",
    "mixed": "fit_mixed",
}


def model_named(model: str) -> Text:
    return either(MODELS[model], f"--model {model}")


class Scope(NamedTuple):
    """What a call turned out to hold, for its options to act on."""

    lags: int  # of a target's own past, which it has without own_order
    tests: bool  # whether any edge was tested
    trials: int
    absorbed: Collection[str] = ()  # the options whose fixed terms say nothing beside the others


class Need(NamedTuple):
    """What an option cannot do its job without."""

    what: Words
    is_met: Callable[["Options", Scope], bool]


_A_TEST = Need("a test of edges", lambda _, scope: scope.tests)
_A_TEST_TO_SKIP = Need(_A_TEST.what, lambda options, scope: scope.tests or options.test == "none")
_A_PENALTY = Need("a penalty", lambda options, _: options.lam != 0)
_A_BOUND = Need("a stability bound", lambda options, _: options.stability != "none")
_TRIALS = Need("several trials", lambda _, scope: scope.trials > 1)
_TRIALS_OR_TERMS = Need(_TRIALS.what, lambda o, scope: scope.trials > 1 or bool(o.by_trial))
_FEWER_LAGS = Need(
    "an order below it", lambda options, scope: (options.own_order or 0) > scope.lags
)
_SHUFFLING = Need(given(test="permutation"), lambda options, _: options.test == "permutation")
_FOLDING = Need(given(lam="cv"), lambda options, _: options.lam == "cv")


def _room_for(name: str) -> Need:
    what = "something that the effects and the other fixed terms leave to it"
    return Need(what, lambda _, scope: name not in scope.absorbed)


class Spec(NamedTuple):
    """`check` refuses a value or returns its plain form. Without one, only listed words pass."""

    check: Callable[[str, Any], Any] | None
    metavar: str | None  # how its flag's value is written; None for a switch, or a choice of words
    help: str | None  # None if it has no flag
    need: Need | None = None


def _count(least: int) -> Callable[[str, Any], int]:
    return partial(check_count, least=least)


def _later(_: str, value: Any) -> Any:
    """For what only the data, or the model's programs, can check."""
    return value


def _order(name: str, value: Any) -> int | str:
    return "bic" if value is None else check_count(name, value, least=0)


def _seed(_: str, value: Any) -> Any:
    """A seed stays as it was given, for the call that repeats a fit."""
    check_rng(value)
    return value


def _trial_terms(name: str, value: Any) -> tuple[TrialTerm, ...]:
    terms = each_of(value)
    for term in terms:
        check_choice(name, term, get_args(TrialTerm))
    return tuple(term for term in get_args(TrialTerm) if term in terms)


_SHARE = partial(check_positive, below=1)
_STEPS = partial(check_rows, least=1)
_TESTS = (
    "var: f, wald, robust, reversed, permutation. sparse-var: nested, robust, reversed, paper. "
    "mtd, mltd: score, robust, clustered, none."
)

SPECS = {
    "order": Spec(_order, "N", "The lags, or bic, aic or hq; for sparse-var, their bound."),
    "max_order": Spec(_count(1), "N", "The most lags that a search may choose."),
    "own_order": Spec(
        _count(1), "N", "The lags of each target's own past, if it needs more.", _FEWER_LAGS
    ),
    "targets": Spec(_later, "A,B", "mtd, mltd: the series to predict."),
    "labels": Spec(_later, "A,B", "mixed: the series that hold labels, or none."),
    "lam": Spec(check_weights, "X", "The penalty's weight, or bic or cv."),
    "folds": Spec(_count(2), "N", "For --lam cv (5).", _FOLDING),
    "gamma": Spec(check_weight, "X", "sparse-var: the spectral penalty's weight."),
    "penalty": Spec(None, None, "mtd: the penalty.", _A_PENALTY),
    "coding": Spec(None, None, "mltd: the coding."),
    "weights": Spec(
        None, None, "mtd, mltd: size penalises a source by its categories.", _A_PENALTY
    ),
    "refit": Spec(
        check_flag, None, "Undo the penalty's shrinkage (sparse-var: yes; mtd, mltd: if BIC chose)."
    ),
    "threshold": Spec(check_weight, "X", "mtd, mltd: drop the edges no stronger than this (0)."),
    "trend": Spec(None, None, "A VAR's fixed terms.", _room_for("trend")),
    "exog": Spec(_later, "A,B", "Columns that enter without lags."),
    "season": Spec(
        _count(2), "N", "The rows in a season, each with its own intercept.", _room_for("season")
    ),
    "season_drift": Spec(_count(0), "N", "The degree of the season's change over time (0)."),
    "seasonal_lags": Spec(None, None, "sparse-var: own lags for the season."),
    "cycles": Spec(
        check_periods, "X,Y", "Periods in rows, each with a sine and a cosine.", _room_for("cycles")
    ),
    "steps": Spec(_STEPS, "N,M", "Rows of the data, from 0, at which levels may shift."),
    "outliers": Spec(check_rows, "N,M", "Rows of the data, from 0, to treat as missing."),
    "effects": Spec(None, None, "An intercept for each of these.", _TRIALS_OR_TERMS),
    "by_trial": Spec(_trial_terms, "A,B", "Of trend, season and cycles: each trial has its own."),
    "overlap": Spec(None, None, "The rows that an earlier trial holds too.", _TRIALS),
    "log": Spec(check_some, "[all|A,B]", "The series to model in logs."),
    "difference": Spec(
        check_some, "[all|A,B]", "The series to model by their changes, after any logs."
    ),
    "test": Spec(_later, "NAME", _TESTS, _A_TEST_TO_SKIP),
    "permutations": Spec(_count(1), "N", "var: for --test permutation (999).", _SHUFFLING),
    "placebo": Spec(None, None, "Test series moved apart in time.", _A_TEST),
    "integration": Spec(_count(0), "N", "1 for series with unit roots (Toda-Yamamoto).", _A_TEST),
    "pairwise": Spec(
        check_flag, None, "Test each pair alone, not given the other series (no).", _A_TEST
    ),
    "alpha": Spec(_SHARE, "X", "The level of the tests (0.05).", _A_TEST),
    "correction": Spec(None, None, "For the number of pairs.", _A_TEST),
    "stability": Spec(None, None, "The bound on an unstable VAR."),
    "radius": Spec(check_positive, "X", "The largest spectral radius (0.999).", _A_BOUND),
    "zeros": Spec(check_pairs, "A:B,C:D", "SOURCE:TARGET pairs held at 0, or none, or test."),
    "standardize": Spec(
        check_flag, None, "Scale a VAR's series (yes). The published PDC and DTF do not."
    ),
    "solver": Spec(_later, "NAME", "fast, clarabel, scs, or a named algorithm."),
    "tol": Spec(_SHARE, "X", "The solver's relative gap (1e-6)."),
    "rng": Spec(_seed, "N", "For the placebo and the permutation test (0)."),
    "n_jobs": Spec(check_cores, "N", "The cores to use (all)."),
    "progress": Spec(check_flag, None, None),
}
_UNSAVED = ("targets", "exog", "rng", "n_jobs", "progress")  # not in a fit's `settings`

# Those that say what is done to the data before any lag is taken.
ADJUSTMENTS = (
    "season", "season_drift", "cycles", "steps", "outliers", "effects", "by_trial", "overlap", "log",
    "difference",
)  # fmt: skip
DATA_OPTIONS = ("trend", "exog", *ADJUSTMENTS)


@dataclass(frozen=True, kw_only=True, eq=False)
class Options:
    """Each has its line in `SPECS`. Those that `function` does not take keep the defaults here."""

    function: Callable[..., Any] | None = None

    order: int | Criterion = "bic"
    max_order: int | None = None
    own_order: int | None = None
    targets: Any = None
    labels: Any = None

    lam: float | Literal["bic", "cv"] | tuple[float, ...] = "bic"
    folds: int = 5
    gamma: float = 0.0
    penalty: Literal["l1", "group"] = "l1"
    coding: Literal["symmetric", "baseline"] = "symmetric"
    weights: Literal["equal", "size"] = "equal"
    refit: bool | None = None
    threshold: float = 0.0

    trend: Trend = "constant"
    exog: Any = None
    season: int | None = None
    season_drift: int = 0
    seasonal_lags: SeasonalLags = "none"
    cycles: tuple[float, ...] = ()
    steps: tuple[int, ...] = ()
    outliers: tuple[int, ...] = ()
    effects: Effects = "none"
    by_trial: tuple[TrialTerm, ...] = ()
    overlap: Overlap = "keep"
    log: tuple[str, ...] | Literal[True] = ()
    difference: tuple[str, ...] | Literal[True] = ()

    test: str = "f"
    permutations: int = 999
    placebo: Placebo = "none"
    integration: int = 0
    pairwise: bool = False
    alpha: float | Literal["bic"] = 0.05
    correction: Correction = "fdr"

    stability: Stability = "none"
    radius: float = 0.999
    zeros: Literal["test", "none"] | tuple[tuple[str, str], ...] | None = None
    standardize: bool = True

    solver: str = "fast"
    tol: float = 1e-06
    rng: Any = None
    n_jobs: int | None = None
    progress: bool | None = False

    @classmethod
    def of(cls, function: Callable[..., Any], arguments: Mapping[str, Any]) -> Self:
        """The options in a call. At the top of the function, `locals()` gives its `arguments`."""
        declared = parameters_of(function).items()
        return cls(function=function, **{k: arguments.get(k, each.default) for k, each in declared})

    @classmethod
    def for_data(cls, arguments: Mapping[str, Any]) -> Self:
        """Only those that shape a design, of any arguments or of a fit's `settings`."""
        names = ("trend", *ADJUSTMENTS, "standardize")
        return cls(**{name: arguments[name] for name in names if name in arguments})

    def __post_init__(self) -> None:
        for name, declared in (parameters_of(None) | parameters_of(self.function)).items():
            object.__setattr__(self, name, _checked(name, getattr(self, name), declared))
        if self.by_trial:
            object.__setattr__(self, "effects", with_effect(self.effects, "trial"))
        _refuse_conflicts(self)

    def changed(self, **options: Any) -> Self:
        return replace(self, **options)

    def adding(self, **options: Any) -> dict[str, Any]:
        """The values that these options get, if lists and effects are added to those given."""

        def joined(name: str, value: Any) -> Any:
            if name == "effects":
                return with_effect(self.effects, value)
            old = getattr(self, name)
            return tuple(dict.fromkeys((*old, *value))) if isinstance(old, tuple) else value

        if self.trend == "none" and options.keys() & {"effects", "by_trial", "season"}:
            options = {"trend": "constant", **options}  # they vary an intercept
        return {name: joined(name, value) for name, value in options.items()}

    def takes(self, options: Mapping[str, Any]) -> bool:
        """Whether the same call would accept these too."""
        try:
            self.changed(**options)
        except InputError:
            return False
        return options.keys() <= parameters_of(self.function).keys()

    def departures(self, names: Iterable[str] | None = None) -> dict[str, Any]:
        """Those that are not at the function's defaults, and so repeat the call."""
        defaults = _defaults(self.function)
        return {
            name: value
            for name in (parameters_of(self.function) if names is None else names)
            if not _is_same(value := getattr(self, name), getattr(defaults, name))
        }

    def settings(self) -> dict[str, Any]:
        """What a fit keeps of the call that made it."""
        return {k: getattr(self, k) for k in parameters_of(self.function) if k not in _UNSAVED}

    def unused(self, scope: Scope) -> list[Diagnosis]:
        """A warning for each option that was given, and whose `Need` is not met."""
        return [
            doubt
            for name, value in self.departures().items()
            if (need := SPECS[name].need) and not need.is_met(self, scope)
            for doubt in unused_option(self.function or Options, name, value, need.what)
        ]

    def offered(self, diagnoses: Iterable[Diagnosis]) -> tuple[Diagnosis, ...]:
        """Each diagnosis once, and with its remedy only if this call would take that."""
        return tuple(
            each if not each.remedy or self.takes(each.remedy) else each.without_remedy()
            for each in dict.fromkeys(diagnoses)
        )

    @property
    def trial_effects(self) -> bool:
        return self.effects in ("trial", "both")

    @property
    def position_effects(self) -> bool:
        return self.effects in ("position", "both")


def with_effect(effects: Effects, more: Effects) -> Effects:
    if "none" in (effects, more):
        return more if effects == "none" else effects
    return more if more == effects else "both"


def unused_option(function: Any, name: str, value: Any, without: Words) -> list[Diagnosis]:
    """The warning for an argument that lacks what it needs, unless it was left at its default."""
    if _is_same(value, default := signature(function).parameters[name].default):
        return []
    finding = say("{} cannot do its job without {}.", given(**{name: value}), without)
    return [warning("option", finding, advice="Leave it out.", remedy={name: default})]


class Parameter(NamedTuple):
    """What a signature says of an option."""

    default: Any
    words: tuple[str, ...]
    takes_none: bool
    takes_values: bool  # other than those


@cache
def parameters_of(function: Callable[..., Any] | None) -> dict[str, Parameter]:
    """The options that a function takes, in the record's order. With no function, all of them."""
    declared, found = signature(function or Options).parameters, {}
    for name in filter(declared.__contains__, SPECS):
        kind, default = declared[name].annotation, declared[name].default
        kinds = get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)
        # For an option that is a list, a lone word is a list of one.
        literals = [k for k in kinds if get_origin(k) is Literal and default != ()]
        words = tuple(word for each in literals for word in get_args(each) if isinstance(word, str))
        others = set(kinds) - {*literals, NoneType}
        found[name] = Parameter(default, words, NoneType in kinds, bool(others))
    return found


@cache
def _defaults(function: Callable[..., Any] | None) -> Options:
    return Options() if function is None else Options.of(function, {})


def _is_same(value: Any, default: Any) -> bool:
    """Types go first, for `==` gives no single answer on a frame of exogenous series."""
    return type(value) is type(default) and bool(value == default)


def _checked(name: str, value: Any, declared: Parameter) -> Any:
    check, is_word = SPECS[name].check, isinstance(value, str)
    if (is_word and value in declared.words) or (value is None and declared.takes_none):
        return value
    if check is None or not declared.takes_values:
        check_choice(name, value, declared.words)
    elif is_word and declared.words:
        check_choice(option(name) + ", if it is a word,", value, declared.words)
    return check and check(name, value)


def _refuse_conflicts(options: Options) -> None:
    """Options that cannot go together, whatever the data."""
    o, test = options, given(test=options.test)

    def refuse(finding: Words, **remedy: Any) -> None:
        raise InputError(finding, remedy=remedy)

    if o.max_order is not None and not isinstance(o.order, str):
        advice = say("Leave it out, or pass {}.", given(order="bic"))
        refuse(say("{max_order} bounds a search. {}", advice), max_order=None)
    for name in ("season_drift", "seasonal_lags"):
        if o.season is None and getattr(o, name) not in (0, "none"):
            refuse(say("{} is for a season, and none was given. Set {season} too.", option(name)))
    for term in o.by_trial:
        if not getattr(o, term):
            text = "{by_trial} names {}, which was not given. Set {} too."
            refuse(say(text, repr(term), option(term)))
    if o.trend == "none" and (o.effects != "none" or o.season):
        refuse(say("Effects and seasons vary an intercept. Use {remedy}."), trend="constant")
    if o.seasonal_lags != "none" and not o.refit:
        refuse(say("{seasonal_lags} is for the least-squares refit. Use {remedy}."), refit=True)
    if o.test in ("permutation", "paper") and o.placebo != "none":
        refuse(say("There is no placebo for {}. Leave one of them out.", test), placebo="none")
    if o.test in ("permutation", "paper") and o.pairwise:
        refuse(say("{} is given all other series. Leave out {pairwise}.", test), pairwise=False)
    if o.test == "paper" and o.integration:
        text = "{} has no untested lags. Use {remedy} with {integration}."
        refuse(say(text, test), test="nested")
    if o.alpha == "bic" and o.zeros != "test":
        text = "{alpha} must be a number, or 'bic' with {remedy}, not 'bic' with other zeros."
        refuse(say(text), zeros="test")
