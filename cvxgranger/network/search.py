"""find_network: the door for someone who has data and a question."""

from collections.abc import Mapping
from typing import Any

from cvxgranger._base.checks import check_rng
from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.options import MODELS, Correction, Options
from cvxgranger._base.types import Seed
from cvxgranger._base.wording import either, given, worded
from cvxgranger.models.categorical.result import CategoricalFit
from cvxgranger.models.fit import internals_of, rediagnosed
from cvxgranger.models.inputs import Exog, is_names, joined
from cvxgranger.models.mixed.result import MixedFit
from cvxgranger.models.var.result import VarFit
from cvxgranger.network.measure import measure
from cvxgranger.network.plan import Plan, plan
from cvxgranger.network.review import review
from cvxgranger.reading.inputs import Data
from cvxgranger.reading.sequences import as_labelled


def find_network(
    data: Data,
    *,
    alpha: float = 0.05,
    correction: Correction = "fdr",
    rng: Seed = 0,
    exog: Exog = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> VarFit | CategoricalFit | MixedFit:
    """Find which series drive which, with the model and the remedies that the data call for.

    For measurements it looks for seasons, trends, shifts, outliers, differences between trials and
    the like, remedies what it finds, uses a test that allows for a changing variance, and calibrates
    that test on a placebo. For categories it looks for people who differ, a longer memory, seasons
    and drift. A table of both kinds gets `fit_mixed`, with the remedies of both.

    The result is an ordinary fit. Its `diagnoses` say first what could not be remedied, then what
    was chosen, and last the one explicit call that repeats it. A warning's `remedy` is for that call.

    Args:
        alpha: The level for the p-values, once `correction` has allowed for the number of pairs.
        rng: The seed of the placebo.
        exog: Regressors that enter without lags, as in `fit_var`.
    """
    return search(data, Options.of(find_network, locals()))


def search(data: Data, asked: Options, command: str = "cvxgranger fit FILE") -> Any:
    """`command` is how the call that repeats it begins in a shell."""
    seed = asked.rng if isinstance(asked.rng, int) else int(check_rng(asked.rng).integers(2**31))
    chosen_by_user = asked.departures(["alpha", "correction", "exog"]) | {"rng": seed}
    recording = as_labelled(data)

    def fit(planned: Plan) -> Any:
        arguments = planned.arguments | chosen_by_user
        return planned.function(
            recording, **arguments, n_jobs=asked.n_jobs, progress=asked.progress
        )

    facts = measure(*joined(recording, Options(exog=asked.exog, n_jobs=asked.n_jobs)))
    first = plan(facts)
    final, result = review(facts, first, fit(first), fit)

    call = Options.of(final.function, final.arguments | chosen_by_user).departures()
    said = {each.kind for each in final.notes} & {"mixing", "redundancy"}
    own = [
        each
        for each in internals_of(result).diagnoses
        if each.kind not in said and not _is_on_our_option(each, final)
    ]
    return rediagnosed(result, [*final.notes, *own, _repeat_call(final.model, call, command)])


def _is_on_our_option(diagnosis: Diagnosis, planned: Plan) -> bool:
    """A lone series has no test, and it is not the user who asked for one."""
    return diagnosis.kind == "option" and bool(set(diagnosis.remedy or ()) & set(planned.arguments))


def _repeat_call(model: str, arguments: Mapping[str, Any], command: str) -> Diagnosis:
    """The note of the explicit call. Its remedy holds the arguments, but for any `exog` that is data."""
    typed = {name: value for name, value in arguments.items() if name != "exog" or is_names(value)}
    words = given(**typed)
    in_python = ", ".join(["data", worded(words), *["exog=exog"] * (len(typed) < len(arguments))])
    in_shell = f"{command} --model {model} {worded(words, shell=True)}"
    call = either(f"cg.{MODELS[model]}({in_python})", in_shell)
    return note("call", "To repeat this: " + call, remedy=typed)
