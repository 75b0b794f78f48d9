"""What follows a network, on series in levels and in panels."""

import pandas as pd
import pytest

import cvxgranger as cg
from tests.facts import notes_in, warned


@pytest.fixture
def walks(rng):
    """A change in a moves b by 0.4 of it, one row later."""
    steps = rng.normal(size=(400, 3))
    steps[1:, 1] += 0.4 * steps[:-1, 0]
    return pd.DataFrame(steps.cumsum(axis=0), columns=list("abc"))


def test_the_chosen_model_can_carry_a_change(walks):
    table = cg.find_network(walks).impulse_responses(1, shock="plain", level=None)
    response = table.query("step == 1 and source == 'a' and target == 'b'").response.item()
    assert response == pytest.approx(0.4, abs=0.15)


def test_responses_warn_of_an_order_that_is_too_low(walks):
    fit = cg.fit_var(walks, 1, zeros="none", stability="none")
    with warned("order", ["a", "b"], "'a -> b'.*order=2"):
        fit.impulse_responses(1, level=None)
    enough = cg.fit_var(walks, 2, zeros="none", stability="none")
    assert not enough.variance_decomposition(2).attrs["warnings"]


@pytest.mark.filterwarnings("ignore:Rows")
def test_forecasts_of_wandering_series_are_scored_but_not_tested(walks):
    options = {"model": "var", "order": 2, "zeros": "none", "start": 370, "fits": 1}
    with warned("forecast test", ["a", "b", "c"]):
        table = cg.evaluate_forecasts(walks, stability="none", **options)
    assert table.p_value.isna().all()
    assert table.ratio.notna().all()
    assert cg.evaluate_forecasts(walks, difference=True, **options).p_value.notna().all()


def test_a_panels_forecast_says_that_it_is_of_the_last_unit(rng):
    units = list(rng.normal(size=(3, 40, 2)))
    fit = cg.fit_var(units, 1)
    assert notes_in(fit.forecast(1), "forecast", match="history")
    assert not fit.forecast(1, history=units[0]).attrs["notes"]


@pytest.mark.parametrize("calendar", ["SMS", "BME", "WOM-3FRI"])
def test_forecasts_keep_an_odd_calendar_that_has_a_gap(calendar, rng):
    dates = pd.date_range("2000-01-01", periods=123, freq=calendar)
    frame = pd.DataFrame(rng.normal(size=(120, 2)), dates[:120]).drop(dates[100])
    assert cg.fit_var(frame, 1).forecast(3).time.unique().tolist() == dates[120:].tolist()
