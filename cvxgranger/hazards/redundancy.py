"""Series that are copies or sums of the others, whose effects no test can tell apart."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from cvxgranger._base.checks import named
from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.types import Floats, Ints
from cvxgranger._base.wording import either, listed, say
from cvxgranger.data.design import Design
from cvxgranger.data.factor import Factor, triangle
from cvxgranger.data.refusals import dropping, refusal

# Shares of a series' standard deviation that the other series leave unexplained:
_REDUNDANT = 1e-5  # no more than the rounding of values stored in single precision
_NEARLY_REDUNDANT = 2e-3  # no more than the rounding of values stored with three or four digits


class Dependence(NamedTuple):
    statement: str
    series: tuple[str, ...]
    exact: bool
    of_series: bool  # three or more modelled ones, and no fixed term but the constant
    last: str  # the quoted name of the one that the others make up


def check(design: Design, factor: Factor, rows: Ints) -> list[Diagnosis]:
    """Refuse series that add up to one another, unless tested in pairs. Warn of those that nearly do."""
    pairwise = design.options.pairwise
    if factor.rows < design.fixed + design.series + 2 or pairwise:
        # So few rows are always dependent, and only copies stand out.
        _refuse_copies(design, factor)
    if (found := dependence(design, factor, rows)) is None:
        return []
    doubt = warning("redundancy", found.statement, found.series)
    if found.of_series and pairwise:
        how = "Tests in pairs allow for that, and a little ridge settles the coefficients."
        return [doubt.answered(how)]
    if found.of_series and design.options.takes({"pairwise": True}):
        advice = say(
            "No test given all the others can tell their effects apart. Whether one helps to predict "
            "another by itself can still be asked: use {remedy}. Leaving some out also works, but "
            "the network then depends on which."
        )
        doubt = replace(doubt, advice=advice, remedy={"pairwise": True})
    elif found.exact:
        way_out = either(f"Drop {found.last}.", f"Leave out {found.last} with --drop.")
        doubt = replace(doubt, advice="Their effects cannot be told apart. " + way_out)
    else:
        way_out = either("drop one of them.", "leave one of them out with --drop.")
        doubt = replace(doubt, advice="Each hides the others' effects from the tests; " + way_out)
    if found.exact:
        spare = [name for name in found.series if found.of_series or repr(name) == found.last]
        raise refusal(design.recording, doubt, spare)
    return [doubt]


def dependence(design: Design, factor: Factor, rows: Ints) -> Dependence | None:
    series = design.exog_names + design.names
    labels = [*["the constant", "the linear trend"][: design.trend_terms], *map(repr, series)]
    if factor.rows < len(labels) + 2 or (found := _first_dependent(design, factor, rows)) is None:
        return None
    column, weights, own_part = found
    exact, last = own_part < _REDUNDANT, labels[column]
    involved = np.flatnonzero(np.abs(weights) > 0.01 * np.abs(weights).max(initial=0))
    parts = [labels[k] for k in involved]
    if len(parts) > 1 and "the constant" in parts:
        parts.remove("the constant")
    if len(parts) > 1 and {*parts, last} <= set(labels[design.fixed :]):
        return _rank_of_series(design, factor, own_part)
    relation = "a copy or multiple of" if len(parts) == 1 else "a weighted sum of"
    others = ", ".join(parts[:12]) + (f" and {len(parts) - 12} more" if len(parts) > 12 else "")
    relation = relation if exact else f"nearly {relation}"
    statement = f"Series {last} is {relation} {others or 'zero'} on the rows in use."
    concerned = tuple(name for name in series if repr(name) in (last, *parts))
    return Dependence(statement, concerned, exact, of_series=False, last=last)


def _rank_of_series(design: Design, factor: Factor, own_part: float) -> Dependence:
    """Singular values, unlike pivots, do not depend on the order of the columns."""
    directions, sizes, _ = np.linalg.svd(factor.Y, full_matrices=False)
    # Rounding leaves all the lost directions at one level, well below the rest.
    lost = sizes <= max(min(30 * sizes[-1], _NEARLY_REDUNDANT), _REDUNDANT, sizes[-1])
    involved = named(design.names, np.linalg.norm(directions[:, lost], axis=1) > 0.01)
    exact, n = own_part < _REDUNDANT, design.series
    statement = (
        f"The {n} series have {'' if exact else 'all but '}rank {n - lost.sum()}: each of "
        f"{listed(involved)} is {'' if exact else 'nearly '}a weighted sum of the others, as after an "
        "average reference, an interpolation or ICA."
    )
    return Dependence(statement, involved, exact, of_series=True, last="")


def _refuse_copies(design: Design, factor: Factor) -> None:
    likeness = np.abs(np.triu(factor.Y @ factor.Y.T, 1))
    lengths = np.linalg.norm(factor.Y, axis=1)
    copies = np.argwhere(likeness > (1 - _REDUNDANT**2) * np.outer(lengths, lengths))
    if len(copies):
        first, second = (design.names[k] for k in copies[0])
        fault = f"Series {second!r} is a copy or multiple of {first!r}."
        cause = warning("redundancy", fault, [first, second], advice=dropping([second]) + ".")
        raise refusal(design.recording, cause, spare=[second])


def _first_dependent(
    design: Design, factor: Factor, rows: Ints
) -> tuple[int, Floats, float] | None:
    """A fixed term or series that those before it add up to: its place, their weights, its rest."""
    R = triangle(np.vstack([factor.L[: factor.fixed], factor.L[-factor.series :]]))
    left = np.abs(np.diag(R))
    suspects = [*np.flatnonzero(left < _REDUNDANT), *np.flatnonzero(left < _NEARLY_REDUNDANT)]
    for k in dict.fromkeys(suspects):
        weights = linalg.solve_triangular(R[:k, :k], R[:k, k]) if k else np.zeros(0)
        if _moves_in_step(design, rows, np.append(weights, -1.0)):
            return k, weights, left[k]
    return None


def _moves_in_step(design: Design, rows: Ints, weights: Floats) -> bool:
    """Whether a weighted sum of the design's first columns also cancels from each row to the next.

    A shared trend or explosion can dwarf all else, and make distinct series look like copies.
    """
    terms = np.diff(design.matrix(rows[:2000], 0)[:, : len(weights)], axis=0) * weights
    sizes = np.abs(terms).sum(axis=1)
    return bool(np.mean(np.abs(terms.sum(axis=1)) > 0.1 * sizes + 1e-14) < 0.1)
