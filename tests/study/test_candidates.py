"""Which settings each CMP takes, and running a rule object without registering it."""

from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
import pytest

from mse_core import (
    Cmp,
    Study,
    advise,
    find_best,
    parameter,
    register_procedure,
    run_study,
    tune,
)
from mse_core.procedures.registry import RULE_TYPES
from mse_core.procedures.survey_rules import TargetRule
from mse_core.study.candidates import build_procedure, own_parameters, parameters_in
from tests.support.diagnostics import refused
from tests.support.rules import CASE, case_for_every_rule

ADDED = [
    "interval",
    "smoothing",
    "max_change",
    "max_step",
    "waived_below",
    "min_change",
    "min_step",
    "min_tac",
]


@pytest.mark.parametrize(
    ("rule", "own"),
    [
        ("target", "gamma alpha delta_up delta_down gamma_down window"),
        ("slope", "lambda_up lambda_down delta_up delta_down x"),
        ("combined", "gamma mu lambda_up lambda_down delta_up delta_down alpha x gamma_down window"),
        ("hockey_stick", "f_target trigger delta_up delta_down max_tac"),
        ("constant_catch", "catch"),
    ],
)
def test_published_constraints_are_shown_with_the_rules_own_parameters(rule, own):
    case = case_for_every_rule()
    assert list(own_parameters(case, rule)) == own.split()
    assert list(parameters_in(case, rule)) == list(dict.fromkeys([*own.split(), *ADDED, "max_tac"]))


def test_published_limits_have_a_default_and_cannot_be_switched_off():
    constraints = build_procedure(case_for_every_rule(), "hockey_stick").constraints
    assert (constraints.delta_up, constraints.delta_down, constraints.max_tac) == (0.1, 0.1, None)
    with refused("invalid-setting", "delta_up"):
        build_procedure(case_for_every_rule(), "target", {"delta_up": "off"})


@dataclass(frozen=True)
class Steady:
    catch: float = parameter(100, 0, 1000)

    def advise(self, data, previous_tac):
        return self.catch


def test_the_delta_limits_are_offered_to_a_plugin_only_if_it_asks_for_them():
    with patch.dict(RULE_TYPES):
        register_procedure("plain", "Plain")(type("Plain", (Steady,), {}))
        register_procedure("asking", "Asking")(type("Asking", (Steady,), {"takes_delta_limits": True}))
        rules = ("plain", "asking", "ices_rb", "fixed_fraction", "no_fishing")
        offered = [rule for rule in rules if "delta_up" in parameters_in(case_for_every_rule(), rule)]
    assert offered == ["asking", "ices_rb"]


def last_tacs(*cmps, case=CASE):
    results = run_study(case, Study(cmps=cmps, replicates=2))
    return {cmp: results.trajectory("base", cmp, "tac")[-1, 0] for cmp in results.verdicts().cmp}


def test_a_rule_object_runs_with_its_own_values_and_any_settings():
    cmps = (
        Steady(200),
        Steady(300),
        Cmp(rule=Steady(200), settings={"catch": 400}, name="changed"),
        Cmp(rule=Steady(900), settings={"max_tac": 500}, name="capped"),
        Cmp(rule=Steady(900), settings={"delta_up": 0}, name="limited"),
    )
    assert last_tacs(*cmps) == {
        "Steady": 200,
        "Steady (2)": 300,
        "changed": 400,
        "capped": 500,
        "limited": 450,
    }


class FromTable:
    """A rule that is not a dataclass, and whose array is too long for its repr."""

    def __init__(self, tac):
        self.table = np.zeros(5000)
        self.table[2500] = tac

    def advise(self, data, previous_tac):
        return self.table[2500]


def test_the_results_of_a_rule_object_are_never_stale():
    rule = FromTable(100)
    assert list(last_tacs(rule, FromTable(200)).values()) == [100, 200]
    rule.table[2500] = 300
    assert list(last_tacs(rule).values()) == [300]


def test_a_built_in_rule_as_an_object_has_its_published_constraints():
    case = case_for_every_rule()
    by_object, by_id = last_tacs(TargetRule(gamma=0.9), "target", case=case).values()
    assert by_object == by_id


def test_a_rule_object_declares_its_needs_in_a_class_variable():
    class Forecasting:
        def advise(self, data, previous_tac):
            return data.forecast().catch_at(0.2)

    with refused("undeclared-need"):
        last_tacs(Forecasting())
    Forecasting.needs = ("assessment",)
    assert last_tacs(Forecasting())["Forecasting"] > 0
    Forecasting.needs = ("temperature",)
    with refused("rule-lacks-data", "temperature"):
        last_tacs(Forecasting())


def test_a_rule_object_with_a_bad_value_is_refused():
    with refused("invalid-setting", "catch", 5000):
        last_tacs(Steady(5000))
    with refused("unknown-name", "Steady", "gain"):
        last_tacs(Cmp(rule=Steady(), settings={"gain": 1}))


def test_a_rule_object_gives_annual_advice():
    assert advise(CASE, {}, year=2021, previous_tac=450, cmp=Steady(250)).tac == 250


def test_a_rule_object_can_be_tuned_and_optimised():
    study = Study(cmps=[Cmp(rule=Steady(), settings={"max_tac": 300})], replicates=2)
    assert tune(CASE, study, parameter="catch", statistic="catch", target=250).value == pytest.approx(
        250, rel=0.02
    )
    best = find_best(CASE, study, parameters={"catch": (50, 200)}, statistic="catch", workers=1)
    assert best.settings["catch"] == pytest.approx(200, rel=0.02)
