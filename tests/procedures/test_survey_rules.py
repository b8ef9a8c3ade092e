"""The target, slope and combined rules."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse_core import load_case
from mse_core.advice.rule_inputs import change_with_surveys
from mse_core.procedures.observations import Observations
from mse_core.procedures.parameters import parameters_of
from mse_core.procedures.reference_rules import ConstantCatch, NoFishing
from mse_core.procedures.survey_record import SurveyRecord
from mse_core.procedures.survey_rules import CombinedRule, SlopeRule, TargetRule
from mse_core.study.candidates import build_procedure
from tests.support.rules import LEVEL, SLOPE, decision, procedure

CASE = load_case("halibut-2023")
MONITORING = CASE.monitoring
OBSERVED = {name: series.observed for name, series in MONITORING.surveys.items()}


def decide(procedure, observed, previous):
    """Return the TAC of 2024, and the log of the decision."""
    record = SurveyRecord(MONITORING, observed, range(2024, 2025), 1)
    data = Observations(2024, MONITORING, record, np.ones(5, dtype=bool))
    return procedure.decide(data, np.array([float(previous)]))[0], data.working


def procedures(kind):
    ranges = {
        name: (st.integers if p.whole else st.floats)(p.low, p.high)
        for name, p in parameters_of(kind).items()
    }
    return st.builds(
        procedure, st.builds(kind, **ranges), delta_up=st.floats(0, 1), delta_down=st.floats(0, 1)
    )


ANY_RULE = st.one_of(procedures(TargetRule), procedures(SlopeRule), procedures(CombinedRule))
VALUES = st.one_of(st.just(0.0), st.floats(1e-6, 1e6))
GAPPY_SURVEYS = st.dictionaries(
    st.sampled_from(list(OBSERVED)), st.dictionaries(st.integers(2015, 2024), VALUES)
)


def test_the_worked_example():
    tac, log = decide(build_procedure(CASE, "combined"), OBSERVED, 15_156)
    assert (round(tac), log.held) == (15_709, False)
    assert (log.notes["level"][0], log.notes["slope"][0]) == pytest.approx((0.9872, 0.1137), abs=5e-5)


@settings(max_examples=50)
@given(ANY_RULE, GAPPY_SURVEYS, st.floats(0, 1e6), VALUES)
def test_any_surveys_give_a_tac_within_the_limits_that_ignores_later_years(rule, observed, previous, value):
    tac, log = decide(rule, observed, previous)
    assert previous * (1 - rule.constraints.delta_down) <= tac <= previous * (1 + rule.constraints.delta_up)
    if log.held:
        assert tac == previous
    later = {name: observed.get(name, {}) | {2023: value, 2024: value} for name in OBSERVED}
    assert decide(rule, later, previous)[0] == tac


@settings(max_examples=40)
@given(ANY_RULE, st.integers(-300, 300).map(lambda thousandths: thousandths / 1000))
def test_higher_surveys_never_lower_the_tac(rule, trend):
    changes = change_with_surveys(CASE, rule, np.linspace(0.05, 4, 50), trend)
    assert (np.diff(changes) >= -1e-9).all()


@settings(max_examples=15)
@given(ANY_RULE)
def test_replicates_do_not_mix(rule):
    levels = np.array([0.3, 1.0, 2.5])
    alone = [change_with_surveys(CASE, rule, levels[[r]], 0.02)[0] for r in range(3)]
    np.testing.assert_allclose(change_with_surveys(CASE, rule, levels, 0.02), alone, rtol=1e-9)


@pytest.mark.parametrize(("trend", "gain"), [(0.01, 1), (0, 2), (-0.003, 2), (-0.02, 2)])
def test_lambda_goes_by_the_sign_of_the_slope_itself(trend, gain):
    changes = change_with_surveys(CASE, procedure(SlopeRule()), np.linspace(0.5, 2, 20), trend)
    np.testing.assert_allclose(changes, 1 + gain * (trend + 0.0056))


def test_mu_applies_before_the_limit():
    assert change_with_surveys(CASE, procedure(CombinedRule(mu=0.5)), np.ones(1), 0)[0] == pytest.approx(0.9)


def test_one_value_is_a_level_but_not_a_slope():
    observed = {"eu_3m": {2022: 2 * MONITORING.baseline("eu_3m")}}
    assert decide(procedure(CombinedRule(alpha=1, gamma=0.1)), observed, 100)[0] == pytest.approx(105)
    assert decide(procedure(SlopeRule()), observed, 100)[1].held


def test_the_combined_rule_step_by_step():
    rule = CombinedRule(gamma=0.5, alpha=0.6, lambda_down=1.5, x=0.02, mu=0.9)
    by_level, by_slope = 100 * (1 + 0.5 * (LEVEL / 0.6 - 1)), 100 * (1 + 1.5 * (SLOPE - 0.02))
    mean = (by_level + by_slope) / 2
    assert decision(rule, constraints={"delta_up": 0.3, "delta_down": 0.05}) == pytest.approx(
        {
            "level": LEVEL / 0.6,
            "target_tac": by_level,
            "slope": SLOPE,
            "slope_tac": by_slope,
            "mean_tac": mean,
        }
        | {"unlimited_tac": 0.9 * mean, "lowest_tac": 95, "highest_tac": 130, "limit_bound": 1}
        | {"tac": 95, "held": 0}
    )
    assert decision(rule, surveys={}) == {"tac": 100, "held": 1}


@pytest.mark.parametrize(
    ("rule", "tac"),
    [
        (TargetRule(gamma=0.1, gamma_down=0.4, alpha=0.6), 105),
        (TargetRule(gamma=0.1, gamma_down=0.4, alpha=1), 96),
        (TargetRule(gamma=1, alpha=0.6), 110),
        (SlopeRule(lambda_down=0.2, x=0), 100 + 20 * SLOPE),
        (ConstantCatch(70), 70),
        (NoFishing(), 0),
    ],
)
def test_the_tac_of_the_simpler_rules(rule, tac):
    assert decision(rule)["tac"] == pytest.approx(tac)
