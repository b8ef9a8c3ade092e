"""A rule's sentences say what the rule does."""

import re
from dataclasses import dataclass

import numpy as np
import pytest

from mse_core import Cmp, Study, list_cases, load_case, parameter, register_procedure
from mse_core.figures.rule_words import rule_in_words
from mse_core.procedures.constraints import setting_of
from mse_core.procedures.registry import FAMILIES
from mse_core.procedures.survey_rules import TargetRule
from mse_core.study.candidates import parameters_in
from mse_core.study.plan import Plan


def told(case, preset, **settings):
    plan = Plan(case, Study(cmps=[Cmp(preset=preset, settings=settings)]))
    return " ".join(rule_in_words(plan, plan.candidates[0])), plan.candidates[0].procedure


class Surveys:
    def __init__(self, level=1.0, growth=0.0):
        self.combined_index = lambda *_: np.array([level])
        self.trend = lambda _: np.log([1 + growth])
        self.note = lambda *_: None


def change_under(rule, **surveys):
    return 100 * (rule.advise(Surveys(**surveys), np.ones(1))[0] - 1)


def test_the_examples_in_the_words_are_what_the_rules_do(halibut):
    loose = {"delta_up": 1, "delta_down": 1}
    words, rule = told(halibut, "slope", lambda_up=0.7, lambda_down=3, x=0.01, **loose)
    stated = [float(each.replace("−", "-")) for each in re.findall(r"by ([+−][\d.]+)%", words)]
    assert stated == [float(f"{change_under(rule, growth=each):.2g}") for each in (0.05, 0, -0.05)]

    words, rule = told(halibut, "target", gamma=0.2, gamma_down=0.45, **loose)
    assert f"adds {change_under(rule, level=1.1):.3g}%" in words
    assert f"takes off {-change_under(rule, level=0.9):.3g}%" in words
    assert "3.7% is taken off" in told(halibut, "adopted-2024")[0]


@pytest.mark.parametrize("name", list_cases())
def test_every_setting_of_every_rule_shows_in_its_words(name):
    case = load_case(name)
    for preset in {each.procedure: key for key, each in case.cmps.items()}.values():
        usual, procedure = told(case, preset)
        assert not re.search("[α-ωΔ{}]|author", usual)
        for key, declared in parameters_in(case, preset).items():
            value = setting_of(procedure, key)
            other = value + 1 if declared.whole else 0.9 * value if value else 0.06
            assert told(case, preset, **{key: other})[0] != usual, (preset, key)


def test_a_plugin_is_told_in_its_own_words_with_its_constraints(halibut):
    @register_procedure("wary", "Wary")
    @dataclass(frozen=True)
    class Wary(TargetRule):
        """Never raises
        the TAC."""

        margin: float = parameter(0.1, 0, 1, label="Margin", help="Kept back", unit="share")

    @register_procedure("mute", "Mute")
    @dataclass(frozen=True)
    class Mute:
        def advise(self, seen, previous_tac):
            return previous_tac

    try:
        words = told(halibut, "wary", margin=0.25, interval=3, min_tac=12000)[0]
        assert words.startswith("Never raises the TAC.") and "Margin is 25% (Kept back)." in words
        assert "for 2024 and every 3 years" in words and "never below 12,000 t" in words
        assert "against a target" not in words
        assert told(halibut, "mute")[0] == "Its author has not described this rule."
    finally:
        del FAMILIES["wary"], FAMILIES["mute"]
