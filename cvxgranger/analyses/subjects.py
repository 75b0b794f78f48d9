"""Groups of subjects: each has a VAR of their own, and counts once."""

import os
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias, Unpack

import numpy as np
import pandas as pd
from scipy import special

from cvxgranger._base.checks import check_choice, check_positive, check_rng
from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.options import Correction, Criterion
from cvxgranger._base.types import Floats, Seed, Whole
from cvxgranger.analyses.cutting import pieces_of, stretches
from cvxgranger.analyses.records import DataOptions, Record, doubts_on, merged, study_of
from cvxgranger.data.recording import Recording, rows_of
from cvxgranger.data.runs import trial_borders
from cvxgranger.inference.calibration import calibrate
from cvxgranger.inference.corrections import CORRECTIONS, adjust_pairs
from cvxgranger.inference.var.across_subjects import above_zero, beyond_placebo
from cvxgranger.inference.var.granger import f_tests
from cvxgranger.inference.var.regressions import Lags
from cvxgranger.inference.var.robust import robust_added
from cvxgranger.inference.var.strengths import Measure, Strength, in_windows
from cvxgranger.models.edges import pair_table
from cvxgranger.models.table_notes import with_notes
from cvxgranger.models.var.placebo import placebo_p_values
from cvxgranger.models.var.sample import Sample
from cvxgranger.reading.inputs import Data, as_recording
from cvxgranger.solving.runner import Runner

Subjects: TypeAlias = Mapping[Any, Data]

_JACKKNIFE = 12


class _Subject(NamedTuple):
    """Matrices [target, source]."""

    strength: Floats
    score: Floats
    p_value: Floats
    diagnoses: list[Diagnosis]


def group_network(
    subjects: Subjects | Data,
    order: Whole | Criterion = "bic",
    *,
    alpha: float = 0.05,
    correction: Correction = "fdr",
    n_jobs: int | None = None,
    progress: bool | None = None,
    rng: Seed = 0,
    **options: Unpack[DataOptions],
) -> pd.DataFrame:
    """The edges that a group of subjects has in common, with the subject as the unit.

    Args:
        subjects: A mapping from each subject to their data, which may be in trials; a list of such
            data; or one panel, whose units are the subjects. Series are matched by name.
        order: The number of lags, or a criterion, whose largest choice is then used for everyone.
        alpha: The level for the corrected p-values, and for each subject's own test.
        correction: "fdr", "holm" or "none", over all pairs.
        rng: The seed of each subject's placebo.
        options: Those of `fit_var` about the data: trend, exog (as names), effects and so on.
            Unless `effects` is given, an evoked response is looked for and taken out. So is each
            subject's mains hum or season, unless `cycles` or `season` is given.

    Returns source, target, strength (the subjects' mean, less its bias), share (of the subjects whose
    own p-value is at most `alpha`), p_value, q_value and selected. Notes are in `.attrs["notes"]`.
    """
    check_positive("alpha", alpha, below=1)
    check_choice("correction", correction, CORRECTIONS)
    runner = Runner.plain(n_jobs, progress)
    data = {f"subject {name!r}": each for name, each in as_subjects("subjects", subjects).items()}
    # Hum ties series by its phase, which a placebo's seam would break in part.
    study = study_of(data, order, options, find_hum=True)
    seeds = check_rng(rng).integers(2**63, size=len(data))
    measure = Measure(len(study.names), study.order)
    jobs = list(zip(study.records, seeds, strict=True))
    found = runner.map(partial(_tested, measure), jobs, "subjects")

    p_value = above_zero(np.array([each.score for each in found]))
    q_value = adjust_pairs(p_value, correction)
    columns = {
        "strength": np.mean([each.strength for each in found], axis=0),
        "share": np.mean([each.p_value <= alpha for each in found], axis=0),
        "p_value": p_value,
        "q_value": q_value,
        "selected": q_value <= alpha,
    }
    doubts = merged({label: each.diagnoses for label, each in zip(data, found, strict=True)})
    few = too_few(f"{len(data)} subjects", 0.5 ** len(data), alpha)
    return with_notes(pair_table(study.names, columns), [*study.notes, *few, *doubts])


def is_group(data: object) -> bool:
    """Whether this maps subjects to tables, trials or paths, and not names to single series."""

    def is_series(value: Any) -> bool:
        if isinstance(value, list | tuple):
            return all(np.isscalar(each) and not _is_file(each) for each in value[:1])
        return isinstance(value, range) or len(getattr(value, "shape", ())) == 1

    return isinstance(data, Mapping) and not any(map(is_series, data.values()))


def _is_file(value: object) -> bool:
    return isinstance(value, str) and os.path.isfile(value)


def as_subjects(argument: str, data: Any) -> dict[Any, Data]:
    """Each subject's data. Those that have no names are numbered from 0."""
    if is_group(data):
        subjects = dict(data)
    elif isinstance(data, list | tuple):
        subjects = dict(enumerate(data))
    else:
        subjects = _units(as_recording(data))
    if len(subjects) < 2:
        raise InputError(
            f"Too few units for any p-value to pass: {argument} holds {len(subjects)} subject. Pass "
            "several, as a mapping from each subject to their data.",
            kind="few trials",
        )
    return subjects


def _units(panel: Recording) -> dict[Any, Data]:
    units, borders = rows_of(panel).units, trial_borders(panel)
    names = units.tolist() if units is not None and units.is_unique else range(len(panel.lengths))
    return {
        name: Recording(panel.table.iloc[start:stop], rate=panel.rate, notes=panel.notes)
        for name, start, stop in zip(names, borders, borders[1:], strict=False)
    }


def too_few(units: str, least_p: float, alpha: float) -> list[Diagnosis]:
    """`least_p` is the p-value of the most extreme ordering of the subjects."""
    if least_p <= alpha:
        return []
    message = (
        f"{units} are too few: even if all agree, that happens by chance with p = {least_p:.2g}. A "
        "smaller p-value rests wholly on the normal law of the t test. Use more subjects."
    )
    return [warning("units", message)]


def strength_of(measure: Measure, rows: int, record: Record) -> tuple[Strength, list[Diagnosis]]:
    """As measured on `rows` rows at a time."""
    sample, doubts = record.sample(measure.order)
    return _strength(measure, sample, rows), [*doubts, *doubts_on(record, sample)]


def _strength(measure: Measure, sample: Sample, rows: int) -> Strength:
    count = round(_JACKKNIFE * len(sample.rows) / rows)
    return in_windows(pieces_of(sample, stretches(sample, count)), measure, _JACKKNIFE)


def _tested(measure: Measure, job: tuple[Record, int]) -> _Subject:
    """The placebo shows what filters and few rows do. The robust test covers shared loud spells."""
    (record, seed), order = job, measure.order
    sample, doubts = record.sample(order)
    lags = Lags(order, order, 0)
    own = f_tests(*robust_added(sample.factor, lags, sample.columns.blocks())).p_value
    placebo = placebo_p_values(sample, lags, f_tests, np.random.default_rng(seed))
    score = beyond_placebo(*(special.chdtri(order, np.maximum(p, 1e-300)) for p in (own, placebo)))
    raw, bias = _strength(measure, sample, len(sample.rows))
    p_value = calibrate(own, placebo, order).p_value
    return _Subject(raw - bias, score, p_value, [*doubts, *doubts_on(record, sample)])
