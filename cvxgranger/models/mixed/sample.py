"""From a user's data to the columns and the null fits that the mixed model's steps work on."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from cvxgranger._checks import check_memory, listed, positions
from cvxgranger._diagnosis import Diagnosis, note
from cvxgranger._errors import InputError
from cvxgranger._types import Floats
from cvxgranger.data.adjustments import Adjustments
from cvxgranger.data.design import Trend
from cvxgranger.data.inputs import Data, as_recording
from cvxgranger.data.kinds import guess_labels
from cvxgranger.data.mixture import Mixture
from cvxgranger.data.runs import usable_rows
from cvxgranger.inference.mixed.panel import LaterRows
from cvxgranger.inference.mixed.score import Logit, Null, Regression, extended
from cvxgranger.models.var.sample import with_exog
from cvxgranger.models.var.settings import Exog
from cvxgranger.programs import MixedMltd
from cvxgranger.solving.dispatch import attempt
from cvxgranger.solving.solution import Certificate

Labels: TypeAlias = str | Collection[str] | None

# lam times the rows, on standardised columns. It weighs as a tenth of one row: too little to move an
# estimate that the data determine, yet it keeps finite those that they would send to infinity.
SLIGHT = 0.1


def mixture_of(
    data: Data, labels: Labels, exog: Exog, trend: Trend, adjustments: Adjustments
) -> Mixture:
    recording, exogenous = as_recording(data), list[str]()
    if exog is not None:
        recording, exogenous = with_exog(recording, exog)
    names = [name for name in recording.names if name not in exogenous]
    if len(names) < 2:
        raise InputError(f"A network needs two series or more, beside any exog, not {len(names)}.")
    said: list[Diagnosis]
    if labels is None:
        chosen, said = guess_labels(recording.table[names])
    else:
        is_empty = isinstance(labels, Collection) and not len(labels)
        chosen = () if is_empty else tuple(names[k] for k in positions("labels", labels, names))
        said = [note("labels", f"The labels are {listed(chosen) or 'none'}, as stated.", chosen)]
    mixture = Mixture.of(recording, chosen, exogenous, trend, adjustments)
    return replace(mixture, diagnoses=(*mixture.diagnoses, *said))


def centred(columns: Floats) -> Floats:
    """A column that is constant comes out as exact zeros."""
    columns = columns - columns[:1]
    return columns - columns.mean(axis=0)


class Sample:
    """The rows that have `depth` lags, and an orthonormal basis of their fixed terms."""

    def __init__(self, mixture: Mixture, depth: int) -> None:
        design = mixture.design
        self.mixture, self.depth, self.series = mixture, depth, range(len(mixture.names))
        self.rows = usable_rows(design.runs, depth)
        most = max(map(len, mixture.categories.values()), default=1)
        check_memory(
            8 * len(self.rows) * design.width(depth) * (12 + 3 * most),
            f"A mixed model of {design.series} columns at order {depth}, on {len(self.rows)} rows,",
            "Use fewer series, categories or rows, or a lower order.",
        )
        self.terms = mixture.fixed_terms(self.rows)
        constant = np.full((len(self.rows), 1), len(self.rows) ** -0.5)
        self.fixed = extended(constant, centred(self.terms.to_numpy(dtype=float)))
        self.certificates: list[Certificate] = []  # of the null fits
        self.ahead = None
        if design.adjustments.effects in ("trial", "both"):
            terms = design.adjustments.shapes(np.arange(1)).size
            self.ahead = LaterRows(design.trial(self.rows), terms)

    def lags(self, series: int, lags: Iterable[int]) -> Floats:
        return centred(self.mixture.lagged(series, list(lags), self.rows))

    def controls(self, lags: Sequence[Iterable[int]]) -> Floats:
        """A basis of the fixed terms and of these lags of each series."""
        return extended(self.fixed, np.hstack([self.lags(j, lags[j]) for j in self.series]))

    def null(self, target: int, controls: Floats) -> Null:
        present, T = self.mixture.present(target, self.rows), len(self.rows)
        if not self.mixture.is_label(target):
            return Regression(controls, centred(present), self.ahead)
        X = controls * np.sqrt(T)
        program = MixedMltd(X=X, counts=present, sizes=(X.shape[1],), lam=SLIGHT / T)
        solution = attempt(program, "fast")
        self.certificates.append(solution.certificate)
        return Logit(controls, present, program.probabilities(solution.x), self.ahead)

    def whole(self, order: int, own: int) -> list[Null]:
        """Each target's fit to `order` lags of every series, and to `own` of itself if more."""
        shared = self.controls([range(1, order + 1)] * len(self.series))
        further = range(order + 1, own + 1)
        return [self.null(i, extended(shared, self.lags(i, further))) for i in self.series]
