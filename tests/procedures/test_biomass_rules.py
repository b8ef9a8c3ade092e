"""The hockey stick and the harvest guideline, on data that can be followed by hand."""

import math

import pytest

from mse_core.procedures.biomass_rules import FixedFraction, HockeyStickRule, TemperatureFraction
from tests.support.rules import decision


@pytest.mark.parametrize(
    ("settings", "biomass", "previous", "f", "bound"),
    [
        ({}, 2000.0, 320.0, 0.2, None),
        ({}, 2000.0, 0.5, 0.2, 0.55),
        ({}, 1000.0, 500.0, 0.2, 450),  # at the trigger, the limits still apply
        ({}, 250.0, 500.0, 0.05, None),
        ({}, 2000.0, 0.0, 0.2, None),  # reopening
        ({"trigger": 0}, 0.5, 0.0, 0.2, None),
    ],
)
def test_the_hockey_stick_rule(settings, biomass, previous, f, bound):
    found = decision(
        HockeyStickRule(**{"f_target": 0.2, "trigger": 1000} | settings), previous, biomass=biomass
    )
    catch = biomass * f / (f + 0.2) * (1 - math.exp(-f - 0.2))
    right = {
        "estimate": biomass,
        "intended_f": f,
        "tac": bound or catch,
        "limit_bound": float(bound is not None),
    }
    assert {name: found[name] for name in right} == pytest.approx(right)
    assert decision(HockeyStickRule(), previous, {"max_tac": 0.01}, biomass=biomass)["tac"] == 0.01


def test_the_harvest_guideline_step_by_step():
    rule = TemperatureFraction(distribution=0.8, cutoff=200, p_star=0.4, fraction_min=0.05, fraction_max=0.15)
    # Φ⁻¹(0.4) is −0.253347.
    abc = 86.4 * math.exp(-0.39 * 0.253347)
    assert decision(rule, biomass=1200.0, degrees=[9, 1, 2, 6]) == pytest.approx(
        {"mean_temperature": 3, "emsy": 0.09, "fraction": 0.09, "fraction_at_min": 0, "fraction_at_max": 0}
        | {"estimate": 1200, "guideline": 72, "ofl": 86.4, "abc": abc, "tac": 72, "held": 0}
    )


@pytest.mark.parametrize(
    ("rule", "right"),
    [
        (TemperatureFraction(fraction_min=0.3, fraction_max=0.4, maxcat=None, p_star=None), {"tac": 300}),
        (
            TemperatureFraction(fraction_min=0.25, fraction_max=0.25),
            {"fraction_at_min": 1, "fraction_at_max": 1},
        ),
        (TemperatureFraction(), {"tac": 150, "fraction_at_min": 0, "fraction_at_max": 1}),
        (FixedFraction(fraction=0.1), {"tac": 100}),
        (FixedFraction(fraction=0.5), {"tac": 200}),
        (FixedFraction(fraction=0.5, maxcat=None), {"tac": 0.25 * 1150}),
        (FixedFraction(cutoff=2000), {"tac": 0, "guideline": 0}),
        (FixedFraction(cutoff=2000, bait_floor=2), {"tac": 2}),
    ],
)
def test_each_bound_of_the_harvest_guideline(rule, right):
    found = decision(rule, biomass=1150.0, degrees=[5])
    assert {name: found[name] for name in right} == pytest.approx(right)


def test_the_two_fractions_may_be_equal():
    rule = TemperatureFraction(fraction_min=0.1, fraction_max=0.1)
    assert decision(rule, biomass=1150.0, degrees=[5])["tac"] == pytest.approx(100)
