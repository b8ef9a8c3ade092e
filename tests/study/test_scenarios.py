"""The OMs that a study adds, and the noise that it switches off."""

import pytest

from mse_core import Study, run_study
from mse_core.study.plan import Plan
from mse_core.study.scenarios import noise_sources
from tests.study.examples import CASE, MONITORING, NOISY, with_base
from tests.support.small_stock import small_om

MEAN_ROWS = {
    "stock": NOISY.stock.replace(weight=[2, 3, 4, 5]),
    "fleets": [{"catch_weight": [3, 4, 5, 6], "selectivity": [0.5, 1, 1.5, 2]}],
}


def test_an_added_om_is_its_parent_with_further_changes():
    overrun = small_om(changes=[{"target": "catch", "factor": 1.1}])
    changes = [
        {"target": "catch", "factor": 0.5, "last_year": 2020},
        {"target": "catch", "factor": 2, "first_year": 2025, "last_year": 2025},
    ]
    study = Study(oms=["base", "mine"], added_oms=[{"id": "mine", "parent": "base", "changes": changes}])
    results = run_study(with_base(overrun), study)
    assert results.trajectory("mine", "steady", "catch")[:, 0] == pytest.approx(
        [165, 440, 440, 440, 440, 880]
    )
    plan = results.evaluation.plan
    assert plan.reference_weights == {"base": 1} and plan.oms["mine"].id == "mine"
    assert "× 0.5 in 2020–2020" in plan.oms["mine"].name and "× 2 from 2025" in plan.oms["mine"].assumes


def test_an_added_om_says_which_survey_it_changes():
    changes = [{"target": "survey_gap", "surveys": ["rv"], "first_year": 2022}]
    study = Study(added_oms=[{"id": "mine", "parent": "base", "changes": changes}])
    name = Plan(with_base(NOISY, monitoring=MONITORING), study).available_oms["mine"].name
    assert name == "Survey not carried out (RV) from 2022"


@pytest.mark.parametrize(
    ("noise", "part", "quiet"),
    [
        ("recruitment", "recruitment", {"sd": 0}),
        ("recruitment_autocorrelation", "recruitment", {"autocorrelation": 0}),
        ("process", "stock", {"process_sd": 0}),
        ("start", "stock", {"start_sd": 0, "start_covariance": None}),
        ("resampling", None, MEAN_ROWS),
        ("estimate", "estimate", {"sd": 0}),
        ("environment", "environment", {"sd": 0}),
        ("environment_cycle", "environment", {"amplitude": 0}),
        ("environment_autocorrelation", "environment", {"autocorrelation": 0}),
        ("environment_observation", "environment", {"observation_sd": 0}),
        ("implementation", None, {"implementation_sd": 0}),
        ("survey", None, {"surveys": {"rv": {"catchability": [1] * 4, "timing": 0, "sd": 0}}}),
    ],
)
def test_each_switch_silences_its_own_noise_and_no_other(noise, part, quiet):
    case = with_base(NOISY, monitoring=MONITORING)
    om = case.oms["base"]
    right = om.replace(**{part: getattr(om, part).replace(**quiet)} if part else quiet)
    if noise == "estimate":
        right = right.replace(assessment={"sd": 0})
    assert Plan(case, Study(noise_off=[noise])).oms["base"].model_dump() == right.model_dump()


def test_only_the_noise_that_a_case_has_is_offered():
    assert noise_sources(CASE) == ("recruitment", "estimate")
    case = with_base(small_om(stock={"selectivity": [[0, 1, 1, 1], [1, 1, 2, 3]]}))
    assert Plan(case, Study(noise_off=["resampling"])).oms["base"].tac_fleet.selectivity == (
        (0.5, 1, 1.5, 2),
    )
