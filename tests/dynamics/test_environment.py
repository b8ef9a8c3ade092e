"""The temperature cycle."""

import numpy as np
import pytest

from mse_core.dynamics import environment as climate
from mse_core.dynamics.parameters import parameters_of
from mse_core.model.survey_data import HarvestRateCurve
from tests.dynamics.cohort import CLIMATE
from tests.support.small_stock import small_om


def environment_of(**keys):
    return parameters_of(small_om(environment=CLIMATE | keys)).environment


@pytest.mark.parametrize(
    ("changes", "wave"),
    [
        ({}, [2, 2, -2, -2, -2, -2]),
        ({"shape": "gradual"}, [2, 2, 1, 0, -1, -2]),
        ({"shape": "sine", "warm_years": 3, "cold_years": 3}, [1, 2, 1, -1, -2, -1]),
    ],
)
def test_temperature_relaxes_toward_its_wave(changes, wave):
    environment = environment_of(**changes, sd=0.5, autocorrelation=0.6)
    shocks = np.random.default_rng(0).normal(size=(12, 2))
    expected = [wave[0] + 0.5 * shocks[0]]
    for year in range(1, 12):
        expected.append(0.6 * expected[-1] + 0.4 * wave[year % 6] + 0.8 * 0.5 * shocks[year])
    np.testing.assert_allclose(climate.temperature(environment, shocks), 10 + np.array(expected))


def test_a_year_is_cooling_if_it_is_colder_than_some_years_before():
    cooling = climate.is_cooling(environment_of(amplitude=0.1, cooling_years=1), 9)
    assert list(np.flatnonzero(cooling)) == [2, 8]


@pytest.mark.parametrize(("constant", "coldest"), [(0.1, 0.06), (0.01, 0)])
def test_the_sustainable_rate_never_rises_as_the_sea_cools(constant, coldest):
    # The parabola turns 2 degrees below the centre.
    curve = HarvestRateCurve(centre=15, coefficients=(constant, 0.04, 0.01), maximum=0.3)
    rates = climate.sustainable_rate(curve, np.array([5.0, 13, 15, 17, 25]))
    assert rates == pytest.approx([coldest, coldest, constant, constant + 0.12, 0.3])


def test_a_blend_moves_from_cold_to_warm_and_no_further():
    blend = {"intercept": -2, "slope": 0.25, "warm": (10, 20, 1, 1), "cold": (2, 4, 1, 1)}
    values = climate.blended(environment_of(weight=blend).weight, np.array([[0.0, 9], [12, 30]]))
    assert values[:, :2].tolist() == [[[2, 4], [4, 8]], [[10, 10], [20, 20]]]
    nested = environment_of(weight={"intercept": 0.5, "slope": 0, "warm": blend, "cold": blend}).weight
    assert climate.blended(nested, np.array([[9.0]]))[:, :2].tolist() == [[[4], [8]]]
