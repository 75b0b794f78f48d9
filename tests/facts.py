"""Tell a refusal, a warning or a note by its facts. Words matter only for the values that they give."""

import re
import warnings
from contextlib import contextmanager
from functools import partial

import pandas as pd
import pytest

import cvxgranger as cg
from cvxgranger._base.diagnosis import messages
from cvxgranger._base.errors import cause_of
from cvxgranger.data.recording import diagnoses_of
from cvxgranger.models.table_notes import diagnoses_in


def _all_of(result):
    if isinstance(result, cg.Recording):
        return diagnoses_of(result)
    if not isinstance(result, pd.DataFrame):
        return result.diagnoses.itertuples()
    said = diagnoses_in(result)  # a user reads them in the attrs
    assert result.attrs["notes"] == messages(said)
    assert result.attrs["warnings"] == messages(each for each in said if not each.handled)
    return said


def _agrees(diagnosis, kind=None, series=None, match="", **facts):
    return (
        kind in (None, diagnosis.kind)
        and (series is None or tuple(series) == diagnosis.series)
        and re.search(match, diagnosis.message)
        and all(getattr(diagnosis, name) == value for name, value in facts.items())
    )


def said_by(result, kind=None, series=None, match="", **facts):
    """The diagnoses of a fit, a recording or a table that have every fact that is given."""
    return [each for each in _all_of(result) if _agrees(each, kind, series, match, **facts)]


warnings_in = partial(said_by, handled=False)
notes_in = partial(said_by, handled=True)


def doubts_of(result):
    """Each warning as (kind, *series)."""
    return [(each.kind, *each.series) for each in warnings_in(result)]


def kinds_of_doubt(result):
    return {each.kind for each in warnings_in(result)}


def repeated(fit, data):
    """What the call gives that find_network prints as its last note."""
    (call,) = notes_in(fit, "call")
    assert call.message == fit.notes[-1]
    return eval(call.message[call.message.index("cg.") :], {"cg": cg, "data": data})


@contextmanager
def refused(kind, series=(), match=None, remedy=None):
    """Unless they are given, the error must have no series and no remedy."""
    with pytest.raises(cg.InputError, match=match) as caught:
        yield caught
    error = caught.value
    found = error.kind, error.series, error.remedy
    assert found == (kind, tuple(series), remedy), (*found, error)


@contextmanager
def warned(kind, series=None, match="", **facts):
    """As `pytest.warns`, it passes on the warnings that are not the one expected."""

    def expected(raised):
        return hasattr(raised, "_cause") and _agrees(cause_of(raised), kind, series, match, **facts)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    others = [each for each in caught if not expected(each.message)]
    assert len(others) < len(caught), f"No such warning among {[each.message for each in caught]}"
    for each in others:
        warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
