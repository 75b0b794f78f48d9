"""The plan is a function of the facts alone, so each choice can be tried without any data."""

from dataclasses import replace

import pytest

from cvxgranger.hazards.redundancy import Dependence
from cvxgranger.network.facts import Facts
from cvxgranger.network.plan import plan

NAMES = tuple("abcd")
CLEAN = Facts(family="var", remedies={"season": 12}, lags={"order": 2}, names=NAMES, rows=400)
ALL = frozenset(NAMES)
MANY = {"names": tuple("abcdefghijkl"), "seasonal_lags": "instead"}


@pytest.mark.parametrize(
    ("facts", "model", "expected"),
    [
        (
            {},
            "var",
            {"order": 2, "season": 12, "test": "robust", "placebo": "calibrate", "zeros": None},
        ),
        ({"rows": 30}, "var", {"test": None}),
        ({"rows": 30, "hazards": {"outliers": ALL}}, "var", {"test": "robust"}),
        ({"rows": 7}, "sparse-var", {"max_order": 2, "order": None, "gamma": 0}),
        ({"hazards": {"unit root": ALL}}, "var", {"integration": 1, "zeros": "none"}),
        ({"hazards": {"unit root": ALL}, "rows": 100}, "var", {"integration": 1, "zeros": None}),
        ({"hazards": {"filtering": frozenset("ab")}}, "var", {"zeros": "none"}),
        ({"hazards": {"filtering": frozenset("a")}}, "var", {"zeros": None}),
        ({"seems_mixed": True}, "var", {"test": "reversed", "zeros": "none"}),
        ({"dependence": Dependence("", NAMES[:3], True, True, "")}, "var", {"pairwise": True}),
        (MANY, "sparse-var", {"seasonal_lags": "instead", "stability": "none"}),
        (
            MANY | {"hazards": {"filtering": frozenset(MANY["names"])}},
            "var",
            {"seasonal_lags": None},
        ),
        ({"family": "mtd"}, "mtd", {"test": "robust", "zeros": "test"}),
        ({"family": "mixed"}, "mixed", {"test": None, "placebo": "calibrate"}),
    ],
)
def test_each_fact_has_its_consequence(facts, model, expected):
    planned = plan(replace(CLEAN, **facts))
    assert planned.model == model
    assert {name: planned.arguments.get(name) for name in expected} == expected
