"""The search for the best setting that passes."""

import pytest

from mse_core import Study, find_best, list_cases, load_case
from mse_core.search.sweeps import trial_count
from tests.search.known_answers import CASE, TINY, limit_on_catch, single_run, with_statistics
from tests.support.diagnostics import refused
from tests.support.small_stock import small_case

NARROW = {"catch": (1, 1.0001)}  # rounding leaves two settings to try


@pytest.mark.slow
def test_the_best_catch_is_the_largest_that_passes():
    shares = []
    case = with_statistics(limit_on_catch("most", 640, "at_most"))
    best = find_best(case, TINY, parameters=["catch"], workers=1, progress=shares.append)
    assert best.passes
    assert 635 < best.value <= 640
    assert best.settings == {"catch": pytest.approx(best.value)}
    assert (best.binding, best.fails_on_fresh_draws, best.cautious) == ({}, {}, None)
    assert best.value_on_fresh_draws == best.value == best.tried.catch[0]
    assert len(best.tried) <= trial_count(1)
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)
    assert len(repr(best)) < 300


@pytest.mark.slow
def test_two_parameters_are_searched_together(formula):
    # The catch is 100 + 10 (x − 2)² + 5 n, so it is least at x = 2 and n = 0.
    case = small_case(
        statistics=[CASE.statistics[0], CASE.statistics[1].replace(variable="catch", better="lower")]
    )
    best = find_best(case, formula(), parameters=["x", "n"], statistic="ssb", workers=1)
    assert best.settings == {"x": pytest.approx(2, abs=0.1), "n": 0}


def test_the_best_may_be_the_least_and_keeps_to_whole_numbers_and_the_ranges_given(formula):
    case = small_case(
        statistics=[CASE.statistics[0], CASE.statistics[1].replace(variable="catch", better="lower")]
    )
    best = find_best(case, formula(), parameters={"n": (2, 6)}, statistic="ssb", workers=1)
    assert (best.settings, best.value) == ({"n": 2}, 120)
    assert list(best.tried.n) == [2, 3, 4, 5]


@pytest.mark.parametrize(
    ("options", "binding"),
    [
        ({}, {"least": ["reference set"]}),
        ({"each_om": True}, {"least": ["base", "poor"]}),
        ({"criteria": ["most"]}, {}),
    ],
)
def test_where_nothing_passes_the_nearest_miss_is_given(formula, options, binding):
    # The catch is 110 + 5 n. The sum of the two misses is least where it is 120.
    case = with_statistics(limit_on_catch("most", 120, "at_most"), limit_on_catch("least", 200, "at_least"))
    best = find_best(case, formula().replace(oms=["base", "poor"]), parameters=["n"], workers=1, **options)
    assert (best.passes, best.settings) == (not binding, {"n": 2})
    assert best.binding == best.fails_on_fresh_draws == binding


@pytest.mark.slow
def test_a_best_that_is_too_close_to_call_is_checked_and_comes_with_a_cautious_one():
    best = find_best(CASE, parameters=["catch"], workers=1)
    catches = (best.settings["catch"], best.cautious["catch"], best.cautious["catch"] + 65)
    chosen, cautious, higher = (single_run(Study(), catch).loc["low"] for catch in catches)
    assert (chosen.passed, chosen.too_close) == (True, True)
    assert (cautious.passed, cautious.too_close) == (True, False)
    assert higher.too_close
    assert best.value == best.tried[best.tried.passes].catch.max()
    fresh = single_run(Study(seed=1 ^ 0x5EED), best.settings["catch"])
    assert bool(best.fails_on_fresh_draws) != fresh.passed["low"]


def test_the_check_uses_other_draws():
    best = find_best(CASE, parameters=NARROW, statistic="ssb", workers=1)
    fresh = single_run(Study(seed=1 ^ 0x5EED), best.settings["catch"])
    assert best.value_on_fresh_draws == fresh.value["ssb"] != best.value


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"parameters": []}, "no-parameters"),
        ({"parameters": ["catch"], "statistic": "plain"}, "no-better-direction"),
        ({"parameters": NARROW, "statistic": "absent"}, "statistic-without-value"),
    ],
)
def test_a_search_needs_something_to_vary_and_to_measure(options, code):
    absent = {"id": "absent", "label": "", "variable": "catch", "only_above": 1e9, "better": "higher"}
    case = with_statistics(absent, {"id": "plain", "label": "", "variable": "ssb"})
    with refused(code):
        find_best(case, TINY, workers=1, **options)


def test_a_search_with_the_same_seed_tries_the_same_settings():
    first, second = (
        find_best(CASE, TINY, parameters={"catch": (100, 100.2)}, criteria=[], workers=1) for _ in "12"
    )
    assert first.tried.equals(second.tried)


@pytest.mark.parametrize("name", list_cases())
def test_the_default_objective_counts_closed_years(name):
    case = load_case(name)
    objective = next(
        statistic for statistic in case.statistics if statistic.id == case.headline_statistics[0]
    )
    assert (objective.variable, objective.only_above) == ("catch", None)
