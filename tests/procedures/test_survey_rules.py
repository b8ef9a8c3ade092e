import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse_core import load_case
from mse_core.advice.response import change_with_surveys
from mse_core.procedures.observations import DecisionLog, Observations
from mse_core.procedures.parameters import parameters_of
from mse_core.procedures.registry import decide
from mse_core.procedures.survey_record import SurveyRecord
from mse_core.procedures.survey_rules import CombinedRule, SlopeRule, TargetRule
from mse_core.study.candidates import build_procedure

CASE = load_case("halibut-2023")
MONITORING = CASE.monitoring
OBSERVED = {name: series.observed for name, series in MONITORING.surveys.items()}


def seeing(observed, year=2024, working=None):
    record = SurveyRecord(MONITORING, observed, range(year, year + 1), 1)
    return Observations(year, MONITORING, record, np.ones(5, dtype=bool), working=working)


def rules(kind):
    ranges = {
        name: (st.integers if p.whole else st.floats)(p.low, p.high)
        for name, p in parameters_of(kind).items()
    }
    return st.builds(kind, **ranges)


ANY_RULE = st.one_of(rules(TargetRule), rules(SlopeRule), rules(CombinedRule))
VALUES = st.one_of(st.just(0.0), st.floats(1e-6, 1e6))
GAPPY_SURVEYS = st.dictionaries(
    st.sampled_from(list(OBSERVED)), st.dictionaries(st.integers(2015, 2024), VALUES)
)


def test_the_worked_example():
    working = DecisionLog()
    seen = seeing(OBSERVED, working=working)
    tac, held = decide(build_procedure(CASE, "combined", {}), seen, np.array([15_156.0]))
    notes = working.notes
    assert (round(tac[0]), held) == (15_709, False)
    assert (notes["level"][0], notes["slope"][0]) == pytest.approx((0.9872, 0.1137), abs=5e-5)


@given(ANY_RULE, GAPPY_SURVEYS, st.floats(0, 1e6))
def test_any_surveys_give_a_finite_tac_within_the_limits(rule, observed, previous):
    (tac,), held = decide(rule, seeing(observed), np.array([previous]))
    assert previous * (1 - rule.delta_down) <= tac <= previous * (1 + rule.delta_up)
    assert not held or tac == previous


@given(ANY_RULE, GAPPY_SURVEYS, VALUES)
def test_surveys_after_the_lag_are_not_seen(rule, observed, value):
    later = {name: observed.get(name, {}) | {2023: value, 2024: value} for name in OBSERVED}
    assert decide(rule, seeing(later), np.ones(1)) == decide(rule, seeing(observed), np.ones(1))


@given(ANY_RULE, st.integers(-300, 300).map(lambda thousandths: thousandths / 1000))
def test_higher_surveys_never_lower_the_tac(rule, trend):
    changes = change_with_surveys(CASE, rule, np.linspace(0.05, 4, 50), trend)
    assert (np.diff(changes) >= -1e-9).all()


@given(ANY_RULE)
def test_replicates_do_not_mix(rule):
    levels = np.array([0.3, 1.0, 2.5])
    alone = [change_with_surveys(CASE, rule, levels[[r]], 0.02)[0] for r in range(3)]
    np.testing.assert_allclose(change_with_surveys(CASE, rule, levels, 0.02), alone, rtol=1e-9)


@pytest.mark.parametrize(("trend", "gain"), [(0.01, 1), (0, 2), (-0.003, 2), (-0.02, 2)])
def test_lambda_goes_by_the_sign_of_the_slope_itself(trend, gain):
    changes = change_with_surveys(CASE, SlopeRule(), np.linspace(0.5, 2, 20), trend)
    np.testing.assert_allclose(changes, 1 + gain * (trend + 0.0056))


def test_mu_applies_before_the_limit():
    assert change_with_surveys(CASE, CombinedRule(mu=0.5), np.ones(1), 0)[0] == pytest.approx(0.9)


def test_one_value_is_a_level_but_not_a_slope():
    seen = seeing({"eu_3m": {2022: 2 * MONITORING.baseline("eu_3m")}})
    assert decide(CombinedRule(alpha=1, gamma=0.1), seen, np.array([100.0]))[0] == pytest.approx(105)
    assert decide(SlopeRule(), seen, np.array([100.0]))[1]
