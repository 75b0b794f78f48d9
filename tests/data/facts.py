"""Tell a refusal or a warning by its facts. Its words matter only for the values that they give."""

from contextlib import contextmanager

import pytest

import cvxgranger as cg
from cvxgranger.data.recording import diagnoses_of


@contextmanager
def refused(kind, series=(), match=None, remedy=None):
    with pytest.raises(cg.InputError, match=match) as caught:
        yield caught
    error = caught.value
    assert (error.kind, error.series, error.remedy) == (kind, tuple(series), remedy), error


def warnings_of(recording):
    return [each for each in diagnoses_of(recording) if not each.handled]


def doubts_of(recording):
    """Each warning as (kind, *series)."""
    return [(each.kind, *each.series) for each in warnings_of(recording)]
