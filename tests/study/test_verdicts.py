"""Whether a CMP passes, on the reference set and in the stress tests."""

import numpy as np
import pandas as pd
import pytest

from mse_core import Cmp, Study, run_study
from mse_core.figures.om_selection import OmSelection
from mse_core.figures.scorecard import criteria_grid
from mse_core.performance.criteria import Score
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from mse_core.study.verdicts import check_criteria, unachievable_criteria, verdict
from mse_core.summaries.estimators import Outcome
from tests.support.diagnostics import codes, command
from tests.support.small_stock import small_case

CASE = small_case()
CRITERIA = [CASE.statistics[2].replace(id=name) for name in ("first", "second")]
MARKS = {
    "met": {"passed": True},
    "just met": {"passed": True, "too_close": True},
    "failed": {"passed": False},
    "just failed": {"passed": False, "too_close": True},
    "withheld": {"passed": False, "withheld": True},
}


@pytest.mark.parametrize(
    ("marks", "unmet", "is_close"),
    [
        (["met", "met"], [], False),
        (["met", "just met"], [], True),
        (["met", "just failed"], ["second"], True),
        (["just met", "failed"], ["second"], False),
        (["just failed", "failed"], ["second", "first"], False),
        (["just met", "withheld"], ["second"], False),
        (["just met"], ["second"], False),
    ],
)
def test_a_cmp_passes_only_if_every_criterion_is_judged_and_met(marks, unmet, is_close):
    scores = [
        Score(criterion, Outcome(value, 0, (value, value)), 0.25, **MARKS[mark])
        for criterion, value, mark in zip(CRITERIA, (0.3, 0.4), marks, strict=False)
    ]
    result = check_criteria(CRITERIA, scores)
    assert [criterion.id for criterion in result.unmet] == unmet
    assert (result.passes, result.is_close) == (not unmet, is_close)


def test_with_no_criteria_there_is_no_verdict():
    verdicts = run_study(small_case(statistics=CASE.statistics[:2]), Study(oms=["base", "poor"])).verdicts()
    assert verdicts.meets_primary.isna().all()
    assert verdicts.stress_tests[0] == 0


@pytest.mark.parametrize(
    ("catch", "low", "passes"),
    [
        ({}, {}, False),  # with none marked primary, all decide
        ({}, {"primary": True}, True),
        ({"advisory": True}, {}, True),
        ({"primary": True}, {"primary": True}, False),
    ],
)
def test_only_the_primary_criteria_decide(catch, low, passes):
    study = Study(criteria={"catch": {"limit": 500} | catch, "low": low})
    assert run_study(CASE, study).verdicts().meets_primary[0] == passes


@pytest.mark.parametrize("edit", [{"primary": True}, {"advisory": False}])
def test_an_advisory_criterion_decides_once_it_is_made_primary(halibut, edit):
    assert run_study(halibut).verdicts().meets_primary[0]
    assert not run_study(halibut, Study(criteria={"years_f_above_fmsy": edit})).verdicts().meets_primary[0]


@pytest.mark.parametrize(("weight", "passes"), [(0.05, True), (9, False)])
def test_the_reference_set_is_judged_pooled_and_is_no_stress_test(weight, passes):
    study = Study(oms=["base", "poor"], roles={"poor": "reference"}, weights={"poor": weight})
    assert tuple(run_study(CASE, study).verdicts().loc[0, ["meets_primary", "stress_tests"]]) == (passes, 0)


def test_stress_tests_that_are_not_cached_can_be_left_for_later(simulations):
    evaluation = Evaluation(Plan(CASE, Study(oms=["base", "poor"])))
    candidate = evaluation.plan.only_candidate
    assert verdict(evaluation, candidate, wait=False).stress_tests == {"poor": None}
    assert len(simulations) == 1
    assert verdict(evaluation, candidate).tests_passed == 0
    assert verdict(evaluation, candidate, wait=False).is_complete


@pytest.mark.parametrize(("roles", "counted"), [({}, []), ({"flatF": "robustness"}, ["flatF"])])
def test_an_om_that_is_not_validated_counts_only_when_asked(halibut, roles, counted):
    evaluation = Evaluation(Plan(halibut, Study(oms=["base", "flatF"], roles=roles, replicates=5)))
    assert list(verdict(evaluation, evaluation.plan.only_candidate).stress_tests) == counted
    assert codes(evaluation.diagnostics()) == ["om-not-validated"] * len(counted)


def test_no_fishing_with_a_floor_is_warned_of():
    plan = Plan(CASE, Study(cmps=[Cmp(preset="closed", settings={"min_tac": 5})]))
    assert codes(Evaluation(plan).diagnostics()) == ["no-fishing-with-floor"]


def test_a_criterion_that_even_no_fishing_fails_is_marked(halibut):
    evaluation = Evaluation(Plan(halibut, Study()))
    assert unachievable_criteria(evaluation, "base") == {"p_b_interim_below_start"}
    head = criteria_grid(OmSelection(evaluation, {"base": 1})).head
    assert sum("‡" in cell.text for cell in head) == 1


@pytest.mark.parametrize(
    ("what_if", "variable", "ratio"),
    [
        ({"recruitment": -0.5}, "recruits", 0.5),
        ({"overcatch": 0.2}, "catch", 1.2),
        ({"survey_bias": 0.1}, "eu_3m", 1.1),
    ],
)
def test_a_what_if_changes_the_runs_of_every_om_from_its_year(halibut, what_if, variable, ratio):
    plan = Plan(
        halibut, Study(oms=["base", "senM"], replicates=5, what_if_values=what_if, what_if_first_year=2030)
    )
    for om in plan.oms:
        now, before = (
            Evaluation(version)
            .trajectories(om, version.only_candidate.procedure)
            .between(variable, 2029, 2030)
            for version in (plan, plan.unchanged)
        )
        np.testing.assert_allclose(now / before, [[1] * 5, [ratio] * 5], rtol=1e-6)


@pytest.mark.slow
def test_verdicts_csv_tells_the_halibut_rules_apart(tmp_path, monkeypatch):
    monkeypatch.setenv("MSE_CORES", "1")
    command("run", "halibut-2023", "--om", "all", "--cmp", "adopted-2024,combined,target", "--out", tmp_path)
    verdicts = pd.read_csv(tmp_path / "verdicts.csv").set_index("cmp")
    table = pd.read_csv(tmp_path / "performance.csv").query("primary == True and advisory == False")
    in_tests = table.query("om not in ['base', 'flatF']")
    passed = in_tests.groupby(["cmp", "om"]).passed.all().groupby("cmp").sum().to_dict()
    assert verdicts.stress_tests_held.to_dict() == passed == {"adopted-2024": 11, "combined": 10, "target": 1}
    assert verdicts.meets_primary.tolist() == [True, True, False]
    assert set(verdicts.stress_tests) == {11}
    assert set(verdicts.not_counted) == {"flatF"}
    # The combined rule passes this test with a probability of 49.7% against a limit of 50%.
    assert "lorM" in verdicts.stress_tests_too_close["combined"]
