"""Plain lists of labels: the trials of one series, or the rows of several."""

import os
from collections.abc import Collection, Sequence
from itertools import chain
from typing import Any, TypeGuard

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.types import Ints
from cvxgranger.data.recording import Recording, diagnosed
from cvxgranger.data.states import MOST_CATEGORIES
from cvxgranger.reading.inputs import Data, as_recording

_FEWEST_STEPS = 3  # with fewer, uneven lists are more likely a broken table than trials
_LONG = 6  # lists shorter than this cannot show whether time runs along them
_FOR_ROWS = "If each list is one time step, pass an array or a frame (time, series)."
_FOR_TRIALS = "If each list is a trial of one series, pass [numpy.array(trial) for trial in data]."


def as_labelled(data: Data) -> Recording:
    """`as_recording` for categories, where a plain list or a string may be a whole trial."""
    if _are_strings(data):
        return _from_strings(data)
    if _are_lists(data):
        return _from_lists(data)
    return as_recording(data)


def as_one_series(data: Data, known: Collection[Any]) -> Recording:
    """New data for a fit of one series, whose `known` labels leave no doubt how to read them."""
    if _are_lists(data) and any(len(item) != 1 for item in data):
        return _trials(data)
    if _are_strings(data) and not set(data) <= set(known) and set("".join(data)) <= set(known):
        return _trials(data)
    return as_recording(data)


def _are_strings(data: Data) -> TypeGuard[Sequence[str]]:
    if not isinstance(data, list | tuple) or not all(isinstance(item, str) for item in data):
        return False
    return not all(map(os.path.isfile, data))


def _are_lists(data: Data) -> TypeGuard[Sequence[Any]]:
    """Lists of single values. Arrays are trials in any case, but may stand among them."""
    if not isinstance(data, list | tuple) or all(isinstance(item, np.ndarray) for item in data):
        return False
    return all(isinstance(item, list | tuple | range | np.ndarray) for item in data) and all(
        pd.api.types.is_scalar(value) for value in chain.from_iterable(data)
    )


def _trials(sequences: Sequence[Any], *diagnoses: Diagnosis) -> Recording:
    values = pd.Series(list(chain.from_iterable(sequences)), dtype=object).infer_objects()
    return diagnosed(Recording(values.to_frame("x0"), tuple(map(len, sequences))), diagnoses)


def _from_strings(strings: Sequence[str]) -> Recording:
    """As labels, strings recur. As sequences they differ, and it is their letters that recur."""
    words, count = set(strings), len(strings)
    text = "".join(words)
    if max(map(len, words)) < 2:
        return as_recording(strings)
    letters, length = len(set(text)), len(text) / len(words)
    # Short numerals are numbers, and mixed characters make identifiers and the names of files.
    spelt = text.isalpha() or (text.isdigit() and length >= 8)
    uses_of_a_letter = len(text) / letters
    rarely_recur = len(words) > min(count / 2, MOST_CATEGORIES)
    varied = rarely_recur and uses_of_a_letter >= (2 if len(words) == count else 4)
    repetitive = text.isalpha() and length >= 5 and letters <= 0.75 * length
    if spelt and (varied or repetitive):
        message = (
            f"Read the {count} strings as trials of one series, with a state for each character. "
            "If each string is one state, pass pandas.Series(data)."
        )
        return _trials(strings, note("reading", message))
    message = (
        f"Read the {count} strings as the rows of one series, with a state for each string. If each "
        "is a trial of characters, pass [numpy.array(list(trial)) for trial in data]."
    )
    return diagnosed(as_recording(strings), [note("reading", message)])


def _from_lists(lists: Sequence[Any]) -> Recording:
    count, lengths = len(lists), [len(item) for item in lists]
    as_trials = f"Read the {count} lists as trials of one series."
    if len(set(lengths)) > 1:
        if sum(lengths) - count < _FEWEST_STEPS:
            return as_recording(lists)
        if lengths.count(width := max(set(lengths), key=lengths.count)) < 0.9 * count:
            return _trials(lists, note("reading", as_trials))
        odd = next(k for k, length in enumerate(lengths) if length != width)
        message = (
            f"{as_trials} Nearly all have {width} values, but list {odd} has {lengths[odd]}. If each "
            "is one time step, fill the short ones with None."
        )
        return _trials(lists, warning("reading", message))

    width = lengths[0]
    codes = _shared_codes(lists) if width > 1 else None
    if codes is None:
        return as_recording([list(item) for item in lists])
    along, down = _dependence(codes[:, :-1], codes[:, 1:]), _dependence(codes[:-1], codes[1:])
    if width > count:  # as rows, these would be more series than time steps
        are_trials = down <= max(along, 0.0)
    else:
        # Series may move together too, but only a sequence forgets with distance.
        far = _dependence(codes[:, : -(width // 2)], codes[:, width // 2 :])
        are_trials = width >= _LONG and along > max(10 * down, 2 * far, 0.0)
    if are_trials:
        return _trials(lists, note("reading", f"{as_trials} {_FOR_ROWS}"))
    message = f"Read the {count} lists as rows, each one time step of {width} series. {_FOR_TRIALS}"
    report = warning if along > max(down, 0.0) or (width >= _LONG and down <= 0) else note
    return diagnosed(as_recording([list(item) for item in lists]), [report("reading", message)])


def _shared_codes(lists: Sequence[Any]) -> Ints | None:
    """Codes [list, place], or None if the values cannot all be states of one series."""
    table = np.array([list(item) for item in lists], dtype=object)
    flat, labels = pd.factorize(table.ravel())
    is_text = {isinstance(label, str) for label in labels}
    measured = any(isinstance(label, float) and not label.is_integer() for label in labels)
    if len(is_text) != 1 or len(labels) > MOST_CATEGORIES or (measured and len(labels) > 12):
        return None
    codes: Ints = flat.reshape(len(lists), -1)
    by_place = sum(len(np.unique(place[place >= 0])) for place in codes.T)
    own_labels = by_place == len(labels) and len(lists) > table.shape[1]
    return None if own_labels else codes


def _dependence(first: Ints, second: Ints) -> float:
    """What BIC gains, for each pair of codes, by letting the second depend on the first."""
    known = (first >= 0) & (second >= 0)
    if not (pairs := np.count_nonzero(known)):
        return 0.0
    joint = np.zeros((first.max() + 1, second.max() + 1))
    np.add.at(joint, (first[known], second[known]), 1 / pairs)
    margins = joint.sum(axis=1), joint.sum(axis=0)
    seen = joint > 0
    information = joint[seen] @ np.log(joint[seen] / np.outer(*margins)[seen])
    df = (np.count_nonzero(margins[0]) - 1) * (np.count_nonzero(margins[1]) - 1)
    return float(2 * information - df * np.log(pairs) / pairs)
