"""Searches on a small case whose answers are known: under a constant catch, the mean catch is the setting."""

from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
import pytest

from mse_core import (
    Cmp,
    InputError,
    Study,
    UnreachableTarget,
    find_best,
    parameter,
    register_procedure,
    run_study,
    sweep,
    tune,
)
from mse_core.procedures.registry import RULE_TYPES
from mse_core.runtime.executor import open_executor
from mse_core.search import trials
from mse_core.search.optimising import trial_count
from mse_core.search.sweeps import axis_values
from mse_core.study.candidates import parameter_in
from mse_core.study.plan import Plan
from tests.support.small_stock import small_case

CASE = small_case()
POOLED = Study(oms=["base", "rich", "poor"], weights={"base": 3})


@dataclass(frozen=True)
class Formula:
    """Its TAC, and so its mean catch, is 100 + 10 × (x − 2)² + 5 n, less `cut`."""

    x: float = parameter(3, -50, 50, span=(0, 5))
    n: int = parameter(0, 0, 6)
    cut: float | None = parameter(None, 0, 100, when_off="none")

    def __post_init__(self):
        if self.n == 6 and self.x > 2:
            raise InputError("n may be 6 only while x is 2 or less.")

    def advise(self, seen, previous_tac):
        return 100 + 10 * (self.x - 2) ** 2 + 5 * self.n - (self.cut or 0)


@pytest.fixture
def formula():
    """Gives a study of the rule above, with one replicate of three years."""
    with patch.dict(RULE_TYPES):
        register_procedure("formula", "Formula", needs=())(Formula)
        yield lambda **settings: Study(cmps=[Cmp(preset="formula", settings=settings)], replicates=1, years=3)


def single_run(study, catch):
    results = run_study(CASE, study.replace(cmps=[Cmp(preset="steady", settings={"catch": catch})]))
    return results.pooled_performance().set_index("statistic")


def test_a_sweep_is_scored_afresh_when_the_weights_or_the_criteria_change(simulations):
    def swept(**changes):
        return sweep(CASE, POOLED.replace(**changes), grid={"catch": [500]}, each_om=False, workers=1).iloc[0]

    base, rich = (single_run(Study(oms=[om]), 500).value["low"] for om in ("base", "rich"))
    assert base > rich
    for share in (0.75, 0.25):
        pooled = swept(weights={"base": share, "rich": 1 - share}).low
        assert pooled == pytest.approx(share * base + (1 - share) * rich)
    assert [swept(criteria={"low": {"limit": limit}}).passes for limit in (0, 1)] == [False, True]


def test_a_sweep_that_is_repeated_is_not_run_again(simulations):
    shares = []
    first = sweep(CASE, grid={"catch": [100, 200]}, workers=1)
    with patch.object(trials, "score_table", wraps=trials.score_table) as scored:
        second = sweep(CASE, grid={"catch": [100, 200, 300, 400]}, workers=1, progress=shares.append)
    assert scored.call_count == 2 and second[:2].equals(first) and (shares[0], shares[-1]) == (0.5, 1)


def test_a_point_passes_on_every_om_or_on_the_pooled_set():
    study = POOLED.replace(criteria={"catch": {"limit": 100}})

    def failures(**options):
        table = sweep(CASE, study, grid={"catch": [0, 400, 900]}, workers=1, **options)
        assert list(table.passes) == [not names for names in table.fails]
        return list(table.fails)

    assert single_run(study, 400).passed["low"] and not single_run(Study(oms=["poor"]), 400).passed["low"]
    assert failures() == ["catch", "low", "low"]
    assert failures(each_om=False) == ["catch", "", "low"]
    assert failures(criteria=["catch"]) == ["catch", "", ""]


def test_a_sweep_tries_every_allowed_combination_on_top_of_the_studys_settings(formula):
    table = sweep(CASE, formula(cut=1), grid={"x": [0, 3], "n": [1, 6]}, workers=1)
    assert table[["x", "n", "catch"]].to_numpy().tolist() == [[0, 1, 144], [0, 6, 169], [3, 1, 114]]
    for grid, named in (
        ({"x": [3], "n": [6]}, "no point"),
        ({}, "no point"),
        ({"n": [1, 7]}, "from 0 to 6"),
        ({"x": [0] * 501, "n": [0] * 500}, "250,500"),
    ):
        with pytest.raises(InputError, match=named):
            sweep(CASE, formula(), grid=grid, workers=1)


def test_the_steps_of_a_grid(formula):
    x, n = (parameter_in(CASE, "formula", name) for name in ("x", "n"))
    assert axis_values(x, 0, 1, 4) == [0, 0.33333, 0.66667, 1] and axis_values(x, -1, 1, 2) == [-1, 1]
    assert axis_values(n, 1, 3, 7) == [1, 2, 3]
    for low, high, steps, named in (
        (0, 1, 1, "at least 2"),
        (1, 1, 3, "lower number"),
        (0, 1, 10**6, "limit"),
    ):
        with pytest.raises(InputError, match=named):
            axis_values(x, low, high, steps)
    with pytest.raises(InputError, match="lower number"):
        axis_values(parameter_in(CASE, "formula", "cut"), "off", 5, 3)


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
    assert tuned.value == pytest.approx(right, abs=0.08) and tuned.achieved == pytest.approx(
        target, rel=0.001
    )
    assert tuned.tried[tuned.value] == tuned.achieved and list(tuned.tried) == sorted(tuned.tried)


def test_tuning_takes_a_step_that_is_within_one_percent_and_no_other(formula):
    def tuned(target):
        return tune(CASE, formula(x=3), parameter="n", statistic="catch", target=target)

    assert (tuned(121).value, tuned(121).achieved) == (2, 120)
    for target, ending in (
        (122, "110 to 135, but jumps .* 120, at n 2"),
        (140, "110 to 135"),
        (90, "110 to 135"),
    ):
        with pytest.raises(
            UnreachableTarget, match=rf"With n from 0 to 5 it ranges from {ending}\.$"
        ) as caught:
            tuned(target)
        assert caught.value.reachable == (110, 135)
    with pytest.raises(InputError, match="target must be a number"):
        tuned(np.nan)


def test_tuning_uses_the_pooled_set_and_checks_on_other_draws(simulations):
    shares = []
    tuned = tune(CASE, POOLED, parameter="catch", statistic="ssb", target=2800, progress=shares.append)
    ssb = single_run(POOLED, tuned.value).loc["ssb"]
    assert (tuned.achieved, tuned.mc_error) == (ssb.value, ssb.mc_error) and ssb.value == pytest.approx(
        2800, abs=2.8
    )
    assert 0 < abs(tuned.on_fresh_draws - tuned.achieved) < 4 * tuned.mc_error
    assert shares[0] == 0 < shares[-1] <= 1


def test_tuning_to_no_risk_gives_the_largest_catch_that_has_none():
    start = Study(cmps=[Cmp(preset="steady", settings={"catch": 900})])
    tuned = tune(CASE, start, parameter="catch", statistic="low", target=0)
    # The slider moves in steps of 10.
    assert single_run(start, tuned.value).value["low"] == 0 < single_run(start, tuned.value + 5).value["low"]
    safe = Study(cmps=[Cmp(preset="steady", settings={"catch": 20})])
    assert tune(CASE, safe, parameter="catch", statistic="low", target=0).value == 20


TINY = Study(replicates=1, years=3)


def test_the_best_catch_is_the_largest_that_passes():
    capped = {
        "id": "most",
        "label": "",
        "variable": "catch",
        "criterion": {"limit": 640, "direction": "at_most"},
    }
    case, shares = small_case(statistics=[*CASE.statistics[:2], capped]), []
    best = find_best(case, TINY, parameters=["catch"], workers=1, progress=shares.append)
    assert best.passes and 635 < best.value <= 640 and best.settings == {"catch": pytest.approx(best.value)}
    assert (best.binding, best.fails_on_fresh_draws, best.cautious) == ({}, {}, None)
    assert best.value_on_fresh_draws == best.value == best.tried.catch[0]
    assert (
        len(best.tried) <= trial_count(1) and shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1)
    )


def test_the_best_may_be_the_least_and_keeps_to_whole_numbers_and_the_ranges_given(formula):
    case = small_case(
        statistics=[CASE.statistics[0], CASE.statistics[1].replace(variable="catch", better="lower")]
    )
    best = find_best(case, formula(), parameters={"n": (2, 6)}, statistic="ssb", workers=1)
    assert (best.settings, best.value) == ({"n": 2}, 120) and list(best.tried.n) == [2, 3, 4, 5]


def test_where_nothing_passes_the_nearest_miss_is_given(formula):
    # The catch is 110 + 5 n. Together the two misses are least where it is 120.
    marks = [
        {"id": "most", "label": "", "variable": "catch", "criterion": {"limit": 120, "direction": "at_most"}},
        {
            "id": "least",
            "label": "",
            "variable": "catch",
            "criterion": {"limit": 200, "direction": "at_least"},
        },
    ]
    case, study = (
        small_case(statistics=[*CASE.statistics[:2], *marks]),
        formula().replace(oms=["base", "poor"]),
    )
    for options, oms in (({}, ["base", "poor"]), ({"each_om": False}, ["reference set"])):
        best = find_best(case, study, parameters=["n"], workers=1, **options)
        assert (best.passes, best.settings) == (False, {"n": 2})
        assert best.binding == best.fails_on_fresh_draws == {"least": oms}
    assert find_best(case, study, parameters=["n"], criteria=["most"], workers=1).passes


def test_a_best_that_is_too_close_to_call_comes_with_a_cautious_one():
    best = find_best(CASE, parameters=["catch"], workers=1)
    chosen, cautious, bolder = (
        single_run(Study(), catch).loc["low"]
        for catch in (best.settings["catch"], best.cautious["catch"], best.cautious["catch"] + 65)
    )
    assert (
        chosen.passed and chosen.too_close and cautious.passed and not cautious.too_close and bolder.too_close
    )


def test_a_search_needs_something_to_vary_and_to_measure():
    absent = {"id": "absent", "label": "", "variable": "catch", "only_above": 1e9, "better": "higher"}
    case = small_case(statistics=[*CASE.statistics, absent, {"id": "plain", "label": "", "variable": "ssb"}])
    for options, named in (
        ({"parameters": []}, "at least one parameter"),
        ({"parameters": ["catch"], "statistic": "plain"}, "no better direction"),
        ({"parameters": {"catch": (1, 1.0001)}, "statistic": "absent"}, "does not apply"),
    ):
        with pytest.raises(InputError, match=named):
            find_best(case, TINY, workers=1, **options)
    with pytest.raises(InputError, match="does not apply"):
        tune(case, TINY, parameter="catch", statistic="absent", target=1)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_criterion_that_could_not_be_measured_is_not_met():
    absent = {"id": "absent", "label": "", "variable": "fbar", "only_above": 9, "criterion": {"limit": 1}}
    case = small_case(statistics=[*CASE.statistics[:2], absent])
    best = find_best(case, TINY, parameters={"catch": (1, 1.0001)}, workers=1)
    assert (best.passes, best.binding) == (False, {"absent": ["base"]})


def test_a_chance_is_tuned_to_within_half_its_monte_carlo_error():
    # With 40 futures a chance moves in steps of 0.025, and near 0.5 its error is 0.08.
    tuned = tune(CASE, parameter="catch", statistic="low", target=0.51)
    assert tuned.achieved == 0.5 == single_run(Study(), tuned.value).value["low"]
    # No catch on the slider or beyond gives a chance above 1, whose error is 0.
    with pytest.raises(UnreachableTarget, match=r"A low of 1\.02 cannot be reached"):
        tune(CASE, parameter="catch", statistic="low", target=1.02)


@pytest.mark.parametrize(("present", "edge"), [(0, 1), (1.8, 1), (5, 3)])
def test_tuning_to_a_plateau_stops_at_its_nearest_edge(formula, present, edge):
    # The catch is below 110 for x between 1 and 3, so the chance of that is 1 there and 0 elsewhere.
    small = {"id": "small", "label": "", "variable": "catch", "below": 110, "summary": "probability"}
    case = small_case(statistics=[*CASE.statistics[:2], small])
    target = 0 if 1 < present < 3 else 1
    tuned = tune(case, formula(x=present), parameter="x", statistic="small", target=target)
    assert tuned.achieved == target and tuned.value == pytest.approx(edge, abs=0.01)


def test_a_search_with_the_same_seed_tries_the_same_settings(simulations):
    def tried():
        return find_best(CASE, TINY, parameters={"catch": (100, 100.2)}, criteria=[], workers=1).tried

    assert tried().equals(tried())


def test_a_trials_misses_add_up_and_one_close_call_makes_it_close():
    plan = Plan(CASE, Study(oms=["base", "rich"], criteria={"catch": {"limit": 500}}))
    with open_executor(1) as workers:
        (trial,) = trials.Trials(plan, workers, plan.criteria()).run([{"catch": 450}], lambda share: None)
    close = [single_run(Study(oms=[om]), 450).too_close["low"] for om in ("base", "rich")]
    assert close == [True, False] and trial.too_close
    assert trial.failed == {"catch": ["base", "rich"]} and trial.excess == pytest.approx(2 * 50 / 500)
