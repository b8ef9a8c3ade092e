"""How a plan fills in and checks the choices of a study."""

from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
import pytest

from mse_core import Cmp, Study, load_case, register_procedure, run_study
from mse_core.procedures.registry import RULE_TYPES
from mse_core.study.candidates import own_presets, parameter_in
from mse_core.study.plan import Plan
from tests.study.examples import ADDED, CASE, MONITORING, NOISY, POOLED, row, steady, with_base
from tests.support.diagnostics import refused
from tests.support.small_stock import small_case


@pytest.mark.parametrize(("side", "passes"), [("below", np.less), ("above", np.greater)])
@pytest.mark.parametrize(("level", "threshold"), [(None, 3000), ("start", 1.05), ("ssb_lim", 1.5)])
def test_an_added_criterion_is_the_chance_of_passing_its_bound_in_any_year(side, passes, level, threshold):
    added = ADDED | {"side": side, "level": level, "threshold": threshold}
    results = run_study(small_case(levels={"ssb_lim": 2000}), Study(added_criteria=[added]))
    ssb = results.trajectory("base", "steady", "ssb")
    events = passes(ssb[2:5], threshold * {None: 1, "start": ssb[1], "ssb_lim": 2000}[level])
    chance = events.any(axis=0).mean()
    assert chance != events.all(axis=0).mean()
    mine = row(results.performance(), statistic="mine")
    assert mine.criterion_origin == "changed"
    assert (mine.value, mine.limit, mine.passed) == (pytest.approx(chance), 0.3, chance <= 0.3)


def test_an_added_criterion_says_what_it_measures():
    def label(**changes):
        plan = Plan(CASE, Study(added_criteria=[ADDED | changes]))
        return plan.captions.label(plan.statistic("mine"))

    assert label(threshold=2500, first_year=2020, last_year=2025).endswith(
        "below 2,500 t at any time in 2020–2025"
    )
    assert label(threshold=0.8, level="ssb_msy", first_year=2024).endswith("below 0.8 × SSB at MSY in 2024")
    assert "0.8 × its 2021 value" in label(threshold=0.8, level="start")


def test_an_edit_changes_only_what_it_names():
    depleted = {"limit": 0.25, "primary": True, "when_depleted": {"below": 0.8, "limit": 0.1}}
    catch, ssb, low = CASE.statistics
    case = small_case(statistics=[catch, ssb.replace(better="lower"), low.replace(criterion=depleted)])

    def edited(name, **edit):
        return Plan(case, Study(criteria={name: edit})).statistic(name).criterion

    before = case.statistics[2].criterion
    assert edited("low", limit=0.25, primary=True) == before
    assert edited("low", primary=False) == before.replace(primary=False, origin="changed")
    for limit in (0, 1):
        assert edited("low", limit=limit) == before.replace(limit=limit, when_depleted=None, origin="changed")
    assert (edited("catch", limit=350).direction, edited("ssb", limit=350).direction) == (
        "at_least",
        "at_most",
    )


def added_om(name="mine", **years):
    return {
        "added_oms": [{"id": name, "parent": "base", "changes": [{"target": "catch", "factor": 2, **years}]}]
    }


def added_criterion(**changes):
    return {"added_criteria": [ADDED | {"threshold": 1} | changes]}


@pytest.mark.parametrize(
    ("study", "code", "named"),
    [
        ({"oms": ["best"]}, "unknown-name", "best"),
        ({"oms": [CASE.om("base")]}, "not-an-id", "with_om"),
        ({"weights": {"best": 1}}, "unknown-name", "best"),
        ({"roles": {"best": "reference"}}, "unknown-name", "best"),
        ({"weights": {"base": 0}}, "no-weight", "weights"),
        ({"cmps": ["best"]}, "unknown-name", "best"),
        ({"cmps": [{"rule": "steady"}]}, "not-a-rule", "preset"),
        ({"cmps": [{"preset": "steady", "settings": {"gamma": 1}}]}, "unknown-name", "gamma"),
        ({"noise_off": ["survey"]}, "unknown-name", "survey"),
        ({"replicates": 1_000_000, "years": 41}, "too-large", "41,000,000"),
        ({"criteria": {"best": {"limit": 1}}}, "unknown-name", "best"),
        ({"criteria": {"low": {"limit": 1.01}}}, "limit-out-of-range", "criteria.low.limit"),
        ({"criteria": {"catch": {"limit": -0.5}}}, "limit-out-of-range", "-0.5"),
        ({"criteria": {"catch": {"primary": True}}}, "criterion-without-limit", "catch"),
        ({"what_if": [{"target": "catch", "surveys": ["rv"]}]}, "unused-key", "surveys"),
        ({"what_if": [{"target": "survey_gap", "factor": 2}]}, "unused-key", "factor"),
        (added_om("base"), "repeated-id", "base"),
        (added_om(last_year=2019), "years-out-of-range", "2020–2025"),
        (added_om(first_year=2026), "years-out-of-range", "2020–2025"),
        (added_om(first_year=2024, last_year=2022), "years-backwards", "first_year"),
        (added_criterion(id="low"), "duplicate-statistic", "low"),
        (added_criterion(first_year=2019), "years-out-of-range", "2020–2025"),
        (added_criterion(last_year=2026), "years-out-of-range", "2020–2025"),
        (added_criterion(first_year=2025), "years-backwards", "first_year"),
        (added_criterion(variable="sbb"), "unknown-name", "sbb"),
        (added_criterion(variable="temperature"), "unknown-name", "temperature"),
        (added_criterion(level="b0"), "unknown-name", "b0"),
    ],
)
def test_a_study_that_does_not_fit_its_case_is_refused(study, code, named):
    with refused(code, named):
        Plan(CASE, Study(**study))


def test_a_name_that_the_results_lack_is_refused():
    results = run_study(CASE)
    plan = results.evaluation.plan
    for ask in (
        lambda: results.trajectory("best", "steady", "ssb"),
        lambda: results.trajectory("base", "best", "ssb"),
        lambda: plan.statistic("best"),
        lambda: plan.criteria(["best"]),
        lambda: parameter_in(CASE, "steady", "best"),
    ):
        with refused("unknown-name", "best"):
            ask()
    with refused("not-a-case", "best"):
        run_study("best")


@pytest.mark.parametrize(
    ("changes", "shares"),
    [
        ({}, {"base": 0.75, "rich": 0.25}),
        ({"weights": {"base": 0}}, {"rich": 1}),
        ({"roles": {"poor": "reference"}}, {"base": 0.6, "rich": 0.2, "poor": 0.2}),
        ({"oms": ["poor"]}, {"poor": 1}),
    ],
)
def test_the_reference_set_and_its_weights(changes, shares):
    assert Plan(CASE, POOLED.replace(**changes)).reference_weights == pytest.approx(shares)


def test_a_plans_size_criteria_and_fresh_draws():
    plan = Plan(CASE, POOLED.replace(cmps=["steady", "closed"], years=5, criteria={"catch": {"limit": 1}}))
    assert plan.size == 40 * 5 * 3 * 2
    assert [[statistic.id for statistic in plan.criteria(names)] for names in (None, ["low"], [])] == [
        ["catch", "low"],
        ["low"],
        [],
    ]
    assert "b_over_bmsy" in plan.variables and not {"capped", "temperature"} & set(plan.variables)
    with refused("several-cmps", "steady", "closed"):
        assert plan.only_candidate
    seeds = [Plan(CASE, Study(seed=seed)).on_fresh_draws().study.seed for seed in range(4)]
    assert len({*seeds, *range(4)}) == 8


def test_cmps_get_their_settings_and_names_and_colours_of_their_own():
    cmps = ["steady", steady(400), steady(1250.5), steady(7, name="Mine", colour=1), "closed"]
    assert [
        (c.id, c.name, c.colour, vars(c.procedure.rule)) for c in Plan(CASE, Study(cmps=cmps)).candidates
    ] == [
        ("steady", "Steady", 0, {"catch": 400}),
        ("steady (2)", "Steady (2)", 2, {"catch": 400}),
        ("steady (3)", "Steady, C 1,250.5 t", 3, {"catch": 1250.5}),
        ("Mine", "Mine", 1, {"catch": 7}),
        ("closed", "Closed", 4, {}),
    ]
    assert parameter_in(CASE, "steady", "catch").span == (0, 1000)


def test_a_preset_may_switch_a_parameter_off_and_a_study_may_switch_it_on():
    case = load_case("sardine").replace(
        cmps={"open": {"procedure": "fixed_fraction", "name": "Open", "off": ["maxcat"]}}, default_cmp="open"
    )
    cmps = ["open", Cmp(preset="open", settings={"maxcat": 5, "p_star": None})]
    plain, changed = Plan(case, Study(cmps=cmps)).candidates
    assert plain.procedure.settings["maxcat"] is None
    assert (changed.procedure.settings["maxcat"], changed.procedure.settings["p_star"]) == (5, None)
    assert changed.name == "Open, MAXCAT 5 kt, P* off"


@pytest.mark.parametrize("need", ["surveys", "estimate", "temperature"])
def test_a_users_rule_is_offered_only_where_its_data_exist(need):
    with patch.dict(RULE_TYPES):

        @register_procedure("mine", "Mine", needs=(need,))
        @dataclass(frozen=True)
        class Mine:
            def advise(self, seen, previous_tac):
                return previous_tac

        assert list(own_presets(CASE)) == ["steady", "closed"]
        assert list(own_presets(with_base(NOISY, monitoring=MONITORING))) == ["steady", "closed", "mine"]
        with refused("rule-lacks-data", need):
            run_study(small_case(cmps={"steady": {"procedure": "mine", "name": "Mine"}}))


def test_a_preset_of_an_unknown_procedure_is_refused():
    with refused("unknown-name", "magic"):
        run_study(small_case(cmps={"steady": {"procedure": "magic", "name": "Magic"}}))
