"""The stage that every CMP shares, and a survey that gets noisier."""

from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
import pytest

from mse_core import Cmp, InputError, Study, advise, load_case, parameter, register_procedure, run_study
from mse_core.model.operating_model import Change
from mse_core.procedures.registry import RULE_TYPES
from tests.support.helpers import run, simulation

PLANNED = [100, 104, 105, 200, 50, 0, 30, 31]  # hundreds of tonnes, from 2024


@pytest.fixture(autouse=True)
def plugins():
    with patch.dict(RULE_TYPES):

        @register_procedure("planned", "Planned", needs=())
        @dataclass(frozen=True)
        class Planned:
            def advise(self, seen, previous_tac):
                return 100 * PLANNED[seen.year - 2024]

        @register_procedure("own_cap", "Own cap", needs=())
        @dataclass(frozen=True)
        class OwnCap:
            max_tac: float = parameter(1000, 0, 1e6)
            interval: int = parameter(1, 1, 9)

            def advise(self, seen, previous_tac):
                return 2 * self.max_tac + self.interval * (seen.year - 2024)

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
    with pytest.raises(InputError, match="must not be above the cap"):
        simulation(load_case("cod-3m"), settings={"min_tac": 900, "max_tac": 800})


def test_change_limits_apply_from_one_decision_to_the_next_and_variation_is_measured_there(halibut):
    cmp = Cmp(preset="target", settings={"interval": 3, "gamma": 1})
    results = run_study(halibut, Study(cmps=[cmp], replicates=50))
    tac = results.trajectory("base", "target", "tac").astype(float)
    changes = np.abs(tac[3:] / tac[2:-1] - 1)  # from 2024
    assert (
        changes[::3].max() == pytest.approx(0.1, rel=1e-4)
        and not changes[1::3].any()
        and not changes[2::3].any()
    )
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
    assert out["held"][3:].all() and (out["tac"][3:] == 9000).all()


def test_survey_error_multiplies_the_log_standard_deviation_in_its_years(halibut):
    base = simulation(halibut, cmp="constant_catch")
    change = Change(target="survey_error", factor=2, first_year=2030, surveys=["eu_3l"])
    survey = base.om.surveys["eu_3l"]
    doubled = base.om.surveys | {"eu_3l": survey.replace(sd=(2 * np.array(survey.sd)).tolist())}
    plain, noisier, right = (
        run(base, om=base.om.replace(**each)) for each in ({}, {"changes": [change]}, {"surveys": doubled})
    )
    np.testing.assert_allclose(noisier["eu_3l"][9:], right["eu_3l"][9:])
    np.testing.assert_array_equal(noisier["eu_3l"][:9], plain["eu_3l"][:9])
    np.testing.assert_array_equal(noisier["eu_3m"], plain["eu_3m"])
