"""What each what-if does to a plan, and how it is stated."""

import pytest

from mse_core import Cmp, Study
from mse_core.model.changes import Change
from mse_core.study.plan import Plan
from mse_core.study.what_ifs import describe_what_ifs
from tests.support.diagnostics import codes, refused
from tests.support.small_stock import small_case


@pytest.mark.parametrize(
    ("values", "change"),
    [
        ({"recruitment": -0.5}, {"target": "recruitment", "factor": 0.5}),
        ({"m": 0.24}, {"target": "natural_mortality", "factor": 2}),
        ({"overcatch": 0.2}, {"target": "catch", "factor": 1.2}),
        ({"survey_bias": -0.1}, {"target": "survey_bias", "factor": 0.9}),
        ({"survey_error": 3}, {"target": "survey_error", "factor": 3}),
        ({"survey_lost": ["eu_3l"]}, {"target": "survey_gap", "surveys": ["eu_3l"]}),
    ],
)
def test_a_what_if_changes_every_om_from_the_first_tac(halibut, values, change):
    plan = Plan(halibut, Study(oms=["base", "lowrec"], what_if_values=values))
    expected = Change(**change, first_year=halibut.timeline.first_advice_year)
    for name, om in plan.oms.items():
        assert om.changes == (*halibut.om(name).changes, expected)
        assert plan.unchanged.oms[name] == halibut.om(name)


@pytest.mark.parametrize("values", [{}, {"m": 0.12}, {"recruitment": 0}, {"survey_lost": []}])
def test_a_what_if_that_changes_nothing_needs_no_comparison(halibut, values):
    assert Plan(halibut, Study(what_if_values=values)).unchanged is None


def test_a_cmp_keeps_its_id_its_name_and_any_stricter_limit(halibut):
    strict = Cmp(preset="target", settings={"max_tac": 12_000, "min_tac": 11_000})
    study = Study(cmps=["target", strict, "no_fishing"], what_if_values={"max_tac": 18_000, "min_tac": 9000})
    plan = Plan(halibut, study)
    limits = [(c.procedure.constraints.min_tac, c.procedure.constraints.max_tac) for c in plan.candidates]
    assert limits == [(9000, 18_000), (11_000, 12_000), (None, None)]
    assert [(c.id, c.name) for c in plan.candidates] == [(c.id, c.name) for c in plan.unchanged.candidates]
    assert plan.study == study


def test_a_limit_on_change_replaces_a_rules_own_limits(halibut):
    constraints = Plan(halibut, Study(what_if_values={"max_change": 0.3})).candidates[0].procedure.constraints
    assert (constraints.max_change, constraints.delta_up, constraints.delta_down) == (0.3, 0.3, 0.3)


def test_a_what_if_is_applied_after_the_settings_of_a_trial(halibut):
    plan = Plan(halibut, Study(what_if_values={"max_tac": 18_000}))
    caps = [
        plan.procedure_with(plan.candidates[0], {"max_tac": cap}).constraints.max_tac
        for cap in (9000, 30_000)
    ]
    assert caps == [9000, 18_000]


def test_a_what_if_applies_to_a_rule_object(halibut):
    class Steady:
        def advise(self, data, previous_tac):
            return previous_tac

    rule = Steady()
    plan = Plan(halibut, Study(cmps=[rule], what_if_values={"max_tac": 18_000}))
    assert plan.candidates[0].procedure.object_id == id(rule)
    assert plan.candidates[0].procedure.constraints.max_tac == 18_000


def test_a_what_if_that_comes_too_late_suppresses_every_verdict(halibut):
    plan = Plan(halibut, Study(what_if_values={"recruitment": -0.5}, what_if_first_year=2044))
    assert codes(plan.problems) == ["change-too-late"]
    assert (plan.problems[0].suppresses, plan.problems[0].om) == ("verdict", "")


@pytest.mark.parametrize(
    ("fields", "code", "named"),
    [
        ({"what_if_values": {"weather": 1}}, "unknown-name", "weather"),
        ({"what_if_values": {"recruitment": -50}}, "invalid-number", "what_if_values.recruitment"),
        ({"what_if_values": {"interval": 2.5}}, "invalid-number", "what_if_values.interval"),
        ({"what_if_values": {"m": ["eu_3l"]}}, "invalid-number", "what_if_values.m"),
        ({"what_if_values": {"survey_lost": 1}}, "invalid-value", "what_if_values.survey_lost"),
        ({"what_if_values": {"survey_lost": ["eu_9"]}}, "unknown-name", "eu_9"),
        ({"what_if_values": {"min_tac": 900, "max_tac": 500}}, "floor-above-cap", "900"),
        ({"what_if_first_year": 1990}, "years-out-of-range", "1990"),
        ({"what_if_first_year": 2030, "what_if_last_year": 2026}, "years-backwards", "2026"),
    ],
)
def test_a_bad_what_if_is_refused(halibut, fields, code, named):
    with refused(code, named):
        Plan(halibut, Study(**fields))


def test_a_case_without_surveys_has_no_what_if_about_them():
    with refused("unknown-name", "survey_bias"):
        Plan(small_case(), Study(what_if_values={"survey_bias": 0.2}))


@pytest.mark.parametrize(
    ("fields", "sentence"),
    [
        ({}, ""),
        (
            {"what_if_values": {"overcatch": 0.2, "recruitment": -0.5}},
            "What if recruitment changes by −50% and catch differs from the TAC by +20% from 2024 onwards?",
        ),
        (
            {"what_if_values": {"m": 0.24, "max_tac": 18_000}, "what_if_last_year": 2030},
            "What if M is 0.24 in 2024–2030; the TAC has a cap of 18,000 t? "
            "M was 0.12: it is multiplied by 2 in every OM, and BMSY stays as it was.",
        ),
        (
            {"what_if_values": {"survey_lost": ["eu_3l"]}, "what_if_first_year": 2021},
            "What if EU-Spain 3L stops throughout?",
        ),
        (
            {
                "what_if_values": {"max_change": 0.05},
                "what_if": [{"target": "numbers", "factor": 0.9, "last_year": 2022}],
            },
            "What if Numbers at age × 0.9 in 2021–2022; the TAC changes by at most 5%? "
            "This replaces each rule's own limits on a rise and a cut.",
        ),
    ],
)
def test_what_ifs_are_stated_as_a_question(halibut, fields, sentence):
    assert describe_what_ifs(halibut, Study(**fields)) == sentence
