"""Statistics against their limits, and CMPs against each other."""

import numpy as np
import pytest

from mse_core.model.statistic import Criterion, Statistic
from mse_core.performance.criteria import Score, dominated, judge
from mse_core.performance.statistics import Outcome, sample, summarise
from tests.support.small_stock import small_case
from tests.support.statistics import trajectories


@pytest.mark.parametrize(
    ("events", "passed", "too_close"),
    [(200, True, False), (240, True, True), (250, True, True), (265, False, True), (300, False, False)],
)
def test_a_result_near_its_threshold_is_too_close_to_call(events, passed, too_close):
    rows = np.tile(np.arange(1000), (3, 1))
    statistic = Statistic(
        id="s",
        label="",
        variable="catch",
        summary="probability",
        below=events,
        criterion=Criterion(limit=0.25),
    )
    score = judge(statistic, lambda s: summarise(s, [sample(s, trajectories(rows))], [1], 80))
    assert (score.passed, score.too_close) == (passed, too_close)


def exactly(value):
    return Outcome(value, 0, (value, value))


@pytest.mark.parametrize(
    ("definition", "criterion", "value", "excess"),
    [
        ({"summary": "probability", "below": 1}, {"limit": 0.25}, 0.4, 0.15),
        ({"summary": "percent", "below": 1}, {"limit": 25}, 10, -0.15),
        ({"summary": "years_at_risk", "over_years": "each", "below": 1}, {"limit": 2}, 7, 0.25),
        ({}, {"limit": 400, "direction": "at_least"}, 300, 0.25),
        ({}, {"limit": 0}, 3, 3),
    ],
)
def test_a_miss_is_measured_on_a_scale_common_to_all_criteria(definition, criterion, value, excess):
    statistic = Statistic(id="s", label="", variable="catch", criterion=criterion, **definition)
    score = judge(statistic, lambda _: exactly(value))
    assert (score.excess, score.passed) == (pytest.approx(excess), excess < 0)


def test_a_statistic_without_a_criterion_or_a_value_has_no_verdict():
    plain = Statistic(id="s", label="", variable="catch")
    score = judge(plain, lambda _: exactly(5))
    assert score == Score(plain, exactly(5))
    assert score.excess == 0
    assert judge(plain.replace(criterion={"limit": 1}), lambda _: None) is None


@pytest.mark.parametrize(("status", "limit"), [(0.79, 0.1), (0.8, 0.25)])
def test_a_stock_that_starts_depleted_gets_the_stricter_limit(status, limit):
    criterion = {"limit": 0.25, "when_depleted": {"below": 0.8, "limit": 0.1}}
    statistic = Statistic(id="s", label="", variable="catch", criterion=criterion)
    score = judge(statistic, lambda asked: exactly(0.2 if asked is statistic else status))
    assert (score.limit, score.passed) == (limit, limit > 0.2)


def test_an_option_is_dominated_by_one_that_ties_on_one_statistic_and_wins_on_the_other():
    catch, risk, plain = (
        Statistic(id="s", label="", variable="catch", better=better) for better in ("higher", "lower", None)
    )
    values = [(10, 0.1), (10, 0.2), (9.9, 0.1), (12, 0.3), (12, 0.3)]
    assert list(dominated(values, (catch, risk))) == [False, True, True, False, False]
    assert not dominated(values, (catch, plain)).any()


def test_a_verdict_that_is_withheld_is_a_clear_failure_with_the_same_value():
    plain = Statistic(id="s", label="", variable="catch")
    close = Score(plain, exactly(1), 1, passed=True, too_close=True)
    assert close.without_verdict() == Score(
        plain, exactly(1), 1, passed=False, too_close=False, withheld=True
    )
    assert Score(plain, exactly(1)).without_verdict() == Score(plain, exactly(1))


def test_dominance_follows_each_statistics_better_direction(halibut):
    by_id = {statistic.id: statistic for statistic in halibut.statistics}
    values = [(10, 0.1), (9, 0.2), (12, 0.3), (10, 0.1)]
    assert list(dominated(values, (by_id["catch_long"], by_id["aav_long"]))) == [False, True, False, False]


def test_dominance_needs_more_than_monte_carlo_error_on_each_statistic():
    catch, stock, _risk = small_case().statistics
    values, errors = [(20_800, 1.04), (21_400, 1.07), (19_000, 0.9)], [(130, 0.012)] * 3
    assert list(dominated(values, (catch, stock))) == [True, False, True]
    assert list(dominated(values, (catch, stock), errors)) == [False, False, True]
