"""Each summary and its Monte Carlo error, against known answers."""

import numpy as np
import pytest
from scipy.stats import norm

from mse_core.performance.standard import STANDARD
from mse_core.performance.statistics import Outcome, summarise
from mse_core.summaries.estimators import differ
from tests.support.statistics import measure


def test_oms_are_pooled_by_replicate_and_not_by_averaging_quantiles():
    low, high = (
        [[0] * 5, [1, 2, 3, 4, 5], [1, 2, 3, 4, 5]],
        [[0] * 5, [6, 7, 100, 200, 300], [6, 7, 100, 200, 300]],
    )
    assert measure([low, high]).value == 5.5
    assert measure([low, high], [3, 1]).value == pytest.approx(4)
    assert measure([low, high], [3, 1], summary="probability", above=5).value == 0.25


@pytest.mark.parametrize(
    "definition",
    [
        {},
        {"summary": "probability", "below": 0.9},
        {"summary": "mean", "over_years": "each"},
        {"summary": "sd", "over_years": "each"},
        {"summary": "median", "over_years": "each"},
        {"summary": "spell", "over_years": "each", "below": 0.9},
    ],
)
def test_monte_carlo_error_is_the_spread_between_seeds(definition):
    def outcome(seed):
        random = np.random.default_rng(seed)
        rows = np.exp(0.3 * (random.normal(size=400) + random.normal(size=(12, 400))))
        return measure([rows, 1.1 * rows], [2, 1], **definition)

    outcomes = [outcome(seed) for seed in range(200)]
    spread = np.std([result.value for result in outcomes])
    assert np.mean([result.mc_error for result in outcomes]) == pytest.approx(spread, rel=0.15)


@pytest.mark.parametrize(("replicates", "most"), [(5, 4 / 9), (996, 0.004)])
def test_an_event_that_was_never_seen_may_still_happen(replicates, most):
    never = [np.full((3, replicates), 20)]
    chance = measure(never, below=10, summary="probability", over_years="min")
    assert chance.value == 0
    assert chance.plausible == pytest.approx((0, most), abs=1e-12)
    years = measure(never, below=10, summary="years_at_risk", over_years="each", risk=0.1)
    assert years.value == 0
    assert (years.plausible[1] > 0) == (most > 0.1)


def years_at_risk(events_by_year, replicates=100, **definition):
    rows = [np.arange(replicates) < events for events in (0, *events_by_year)]
    return measure([rows], summary="years_at_risk", over_years="each", above=0.5, **definition)


def test_a_year_exactly_at_the_risk_counts_only_if_the_risk_is_inclusive():
    assert years_at_risk([9, 10, 10, 11], risk=0.1).value == 1
    assert years_at_risk([9, 10, 10, 11], risk=0.1, risk_inclusive=True).value == 3


def test_a_count_of_years_has_the_error_of_its_yearly_risks():
    # A risk near 0.5 from 100 replicates has an error of 0.05. One error down leaves 2 years, and one up 6.
    outcome = years_at_risk([20, 43, 47, 48, 52, 53, 57, 80], risk=0.5)
    assert (outcome.value, outcome.mc_error, outcome.plausible) == (4, 2, (1, 7))


def test_the_plausible_range_of_a_chance_is_wilsons():
    outcome = measure([[np.arange(50)] * 3], summary="probability", below=10)
    assert (outcome.value, outcome.mc_error) == pytest.approx((0.2, (0.2 * 0.8 / 50) ** 0.5))
    # The two p at which (0.2 − p)² = 2² p (1 − p) / 50.
    assert outcome.plausible == pytest.approx(sorted(np.roots([1.08, -0.48, 0.04])))


def test_a_mean_a_spread_and_a_percentage_with_their_errors():
    values = np.array([1.0, 2, 4, 9])
    rows, squares = [values] * 3, (values - 4) ** 2
    mean, error = measure([rows], summary="mean"), values.std() / 2
    assert (mean.value, mean.mc_error, *mean.plausible) == pytest.approx(
        (4, error, 4 - 2 * error, 4 + 2 * error)
    )
    spread = measure([rows], summary="sd")
    assert (spread.value, spread.mc_error) == pytest.approx((9.5**0.5, squares.std() / 2 / (2 * 9.5**0.5)))
    assert measure([np.ones((3, 4))], summary="sd") == Outcome(0, 0, (0, 0))
    assert measure([rows], summary="percent", above=4).value == 25
    assert measure([rows], summary="percent", below=4).value == 50
    assert measure([rows], summary="percent", at_most=4).value == 75


def test_the_median_has_the_interval_of_the_share_below_it():
    # 0 to 99 evenly, so the share below the median has an error of 0.05, and a quantile p is 99 p.
    outcome = measure([[np.arange(100)] * 3])
    assert (outcome.lower, outcome.value, outcome.upper) == pytest.approx((9.9, 49.5, 89.1))
    assert (outcome.mc_error, *outcome.plausible) == pytest.approx((4.95, 39.6, 59.4))


def test_weighted_quantiles_run_from_the_least_value_to_the_most():
    # Weights 3, 1 and 3, 1 have their midpoints at 0, 2, 4 and 6 from the first.
    outcome = measure([[[10, 30]] * 3, [[20, 70]] * 3, [[0, 999]] * 3], [3, 1, 0])
    assert (outcome.lower, outcome.value, outcome.upper) == pytest.approx((13, 25, 58))
    assert measure([[[10]] * 3, [[20]] * 3], [1, 0]).value == 10


@pytest.mark.parametrize("over_years", ["min", "max"])
def test_the_chance_of_an_event_in_any_year_has_a_binomial_error(over_years):
    outcome = measure([[np.arange(50)] * 3], summary="probability", below=10, over_years=over_years)
    assert (outcome.value, outcome.mc_error) == pytest.approx((0.2, (0.2 * 0.8 / 50) ** 0.5))


def test_years_that_differ_count_as_more_evidence_than_the_replicates_alone():
    # Two years in every combination: as good as 8 independent trials, where p solves (0.5 − p)² = 4 p (1 − p) / 8.
    outcome = measure(
        [[[0] * 4, [0, 0, 1, 1], [0, 1, 0, 1]]], summary="probability", above=0, over_years="each"
    )
    assert outcome.plausible == pytest.approx(sorted(np.roots([1.5, -1.5, 0.25])))


def test_a_years_risk_is_pooled_over_the_oms_by_weight():
    never, once = np.zeros((3, 4)), [[0] * 4, [1] * 4, [1, 0, 0, 0]]
    count = {"summary": "years_at_risk", "over_years": "each", "above": 0, "risk": 0.2}
    assert [measure([never, once], weights, **count).value for weights in ([9, 1], [3, 1], [1, 9])] == [
        0,
        1,
        2,
    ]


def test_a_spell_that_never_began_has_no_length_and_no_error():
    assert measure([np.ones((3, 4))], summary="spell", over_years="each", below=1) == Outcome(0, 0, (0, 0))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("risks", "correlation"),
    [([0.05] * 25, 0), ([0.05] * 25, 0.9), (np.linspace(0.001, 0.05, 25), 0.7), ([0.01] * 60, 0.5)],
    ids=["constant", "constant and correlated", "rising", "rare and long"],
)
def test_the_plausible_range_of_prob3_holds_the_truth_despite_the_bias(risks, correlation):
    rng, outcomes, truth = np.random.default_rng(1), [], max(risks)
    for _ in range(300):
        noise = rng.standard_normal((len(risks), 400))
        for year in range(1, len(risks)):
            noise[year] = correlation * noise[year - 1] + (1 - correlation**2) ** 0.5 * noise[year]
        events = (noise < norm.ppf(risks)[:, None]).astype(float)
        outcomes.append(summarise(STANDARD["ices_prob3"], [events], [1], 80))
    values, errors = np.transpose([(result.value, result.mc_error) for result in outcomes])
    covered = np.mean([result.plausible[0] <= truth <= result.plausible[1] for result in outcomes])
    assert values.mean() > truth
    assert covered >= 0.95
    assert 0.8 < errors.mean() / values.std() < 1.6  # it errs on the large side where the years tie


def test_prob3_of_one_year_has_a_probabilitys_error_and_an_unseen_event_may_still_happen():
    events = (np.arange(1000) % 10 == 0).astype(float)[None]
    one, three = (summarise(STANDARD[name], [events], [1], 80) for name in ("ices_prob1", "ices_prob3"))
    assert three.value == one.value
    assert three.mc_error == pytest.approx(one.mc_error, rel=0.05)
    assert three.plausible == pytest.approx(one.plausible, rel=0.03)
    unseen = summarise(STANDARD["ices_prob3"], [np.zeros((20, 30))], [1], 80)
    assert unseen.value == unseen.plausible[0] == 0
    assert unseen.plausible[1] > 0.1


@pytest.mark.parametrize(
    ("one", "other", "errors", "expected"),
    [
        (100, 109.9, (3, 4), False),
        (100, 110.1, (3, 4), True),
        (20_000, 20_000.002, (0, 0), False),  # the rounding of float32
        (20_000, 20_001, (0, 0), True),
        (0, 1e-12, (0, 0), False),
    ],
)
def test_values_differ_by_more_than_two_standard_errors_and_rounding(one, other, errors, expected):
    assert differ(one, other, *errors) == expected
    assert differ(other, one, *errors) == expected
