"""How a sample's rows are cut into the pieces that are dealt out anew, or left out in turn."""

from math import comb

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.memory import check_memory
from cvxgranger._base.types import Ints
from cvxgranger.inference.var.strengths import Pieces
from cvxgranger.models.var.sample import Sample

_ENOUGH_DEALS = 200  # as of 5 trials against 5, or 2 against 19
_STRETCHES, _FEWEST_A_SIDE, _MOST_PIECES = 30, 4, 100
_LAGS_A_STRETCH = 2  # a shorter one would share most of its lags with its neighbours
_UNLIKE_LENGTHS = 2.0


def pieces_of(sample: Sample, piece: Ints, are_trials: bool = False) -> Pieces:
    """`piece` numbers the sample's rows. Each piece bears its share of what the fixed terms cost."""
    factor, columns = sample.factor, sample.columns
    check_memory(
        32 * (piece.max() + 1) * factor.L.size,
        f"Resampling {factor.series} series at order {factor.order}",
        "Lower the order, or use fewer series.",
    )
    by_position = sample.design.options.effects == "position"
    plain = factor if columns.groups is None or by_position else columns.factor()
    free = (factor.residual_df + factor.series * factor.order + min(factor.fixed, 1)) / factor.rows
    if by_position and are_trials:  # a deal parts the trials that these effects tied
        free = 1.0
    return Pieces.of(factor, plain, columns.blocks(), piece, free * np.bincount(piece))


def stretches(sample: Sample, count: int) -> Ints:
    """Equal stretches of time. Effects of position tie the trials, so then each spans all of them."""
    rows, design = sample.rows, sample.design
    place = np.arange(len(rows))
    if design.options.position_effects:
        place[np.argsort(design.clock(rows), kind="stable")] = place.copy()
    return place * count // len(rows)


def cut_alike(first: Sample, second: Sample) -> tuple[list[Pieces], Diagnosis]:
    """The pieces of two conditions: whole trials if they are enough, and else stretches."""
    samples = first, second
    trials = [pd.factorize(each.design.trial(each.rows))[0] for each in samples]
    counts = np.array([each.max() + 1 for each in trials])
    rows = np.array([len(each.rows) for each in samples])
    lengths = rows / counts
    are_enough = counts.min() > 1 and comb(counts.sum(), counts[0]) >= _ENOUGH_DEALS
    if are_enough and lengths.max() <= _UNLIKE_LENGTHS * lengths.min():
        together = max(min(-(-counts.sum() // _MOST_PIECES), counts.min() // _FEWEST_A_SIDE), 1)
        pieces = [
            pieces_of(each, trial * (count // together) // count, are_trials=True)
            for each, trial, count in zip(samples, trials, counts, strict=True)
        ]
        return pieces, note("units", f"The units are {counts[0]} and {counts[1]} whole trials.")

    length = min(rows.min() / _FEWEST_A_SIDE, rows.sum() / _STRETCHES)
    length = max(length, rows.sum() / (2 * _MOST_PIECES), _LAGS_A_STRETCH * first.factor.order)
    cuts = np.maximum((rows / length).round().astype(int), 1)
    if comb(cuts.sum(), cuts[0]) < _ENOUGH_DEALS / 2:
        raise InputError(
            f"Too few units for any p-value to pass: {rows[0]} and {rows[1]} rows make only "
            f"{cuts[0]} and {cuts[1]} stretches that are long enough.",
            advice="Lower the order, or use more rows.",
            kind="few rows",
        )
    pieces = [pieces_of(each, stretches(each, k)) for each, k in zip(samples, cuts, strict=True)]
    message = f"The units are {cuts[0]} and {cuts[1]} stretches of about {length:.0f} rows."
    if counts.min() == 1:
        return pieces, note("units", message)
    flaw = "too unlike in length" if are_enough else "too few"
    message = (
        f"{counts[0]} and {counts[1]} trials are {flaw} to be the units of a test. {message} So an "
        "edge may differ between these very trials, and yet not between the conditions."
    )
    return pieces, warning("units", message)
