"""The steps that both categorical models take: tune, test, select, and fit what was selected."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cvxgranger._base.checks import positions
from cvxgranger._base.errors import InputError
from cvxgranger._base.options import Options, Scope
from cvxgranger._base.types import Bools
from cvxgranger._base.wording import given, say
from cvxgranger.data.indicators import REMEDIES, CategoricalDesign
from cvxgranger.data.recording import times_of
from cvxgranger.data.runs import short_runs, usable_rows
from cvxgranger.data.states import transitions
from cvxgranger.models.categorical.assembly import assemble, edge_table
from cvxgranger.models.categorical.doubts import (
    costly_gaps,
    final_states,
    on_covariates,
    weightless,
)
from cvxgranger.models.categorical.estimate import Start, estimate_all, thresholded
from cvxgranger.models.categorical.order import choose_order
from cvxgranger.models.categorical.path import Tuner, doubts_on_tuning, path_table
from cvxgranger.models.categorical.result import CategoricalFit
from cvxgranger.models.categorical.significance import evidence_of
from cvxgranger.models.inputs import joined
from cvxgranger.models.internals import Internals, unfinished
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.categorical import tables_in_use
from cvxgranger.reading.inputs import Data
from cvxgranger.reading.sequences import as_labelled
from cvxgranger.solving.runner import Runner, Solved
from cvxgranger.solving.solution import Solution


def fit_categories(data: Data, options: Options, kind: type[Mtd | Mltd]) -> CategoricalFit:
    recording, options = joined(as_labelled(data), _settled(options, kind))
    design, runner = CategoricalDesign.of(recording, options), Runner.of(options, kind)
    states, names = design.states, design.states.names
    wanted = positions("targets", names if options.targets is None else options.targets, names)
    order, search = choose_order(states, wanted, options, runner)
    design = design.changed(order=order, max_order=None)
    if design.has_remedies or options.test in ("robust", "clustered"):
        design.check()

    tuner = Tuner.of(states, order, options, runner)
    tuned = dict(zip(wanted, runner.map(tuner, wanted, "targets"), strict=True))
    penalised = {i: _identified(tuner.program(i, t.lam), t.solution) for i, t in tuned.items()}
    evidence = evidence_of(design, penalised, runner)
    selected = evidence.significant(float(options.alpha)) if options.zeros == "test" else None

    if (depth := design.depth) > order:
        tuner = replace(
            tuner, transitions=transitions(states, usable_rows(states.runs, depth), depth)
        )
    starts = _starts(penalised, selected, tuner, depth)
    estimates = estimate_all(starts, options, runner)
    fitted = {i: each.solved for i, each in estimates.items()}
    if selected is not None:
        selected[wanted] &= ~np.array([each.weak for each in estimates.values()])
    edges = edge_table(names, fitted, evidence, selected)

    # From 2 on, own_order pairs a target's last two states, whatever the order.
    scope = Scope(1, options.test != "none" and len(names) > 1, len(recording.lengths))
    diagnoses = [
        *options.unused(scope),
        *states.diagnoses,
        *short_runs(states.runs, depth),
        *costly_gaps(design.recording, states, depth),
        *on_covariates(design),
        *final_states(states, tuner.transitions, depth, options.trial_effects),
        *search,
        *doubts_on_tuning(names, tuned, tuner.rule),
        *thresholded(names, estimates, options.threshold),
        *evidence.diagnoses,
        *weightless(edges),
        *unfinished(each.solution.certificate for each in (*penalised.values(), *fitted.values())),
    ]
    internals = Internals(
        edges=edges,
        diagnoses=options.offered(diagnoses),
        solved=tuple(fitted.values()),
        path=path_table(names, tuned, tuner.rule),
        last_rows=states.last_rows(depth).copy(),
        times=times_of(recording),
    )
    fit = assemble(
        categories=dict(zip(names, states.categories, strict=True)),
        unseen=dict(zip(names, states.unseen, strict=True)),
        rows=len(tuner.transitions.outcomes),
        whole=[each.program for each in starts.values()],
        fitted=fitted,
        settings=options.settings(),
        internals=internals,
    )
    return replace(fit, placebo=evidence.placebo)


def _settled(options: Options, kind: type) -> Options:
    """With `refit` and `zeros` decided, if they were left open.

    A fit returns the model that was scored, and only BIC scores a refit. A penalty knows of no remedy,
    so where there is one the test selects.
    """
    if kind is Mtd and options.threshold >= 1:
        text = "{threshold} must be below 1, the largest weight in an MTD, not {}. The paper takes 0.01."
        raise InputError(say(text, options.threshold))
    has_remedies = bool(options.departures(REMEDIES))
    if options.test == "none" and (has_remedies or options.zeros == "test"):
        text = "The remedies and {} are for the test, which {} skips. Use {remedy}."
        finding = say(text, given(zeros="test"), given(test="none"))
        raise InputError(finding, remedy={"test": "score"})
    by_bic = options.lam == "bic" or isinstance(options.lam, tuple)
    by_test = has_remedies or options.test in ("robust", "clustered")
    return options.changed(
        refit=by_bic if options.refit is None else options.refit,
        zeros=options.zeros or ("test" if by_test else "none"),
    )


def _starts(
    penalised: Mapping[int, Solved], selected: Bools | None, tuner: Tuner, depth: int
) -> dict[int, Start]:
    """Each target's penalised answer, or the tables to fit in its place."""
    starts = {}
    for target, (program, solution) in penalised.items():
        if selected is None and depth == program.order:
            starts[target] = Start(program, solution)
            continue
        tables = np.zeros((len(program.sizes), depth), dtype=bool)
        by_penalty = tables_in_use(program, solution.x).reshape(-1, program.order)
        tables[:, : program.order] = by_penalty if selected is None else selected[target, :, None]
        tables[target] = True
        starts[target] = Start(tuner.program(target, program.lam), None, tables.ravel())
    return starts


def _identified(program: Mtd | Mltd, solution: Solution) -> Solved:
    """A penalty picks the identifiable optimum by itself. Without one, it is picked here."""
    if program.lam > 0:
        return Solved(program, solution)
    return Solved(program, Solution(program.identifiable(solution.x), solution.certificate))
