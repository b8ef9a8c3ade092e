"""Random combinations of rule and constraints, through the real loop: each TAC obeys the order of precedence."""

import random
from dataclasses import dataclass, replace
from unittest.mock import patch

import numpy as np
import pytest

from mse_core import register_procedure
from mse_core.engine.loop import replay
from mse_core.model.changes import Change
from mse_core.procedures.registry import RULE_TYPES
from mse_core.study.candidates import parameters_in, presets_of
from tests.support.helpers import simulation
from tests.support.rules import case_for_every_rule

PUBLISHED_LIMITS = ("target", "slope", "combined", "hockey_stick")
RULES = (
    *PUBLISHED_LIMITS,
    *("fixed_fraction", "temperature_fraction", "constant_catch", "no_fishing", "ices_advice", "arctic_cod"),
    *("ices_rb", "ices_chr", "swordfish_steps", "ismooth", "production", "erratic"),
)
# The range of waived_below, for the rules that have a stock indicator. The first TAC follows a catch of 450.
WAIVERS = dict.fromkeys(("target", "combined", "ices_chr", "swordfish_steps", "production", "arctic_cod"), 2)
WAIVERS |= dict.fromkeys(("hockey_stick", "fixed_fraction", "erratic"), 6000)
ROUNDING = 1e-6


@dataclass(frozen=True)
class Erratic:
    """A plugin that closes the fishery, jumps, or keeps the TAC, depending on the year."""

    def advise(self, data, previous_tac):
        if data.year % 5 == 1:
            data.hold(np.ones(len(previous_tac), dtype=bool))
        biomass = data.biomass_estimate()
        data.note("estimate", biomass)
        return biomass * (0.3, 0.1, 0, 0.05, 0.6)[data.year % 5]


@pytest.fixture(autouse=True)
def plugin():
    with patch.dict(RULE_TYPES):
        register_procedure("erratic", "Erratic", needs=("estimate",))(Erratic)
        yield


def random_settings(rng, rule, offered):
    floor, cap = sorted((rng.uniform(50, 700), rng.uniform(50, 700)))
    choices = {
        "max_tac": cap,
        "min_tac": floor,
        "maxcat": rng.uniform(100, 500),
        "bait_floor": rng.uniform(0, 100),
        "interval": rng.randint(1, 4),
        "smoothing": rng.uniform(0, 0.8),
        "max_step": rng.uniform(10, 150),
        "min_step": rng.uniform(0, 60),
        "min_change": rng.uniform(0, 0.15),
        **{name: rng.uniform(0.02, 0.4) for name in ("delta_up", "delta_down", "max_change")},
        **({"waived_below": rng.uniform(0, WAIVERS[rule])} if rule in WAIVERS else {}),
    }
    return {name: value for name, value in choices.items() if name in offered and rng.random() < 0.5}


def allowed_change(rule, settings, steps, previous):
    """Return the lowest and the highest TAC that the limits on change allow."""
    indicator = next((steps[name] for name in ("status", "level", "estimate") if name in steps), np.inf)
    if indicator < settings.get("waived_below", 0) or steps.get("safeguard", 1) < 1:
        return 0, np.inf
    if rule == "hockey_stick" and indicator < settings["trigger"]:
        settings = settings | {"delta_up": np.inf, "delta_down": 1}
    up, down = (
        min(settings.get(name, np.inf), settings.get("max_change", np.inf))
        for name in ("delta_up", "delta_down")
    )
    step = settings.get("max_step", np.inf)
    if not previous:
        return 0, step
    return max(previous * (1 - down), previous - step), min(previous * (1 + up), previous + step)


def check_each_tac(rule, settings, tacs, notes):
    """The first of `tacs` is the fixed catch."""
    cap = min(settings.get("max_tac", np.inf), settings.get("maxcat", np.inf))
    floor = min(max(settings.get("min_tac", 0), settings.get("bait_floor", 0)), cap)
    for step in range(1, len(tacs)):
        previous, tac = tacs[step - 1 : step + 1]
        assert tac <= cap
        assert tac >= floor
        if (step - 1) % settings.get("interval", 1):
            assert tac == previous
            continue
        lowest, highest = np.clip(allowed_change(rule, settings, notes[step], previous), floor, cap)
        assert lowest - ROUNDING <= tac <= highest + ROUNDING
        if tac not in (previous, floor, cap):
            smallest = max(settings.get("min_change", 0) * previous, settings.get("min_step", 0))
            assert abs(tac - previous) >= smallest - ROUNDING


@pytest.mark.parametrize("rule", RULES)
def test_each_tac_obeys_each_constraint_unless_a_higher_one_overrides_it(rule):
    for seed in range(4 if rule == "production" else 12):
        rng = random.Random(f"{rule} {seed}")
        lag = rng.randint(1, 3)
        case = case_for_every_rule(lag)
        chosen = random_settings(rng, rule, parameters_in(case, rule))
        defaults = {"delta_up": 0.1, "delta_down": 0.1} if rule in PUBLISHED_LIMITS else {}
        settings = defaults | presets_of(case)[rule].settings | chosen
        print(f"Seed {seed}, lag {lag}: {settings}")
        base = simulation(case, cmp=rule, settings=chosen, replicates=1, seed=seed)
        gaps = [Change(target="survey_gap", first_year=2022)] if seed % 4 == 0 else []
        series, notes = replay(replace(base, om=base.om.replace(changes=gaps)), 0)
        check_each_tac(rule, settings, series["tac"], notes)

        if seed % 4 == 1:
            year = rng.randint(2022, 2030)
            om = base.om.replace(changes=[Change(target="numbers", factor=0.3, first_year=year)])
            after_crash, notes = replay(replace(base, om=om), 0)
            check_each_tac(rule, settings, after_crash["tac"], notes)
            has_no_lag = "estimate" in RULE_TYPES[presets_of(case)[rule].procedure].needs
            unaware = year + (0 if has_no_lag else lag) - 2020
            np.testing.assert_array_equal(after_crash["tac"][:unaware], series["tac"][:unaware])


def test_those_rules_are_of_every_built_in_kind():
    presets = presets_of(case_for_every_rule())
    assert {presets[rule].procedure for rule in RULES} >= {
        name for name in RULE_TYPES if RULE_TYPES[name].is_built_in
    }
