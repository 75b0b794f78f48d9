"""Whether each edge differs in strength between two conditions, or two groups of subjects."""

from collections.abc import Sequence
from functools import partial
from math import comb
from typing import Any, Unpack

import numpy as np
import pandas as pd

from cvxgranger._base.checks import check_choice, check_count, check_flag, check_positive, check_rng
from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.errors import InputError
from cvxgranger._base.options import Correction, Criterion, unused_option
from cvxgranger._base.types import Seed, Whole
from cvxgranger._base.wording import about, given, option
from cvxgranger.analyses.cutting import cut_alike
from cvxgranger.analyses.records import DataOptions, Study, doubts_on, least_rows, merged, study_of
from cvxgranger.analyses.subjects import Subjects, as_subjects, is_group, strength_of, too_few
from cvxgranger.inference.corrections import CORRECTIONS, adjust_pairs
from cvxgranger.inference.var.across_subjects import equal_means
from cvxgranger.inference.var.contrast import Contrast, contrast, draw_permutations
from cvxgranger.inference.var.strengths import Measure, Strength
from cvxgranger.models.edges import pair_table
from cvxgranger.models.table_notes import with_notes
from cvxgranger.reading.inputs import Data
from cvxgranger.solving.runner import Runner

_FEWEST_DEALS = 99


def compare(
    first: Data | Subjects,
    second: Data | Subjects,
    order: Whole | Criterion = "bic",
    *,
    paired: bool = False,
    band: Sequence[float] | None = None,
    alpha: float = 0.05,
    correction: Correction = "fdr",
    permutations: int = 399,
    n_jobs: int | None = None,
    progress: bool | None = None,
    rng: Seed = 0,
    **options: Unpack[DataOptions],
) -> pd.DataFrame:
    """Test whether each edge is equally strong in two conditions, or in two groups of subjects.

    Args:
        first: One condition's data, as for `fit_var`: a record, or trials. Or a group, as a mapping
            from each subject to their data. The subject is then the unit.
        second: Likewise. It may hold more data or less. Series are matched by name.
        order: The number of lags, or a criterion, whose largest choice is then used throughout.
        paired: Both sides hold the same subjects: by name in mappings, and by position in lists.
        band: (low, high), to compare the mean of Geweke's causality over these frequencies. They are
            in Hz if the data have a rate, and else in cycles a sample.
        alpha: The level for the corrected p-values.
        correction: "fdr", "holm" or "none", over all pairs.
        permutations: How often two conditions' trials are dealt out anew, by draws from `rng`.
        options: Those of `fit_var` about the data: trend, exog (as names), effects and so on.
            Unless `effects` is given, an evoked response is looked for and taken out.

    Returns source, target, first and second (each side's strength less its bias, which may leave it
    below 0), difference, p_value, q_value and selected. `difference` is first - second: above 0 where
    the edge is stronger in `first`. Notes are in `.attrs["notes"]`.
    """
    check_flag("paired", paired)
    check_positive("alpha", alpha, below=1)
    check_choice("correction", correction, CORRECTIONS)
    check_count("permutations", permutations, least=_FEWEST_DEALS)
    runner, rng = Runner.plain(n_jobs, progress), check_rng(rng)
    by_subject = paired or is_group(first) or is_group(second)
    sides = _groups(first, second, paired) if by_subject else ({"first": first}, {"second": second})
    study = study_of(sides[0] | sides[1], order, options)
    measure = Measure(len(study.names), study.order, _in_cycles(band, study.rate))
    if by_subject:
        found, doubts = _between_groups(study, len(sides[0]), paired, measure, alpha, runner)
        doubts += unused_option(compare, "permutations", permutations, "two conditions to deal out")
    else:
        found, doubts = _between_conditions(study, measure, permutations, rng, runner)

    if paired and not is_group(first):
        message = "Each trial or list item was taken as a subject, and paired by its position."
        doubts.append(note("units", message))
    q_value = adjust_pairs(found.p_value, correction)
    columns = {
        "first": found.first,
        "second": found.second,
        "difference": found.first - found.second,
        "p_value": found.p_value,
        "q_value": q_value,
        "selected": q_value <= alpha,
    }
    return with_notes(pair_table(study.names, columns), [*study.notes, *doubts])


def _groups(first: Any, second: Any, paired: bool) -> tuple[dict[str, Data], dict[str, Data]]:
    """Each side's subjects by their labels, and in one order if they are paired."""
    if is_group(first) != is_group(second):
        raise InputError(
            "One side maps subjects to their data, and the other does not. Give both as such mappings."
        )
    one, other = as_subjects("first", first), as_subjects("second", second)
    if paired:
        if alone := [name for name in one | other if name not in one or name not in other]:
            raise InputError(
                given(paired=True)
                + about(
                    alone, " needs the same subjects on both sides, and {} [is|are] on one only."
                )
            )
        other = {name: other[name] for name in one}
    return (
        {f"subject {name!r} of first": data for name, data in one.items()},
        {f"subject {name!r} of second": data for name, data in other.items()},
    )


def _in_cycles(band: Sequence[float] | None, rate: float | None) -> tuple[float, float] | None:
    if band is None:
        return None
    try:
        low, high = (float(edge) / (rate or 1.0) for edge in np.ravel(band))
    except (TypeError, ValueError):
        raise InputError(
            option("band") + f" must be two frequencies, (low, high), not {band!r}."
        ) from None
    if not 0 <= low < high <= 0.5:
        unit = "Hz" if rate else "cycles a sample. For Hz, pass Recordings that have a rate"
        raise InputError(given(band=band) + f" must rise within 0 to {(rate or 1) / 2:g} {unit}.")
    return low, high


def _between_conditions(
    study: Study, measure: Measure, permutations: int, rng: np.random.Generator, runner: Runner
) -> tuple[Contrast, list[Diagnosis]]:
    samples, doubts = [], {}
    for record in study.records:
        sample, on_sample = record.sample(study.order)
        samples.append(sample)
        doubts[record.label] = [*on_sample, *doubts_on(record, sample)]
    (first, second), on_units = cut_alike(*samples)
    least = least_rows(measure.series, measure.order) / 1.1
    deals = draw_permutations((first, second), permutations, least, rng)
    if len(deals) < _FEWEST_DEALS:
        raise InputError(
            "The trials are too unlike in length to be dealt anew. Cut them to one.",
            kind="few rows",
        )
    df = np.array([each.factor.residual_df / each.factor.inflation for each in samples])
    apply = partial(runner.map, label="permutations", threads=True)
    found = contrast((first, second), df, measure, deals, apply)
    return found, [on_units, *merged(doubts)]


def _between_groups(
    study: Study, in_first: int, paired: bool, measure: Measure, alpha: float, runner: Runner
) -> tuple[Contrast, list[Diagnosis]]:
    rows, on_windows = _common_rows(study)
    results = runner.map(partial(strength_of, measure, rows), study.records, "subjects")
    strengths = np.array([strength for strength, _ in results])  # [subject, raw or bias, ...]
    first, second = (Strength(*each.swapaxes(0, 1)) for each in np.split(strengths, [in_first]))
    means = (np.mean(side.raw - side.bias, axis=0) for side in (first, second))
    found = Contrast(next(means), next(means), equal_means(first, second, paired))

    if paired:
        few = too_few(f"{in_first} subjects", 2 * 0.5**in_first, alpha)
    else:
        units = f"{in_first} and {len(results) - in_first} subjects"
        few = too_few(units, 2 / comb(len(results), in_first), alpha)
    doubts = {r.label: said for r, (_, said) in zip(study.records, results, strict=True)}
    return found, [*few, *on_windows, *merged(doubts)]


def _common_rows(study: Study) -> tuple[int, list[Diagnosis]]:
    """The shortest record's rows.

    In filtered data a jackknife leaves some bias, which a t test over subjects would find. Measured on
    equally many rows, every strength keeps the same bias, and it drops out of their differences.
    """
    rows = {each.label: each.rows(study.order) for each in study.records}
    shortest = min(rows, key=rows.__getitem__)
    message = f"Strengths are means over windows of about {rows[shortest]} rows, as in {shortest}."
    are_unequal = max(rows.values()) > 1.1 * rows[shortest]
    return rows[shortest], [note("windows", message)] if are_unequal else []
