"""What a categorical fit says of its data: final states, costly gaps, and edges with no weight."""

import numpy as np
import pandas as pd

from cvxgranger._base.checks import named
from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.options import model_named
from cvxgranger._base.wording import Words, about, arrows, counting, given, listed, say
from cvxgranger.data.indicators import CategoricalDesign
from cvxgranger.data.recording import Recording
from cvxgranger.data.runs import count_rows, runs_of, trial_borders, usable_rows
from cvxgranger.data.states import States, Transitions, never_left

_COSTLY = 0.8  # of the best series' rows: a series with fewer is blamed
_RUINOUS = 0.5  # the same, for all the gaps together


def final_states(states: States, data: Transitions, order: int, within: bool) -> list[Diagnosis]:
    """`within` says whether the tests are within trials, where an event that comes once says little."""

    def caveat(name: str) -> Words:
        text = (
            " Tests within trials have little power for an event that comes once, "
            "so for those edges use {}."
        )
        return say(text, given(effects="position", targets=[name])) if within else ""

    diagnoses = []
    for j, (name, labels) in enumerate(zip(states.names, states.categories, strict=True)):
        if len(labels) == 1:
            continue
        final = never_left(data.contexts, data.counts(j), j * order, order)
        followed = np.bincount(data.contexts[:, j * order], minlength=len(labels)) > 0
        if absorbing := [labels[k] for k in np.flatnonzero(final & followed)]:
            message = f"In {name!r} the " + about(
                absorbing,
                "[state|states] {} [is|are] never left, so [it is|they are] taken as absorbing: "
                "predictions and simulations stay in [it|them].",
            )
            if len(states.names) == 1 or final.all():
                diagnoses.append(note("never left", message, [name]))
            else:
                message += (
                    " The rows spent there dilute the edges into this series. To see those in full, "
                    "end each trial where it enters that state."
                )
                diagnoses.append(warning("never left", message + caveat(name), [name]))
        if last := [labels[k] for k in np.flatnonzero(final & ~followed)]:
            message = (
                f"In {name!r} the state {listed(last)} is never left: it occurs only in last rows, "
                "before an end or a gap, so nothing is known of what follows. Predictions and "
                "simulations stay in it, and to other series it counts as an average state. If it "
                "is no final state, merge it with another or mark it missing."
            )
            diagnoses.append(warning("never left", message + caveat(name), [name]))
    return diagnoses


def costly_gaps(recording: Recording, states: States, order: int) -> list[Diagnosis]:
    """Every series is a possible source of every other, so its gaps cost all the equations."""
    present, borders = recording.table.notna().to_numpy(), trial_borders(recording)
    if present.all():
        return []
    alone = np.array([count_rows(runs_of(column, borders), order) for column in present.T])
    used = count_rows(states.runs, order)
    blamed = alone < _COSTLY * alone.max()
    if blamed.any():
        complete = np.count_nonzero(~present[:, ~blamed], axis=1) == 0
        possible = count_rows(runs_of(complete, borders), order)
        without = f"Leave out {listed(named(states.names, blamed))} to fit the rest on those"
    elif used < _RUINOUS * alone.max():
        blamed, possible = ~present.all(axis=0), int(alone.max())
        without = "Leave out the series that you can spare"
    else:
        return []
    names = named(states.names, blamed)
    message = (
        f"The gaps in {listed(names)} cost every equation {possible - used} rows "
        f"({1 - used / possible:.0%}), whether or not it needs that series: {used} are used, of "
        f"{possible}. {without}, or fill the gaps with a category of their own, such as 'unknown'."
    )
    return [warning("rows lost", message, names)] if possible > used else []


def weightless(edges: pd.DataFrame) -> list[Diagnosis]:
    """The test sees any effect on the chances, but a mixture can only raise them above a floor."""
    idle = edges[edges["selected"] & (edges["order"] == 0)]
    pairs = list(zip(idle["source"], idle["target"], strict=True))
    finding = (
        f"The test finds {arrows(pairs)}, but the fit gives that no weight, so its strength is 0 and "
        "its transition matrix is flat. An MTD cannot hold every effect:"
    )
    advice = say("to see its size, use {}, without a number for {lam}.", model_named("mltd"))
    series = dict.fromkeys([*idle["source"], *idle["target"]])
    return [warning("model", finding, series, advice=advice)] if pairs else []


def on_covariates(design: CategoricalDesign) -> list[Diagnosis]:
    diagnoses = []
    if lost := len(usable_rows(design.states.runs, design.depth)) - len(design.rows):
        message = counting(lost, "The tests left out {} [row|rows] that exog lacks.")
        diagnoses.append(note("missing values", message))
    if design.options.departures(["exog", "effects", "season", "steps"]):
        message = (
            "Covariates and effects enter the tests alone. The tables, strengths and predictions pool "
            "all rows, and so hold what those explain too."
        )
        diagnoses.append(note("model", message))
    return diagnoses
