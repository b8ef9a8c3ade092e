"""Survey errors and catchability."""

import math

import pytest

from mse_core import estimate_catchability
from mse_core.dynamics.observation import error_sd
from mse_core.model.operating_model import Survey
from tests.support.diagnostics import refused


def test_a_surveys_errors_add_as_variances():
    assert error_sd(Survey(catchability=[1, 1], timing=0, sd=(0.3, 0), conversion_sd=0.4)) == pytest.approx(
        [0.5, 0.4]
    )


def test_q_and_sigma_come_from_the_years_that_have_both_an_index_and_a_biomass():
    index = {1: 0.1, 2: 8, 3: 0, 4: 5, 5: 5}
    biomass = {1: 0.5, 2: 10, 3: 7, 4: 0}
    assert estimate_catchability(index, biomass) == pytest.approx((0.4, math.log(2), 2))
    with refused("too-few-years"):
        estimate_catchability(index, {1: 2})
