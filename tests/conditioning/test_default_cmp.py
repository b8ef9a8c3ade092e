"""The criteria and the default CMP that an imported case starts with."""

from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
import pytest

from mse_core import Study, register_procedure, run_study
from mse_core.procedures.registry import RULE_TYPES
from tests.support.conditioning import imported, medians, reference_points
from tests.support.diagnostics import codes, find
from tests.support.made_up_stock import SELECTIVITY, simulated, ssb_in

DEPLETED = simulated(f=np.linspace(0.9, 1.3, 40), selectivity=SELECTIVITY**0.5)


@pytest.mark.parametrize(
    "tables",
    [
        simulated(),
        DEPLETED,
        simulated(m=0.9, f=0.8, sd=0.9),
        simulated(lambda year, ssb: min(0.3 * ssb, 3000), f=0.35),
    ],
    ids=["steady", "depleted", "short-lived", "unproductive"],
)
def test_the_default_rule_is_safe_and_a_closure_meets_every_criterion(tables):
    case = imported(tables)
    results = run_study(case, Study(cmps=[case.default_cmp, "no_fishing"], seed=99))
    assert case.default_cmp != "no_fishing"
    assert results.shortfalls().share_of_replicates_capped.max() <= 0.1
    assert results.performance().query("cmp == 'no_fishing'").passed.dropna().all()
    assert results.performance().query("statistic == 'p_b_lowest_below_blim'").value.max() <= 0.12


def test_a_blim_that_the_stock_cannot_stay_above_is_still_what_the_risk_is_measured_against():
    case = imported(simulated(), blim=1e5)
    table = run_study(case, Study(cmps=["no_fishing"], replicates=50)).performance().set_index("statistic")
    assert table.value["p_b_lowest_below_blim"] == 1
    assert "criterion-removed" in codes(case.diagnostics, "warning")


def test_a_criterion_that_takes_long_to_meet_begins_later():
    tables = simulated(lambda year, ssb: 0.35 * ssb / (1 + ssb / 5e4), f=0.8, m=0.15, years=20)
    case = imported(tables, recruitment="beverton_holt", blim=8 * ssb_in(tables).iloc[-1])
    (risk,) = (statistic for statistic in case.statistics if statistic.id == "p_b_lowest_below_blim")
    assert risk.criterion
    assert risk.years[0] > 2025
    assert risk.years[0] in [
        item.values["year"] for item in case.diagnostics if item.code == "criterion-delayed"
    ]


def test_a_depleted_stock_gets_its_true_survey_target_and_a_warning_of_extrapolation():
    case = imported(DEPLETED, recruitment="mean")
    assert case.cmps["combined"].parameters["alpha"] > 3
    assert reference_points(case)["jmsy"] == pytest.approx(1, rel=0.005)
    assert find(case.diagnostics, "projection-extrapolated").values["ratio"] > 2


def test_the_surveys_meet_their_target_when_the_stock_is_at_msy():
    """The survey observes young fish, which the fishery does not catch."""
    tables = simulated(sd=0, f=0.6, selectivity=[0, 0.1, 0.4, 1, 1, 1])
    case = imported(tables, surveys={"young": tables["natage"][[1, 2, 3]] / 100}, recruitment="mean")
    quiet = {"noise_off": ["start", "survey", "estimate"], "years": 60, "replicates": 2}
    points = reference_points(case)
    assert medians(case, "ssb", "ices_advice", **quiet)[2075] == pytest.approx(points["ssb_msy"], rel=0.005)
    assert medians(case, "combined_index", "ices_advice", **quiet)[2075] == pytest.approx(1, rel=0.005)
    assert points["jmsy"] == pytest.approx(1, rel=0.005)


def test_a_plugin_with_a_library_rules_id_does_not_take_its_place():
    @dataclass(frozen=True)
    class Mine:
        def advise(self, seen, previous_tac):
            return previous_tac

    with patch.dict(RULE_TYPES):
        register_procedure("ices_advice", "Mine")(Mine)
        assert imported(simulated()).cmps["ices_advice"].procedure == "assessed_shape"
