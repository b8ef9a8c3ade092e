"""Each rule's TAC and working on data simple enough to follow by hand."""

import math
from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
import pytest

from mse_core import InputError, parameter, register_procedure
from mse_core.dynamics.observation import AssessedStock
from mse_core.model.survey_data import SurveyData
from mse_core.procedures.biomass_rules import FixedFraction, HockeyStickRule, TemperatureFraction
from mse_core.procedures.observations import DecisionLog, NoUsableData, Observations
from mse_core.procedures.parameters import parameters_of
from mse_core.procedures.reference_rules import ConstantCatch, NoFishing
from mse_core.procedures.registry import RULE_TYPES, decide
from mse_core.procedures.survey_record import SurveyRecord
from mse_core.procedures.survey_rules import CombinedRule, SlopeRule, TargetRule
from tests.support.small_stock import small_om

# Survey a weighs four times as much as b. The sustainable rate is a hundredth of the temperature squared.
MONITORING = SurveyData(
    surveys={
        "a": {"name": "A", "sigma": 0.5, "observed": {2000: 10}},
        "b": {"name": "B", "sigma": 1, "observed": {2000: 0.5}},
    },
    reference_years=(2000, 2000),
    harvest_rate={"centre": 0, "coefficients": (0, 0, 0.01), "maximum": 1},
)
SURVEYS = {"a": {2017: 99, 2018: 40, 2020: 10, 2021: 5, 2022: 15}, "b": {2019: 0.25, 2020: 0, 2022: 0.5}}
LEVEL = 0.8 * 10 / 10 + 0.2 * 0.25 / 0.5
SLOPE = 0.8 * np.polyfit([0, 2, 3, 4], np.log([40, 10, 5, 15]), 1)[0] + 0.2 * math.log(2) / 3


def seeing(
    surveys=SURVEYS, in_use=(True, True), biomass=None, degrees=None, working=None, monitoring=MONITORING
):
    """What is known for the TAC of 2024. The assessed stock is all of one age, fully selected, with M 0.2."""
    assessed = None
    if biomass is not None:
        stock = small_om({"selectivity": [1] * 4, "weight": [1] * 4}).stock
        assessed = AssessedStock(stock, np.array([biomass]), np.array([[0], [0], [0], [biomass]]), np.ones(1))
    record = SurveyRecord(monitoring, surveys, range(2024, 2025), 1)
    temperatures = None if degrees is None else np.array(degrees, dtype=float)[:, None]
    return Observations(
        2024, monitoring, record, np.array(in_use, dtype=bool), assessed, temperatures, working
    )


def advice(rule, previous=100.0, **known):
    working = DecisionLog()
    tac, held = decide(rule, seeing(working=working, **known), np.array([previous]))
    return {name: float(values[0]) for name, values in working.notes.items()} | {
        "tac": tac[0],
        "held": float(held),
    }


def test_a_level_counts_zeros_and_a_trend_does_not():
    seen = seeing()
    assert (seen.combined_index(3), seen.trend()) == pytest.approx((LEVEL, SLOPE))
    assert seen.combined_index(1, alpha=2) == pytest.approx((0.8 * 1.5 + 0.2 * 1) / 2)
    assert seen.trend(2) == pytest.approx(math.log(3))
    only_b = seeing(in_use=(False, True))
    assert (only_b.combined_index(3), only_b.trend()) == pytest.approx((0.5, math.log(2) / 3))


def test_a_window_reaches_back_ten_years_at_most():
    seen = seeing({"a": {2011: 900, 2012: 900, 2013: 30, 2025: 900}})
    assert seen.combined_index(10) == pytest.approx(3)
    for window in (0, 11):
        with pytest.raises(InputError, match=f"1 to 10 years, not {window}"):
            seen.combined_index(window)


def test_the_working_shows_how_each_survey_was_used():
    working = DecisionLog()
    seen = seeing(biomass=1.0, working=working)
    seen.combined_index(3, alpha=2)
    use = working.survey_uses["level"]
    np.testing.assert_allclose(use.values[..., 0] * use.usable, [[10, 0], [5, 0], [15, 0.5]], atol=1e-9)
    np.testing.assert_allclose(use.weights.within, [[1 / 30, 1], [1 / 30, 0], [1 / 30, 1]])
    assert (*use.weights.between, use.scale, working.forecast_catch) == (0.8, 0.2, 0.5, False)
    seen.catch_at(np.ones(1))
    seen.trend(2)
    assert working.forecast_catch and list(working.survey_uses["trend"].weights.between) == [1, 0]


def test_temperature_is_the_mean_of_the_recent_years_that_were_measured():
    assert seeing(degrees=[9, 1, 2, 6]).temperature() == 3
    assert seeing(degrees=[9, 1, np.nan, 6]).temperature() == 3.5
    assert seeing(degrees=[4]).temperature(5) == 4


def test_data_that_do_not_exist_cannot_be_had():
    blind = seeing({}, in_use=(), monitoring=SurveyData())
    for ask in (
        blind.biomass_estimate,
        blind.temperature,
        blind.trend,
        lambda: blind.catch_at(np.ones(1)),
        seeing(degrees=[np.nan]).temperature,
    ):
        with pytest.raises(NoUsableData):
            ask()
    with pytest.raises(InputError, match="harvest_rate"):
        blind.sustainable_rate(np.ones(1))


def test_the_combined_rule_step_by_step():
    rule = CombinedRule(gamma=0.5, alpha=0.6, lambda_down=1.5, x=0.02, mu=0.9, delta_up=0.3, delta_down=0.05)
    by_level, by_slope = 100 * (1 + 0.5 * (LEVEL / 0.6 - 1)), 100 * (1 + 1.5 * (SLOPE - 0.02))
    mean = (by_level + by_slope) / 2
    assert advice(rule) == pytest.approx(
        {
            "level": LEVEL / 0.6,
            "target_tac": by_level,
            "slope": SLOPE,
            "slope_tac": by_slope,
            "mean_tac": mean,
        }
        | {"unlimited_tac": 0.9 * mean, "lowest_tac": 95, "highest_tac": 130, "limit_bound": 1}
        | {"tac": 95, "held": 0}
    )
    assert advice(rule, surveys={}) == {"tac": 100, "held": 1}


@pytest.mark.parametrize(
    ("rule", "tac"),
    [
        (TargetRule(gamma=0.1, gamma_down=0.4, alpha=0.6), 105),
        (TargetRule(gamma=0.1, gamma_down=0.4, alpha=1), 96),
        (TargetRule(gamma=1, alpha=0.6, delta_up=0.2), 120),
        (SlopeRule(lambda_down=0.2, x=0), 100 + 20 * SLOPE),
        (ConstantCatch(70), 70),
        (NoFishing(), 0),
    ],
)
def test_the_tac_of_the_simpler_rules(rule, tac):
    assert advice(rule)["tac"] == pytest.approx(tac)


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
    found = advice(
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
    assert advice(HockeyStickRule(max_tac=0.01), previous, biomass=biomass)["tac"] == 0.01


def test_the_harvest_guideline_step_by_step():
    rule = TemperatureFraction(distribution=0.8, cutoff=200, p_star=0.4, fraction_min=0.05, fraction_max=0.15)
    # Φ⁻¹(0.4) is −0.253347.
    abc = 86.4 * math.exp(-0.39 * 0.253347)
    assert advice(rule, biomass=1200.0, degrees=[9, 1, 2, 6]) == pytest.approx(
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
    found = advice(rule, biomass=1150.0, degrees=[5])
    assert {name: found[name] for name in right} == pytest.approx(right)


@dataclass(frozen=True)
class Saying:
    say: object

    def advise(self, seen, previous_tac):
        return self.say()


@pytest.mark.parametrize(("said", "tac"), [(-5, 0), (0.5, 0.5), (1e300, 1e15)])
def test_a_tac_is_never_negative_or_without_bound(said, tac):
    assert advice(Saying(lambda: said))["tac"] == tac


@pytest.mark.parametrize(
    ("say", "named"),
    [
        (lambda: np.inf, "Saying advised a TAC for 2024"),
        (lambda: np.ones(2), "one for each replicate"),
        (lambda: 1 / 0, r"Saying failed at line \d+ of test_procedures.py with ZeroDivisionError"),
        (lambda: TemperatureFraction(fraction_min=0.2), r"^fraction_min \(0.2\) must not be above"),
    ],
)
def test_a_fault_in_a_rule_is_named(say, named):
    with pytest.raises(InputError, match=named):
        advice(Saying(say))


def declared():
    @dataclass(frozen=True)
    class Rule:
        harvest_rate: float = parameter(0, 0, 3)
        years: int = parameter(9, 1, 9, symbol="n", label="Window", help="How many", span=(2, 5))
        cap: int | float | None = parameter(None, -10, 5000, span=(4000, 4999), when_off="none")
        other: float = 1

        order = ("years",)

    return parameters_of(Rule)


def test_a_parameter_is_as_it_was_declared():
    years, rate, cap = declared().values()
    assert (years.name, years.symbol, years.label, years.help, years.span) == (
        "years",
        "n",
        "Window",
        "How many",
        (2, 5),
    )
    assert (rate.symbol, rate.label, rate.span) == ("harvest_rate", "Harvest rate", (0, 3))
    assert list(parameters_of(ConstantCatch)) == ["catch"] and parameter(2, 0, 3).default == 2
    assert (years.step, rate.step, cap.step) == (1, 0.01, 1)
    for bad in ((1, 1, 1), (2, 0, 1), (-1, 0, 1), (None, 0, 1)):
        with pytest.raises(InputError, match="A parameter's"):
            parameter(*bad)


def test_a_parameter_takes_typed_text_and_refuses_what_is_out_of_range():
    years, rate, cap = declared().values()
    assert [repr(years.check(value)) for value in ("1", 9.0)] == ["1", "9"]
    assert [cap.check(value) for value in ("−2.5", " Off ", None)] == [-2.5, None, None]
    for each, value, words in (
        (years, 2.5, "a whole number from 1 to 9, not '2.5'"),
        (years, 10, "from 1 to 9"),
        (rate, "off", "a number from 0 to 3, not 'off'"),
        (cap, -11, "from -10 to 5,000, or 'off'"),
    ):
        with pytest.raises(InputError, match=words):
            each.check(value)


def test_registering_a_rule():
    with patch.dict(RULE_TYPES):
        assert register_procedure("mine", "Mine", "estimate")(Saying) is Saying
        mine = RULE_TYPES["mine"]
        assert (mine.rule, mine.name, mine.needs, mine.edition) == (Saying, "Mine", ("estimate",), "")
        assert not mine.is_built_in and RULE_TYPES["slope"].is_built_in
        editions = set()
        for rule, version in ((Saying, 1), (Saying, 1), (Saying, 2), (NoFishing, 1)):
            register_procedure("mine", "Mine", version=version)(rule)
            editions.add(RULE_TYPES["mine"].edition)
        assert len(editions) == 3
        for name, needs, rule, words in (
            ("slope", (), Saying, "built-in"),
            ("mine", ("rain",), Saying, "'rain'"),
            ("mine", (), DecisionLog, "advise method"),
        ):
            with pytest.raises(InputError, match=words):
                register_procedure(name, "Mine", needs)(rule)


def test_the_two_fractions_may_be_equal():
    rule = TemperatureFraction(fraction_min=0.1, fraction_max=0.1)
    assert advice(rule, biomass=1150.0, degrees=[5])["tac"] == pytest.approx(100)


def test_a_simulated_survey_enters_both_the_level_and_the_trend():
    record = SurveyRecord(MONITORING, {"a": {2021: 1, 2022: 1}}, range(2024, 2025), 1)
    record.set(record.rows(2022, 1), np.full((1, 2, 1), 30.0))
    seen = Observations(2024, MONITORING, record, np.ones(2, dtype=bool))
    assert (seen.combined_index(1), seen.trend(2)) == pytest.approx((3, math.log(30)))
