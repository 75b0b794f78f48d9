"""The result of fit_mtd and fit_mltd."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from cvxgranger._checks import check_count, check_rng, listed, position
from cvxgranger._errors import InputError
from cvxgranger._types import Floats, Ints
from cvxgranger.data.inputs import as_recording, select
from cvxgranger.data.runs import usable_rows
from cvxgranger.data.states import States, pasts, recode
from cvxgranger.models.categorical.path import held_out_log_likelihood
from cvxgranger.models.fit import Fit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CategoricalFit(Fit):
    """For each target, intercepts[target] plus one column of tables[target, source] for each lag.

    That sum is the target's next distribution (MTD), or its logits (mLTD). `lam` maps each target
    to its penalty weight, and `log_likelihood` is summed over the targets and rows.
    """

    targets: tuple[str, ...]
    categories: Mapping[str, tuple[Any, ...]]
    intercepts: Mapping[str, Floats]
    tables: Mapping[tuple[str, str], Floats]
    lam: Mapping[str, float]
    log_likelihood: float
    _lags: pd.DataFrame
    _path: pd.DataFrame | None
    _last_rows: Ints

    @property
    def lags(self) -> pd.DataFrame:
        """Every nonzero table, a target's own among them: source, target, lag, strength."""
        return self._lags.copy()

    @property
    def path(self) -> pd.DataFrame | None:
        """Each target's loss, edges and criterion at each lam tried, or None if lam was a number."""
        return None if self._path is None else self._path.copy()

    def transition_table(self, source: str, target: str, lag: int = 1) -> pd.DataFrame:
        """One table with its labels: a row for each category of the target, a column for the source's.

        An MTD's is divided by its weight, so each column is a distribution; an mLTD's holds logits.
        """
        target = self.targets[position("target", target, self.targets)]
        source = self.names[position("source", source, self.names)]
        check_count("lag", lag)
        if lag > self.order:
            raise InputError(f"lag must be at most the fit's order, {self.order}, not {lag}.")
        table = self.tables[target, source][lag - 1]
        if self.model == "MTD" and table.any():
            table = table / table.sum(axis=0)
        index = pd.Index(self.categories[target], name=f"{target}(t)")
        columns = pd.Index(self.categories[source], name=f"{source}(t-{lag})")
        return pd.DataFrame(table.copy(), index=index, columns=columns)

    def _states(self, data: Any, argument: str) -> States:
        recording = select(as_recording(data), self.names, argument)
        return recode(recording, tuple(self.categories.values()))

    def _predict(self, contexts: Ints) -> list[Floats]:
        unit = np.ones((len(contexts), 1))
        return [
            replace(program, contexts=contexts, counts=unit).probabilities(solution.x)
            for program, solution in self._solved
        ]

    def predict(self, history: Any = None) -> pd.DataFrame:
        """The next step's distributions, after `history` or the data: target, category, probability."""
        last = (
            self._last_rows
            if history is None
            else self._states(history, "history").last_rows(self.order)
        )
        if len(last) < self.order:
            raise InputError(
                f"A prediction starts from {self.order} complete rows, and the last ones are missing "
                "or too few. Pass a history that ends with them."
            )
        predicted = self._predict(pasts(last, np.array([self.order]), self.order))
        records = [
            (target, category, probability)
            for target, probabilities in zip(self.targets, predicted, strict=True)
            for category, probability in zip(self.categories[target], probabilities[0], strict=True)
        ]
        return pd.DataFrame(records, columns=["target", "category", "probability"])

    def _one_step(self, data: Any) -> tuple[States, Ints, list[Floats]]:
        states = self._states(data, "data")
        rows = usable_rows(states.runs, self.order)
        if not len(rows):
            raise InputError(f"data must hold more than {self.order} complete rows in a row.")
        return states, rows, self._predict(pasts(states.codes, rows, self.order))

    def probabilities(self, data: Any) -> pd.DataFrame:
        """For each row of `data` that has a whole past, its distribution given that past.

        The index counts the rows from 0, and the columns are (target, category).
        """
        _, rows, predicted = self._one_step(data)
        labels = [(target, label) for target in self.targets for label in self.categories[target]]
        columns = pd.MultiIndex.from_tuples(labels, names=["target", "category"])
        return pd.DataFrame(np.hstack(predicted), index=rows, columns=columns)

    def score(self, data: Any) -> float:
        """The log-likelihood of other data, summed. No probability counts for under 0.1 / `rows`."""
        states, rows, predicted = self._one_step(data)
        total = 0.0
        for target, probabilities in zip(self.targets, predicted, strict=True):
            happened = probabilities[
                np.arange(len(rows)), states.codes[rows, self.names.index(target)]
            ]
            total += held_out_log_likelihood(happened, np.ones(len(rows)), self.rows)
        return total

    def simulate(self, rows: int, *, rng: Any = None) -> pd.DataFrame:
        """Draw rows that could follow the data. Given the past, the series are drawn independently."""
        check_count("rows", rows)
        if absent := [name for name in self.names if name not in self.targets]:
            raise InputError(
                f"A simulation needs every series, but targets left out {listed(absent)}."
            )
        rng, n, order, first = check_rng(rng), len(self.names), self.order, self._solved[0].program
        weights = np.zeros((first.shape[1], n, max(first.sizes)))
        weights[0] = 0.0 if self.model == "MTD" else -np.inf  # the padding can never be drawn
        for target, (_, solution) in zip(self.targets, self._solved, strict=True):
            weights[:, self.names.index(target), : len(solution.x)] = solution.x.T
        codes = np.empty((order + rows, n), dtype=int)
        complete = len(self._last_rows) == order
        codes[:order] = self._last_rows if complete else first.contexts[0].reshape(n, order).T[::-1]
        for t in range(rows):
            past = codes[t : t + order][::-1].T.ravel()
            sums = weights[0] + weights[first.starts[:-1] + past].sum(axis=0)
            cumulative = (sums if self.model == "MTD" else softmax(sums, axis=1)).cumsum(axis=1)
            codes[order + t] = np.sum(cumulative <= rng.random((n, 1)) * cumulative[:, -1:], axis=1)
        labels = (pd.Index(self.categories[name]) for name in self.names)
        return pd.DataFrame(
            dict(zip(self.names, map(pd.Index.take, labels, codes[order:].T), strict=True))
        )
