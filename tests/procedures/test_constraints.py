"""The constraints that follow every rule, with known answers."""

from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
import pytest

from mse_core import Cmp, Study, advise, load_case, parameter, register_procedure, run_study
from mse_core.model.operating_model import Change
from mse_core.procedures.biomass_rules import FixedFraction, HockeyStickRule
from mse_core.procedures.registry import RULE_TYPES
from mse_core.procedures.survey_rules import CombinedRule, SlopeRule, TargetRule
from mse_core.study.plan import Plan
from tests.support.diagnostics import refused
from tests.support.helpers import run, simulation
from tests.support.rules import case_for_every_rule, decision

PLANNED = [100, 104, 105, 200, 50, 0, 30, 31]  # hundreds of tonnes, from 2024


@pytest.fixture(autouse=True)
def plugins():
    with patch.dict(RULE_TYPES):

        @register_procedure("planned", "Planned", needs=())
        @dataclass(frozen=True)
        class Planned:
            def advise(self, data, previous_tac):
                return 100 * PLANNED[data.year - 2024]

        @register_procedure("own_cap", "Own cap", needs=())
        @dataclass(frozen=True)
        class OwnCap:
            max_tac: float = parameter(1000, 0, 1e6)
            interval: int = parameter(1, 1, 9)

            def advise(self, data, previous_tac):
                return 2 * self.max_tac + self.interval * (data.year - 2024)

        yield


def tacs(case, cmp, **settings):
    return run(simulation(case, cmp=cmp, settings=settings, replicates=1, years=11))["tac"][3:, 0] / 100


@pytest.mark.parametrize(
    ("settings", "right"),
    [
        ({}, PLANNED),
        ({"interval": 3}, [100, 100, 100, 200, 200, 200, 30, 30]),
        ({"min_tac": 4000, "max_tac": 15_000}, [100, 104, 105, 150, 50, 40, 40, 40]),
        ({"min_change": 0.05}, [100, 100, 105, 200, 50, 0, 30, 30]),
        ({"max_change": 0.5}, [100, 104, 105, 157.5, 78.75, 39.375, 30, 31]),
        ({"max_change": 1}, [100, 104, 105, 200, 50, 0, 30, 31]),
        ({"max_change": 0.01, "max_tac": 9000}, [90, 90, 90, 90, 89.1, 88.209, 87.32691, 86.4536409]),
    ],
)
def test_each_constraint_on_a_plugin(halibut, settings, right):
    assert tacs(halibut, "planned", **settings) == pytest.approx(right)


def test_a_rules_own_parameter_of_the_same_name_wins(halibut):
    assert tacs(halibut, "own_cap", max_tac=500, interval=2)[:3] * 100 == pytest.approx([1000, 1002, 1004])
    with refused("floor-above-cap", 900, 800):
        simulation(case_for_every_rule(), cmp="hockey_stick", settings={"min_tac": 900, "max_tac": 800})


def test_change_limits_apply_from_one_decision_to_the_next_and_variation_is_measured_there(halibut):
    cmp = Cmp(preset="target", settings={"interval": 3, "gamma": 1})
    results = run_study(halibut, Study(cmps=[cmp], replicates=10))
    tac = results.trajectory("base", "target", "tac").astype(float)
    changes = np.abs(tac[3:] / tac[2:-1] - 1)  # from 2024
    assert changes[::3].max() == pytest.approx(0.1, rel=1e-4)
    assert not changes[1::3].any()
    assert not changes[2::3].any()
    value = results.performance().set_index("statistic").value
    assert value["tac_change"] == pytest.approx(
        np.median(changes[3::3].mean(axis=0))
    )  # scoring starts in 2025
    assert results.verdicts().tac_change[0] == value["tac_change"] > 2.5 * value["aav_long"]


@pytest.mark.parametrize(
    ("year", "settings", "right"),
    [
        (2024, {"interval": 2}, 15_709),
        (2024, {"min_change": 0.05}, 15_156),
        (2024, {"max_tac": 15_500}, 15_500),
        (2024, {"min_tac": 20_000}, 20_000),
    ],
)
def test_annual_advice_has_the_same_stage(halibut, year, settings, right):
    data = {name: survey.observed for name, survey in halibut.monitoring.surveys.items()}
    advice = advise(
        halibut, data, year=year, previous_tac=15_156, cmp=Cmp(preset="combined", settings=settings)
    )
    assert round(advice.tac) == right


def test_a_cap_holds_when_there_are_no_data_too(halibut):
    base = simulation(halibut, settings={"max_tac": 9000})
    out = run(base, om=base.om.replace(changes=[Change(target="ignore_survey")]))
    assert out["held"][3:].all()
    assert (out["tac"][3:] == 9000).all()


def test_survey_error_multiplies_the_log_standard_deviation_in_its_years(halibut):
    base = simulation(halibut, cmp="constant_catch")
    change = Change(target="survey_error", factor=2, first_year=2030, surveys=["eu_3l"])
    survey = base.om.surveys["eu_3l"]
    doubled = base.om.surveys | {"eu_3l": survey.replace(sd=(2 * np.array(survey.sd)).tolist())}
    plain, noisier, right = (
        run(base, om=base.om.replace(**item)) for item in ({}, {"changes": [change]}, {"surveys": doubled})
    )
    np.testing.assert_allclose(noisier["eu_3l"][9:], right["eu_3l"][9:])
    np.testing.assert_array_equal(noisier["eu_3l"][:9], plain["eu_3l"][:9])
    np.testing.assert_array_equal(noisier["eu_3m"], plain["eu_3m"])


def test_a_limit_on_change_does_not_lift_the_tac_of_cod_above_its_cap():
    base = simulation(load_case("cod-3m"), "base", "hockey_stick", {"max_tac": 3000, "max_change": 0.1}, 10)
    tac = run(base)["tac"]
    assert (tac[0] == 13_928).all()
    assert (tac[1] == 3000).all()
    assert tac[1:].max() == 3000


@dataclass(frozen=True)
class OwnBounds:
    """A plugin with a floor and a cap of its own."""

    min_tac: float = 50
    max_tac: float = 200

    def advise(self, data, previous_tac):
        return np.clip(0.1 * data.biomass_estimate(), self.min_tac, self.max_tac)


HOCKEY_STICK = HockeyStickRule(f_target=0.2, trigger=1000)
GUIDELINE = FixedFraction(maxcat=200, bait_floor=50, p_star=None)


@pytest.mark.parametrize(
    ("rule", "constraints", "biomass", "previous", "right"),
    [
        (HOCKEY_STICK, {"max_tac": 200, "smoothing": 0.5}, 9000, 1000, 200),
        (HOCKEY_STICK, {"max_tac": 200, "max_step": 10}, 9000, 1000, 200),
        (HOCKEY_STICK, {"max_tac": 200, "min_change": 0.1}, 9000, 205, 200),
        (HOCKEY_STICK, {"max_tac": 200, "min_step": 10}, 9000, 205, 200),
        (HOCKEY_STICK, {"max_tac": 200, "waived_below": 1e4}, 9000, 100, 200),
        (HOCKEY_STICK, {"max_tac": 200}, None, 1000, 200),
        (HOCKEY_STICK, {"max_tac": 200, "smoothing": 0.5}, 9000, 0, 100),  # the capped TAC is averaged
        (GUIDELINE, {"max_change": 0.1}, 9000, 1000, 200),
        (GUIDELINE, {"min_tac": 300}, 9000, 100, 200),
        (GUIDELINE, {}, None, 1000, 200),
        (GUIDELINE, {"min_step": 60}, 10, 0, 50),
        (GUIDELINE, {"max_tac": 20}, 10, 0, 20),
        (FixedFraction(maxcat=0, bait_floor=2), {}, 9000, 100, 2),  # as in the published formula
        (OwnBounds(), {"max_change": 0.1}, 9000, 1000, 200),
        (OwnBounds(), {"max_change": 0.1}, 10, 10, 50),
        (OwnBounds(), {}, None, 1000, 200),
    ],
)
def test_no_other_constraint_undoes_a_rules_own_cap_or_floor(rule, constraints, biomass, previous, right):
    assert decision(rule, previous, constraints, biomass=biomass, degrees=[5])["tac"] == pytest.approx(right)


def test_a_parameter_named_max_tac_is_no_cap_if_the_rule_itself_advises_more(halibut):
    assert tacs(halibut, "own_cap", max_tac=500, max_change=0.1)[0] == pytest.approx(0.9 * 151.56)


def test_the_cap_of_a_what_if_is_obeyed():
    study = Study(cmps=["hockey_stick"], what_if_values={"max_tac": 200, "max_change": 0.05}, replicates=5)
    plan = Plan(case_for_every_rule(), study)
    assert run(plan.simulation("base", plan.only_candidate.procedure))["tac"][1:].max() == 200


def test_published_limits_apply_before_the_smoothing():
    rule = TargetRule(gamma=1, alpha=0.45)  # it doubles the TAC
    assert decision(rule, constraints={"smoothing": 0.5})["tac"] == pytest.approx(105)


def test_published_limits_are_waived_too_but_only_for_a_rule_with_a_stock_indicator():
    rule = TargetRule(gamma=1, alpha=3)
    assert decision(rule)["tac"] == pytest.approx(90)
    assert decision(rule, constraints={"waived_below": 0.9})["tac"] == pytest.approx(30)
    with refused("waiver-without-indicator"):
        decision(SlopeRule(), constraints={"waived_below": 0.9})


def test_nothing_is_waived_in_a_year_when_the_combined_rule_has_a_trend_but_no_level():
    early = {"a": {2018: 40, 2019: 10}}
    assert decision(CombinedRule(), constraints={"waived_below": 0.9}, surveys=early)["tac"] == pytest.approx(
        90
    )
