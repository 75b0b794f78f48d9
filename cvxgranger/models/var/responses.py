"""A fitted VAR's impulse responses and variance decomposition, as tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd
from scipy import special

from cvxgranger._base.checks import (
    check_choice,
    check_count,
    check_flag,
    check_positive,
    named,
    positions,
)
from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError, words_of
from cvxgranger._base.options import Options, model_named
from cvxgranger._base.types import Floats, Ints, Pairs
from cvxgranger._base.wording import arrows, given, listed, say
from cvxgranger.data import adjustments
from cvxgranger.hazards.redundancy import dependence
from cvxgranger.inference.var.bootstrap import Bootstrap
from cvxgranger.inference.var.pair_orders import lag_mask
from cvxgranger.inference.var.responses import Shock, Shocks, responses, variance_shares
from cvxgranger.models.edges import ends_of, named_pairs
from cvxgranger.models.table_notes import with_notes
from cvxgranger.models.var.bands import Draws, check_room, drawn_responses
from cvxgranger.models.var.order import cut_short
from cvxgranger.models.var.sample import Sample

Ordering = str | Sequence[str] | None

_LEAST_DF = 10
_IN_TAIL = 2  # draws beyond each end of a band, at least
_REJECTED = 0.995  # of the draws break a bound that the data contradict


class _NoBandsError(Exception):
    """The responses stand, but bands cannot be had."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Responder:
    """What responses need of a fit. A and `noise_cov` are in standard units, of size `scale`."""

    names: tuple[str, ...]
    A: Floats
    noise_cov: Floats
    scale: Floats
    orders: Ints
    options: Options
    radius: float | None  # the bound that the fit was held to
    chosen_zeros: Floats  # the p-values of the pairs that the fit itself left out
    least_squares: bool
    customized: bool
    pairwise: bool
    sample: Callable[[], Sample]

    def responses(
        self,
        steps: int,
        shock: Shock,
        cumulative: bool,
        ordering: Ordering,
        level: float | None,
        draws: Draws,
        unused: Sequence[Diagnosis],
    ) -> pd.DataFrame:
        check_count("steps", steps, least=0)
        check_flag("cumulative", cumulative)
        check_choice("shock", shock, get_args(Shock))
        shocks = self._shocks(shock, ordering)
        middle = responses(self.A, shocks.impact(self.noise_cov), steps, cumulative)
        lower = upper = np.full(middle.shape, np.nan)
        said = [
            *unused,
            *self._meaning(shocks),
            *self._as_modelled("responses"),
            *self._doubts_on_order(),
        ]
        if level is not None:
            try:
                (lower, upper), doubts = self._bands(shocks, steps, cumulative, level, draws)
                said += doubts
            except _NoBandsError as why:
                advice = given(level=None) + " asks for none."
                finding = "The bands are NaN. " + words_of(why)
                said.append(warning("bands", finding, advice=advice, remedy={"level": None}))
        # A band is centred on a model without bias or shrinkage, and may just miss the fit's own.
        ends = {"lower": np.minimum(lower, middle), "upper": np.maximum(upper, middle)}
        units = self.scale[:, None] / (self.scale if shock == "plain" else 1.0)
        columns = {name: each * units for name, each in ({"response": middle} | ends).items()}
        table = self._table(columns, 0, said)
        table.attrs |= {"shock": shock, "cumulative": bool(cumulative), "level": level}
        table.attrs["zeros"] = len(self.chosen_zeros)
        return table

    def decomposition(self, steps: int, shock: Shock, ordering: Ordering) -> pd.DataFrame:
        check_count("steps", steps)
        check_choice("shock", shock, ("orthogonal", "generalized"))
        shocks = self._shocks(shock, ordering)
        shares = variance_shares(self.A, shocks.impact(self.noise_cov), steps)
        said = [*self._meaning(shocks), *self._as_modelled("shares"), *self._doubts_on_zeros()]
        return self._table({"share": shares}, 1, [*said, *self._doubts_on_order()])

    def _shocks(self, shock: Shock, ordering: Ordering) -> Shocks:
        if ordering is not None and shock != "orthogonal":
            raise InputError(
                given(shock=shock) + " has no ordering.",
                advice=say("Leave it out, or use {remedy}."),
                remedy={"shock": "orthogonal"},
            )
        if shock == "orthogonal" and _is_singular(self.noise_cov):
            raise InputError(
                "The residuals are linearly dependent, so they hold no orthogonal shock for each "
                "series.",
                advice=say("Use {remedy}, or more rows or fewer series."),
                kind="redundancy",
                remedy={"shock": "generalized"},
            )
        first = [] if ordering is None else positions("ordering", ordering, self.names)
        return Shocks(shock, np.array(list(dict.fromkeys([*first, *range(len(self.names))]))))

    def _bands(
        self, shocks: Shocks, steps: int, cumulative: bool, level: float, draws: Draws
    ) -> tuple[Floats, list[Diagnosis]]:
        check_positive("level", level, below=1)
        tail = (1 - level) / 2
        check_count(
            say("{draws}, at {},", given(level=level)), draws.count, round(_IN_TAIL / tail) - 1
        )
        bootstrap = self._bootstrap(shocks, steps, draws.count)
        paths, beyond = drawn_responses(bootstrap, shocks, steps, self.radius, draws)
        if cumulative:
            np.cumsum(paths, axis=1, out=paths)
        ends = np.quantile(paths, [tail, 1 - tail], axis=0, method="weibull", overwrite_input=True)
        doubts = self._doubts_on_zeros()
        if not self.least_squares:
            message = (
                "The fit is penalised or bounded. Its bands are for the true responses, so they have "
                "its zeros and any bound, but not its shrinkage."
            )
            doubts.append(note("bands", message))
        if beyond > _REJECTED:
            finding = say(
                "The data contradict {}, which the responses and bands keep, so they die out too fast.",
                given(radius=self.radius),
            )
            advice = say("Fit with {}, or take differences.", given(stability="none"))
            doubts.append(warning("stability", finding, advice=advice))
        return ends, doubts

    def _bootstrap(self, shocks: Shocks, steps: int, draws: int) -> Bootstrap:
        if self.customized:
            raise _NoBandsError("A customized fit does not keep its additions for draws to obey.")
        try:
            sample = self.sample()
        except InputError as error:
            raise _NoBandsError(words_of(error)) from None
        df = sample.factor.free_rows - self.orders.sum(axis=1)
        if short := named(self.names, df < _LEAST_DF):
            raise _NoBandsError(
                f"The equation of {listed(short)} leaves under {_LEAST_DF} degrees of freedom to "
                "resample. " + say("Lower the order, or raise {lam}.")
            )
        if self.pairwise and dependence(sample.design, sample.columns.factor(), sample.rows):
            raise _NoBandsError(
                "Some series are sums of others, so the data do not tell their shocks apart. Drop one."
            )
        check_room(sample, steps, draws)
        free = lag_mask(self.orders, sample.factor.order)
        bootstrap = Bootstrap.of(sample.columns, sample.factor, free)
        u = bootstrap.residuals
        if shocks.kind == "orthogonal" and _is_singular(u.T @ u):
            raise _NoBandsError("The residuals are linearly dependent. Use fewer series.")
        return bootstrap

    def _meaning(self, shocks: Shocks) -> list[Diagnosis]:
        ordered = listed([self.names[k] for k in shocks.ordering])
        message = {
            "orthogonal": "Shocks are of one standard deviation, and orthogonal: each moves at once "
            f"only its own series and those after it in {ordered}.",
            "generalized": "Shocks are of one standard deviation, and generalised: each moves the "
            "other series at once as their noise usually moves with it.",
            "plain": "Shocks are of one unit, and each moves only its own series at once.",
        }
        return [note("shocks", message[shocks.kind])]

    def _as_modelled(self, things: str) -> list[Diagnosis]:
        logged, differenced = (
            adjustments.applies(self.options, k, self.names) for k in ("log", "difference")
        )
        forms = {
            "the log of": logged & ~differenced,
            "the change in": differenced & ~logged,
            "the change in the log of": logged & differenced,
        }
        said = [
            note("units", f"The {things} are of {form} {listed(series)}.", series)
            for form, chosen in forms.items()
            if (series := named(self.names, chosen))
        ]
        if differenced.any() and things == "responses":
            sums = "With {}, changes add up to the response of the level."
            said.append(note("units", say(sums, given(cumulative=True))))
        return said

    def _doubts_on_order(self) -> list[Diagnosis]:
        """An order that is enough to find an edge may still be too low to give its size."""
        try:
            short = cut_short(self.sample(), self.A, self.orders)
        except InputError:
            return []
        if not (pairs := named_pairs(short, self.names)):
            return []
        finding = (
            f"One more lag would plainly add to {arrows(pairs, 4)}, so these values may be far off."
        )
        advice = say("Use {} or more.", given(order=self.orders[short].max() + 1))
        return [warning("order", finding, ends_of(pairs), advice=advice)]

    def _doubts_on_zeros(self) -> list[Diagnosis]:
        """Pairs that each fail their test may together show that some are edges (Fisher's test)."""
        if not (count := len(self.chosen_zeros)):
            return []
        p_values = np.maximum(self.chosen_zeros[np.isfinite(self.chosen_zeros)], 1e-300)
        together = special.chdtrc(2 * len(p_values), -2 * np.log(p_values).sum())
        doubtful = bool(len(p_values) and together < 0.05)
        risk = (
            f"Tested together, they do not look so (p = {together:.1g})."
            if doubtful
            else "A weak edge may be lost."
        )
        message = (
            f"The pairs that the fit left out, {count} in all, are taken to be exactly zero. {risk}"
        )
        advice = say(
            "To allow for every pair, use {} with {}.", model_named("var"), given(zeros="none")
        )
        return [Diagnosis("zeros", message, handled=not doubtful, advice=advice)]

    def _table(
        self, columns: Mapping[str, Floats], first: int, said: Sequence[Diagnosis]
    ) -> pd.DataFrame:
        """A tidy table of arrays [step, target, source], whose steps count from `first`."""
        step, source, target = np.indices(next(iter(columns.values())).shape).reshape(3, -1)
        labels = np.array(self.names, dtype=object)
        keys = {"step": first + step, "source": labels[source], "target": labels[target]}
        table = pd.DataFrame(keys | {k: each[step, target, source] for k, each in columns.items()})
        return with_notes(table, said, depth=3)


def chosen_zeros(edges: pd.DataFrame, zeros: str | Pairs) -> Floats:
    """The p-values of the pairs that have no lags, but for those that the user forced to zero."""
    forced = set() if isinstance(zeros, str) else set(map(tuple, zeros))
    pairs = zip(edges["source"], edges["target"], strict=True)
    by_choice = np.array([pair not in forced for pair in pairs], dtype=bool)
    return edges["p_value"].to_numpy(dtype=float)[by_choice & (edges["order"].to_numpy() == 0)]


def _is_singular(covariance: Floats) -> bool:
    size = np.sqrt(np.diag(covariance))
    return not size.all() or np.linalg.eigvalsh(covariance / np.outer(size, size))[0] < 1e-12
