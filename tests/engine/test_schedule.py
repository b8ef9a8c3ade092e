"""The parameters of each year, and the changes to them."""

from dataclasses import fields

import numpy as np
import pytest

from mse_core import load_case
from mse_core.dynamics.parameters import parameters_of
from mse_core.engine.deviates import RandomStreams
from mse_core.engine.loop import Simulation
from mse_core.engine.schedule import Schedule, make_schedule, surveys_in_use
from mse_core.model.changes import TARGETS, Change, Target
from mse_core.model.survey_data import SurveyData
from mse_core.procedures.procedure import Procedure
from mse_core.procedures.reference_rules import ConstantCatch
from tests.engine.every_option import CLIMATE, MONITORING, TIMELINE, full_om
from tests.support.helpers import run
from tests.support.small_stock import small_om


def schedule_of(om, years, replicates=2):
    return make_schedule(parameters_of(om), RandomStreams(1, years, 0, replicates), 2020, SurveyData())


def test_every_target_names_arrays_of_the_schedule():
    assert {name for target in TARGETS.values() for name in target.scales} <= {
        array.name for array in fields(Schedule)
    }


def test_one_new_target_is_enough_for_a_change_in_weight(monkeypatch):
    monkeypatch.setitem(TARGETS, "numbers", Target("Weight", ("weight", "catch_weight"), 0.8))
    om = small_om(surveys={"b": {"catchability": [0.01] * 4, "timing": 0.5, "sd": 0.2}})
    monitoring = MONITORING.replace(surveys={"b": MONITORING.surveys["b"]})
    timeline = TIMELINE.replace(fixed_catches=())
    usual = run(Simulation(om, monitoring, timeline, Procedure(ConstantCatch(400)), 2, 1))
    om = om.replace(changes=[Change(target="numbers", factor=0.75)])
    lighter = run(Simulation(om, monitoring, timeline, Procedure(ConstantCatch(300)), 2, 1))
    for name, ratio in {"ssb": 0.75, "biomass": 0.75, "b": 0.75, "abundance": 1, "fbar": 1}.items():
        np.testing.assert_allclose(lighter[name], ratio * usual[name], rtol=1e-7, err_msg=name)


def test_weights_and_selectivity_may_follow_the_temperature():
    def blend(warm, cold):
        return {"intercept": -2, "slope": 0.25, "warm": [warm] * 4, "cold": [cold] * 4}

    environment = CLIMATE | {"weight": blend(8, 4), "selectivity": blend(1, 0.2)}
    schedule = schedule_of(
        small_om(environment=environment, other_fleets=[{"f": 1, "selectivity": [0.3] * 4}]), 4
    )
    assert schedule.weight[2:, 0, 0] == pytest.approx((7, 5))
    assert schedule.catch_weight[2:, 1, 0, 0] == pytest.approx((7, 5))
    np.testing.assert_allclose(schedule.selectivity[2:, :, 0, 0], [(0.8, 0.3), (0.4, 0.3)])


def test_m_is_higher_while_the_sea_cools():
    mortality = schedule_of(load_case("sardine").oms["m_follows_trend"], 120).natural_mortality[:, 0, 0]
    assert list(np.flatnonzero(mortality == 0.8)) == [*range(30, 35), *range(90, 95)]


def test_a_survey_is_left_out_only_in_the_years_of_its_change():
    in_use = [surveys_in_use(full_om("ssb", False), MONITORING, year).tolist() for year in (2026, 2027, 2028)]
    assert in_use == [[True, True], [True, False], [True, True]]
