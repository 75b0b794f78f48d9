"""The result of fit_mtd and fit_mltd."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from cvxgranger._base.checks import check_count, check_positive, check_rng, position
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Bools, Floats, Ints, Seed
from cvxgranger._base.wording import counting, given, listed, say
from cvxgranger.data.runs import usable_rows
from cvxgranger.data.states import States, pasts, recode
from cvxgranger.inference.categorical.prediction import draw_codes, held_out_log_likelihood
from cvxgranger.models.categorical.equation import Equation, average_chances, chance_intervals
from cvxgranger.models.fit import Fit, internals_of
from cvxgranger.models.internals import Internals
from cvxgranger.models.summary import Outline
from cvxgranger.reading.inputs import Data, as_recording, select
from cvxgranger.reading.sequences import as_one_series
from cvxgranger.storage.schema import Record


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CategoricalFit(Fit):
    """For each target, intercepts[target] plus one column of tables[target, source] for each lag.

    That sum is the target's next distribution (MTD), or its logits (mLTD). `lam` maps each target
    to the penalty weight that chose its tables, and `log_likelihood` is theirs, summed over the
    targets and rows. Predictions depart from the tables only to stay in a state that was never left,
    and to take a category that no past held as an average one.
    """

    targets: tuple[str, ...]
    categories: Mapping[str, tuple[Any, ...]]
    intercepts: Mapping[str, Floats]
    tables: Mapping[tuple[str, str], Floats]
    lam: Mapping[str, float]
    log_likelihood: float
    _lags: pd.DataFrame
    _unseen: Mapping[str, tuple[Any, ...]] | None = None  # levels known, but in no complete row
    # The data, if the programs have lost some of them by blanking tables.
    _contexts: Ints | None = None
    _counts: Mapping[str, Floats] | None = None

    @property
    def lags(self) -> pd.DataFrame:
        """Every nonzero table, a target's own among them: source, target, lag, strength."""
        return self._lags.copy()

    def _outline(self) -> Outline:
        outline = super()._outline()
        alpha = self.settings.get("alpha", 0.05)
        if not (count := (outline.edges["selected"] & (outline.edges["q_value"] > alpha)).sum()):
            return outline
        line = (
            f"selection: by the penalty, and {counting(count, '{} [edge has|edges have]')} "
            f"q > {alpha:g}. "
        ) + say("To select by q, use {}.", given(zeros="test"))
        return outline._replace(caveats=[line])

    def transition_table(self, source: str, target: str, lag: int = 1) -> pd.DataFrame:
        """One table with its labels: a row for each category of the target, a column for the source's.

        These are parameters: the source's own part, without the intercept or the other sources. For
        the chances of the next state, see `transition_matrix`. An MTD's table is divided by its
        weight, and has a zero in every row; an mLTD's holds what is added to the logits.
        """
        source, target = locate_table(self, source, target, lag)
        table = self.tables[target, source][lag - 1]
        if self.model == "MTD" and table.any():
            table = table / table.sum(axis=0)
        return self._labelled(table.copy(), source, target, lag)

    def transition_matrix(
        self, source: str, target: str, lag: int = 1, *, level: float | None = None
    ) -> pd.DataFrame:
        """The chance of each state of the target (rows), `lag` steps after each of the source (columns).

        Each column sums to 1. The other sources and lags are averaged over as they occur in the data,
        alike for every column, so the columns of a dropped edge are equal.

        With a `level` such as 0.95 there are three such matrices side by side, under "probability",
        "lower" and "upper". The limits come from a model that has this edge and no shrinkage, and are
        stretched where need be to hold the fit's own chance.
        """
        source, target = locate_table(self, source, target, lag)
        equation = equation_of(self, target)
        table = self.names.index(source) * self.order + lag - 1
        chances = np.clip(average_chances(equation, table), 0, 1)
        if level is None:
            return self._labelled(chances, source, target, lag)
        check_positive("level", level, below=1)
        if self.customized:
            raise InputError(
                "No interval holds under constraints or penalties of your own. Leave out level, or "
                "ask the fit that you customized.",
                kind="model",
            )
        lower, upper = chance_intervals(equation, table, level)
        parts = {
            "probability": chances,
            "lower": np.minimum(lower, chances),
            "upper": np.maximum(upper, chances),
        }
        labelled = {name: self._labelled(part, source, target, lag) for name, part in parts.items()}
        return pd.concat(labelled, axis=1)

    def _labelled(self, table: Floats, source: str, target: str, lag: int) -> pd.DataFrame:
        index = pd.Index(self.categories[target], name=f"{target}(t)")
        columns = pd.Index(self.categories[source], name=f"{source}(t-{lag})")
        return pd.DataFrame(table, index=index, columns=columns)

    def _stage_names(self) -> list[str]:
        return [f"target {target}" for target in self.targets]

    def _states(self, data: Data, argument: str) -> States:
        categories = tuple(self.categories.values())
        unseen = tuple(unseen_of(self).values())
        if len(self.names) == 1:
            recording = as_one_series(data, categories[0] + unseen[0])
        else:
            recording = as_recording(data)
        return recode(select(recording, self.names, argument), categories, unseen)

    def _predict(self, contexts: Ints) -> list[Floats]:
        return [equation_of(self, target).chances(contexts) for target in self.targets]

    def predict(self, history: Data | None = None) -> pd.DataFrame:
        """The next step's distributions, after `history` or the data: target, category, probability."""
        last = self._internals.last_rows
        if history is not None:
            last = self._states(history, "history").last_rows(self.order)
        if len(last) < self.order:
            raise InputError(
                f"A prediction starts from {self.order} complete rows, and the last ones are missing "
                "or too few. Pass a history that ends with them.",
                kind="forecast",
            )
        predicted = self._predict(pasts(last, np.array([self.order]), self.order))
        records = [
            (target, category, probability)
            for target, probabilities in zip(self.targets, predicted, strict=True)
            for category, probability in zip(self.categories[target], probabilities[0], strict=True)
        ]
        return pd.DataFrame(records, columns=["target", "category", "probability"])

    def _one_step(self, data: Data) -> tuple[States, Ints, list[Floats]]:
        states = self._states(data, "data")
        rows = usable_rows(states.runs, self.order)
        if not len(rows):
            raise InputError(
                f"data must hold more than {self.order} complete rows in a row.", kind="few rows"
            )
        return states, rows, self._predict(pasts(states.codes, rows, self.order))

    def probabilities(self, data: Data) -> pd.DataFrame:
        """For each row of `data` that has a whole past, its distribution given that past.

        The index counts the rows from 0, and the columns are (target, category).
        """
        _, rows, predicted = self._one_step(data)
        labels = [(target, label) for target in self.targets for label in self.categories[target]]
        columns = pd.MultiIndex.from_tuples(labels, names=["target", "category"])
        return pd.DataFrame(np.hstack(predicted), index=rows, columns=columns)

    def score(self, data: Data) -> float:
        """The log-likelihood of other data, summed. No probability counts for under 0.1 / `rows`."""
        states, rows, predicted = self._one_step(data)
        total = 0.0
        for target, probabilities in zip(self.targets, predicted, strict=True):
            outcomes = states.codes[rows, self.names.index(target)]
            with_unseen = np.column_stack([probabilities, np.zeros(len(rows))])
            happened = with_unseen[np.arange(len(rows)), outcomes]
            total += held_out_log_likelihood(happened, np.ones(len(rows)), self.rows)
        return total

    def simulate(self, rows: int, *, rng: Seed = None) -> pd.DataFrame:
        """Draw rows that could follow the data. Given the past, the series are drawn independently."""
        check_count("rows", rows)
        if absent := [name for name in self.names if name not in self.targets]:
            raise InputError(
                f"A simulation needs every series, but targets left out {listed(absent)}.",
                kind="model",
                series=absent,
            )
        equations = [equation_of(self, name) for name in self.names]
        program, history = equations[0].program, self._internals.last_rows
        if len(history) < self.order:  # the data end with a gap, so start from a past that occurred
            history = program.contexts[0].reshape(-1, self.order).T[::-1]
        link = np.asarray if self.model == "MTD" else partial(softmax, axis=1)
        weights, final = self._stacked(equations)
        codes = draw_codes(weights, final, program.starts, link, history, rows, check_rng(rng))
        return pd.DataFrame(
            {
                name: pd.Index(self.categories[name]).take(column)
                for name, column in zip(self.names, codes.T, strict=True)
            }
        )

    def _stacked(self, equations: list[Equation]) -> tuple[Floats, Bools]:
        """Every x as [column, target, category], padded with what is never drawn; and `final`."""
        program = equations[0].program
        weights = np.zeros((program.shape[1], len(self.names), max(program.sizes)))
        weights[0] = 0.0 if self.model == "MTD" else -np.inf
        final = np.zeros(weights.shape[1:], dtype=bool)
        for i, equation in enumerate(equations):
            weights[:, i, : len(equation.x)] = equation.settled().T
            final[i, : len(equation.x)] = equation.final
        return weights, final

    def _record(self) -> Record:
        equations = [
            {
                "target": target,
                "lam": self.lam[target],
                "intercept": self.intercepts[target],
                "tables": [self.tables[target, source] for source in self.names],
                "counts": self._counts and self._counts[target],
            }
            for target in self.targets
        ]
        return super()._record() | {
            "kind": "categorical",
            "categories": [self.categories[name] for name in self.names],
            "equations": equations,
            "log_likelihood": self.log_likelihood,
            "lags": self._lags,
            "unseen": self._unseen and [self._unseen[name] for name in self.names],
            "contexts": self._contexts,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Older pickles lack the fields that have a default."""
        super().__setstate__(dict.fromkeys(["_unseen", "_contexts", "_counts"]) | state)


def from_record(record: Record) -> CategoricalFit:
    names = record["names"]
    equations = {equation["target"]: equation for equation in record["equations"]}
    unseen, contexts = record.get("unseen"), record.get("contexts")
    return CategoricalFit(
        model=record["model"],
        names=names,
        order=record["order"],
        rows=record["rows"],
        settings=record["settings"],
        placebo=record.get("placebo"),
        targets=tuple(equations),
        categories=dict(zip(names, record["categories"], strict=True)),
        intercepts={target: equation["intercept"] for target, equation in equations.items()},
        tables={
            (target, source): table
            for target, equation in equations.items()
            for source, table in zip(names, equation["tables"], strict=True)
        },
        lam={target: equation["lam"] for target, equation in equations.items()},
        log_likelihood=record["log_likelihood"],
        _internals=Internals.from_record(record),
        _lags=record["lags"],
        _unseen=dict(zip(names, unseen, strict=True)) if unseen else None,
        _contexts=contexts,
        _counts=None if contexts is None else {t: each["counts"] for t, each in equations.items()},
    )


def equation_of(fit: CategoricalFit, target: str) -> Equation:
    """The target's answer, beside its program with nothing blanked."""
    program, solution = internals_of(fit).solved[fit.targets.index(target)]
    if fit._counts is not None:
        program = replace(program, contexts=fit._contexts, counts=fit._counts[target])
    return Equation(program, solution.x, fit.names.index(target))


def unseen_of(fit: CategoricalFit) -> Mapping[str, tuple[Any, ...]]:
    return fit._unseen or dict.fromkeys(fit.names, ())


def locate_table(fit: CategoricalFit, source: str, target: str, lag: int) -> tuple[str, str]:
    """The source and the target as the fit names them, if it has that table."""
    target = fit.targets[position("target", target, fit.targets)]
    source = fit.names[position("source", source, fit.names)]
    check_count("lag", lag)
    if lag > fit.order:
        raise InputError(f"lag must be at most the fit's order, {fit.order}, not {lag}.")
    return source, target
