"""The artificial data that show how a rule responds are what they claim to be."""

import numpy as np
import pytest

from mse_core.advice.rule_inputs import advice_with_estimate, change_with_surveys
from mse_core.procedures.biomass_rules import FixedFraction, HockeyStickRule
from mse_core.procedures.reference_rules import ConstantCatch
from mse_core.procedures.survey_rules import SlopeRule, TargetRule
from tests.support.rules import procedure
from tests.support.small_stock import STOCK, small_case, small_om

MONITORING = {
    "surveys": {"rv": {"name": "RV", "sigma": 1, "observed": {2019: 7}}},
    "reference_years": [2019, 2019],
    "harvest_rate": {"centre": 0, "coefficients": (0, 0, 0.01), "maximum": 1},
}
CASE = small_case(
    oms={"base": small_om(surveys={"rv": {"catchability": [1] * 4, "timing": 0, "sd": 0}})},
    monitoring=MONITORING,
)
LEVELS = np.array([0.5, 1.2])


def test_the_surveys_have_the_level_and_the_trend_asked_for():
    assert change_with_surveys(CASE, procedure(TargetRule(gamma=0.1, alpha=1)), LEVELS, 0.3) == pytest.approx(
        [0.95, 1.02]
    )
    assert change_with_surveys(CASE, procedure(SlopeRule(x=0)), LEVELS, 0.04) == pytest.approx([1.04, 1.04])


@pytest.mark.parametrize(("catches", "previous"), [((100, 200, 300), 300), ((), 1), ((0,), 1)])
def test_the_change_is_from_the_last_fixed_catch(catches, previous):
    case = CASE.replace(timeline=CASE.timeline.replace(fixed_catches=catches))
    assert change_with_surveys(case, procedure(ConstantCatch(60)), LEVELS, 0) == pytest.approx(60 / previous)


@pytest.mark.parametrize("of", ["ssb", "exploitable_biomass"])
def test_the_starting_stock_is_scaled_to_the_estimate(of):
    om = small_om(
        {"m_before_spawning": 0.4, "weight": [[0.4, 1, 2, 3], [0.6, 1.4, 2, 4]]}, estimate={"of": of, "sd": 0}
    )
    n, m, maturity, weight, selectivity = (
        np.array(STOCK[name])
        for name in ("numbers", "natural_mortality", "maturity", "weight", "selectivity")
    )
    counted = maturity * np.exp(-0.4 * m) if of == "ssb" else [0, 1, 1, 1]
    f, estimates = 0.2 * selectivity / 0.85, np.array([500.0, 4000])
    catch = (n * weight) @ (f / (f + m) * (1 - np.exp(-f - m)))
    found = advice_with_estimate(CASE, om, procedure(HockeyStickRule(f_target=0.2)), estimates, None)
    assert found["tac"] == pytest.approx(catch * estimates / ((n * weight) @ counted))
    assert list(found["estimate"]) == list(estimates)


def test_each_estimate_goes_with_its_own_temperature():
    found = advice_with_estimate(
        CASE, CASE.oms["base"], procedure(FixedFraction()), np.array([500.0, 4000]), np.array([2.0, 5])
    )
    assert found["ofl"] == pytest.approx([0.04 * 500, 0.25 * 4000])
