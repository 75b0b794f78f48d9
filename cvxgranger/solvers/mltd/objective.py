"""The mLTD objective on merged rows: their layout for the kernels, its value and its derivatives.

Z is x transposed, so Z[0] is the intercept. Arrays over the rows are [category, row].
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.kernels.lanes import WIDTH
from cvxgranger.programs import Mltd
from cvxgranger.programs.base import read_only
from cvxgranger.solvers.mltd import kernels

_NEVER = 40.0  # a logit this far below the others is a probability under rounding


class Tables(NamedTuple):
    """Some of the tables: each row's category in each, and the column of Z at which each begins."""

    contexts: Ints
    firsts: Ints


class MltdData(NamedTuple):
    """An mLTD program, laid out for the kernels. A row is a distinct past."""

    share: Floats  # [category, row]: the share of the data
    weight: Floats  # each row's total share
    whole: Tables  # every table
    order: int
    borders: Ints  # source j has the columns borders[j] : borders[j + 1] of Z
    price: Floats  # of each source's norm
    free: Bools  # the shape of Z


def tables_of(data: MltdData, sources: Ints) -> Tables:
    if len(sources) == len(data.price):
        return data.whole
    tables = (sources[:, None] * data.order + np.arange(data.order)).ravel()
    return Tables(read_only(data.whole.contexts.take(tables, axis=1)), data.whole.firsts[tables])


def logits(data: MltdData, tables: Tables, Z: Floats) -> Floats:
    eta = np.empty_like(data.share)
    kernels.logits(*tables, Z, eta)
    return eta


def predict(data: MltdData, tables: Tables, Z: Floats) -> tuple[float, Floats]:
    """The loss at Z, and each row's predicted distribution."""
    P = logits(data, tables, Z)
    P -= P.max(axis=0)  # so that exp cannot overflow
    loss = -float(np.vdot(data.share, P))
    np.exp(np.maximum(P, -700.0, out=P), out=P)
    total = P.sum(axis=0)
    P /= total
    return float(loss + data.weight.dot(np.log(total))), P


def norms(data: MltdData, Z: Floats) -> Floats:
    """Each source's Frobenius norm."""
    return np.sqrt(np.add.reduceat((Z * Z).ravel(), data.borders[:-1] * Z.shape[1]))


def evaluate(data: MltdData, tables: Tables, Z: Floats) -> tuple[float, Floats]:
    """The objective at Z, and each row's predicted distribution."""
    loss, P = predict(data, tables, Z)
    return loss + float(data.price.dot(norms(data, Z))), P


def gradient(data: MltdData, tables: Tables, P: Floats) -> Floats:
    """The loss's gradient at the predictions P, forced entries included."""
    residual = data.weight * P
    residual -= data.share
    G = np.empty(data.free.shape)
    kernels.column_sums(*tables, residual, G)
    return G


def frequencies(data: MltdData) -> Floats:
    """The share of the data that reaches each column of Z."""
    sums = np.empty((len(data.free), 2))
    kernels.column_sums(*data.whole, np.array([data.weight, -data.weight]), sums)
    return sums[:, 0].copy()


def loss_hessian(data: MltdData, P: Floats, sources: Ints) -> tuple[Floats, Ints]:
    """The Hessian in the intercept and the free entries of `sources`, and their flat places."""
    columns = np.concatenate([[0], *(np.arange(*data.borders[j : j + 2]) for j in sources)])
    contexts, firsts = tables_of(data, sources)
    firsts, m, size = np.searchsorted(columns, firsts), len(P), len(columns)
    a, b, place, involves = _pairs(m)
    # A row's covariance is fixed by its products off the diagonal, since each of its lines sums to 0.
    lower = np.zeros((len(a) // WIDTH, size, size, WIDTH))
    for first, out in zip(range(0, len(a), WIDTH), lower, strict=True):
        lanes = slice(first, first + WIDTH)
        products = P[a[lanes]] * P[b[lanes]] * -data.weight
        kernels.pair_sums(contexts, firsts, np.ascontiguousarray(products.T), out)
    c, d = np.tril_indices(size)
    sums = lower[:, c, d].swapaxes(0, 1).reshape(len(c), -1)
    blocks = np.hstack([sums, -(sums @ involves)]).take(place, axis=1)
    full = np.empty((size, m, size, m))
    full[c, :, d] = full[d, :, c] = blocks
    hessian = full.reshape(size * m, -1)

    entries = (columns[:, None] * m + np.arange(m)).ravel()
    free = data.free.flat[entries]
    if free.all():
        return hessian, entries
    return hessian[np.ix_(free, free)], entries[free]


@cache
def _pairs(m: int) -> tuple[Ints, Ints, Ints, Floats]:
    """The pairs a > b of categories, padded to whole registers with (0, 0).

    Also the place of [a, b] among them, with the diagonal after; and which categories each involves.
    """
    a, b = np.tril_indices(m, -1)
    spare = -len(a) % WIDTH if m > 1 else WIDTH
    place = np.diag(len(a) + spare + np.arange(m))
    place[a, b] = place[b, a] = np.arange(len(a))
    a, b = np.pad(a, (0, spare)), np.pad(b, (0, spare))
    return a, b, place, np.abs(np.eye(m)[a] - np.eye(m)[b])


def lay_out(program: Mltd) -> tuple[MltdData, Ints, Ints]:
    """The rows that occur, the target's categories that do, and the contexts that the rows are.

    The commonest category comes last: the kernels infer its gradient, which would drown a rare one's.
    The intercept is left wholly free, whatever the coding.
    """
    counts = np.ascontiguousarray(program.counts.T)
    totals, by_category = counts.sum(axis=0), counts.sum(axis=1)
    seen = np.flatnonzero(by_category)
    commonest = len(seen) - 1 - by_category[seen[::-1]].argmax()
    seen[[commonest, -1]] = seen[[-1, commonest]]
    contexts, used = program.contexts, np.flatnonzero(totals > 0)
    if len(used) < len(contexts):
        contexts = read_only(contexts.take(used, axis=0))
        counts, totals = counts.take(used, axis=1), totals[used]
    free = np.array(program.free[seen].T, order="C")
    free[0] = True
    data = MltdData(
        share=counts[seen] / by_category.sum(),
        weight=totals / by_category.sum(),
        whole=Tables(contexts, program.starts[:-1].copy()),
        order=program.order,
        borders=program.starts[:: program.order].copy(),
        price=program.lam * np.array(program.weights),
        free=free,
    )
    return data, seen, used


def embed(program: Mltd, seen: Ints, Z: Floats) -> Floats:
    """Return to x. A category that never occurs has no finite optimum, so it goes far below."""
    x = np.zeros(program.shape)
    x[seen] = Z.T
    x[seen, 0] -= Z[0].mean()
    if len(seen) < len(x):
        largest_by_table = np.maximum.reduceat(np.abs(Z).max(axis=1), program.starts[:-1])
        x[np.delete(np.arange(len(x)), seen), 0] = -_NEVER - largest_by_table.sum()
    if program.coding == "baseline":
        x[:, 0] -= x[-1, 0]
    return x
