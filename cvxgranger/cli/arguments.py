"""From a command's options to the arguments of a fit function."""

from collections.abc import Mapping, Sequence
from inspect import signature
from typing import Any

import cvxgranger as cg
from cvxgranger._base.wording import flag
from cvxgranger.cli.options import FITTING
from cvxgranger.network.choice import MODELS

_OF_ANY_MODEL = ("alpha", "correction", "exog")


def names_a_model(options: Mapping[str, Any]) -> bool:
    """Whether any option about the model was given, even at its default value."""
    about_model = ["model", *(name for name in FITTING if name not in _OF_ANY_MODEL)]
    tuned = isinstance(options["alpha"], str)  # a level chosen by BIC is fit_var's alone
    return tuned or any(options[name] is not None for name in about_model)


def arguments_for(model: str, options: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    arguments = {name: options[name] for name in FITTING if options[name] is not None}
    accepted = signature(getattr(cg, MODELS[model])).parameters
    if model == "sparse-var" and "order" in arguments:
        arguments.setdefault("max_order", arguments.pop("order"))
    if foreign := [name for name in arguments if name not in accepted]:
        spelt = flag("no_" * (arguments[foreign[0]] is False) + foreign[0])
        raise cg.InputError(f"{spelt} is not an option of --model {model}. Leave it out.")

    arguments = with_all_as_true(arguments, names)
    if arguments.get("labels") == ["none"] and "none" not in names:
        arguments["labels"] = []
    if "zeros" in arguments:
        arguments["zeros"] = _zeros(arguments["zeros"], model, names)
    arguments["n_jobs"] = -1 if options["jobs"] is None else options["jobs"]
    arguments["rng"] = options["seed"] or 0
    return arguments


def with_all_as_true(arguments: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """`--log all` means every series, unless one of them has that name."""
    every = [k for k in ("log", "difference") if arguments.get(k) == ["all"] and "all" not in names]
    return {**arguments, **dict.fromkeys(every, True)}


def _zeros(words: list[str], model: str, names: Sequence[str]) -> str | list[tuple[str, str]]:
    if model != "sparse-var" and words in (["test"], ["none"]):
        return words[0]
    return [] if words == ["none"] else [_pair(word, names) for word in words]


def _pair(word: str, names: Sequence[str]) -> tuple[str, str]:
    """A name may hold a colon too, so the split into two known names is preferred."""
    splits = [(word[:k], word[k + 1 :]) for k, letter in enumerate(word) if letter == ":"]
    if not splits:
        raise cg.InputError(
            f"--zeros takes pairs SOURCE:TARGET, or none, or test with --model var, not {word!r}."
        )
    return max(splits, key=lambda pair: sum(name in names for name in pair))
