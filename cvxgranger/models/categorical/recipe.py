"""The steps that both categorical models take: tune, test, select, and fit what was selected."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, replace

import numpy as np

from cvxgranger._base.checks import positions
from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.types import Bools
from cvxgranger._base.wording import counting
from cvxgranger.data.folds import split
from cvxgranger.data.recording import times_of
from cvxgranger.data.runs import short_runs, usable_rows
from cvxgranger.data.states import States, as_states, transitions
from cvxgranger.models.categorical.assembly import assemble, edge_table
from cvxgranger.models.categorical.doubts import costly_gaps, final_states, weightless
from cvxgranger.models.categorical.estimate import Start, estimate_all, thresholded
from cvxgranger.models.categorical.evidence import evidence_of
from cvxgranger.models.categorical.order import choose_order
from cvxgranger.models.categorical.path import Tuner, doubts_on_tuning, path_table
from cvxgranger.models.categorical.remedies import Remedies, split_off
from cvxgranger.models.categorical.result import CategoricalFit
from cvxgranger.models.categorical.sample import Sample
from cvxgranger.models.categorical.settings import CategoricalSettings
from cvxgranger.models.var.settings import Exog
from cvxgranger.models.workings import Workings, unfinished
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.categorical import tables_in_use
from cvxgranger.reading.inputs import Data
from cvxgranger.reading.sequences import as_labelled
from cvxgranger.solving.runner import Runner, Solved
from cvxgranger.solving.solution import Solution


def fit_categories(
    data: Data,
    exog: Exog,
    targets: Collection[str] | None,
    settings: CategoricalSettings,
    remedies: Remedies,
    rng: np.random.Generator,
    runner: Runner,
) -> CategoricalFit:
    recording, regressors = split_off(as_labelled(data), exog)
    settings = settings.beside(bool(remedies.given) or exog is not None)
    states = as_states(recording)
    names = states.names
    wanted = positions("targets", names if targets is None else targets, names)

    order, search = choose_order(states, wanted, settings, runner)
    sample = Sample(recording, states, regressors, order, remedies)
    if sample.has_remedies or settings.test in ("robust", "clustered"):
        sample.check()
    tuner = _tuner(states, order, settings, runner)
    tuned = dict(zip(wanted, runner.map(tuner, wanted, "targets"), strict=True))
    penalised = {
        i: _identified(tuner.program(i, each.lam), each.solution) for i, each in tuned.items()
    }
    evidence = evidence_of(sample, penalised, settings, rng, runner)
    selected = evidence.q_value < settings.alpha if settings.zeros == "test" else None

    if (depth := sample.depth) > order:
        tuner = replace(
            tuner, transitions=transitions(states, usable_rows(states.runs, depth), depth)
        )
    starts = _starts(penalised, selected, tuner, depth)
    estimates = estimate_all(starts, settings, runner)
    fitted = {i: each.solved for i, each in estimates.items()}
    if selected is not None:
        selected[wanted] &= ~np.array([each.weak for each in estimates.values()])

    edges = edge_table(names, fitted, evidence, selected)
    workings = Workings(
        edges=edges,
        diagnoses=(
            *states.diagnoses,
            *short_runs(states.runs, depth),
            *costly_gaps(recording, states, depth),
            *_on_covariates(sample),
            *final_states(states, tuner.transitions, depth, sample.is_within_trials),
            *search,
            *doubts_on_tuning(names, tuned, tuner.rule),
            *thresholded(names, estimates, settings.threshold),
            *evidence.diagnoses,
            *weightless(edges),
            *unfinished(
                each.solution.certificate for each in (*penalised.values(), *fitted.values())
            ),
        ),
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
        settings=runner.describe(settings) | asdict(remedies),
        workings=workings,
    )
    return replace(fit, placebo=evidence.placebo)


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


def _on_covariates(sample: Sample) -> list[Diagnosis]:
    diagnoses = []
    if lost := len(usable_rows(sample.states.runs, sample.depth)) - len(sample.rows):
        diagnoses.append(
            note(
                "missing values",
                counting(lost, "The tests left out {} [row|rows] that exog lacks."),
            )
        )
    if sample.exog.shape[1] or sample.remedies.given.keys() & {"effects", "season", "steps"}:
        message = (
            "Covariates and effects enter the tests alone. The tables, strengths and predictions pool "
            "all rows, and so hold what those explain too."
        )
        diagnoses.append(note("model", message))
    return diagnoses


def _tuner(states: States, order: int, settings: CategoricalSettings, runner: Runner) -> Tuner:
    rows = usable_rows(states.runs, order)
    splits = split(states.runs, order, settings.folds) if settings.lam == "cv" else []
    # The transitions count only the usable rows.
    folds = [(np.searchsorted(rows, a), np.searchsorted(rows, b)) for a, b in splits]
    return Tuner(transitions(states, rows, order), settings, runner, folds)


def _identified(program: Mtd | Mltd, solution: Solution) -> Solved:
    """A penalty picks the identifiable optimum by itself. Without one, it is picked here."""
    if program.lam > 0:
        return Solved(program, solution)
    return Solved(program, Solution(program.identifiable(solution.x), solution.certificate))
