"""What a rule can see, on data that can be followed by hand."""

import math

import numpy as np
import pytest

from mse_core.model.survey_data import SurveyData
from mse_core.procedures.observations import NoUsableData, Observations
from mse_core.procedures.survey_record import SurveyRecord
from tests.support.diagnostics import refused
from tests.support.rules import LEVEL, MONITORING, SLOPE, observations


def test_a_level_counts_zeros_and_a_trend_does_not():
    data = observations()
    assert (data.combined_index(3), data.trend()) == pytest.approx((LEVEL, SLOPE))
    assert data.combined_index(1, alpha=2) == pytest.approx((0.8 * 1.5 + 0.2 * 1) / 2)
    assert data.trend(2) == pytest.approx(math.log(3))
    only_b = observations(in_use=(False, True))
    assert (only_b.combined_index(3), only_b.trend()) == pytest.approx((0.5, math.log(2) / 3))


def test_a_window_reaches_back_ten_years_at_most():
    data = observations({"a": {2011: 900, 2012: 900, 2013: 30, 2025: 900}})
    assert data.combined_index(10) == pytest.approx(3)
    for window in (0, 11):
        with refused("invalid-window", window):
            data.combined_index(window)


def test_the_working_shows_how_each_survey_was_used():
    data = observations(biomass=1.0)
    working = data.working
    data.combined_index(3, alpha=2)
    use = working.survey_uses["level"]
    np.testing.assert_allclose(use.values[..., 0] * use.usable, [[10, 0], [5, 0], [15, 0.5]], atol=1e-9)
    np.testing.assert_allclose(use.weights.within, [[1 / 30, 1], [1 / 30, 0], [1 / 30, 1]])
    assert (*use.weights.between, use.scale, working.forecast_catch) == (0.8, 0.2, 0.5, False)
    data.catch_at(np.ones(1))
    data.trend(2)
    assert working.forecast_catch
    assert list(working.survey_uses["trend"].weights.between) == [1, 0]


def test_temperature_is_the_mean_of_the_recent_years_that_were_measured():
    assert observations(degrees=[9, 1, 2, 6]).temperature() == 3
    assert observations(degrees=[9, 1, np.nan, 6]).temperature() == 3.5
    assert observations(degrees=[4]).temperature(5) == 4


def test_data_that_do_not_exist_cannot_be_had():
    blind = observations({}, in_use=(), monitoring=SurveyData())
    for ask in (
        blind.biomass_estimate,
        blind.temperature,
        blind.trend,
        lambda: blind.catch_at(np.ones(1)),
        observations(degrees=[np.nan]).temperature,
    ):
        with pytest.raises(NoUsableData):
            ask()
    with refused("no-harvest-rate-curve"):
        blind.sustainable_rate(np.ones(1))


def test_a_simulated_survey_enters_both_the_level_and_the_trend():
    record = SurveyRecord(MONITORING, {"a": {2021: 1, 2022: 1}}, range(2024, 2025), 1)
    record.set(record.rows(2022, 1), np.full((1, 2, 1), 30.0))
    data = Observations(2024, MONITORING, record, np.ones(2, dtype=bool))
    assert (data.combined_index(1), data.trend(2)) == pytest.approx((3, math.log(30)))
