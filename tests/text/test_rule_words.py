"""A rule's sentences say what the rule does."""

import re
from dataclasses import dataclass

import numpy as np
import pytest

from mse_core import Cmp, Study, list_cases, load_case, parameter, register_procedure
from mse_core.procedures.registry import RULE_TYPES
from mse_core.procedures.survey_rules import TargetRule
from mse_core.study.candidates import constraint_parameters, own_parameters
from mse_core.study.library import library_ids
from mse_core.study.plan import Plan
from mse_core.text.rule_words import rule_in_words


def told(case, preset, **settings):
    plan = Plan(case, Study(cmps=[Cmp(preset=preset, settings=settings)]))
    return " ".join(rule_in_words(plan, plan.candidates[0])), plan.candidates[0].procedure


class Surveys:
    def __init__(self, level=1.0, growth=0.0):
        self.combined_index = lambda *_: np.array([level])
        self.trend = lambda _: np.log([1 + growth])
        self.note = lambda *_: None


def change_under(rule, **surveys):
    return 100 * (rule.rule.advise(Surveys(**surveys), np.ones(1))[0] - 1)


def test_the_examples_in_the_words_are_what_the_rules_do(halibut):
    loose = {"delta_up": 1, "delta_down": 1}
    words, rule = told(halibut, "slope", lambda_up=0.7, lambda_down=3, x=0.01, **loose)
    stated = [float(item.replace("−", "-")) for item in re.findall(r"by ([+−][\d.]+)%", words)]
    assert stated == [float(f"{change_under(rule, growth=item):.2g}") for item in (0.05, 0, -0.05)]

    words, rule = told(halibut, "target", gamma=0.2, gamma_down=0.45, **loose)
    assert f"adds {change_under(rule, level=1.1):.3g}%" in words
    assert f"takes off {-change_under(rule, level=0.9):.3g}%" in words
    assert "3.7% is taken off" in told(halibut, "adopted-2024")[0]


def assert_every_setting_shows(case, preset):
    usual, procedure = told(case, preset)
    assert not re.search("[α-ωΔ{}]|author", usual)
    for key, declared in (own_parameters(case, preset) | constraint_parameters(case, preset)).items():
        value = procedure.settings[key]
        other = (
            value + 1 if declared.whole and value else 2 if declared.whole else 0.9 * value if value else 0.06
        )
        if value and re.fullmatch(r"x\d+", key):
            other = 0.97 * value  # a point may not pass its neighbour
        assert told(case, preset, **{key: other})[0] != usual, (preset, key)


@pytest.mark.parametrize("name", list_cases())
def test_every_setting_of_a_case_s_own_rules_shows_in_their_words(name):
    case = load_case(name)
    for preset in {item.procedure: key for key, item in case.cmps.items()}.values():
        assert_every_setting_shows(case, preset)


@pytest.mark.parametrize("preset", library_ids())
def test_every_setting_of_a_library_rule_shows_in_its_words(halibut, preset):
    assert_every_setting_shows(halibut, preset)


@pytest.mark.parametrize(
    ("preset", "settings", "words"),
    [
        (
            "ices_advice",
            {"scale": 0.9},
            "it sets a TAC of zero. That rises to an F of 90% of FMSY at 100% of Btrigger.",
        ),
        (
            "ices_advice",
            {"x3": 0.5, "y3": 0.2},
            "That rises to an F of 20% of FMSY at 50% of Btrigger. That rises to",
        ),
        ("ices_advice", {"x3": 1, "y3": 2}, "At 100% of Btrigger, that jumps to an F of 200% of FMSY."),
        ("nafo_leaf", {"leaf": 0.75}, "half its change is made 75% of the way along"),
        (
            "arctic_cod",
            {},
            "That stays the same up to 200% of Btrigger. That rises to an F of 150% of FMSY at 300% of Btrigger.",
        ),
        ("arctic_cod", {}, "below 100% of Btrigger, the change is neither limited nor averaged"),
        (
            "forty_ten",
            {},
            "At 10% of the unfished SSB or below, it sets a TAC of zero. That rises to 100% of the catch at F40%",
        ),
        ("swordfish_steps", {"scale": 1000}, "from 75%, a TAC of 1,000 t; from 115%, a TAC of 1,150 t;"),
        ("ices_2_over_3", {}, "kept between 0.8 and 1.2"),
        ("ices_rb", {}, "Below the safeguard's trigger, the change is neither limited nor averaged."),
        ("production", {}, "an F of 80% of the fitted FMSY at 100% of the fitted BMSY"),
    ],
)
def test_a_library_rule_is_told_with_its_own_figures(halibut, preset, settings, words):
    assert words in told(halibut, preset, **settings)[0]


def test_a_trigger_is_told_in_the_unit_of_ssb():
    cod = load_case("cod-3m")
    case = cod.replace(units=cod.units.replace(spawners="eggs"))
    words = told(case, cod.default_cmp, trigger=5e9, waived_below=2e9, max_step=100)[0]
    assert "5,000,000,000 eggs or more" in words
    assert "below 2,000,000,000 eggs" in words
    assert "larger than 100 t" in words
    assert "It has no data lag" in words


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
        def advise(self, data, previous_tac):
            return previous_tac

    try:
        words = told(halibut, "wary", margin=0.25, interval=3, min_tac=12000)[0]
        assert words.startswith("Never raises the TAC.")
        assert "Margin is 25% (Kept back)." in words
        assert "for 2024 and every 3 years" in words
        assert "never below 12,000 t" in words
        assert "with a target" not in words
        assert told(halibut, "mute")[0] == "Its author has not described this rule."
    finally:
        del RULE_TYPES["wary"], RULE_TYPES["mute"]
