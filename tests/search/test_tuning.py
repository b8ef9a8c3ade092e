"""Tuning one parameter to a target."""

import numpy as np
import pytest

from mse_core import Cmp, Study, UnreachableTarget, list_cases, load_case, run_study, tune
from mse_core.search.tuning import tune_to_bmsy
from mse_core.study.candidates import parameters_in
from tests.search.known_answers import CASE, POOLED, TINY, single_run, with_statistics
from tests.support.diagnostics import refused


def pooled_values(case, study, **settings):
    results = run_study(case, study.replace(cmps=[Cmp(preset=case.default_cmp, settings=settings)]))
    return results.pooled_performance().set_index("statistic").value


@pytest.mark.parametrize(
    ("settings", "name", "target", "right"),
    [
        ({"x": 3}, "x", 122.5, 0.5),  # between the present value and the slider's low end
        ({"x": 3}, "x", 162.5, 4.5),
        ({"x": 3}, "x", 350, 7),  # beyond the slider, on the nearer side
        ({"x": 0}, "x", 350, -3),
        ({"x": 4.5}, "x", 103.6, 2.6),  # in a dip that only a scan finds
        ({"x": 0.2}, "x", 103.6, 1.4),
        ({"x": 1.7}, "x", 103.6, 1.4),
        ({"x": 2.2}, "x", 350, 7),
        ({"x": 2}, "n", 130, 6),
        ({"x": 3, "n": 2}, "n", 110, 0),
        ({"x": 2, "n": 2}, "cut", 80, 30),
    ],
)
def test_tuning_solves_for_the_parameter(formula, settings, name, target, right):
    tuned = tune(CASE, formula(**settings), parameter=name, statistic="catch", target=target)
    assert tuned.value == pytest.approx(right, abs=0.08)
    assert tuned.achieved == pytest.approx(target, rel=0.001)
    assert tuned.tried[tuned.value] == tuned.achieved
    assert list(tuned.tried) == sorted(tuned.tried)


def test_a_step_within_one_percent_is_accepted(formula):
    tuned = tune(CASE, formula(x=3), parameter="n", statistic="catch", target=121)
    assert (tuned.value, tuned.achieved) == (2, 120)


@pytest.mark.parametrize(
    ("target", "named"), [(122, "120, at n 2"), (140, "110 to 135."), (90, "110 to 135.")]
)
def test_an_unreachable_target_gives_the_reachable_range(formula, target, named):
    with refused("unreachable-target", named) as caught:
        tune(CASE, formula(x=3), parameter="n", statistic="catch", target=target)
    assert caught.type is UnreachableTarget
    assert caught.value.reachable == (110, 135)


def test_tuning_needs_a_target_and_a_statistic_with_a_value():
    with refused("target-not-finite"):
        tune(CASE, TINY, parameter="catch", statistic="catch", target=np.nan)
    case = with_statistics({"id": "absent", "label": "", "variable": "catch", "only_above": 1e9})
    with refused("statistic-without-value", "absent"):
        tune(case, TINY, parameter="catch", statistic="absent", target=1)


def test_tuning_uses_the_pooled_set_and_checks_on_other_draws(simulations):
    shares = []
    tuned = tune(CASE, POOLED, parameter="catch", statistic="ssb", target=2800, progress=shares.append)
    assert {run.om.id for run in simulations} == {"base", "rich"}
    ssb = single_run(POOLED, tuned.value).loc["ssb"]
    assert (tuned.achieved, tuned.mc_error) == (ssb.value, ssb.mc_error)
    assert ssb.value == pytest.approx(2800, abs=2.8)
    assert 0 < abs(tuned.on_fresh_draws - tuned.achieved) < 4 * tuned.mc_error
    assert shares[0] == 0 < shares[-1] <= 1


@pytest.mark.parametrize(("catch", "passes"), [(300, True), (900, False)])
def test_tuning_says_whether_the_tuned_cmp_passes(catch, passes):
    tuned = tune(CASE, parameter="catch", statistic="catch", target=catch)
    assert tuned.passes is passes
    assert single_run(Study(), tuned.value).passed["low"] is passes


def test_without_criteria_tuning_gives_no_verdict():
    assert tune(with_statistics(), TINY, parameter="catch", statistic="catch", target=300).passes is None


def test_tuning_to_no_risk_gives_the_largest_catch_that_has_none():
    start = Study(cmps=[Cmp(preset="steady", settings={"catch": 900})])
    tuned = tune(CASE, start, parameter="catch", statistic="low", target=0)
    # The slider moves in steps of 10.
    assert single_run(start, tuned.value).value["low"] == 0 < single_run(start, tuned.value + 5).value["low"]
    safe = Study(cmps=[Cmp(preset="steady", settings={"catch": 20})])
    assert tune(CASE, safe, parameter="catch", statistic="low", target=0).value == 20


def test_a_probability_is_tuned_to_within_half_its_monte_carlo_error():
    # With 40 replicates a probability moves in steps of 0.025, and near 0.5 its error is 0.08.
    tuned = tune(CASE, parameter="catch", statistic="low", target=0.51)
    assert tuned.achieved == 0.5 == single_run(Study(), tuned.value).value["low"]
    # No catch gives a probability above 1, and the error at 1 is 0.
    with refused("unreachable-target", "1.02"):
        tune(CASE, parameter="catch", statistic="low", target=1.02)


@pytest.mark.parametrize(("present", "edge"), [(0, 1), (1.8, 1), (5, 3)])
def test_tuning_to_a_plateau_stops_at_its_nearest_edge(formula, present, edge):
    # The catch is below 110 for x between 1 and 3, so the probability of that is 1 there and 0 elsewhere.
    case = with_statistics(
        {"id": "small", "label": "", "variable": "catch", "below": 110, "summary": "probability"}
    )
    target = 0 if 1 < present < 3 else 1
    tuned = tune(case, formula(x=present), parameter="x", statistic="small", target=target)
    assert tuned.achieved == target
    assert tuned.value == pytest.approx(edge, abs=0.01)


@pytest.mark.parametrize("name", list_cases())
def test_tuning_finds_a_known_setting_of_each_case(name):
    case = load_case(name)
    study = Study(oms=case.default_oms[:1], replicates=50, years=min(len(case.timeline.years), 80))
    parameter = next(iter(parameters_in(case, case.default_cmp).values()))
    statistic = case.headline_statistics[1]
    known = parameter.span[0] + 0.3 * (parameter.span[1] - parameter.span[0])
    target = pooled_values(case, study, **{parameter.name: known})[statistic]
    tuned = tune(case, study, parameter=parameter.name, statistic=statistic, target=target)
    assert tuned.achieved == pytest.approx(target, rel=0.01)


def test_a_count_of_years_can_be_tuned(halibut):
    study = Study(replicates=101)
    assert tune(halibut, study, parameter="mu", statistic="years_f_above_fmsy", target=5).achieved == 5


def test_tuning_to_bmsy_reaches_it_on_other_draws_too(halibut):
    settings = tune_to_bmsy(halibut, Study())
    assert list(settings) == ["mu"]
    assert pooled_values(halibut, Study(), **settings)["b_end_over_bmsy"] == pytest.approx(1, rel=0.001)
    other = pooled_values(halibut, Study(seed=2, replicates=2000), **settings)
    assert other["b_end_over_bmsy"] == pytest.approx(1, rel=0.03)


def test_tuning_to_bmsy_says_why_it_cannot():
    with refused("no-parameters", "Closed"):
        tune_to_bmsy(CASE, TINY.replace(cmps=["closed"]))
    with refused("unreachable-target", "Steady", "BMSY"):
        tune_to_bmsy(CASE, TINY.replace(cmps=[Cmp(preset="steady", settings={"max_tac": 1})]))
