import numpy as np
import pytest

from mse_core import InputError, Study, run_study
from mse_core.model.statistic import Criterion, Statistic
from mse_core.model.timeline import Timeline
from mse_core.performance.criteria import Score, dominated, judge
from mse_core.performance.statistics import Outcome, sample, summarise
from mse_core.performance.trajectories import PERCENTILES, Trajectories


def trajectories(rows):
    rows = np.array(rows, dtype=float)
    timeline = Timeline(first_year=0, start=1, end=len(rows) - 1)
    return Trajectories(timeline, {"catch": rows, "exploitable_biomass": rows}, {"bmsy": 10})


def measure(runs, weights=None, **definition):
    statistic = Statistic(id="s", label="", variable="catch", **definition)
    samples = [sample(statistic, trajectories(rows)) for rows in runs]
    return summarise(statistic, samples, weights or [1] * len(runs), 80)


def test_every_halibut_statistic_follows_table_5(halibut):
    results = run_study(halibut, Study(oms=["highM"], replicates=301))
    b, ssb, c, f, weighted_f, tac = (
        results.trajectory("highM", "combined", name).astype(float)[3:]  # from 2024
        for name in ("exploitable_biomass", "ssb", "catch", "plain_fbar", "fbar", "tac")
    )
    msy = results.reference_points().set_index("proxy").loc["f0.1"]
    status, change = b[1:] / msy.exploitable_biomass, np.abs(np.diff(c, axis=0)) / c[:-1]
    medians = {
        "b_end_over_bmsy": status[-1],
        "b_lowest_over_bmsy": status.min(axis=0),
        "ssb_end_over_start": ssb[-1] / ssb[1],
        "b_end_over_start": b[-1] / b[1],
        "catch_short": c[1:6].mean(axis=0),
        "catch_medium": c[1:11].mean(axis=0),
        "catch_long": c[1:].mean(axis=0),
        "aav_short": change[:5].mean(axis=0),
        "tac_change": (np.abs(np.diff(tac, axis=0)) / tac[:-1]).mean(axis=0),
        "aav_long": change.mean(axis=0),
    }
    others = {
        "p_b_end_below_bmsy": (status[-1] < 1).mean(),
        "p_b_interim_below_80pct_bmsy": (status[5] < 0.8).mean(),
        "p_b_end_below_80pct_bmsy": (status[-1] < 0.8).mean(),
        "p_b_interim_below_start": (b[6] < b[1]).mean(),
        "p_steep_decline": (b[6] < 0.75 * b[1]).mean(),
        "p_b_lowest_below_blim": (status.min(axis=0) < 0.3).mean(),
        "years_f_above_fmsy": ((f[1:] > msy.fbar).mean(axis=1) > 0.3).sum(),
        "years_f_above_fmsy_like_for_like": ((weighted_f[1:] > msy.fbar).mean(axis=1) > 0.3).sum(),
        "years_b_below_blim": ((status < 0.3).mean(axis=1) >= 0.1).sum(),
    }
    table = results.performance().set_index("statistic")
    assert set(table.index) == {*medians, *others}
    for name, values in medians.items():
        assert list(table.loc[name, ["value", "lower", "upper"]]) == pytest.approx(
            np.percentile(values, (50, 10, 90))
        )
    assert table.value[list(others)].to_dict() == pytest.approx(others)
    # This OM starts below 80% of BMSY, where Table 5's stricter limit applies.
    assert np.median(status[0]) < 0.8 and table.limit["p_steep_decline"] == 0.1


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
    spread = np.std([each.value for each in outcomes])
    assert np.mean([each.mc_error for each in outcomes]) == pytest.approx(spread, rel=0.15)


@pytest.mark.parametrize(
    ("events", "passed", "too_close"),
    [(200, True, False), (240, True, True), (250, True, True), (265, False, True), (300, False, False)],
)
def test_a_result_near_its_threshold_is_too_close_to_call(events, passed, too_close):
    rows = np.tile(np.arange(1000), (3, 1))
    statistic = Statistic(
        id="s",
        label="",
        variable="catch",
        summary="probability",
        below=events,
        criterion=Criterion(limit=0.25),
    )
    score = judge(statistic, lambda s: summarise(s, [sample(s, trajectories(rows))], [1], 80))
    assert (score.passed, score.too_close) == (passed, too_close)


def test_a_closed_fishery_has_no_variation_and_spells_are_counted():
    assert measure([[[0], [0], [0]]], over_years="variation").value == 0
    assert (
        measure([[[9], [0], [0], [5], [0], [5]]], summary="spell", over_years="each", at_most=2).value == 1.5
    )
    assert measure([[[9], [0], [1]]], summary="mean", over_years="each", only_above=2) is None


def test_envelopes_equal_numpys_percentiles():
    rows = np.random.default_rng(0).lognormal(size=(4, 137))
    np.testing.assert_allclose(
        trajectories(rows).envelope("catch"), np.percentile(rows, PERCENTILES, axis=1).T
    )


@pytest.mark.parametrize(("replicates", "most"), [(5, 4 / 9), (996, 0.004)])
def test_an_event_that_was_never_seen_may_still_happen(replicates, most):
    never = [np.full((3, replicates), 20)]
    chance = measure(never, below=10, summary="probability", over_years="min")
    assert chance.value == 0 and chance.plausible == pytest.approx((0, most), abs=1e-12)
    years = measure(never, below=10, summary="years_at_risk", over_years="each", risk=0.1)
    assert years.value == 0 and (years.plausible[1] > 0) == (most > 0.1)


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


@pytest.mark.parametrize(
    ("definition", "right"),
    [
        ({}, 15 / 4),
        ({"over_years": "min"}, 1),
        ({"over_years": "max"}, 8),
        ({"years": (0, 2)}, 5),
        ({"years": (3, 99)}, 2.5),
        ({"relative_to": "start"}, 15 / 8),
        ({"relative_to": "bmsy"}, 15 / 40),
        ({"only_above": 2}, 6),
        ({"only_above": 2, "over_years": "min"}, 4),
        ({"only_above": 1, "over_years": "each", "summary": "probability", "below": 3}, 1 / 3),
        ({"over_years": "variation"}, (3 / 5 + 3 + 7 / 8 + 3) / 4),
        ({"over_years": "variation", "years": (0, 2)}, (3 / 5 + 3) / 2),
        ({"over_years": "each", "summary": "spell", "above": 1}, 1.5),
        ({"over_years": "each", "summary": "spell", "above": 9}, 0),
    ],
)
def test_each_way_to_collapse_the_years(definition, right):
    assert measure([[[5], [2], [8], [1], [4]]], **definition).value == pytest.approx(right)


def test_a_replicate_with_nothing_to_compare_is_left_out():
    rows = [[1, 1, 1], [0, 0.5, 4], [3, 2, 8]]
    assert measure([rows], years=(2, 2), relative_to="start", summary="mean").value == 3
    assert measure([rows], years=(1, 1), only_above=0, summary="mean").value == 2.25
    assert measure([rows], years=(1, 1), only_above=0, summary="sd").value == 1.75
    with pytest.raises(InputError, match="Unknown reference point 'b0'"):
        measure([rows], relative_to="b0")


def test_a_fishery_that_reopens_has_changed_by_all_of_its_catch():
    assert measure([[[0], [0.5], [0.6]]], over_years="variation").value == pytest.approx((1 + 0.2) / 2)


def test_a_ratio_is_read_against_its_own_level():
    run = Trajectories(
        Timeline(first_year=2020, start=2021, end=2022),
        {"exploitable_biomass": np.array([[5.0], [10], [30]]), "fbar": np.array([[0.1], [0.2], [0.6]])},
        {"bmsy": 10, "fmsy": 0.4},
    )
    assert run.between("b_over_bmsy", 2021, 2022)[:, 0] == pytest.approx([1, 3])
    assert run.between("f_over_fmsy", 2020, 2021)[:, 0] == pytest.approx([0.25, 0.5])
    assert [name in run for name in ("fbar", "f_over_fmsy", "ofl")] == [True, True, False]
    with pytest.raises(InputError, match="Unknown variable 'ofl'"):
        run["ofl"]


def exactly(value):
    return Outcome(value, 0, (value, value))


@pytest.mark.parametrize(
    ("definition", "criterion", "value", "excess"),
    [
        ({"summary": "probability", "below": 1}, {"limit": 0.25}, 0.4, 0.15),
        ({"summary": "percent", "below": 1}, {"limit": 25}, 10, -0.15),
        ({"summary": "years_at_risk", "over_years": "each", "below": 1}, {"limit": 2}, 7, 0.25),
        ({}, {"limit": 400, "direction": "at_least"}, 300, 0.25),
        ({}, {"limit": 0}, 3, 3),
    ],
)
def test_a_miss_is_measured_on_a_scale_common_to_all_criteria(definition, criterion, value, excess):
    statistic = Statistic(id="s", label="", variable="catch", criterion=criterion, **definition)
    score = judge(statistic, lambda _: exactly(value))
    assert (score.excess, score.passed) == (pytest.approx(excess), excess < 0)


def test_a_statistic_without_a_criterion_or_a_value_has_no_verdict():
    plain = Statistic(id="s", label="", variable="catch")
    score = judge(plain, lambda _: exactly(5))
    assert score == Score(plain, exactly(5)) and score.excess == 0
    assert judge(plain.replace(criterion={"limit": 1}), lambda _: None) is None


@pytest.mark.parametrize(("status", "limit"), [(0.79, 0.1), (0.8, 0.25)])
def test_a_stock_that_starts_depleted_gets_the_stricter_limit(status, limit):
    criterion = {"limit": 0.25, "when_depleted": {"below": 0.8, "limit": 0.1}}
    statistic = Statistic(id="s", label="", variable="catch", criterion=criterion)
    score = judge(statistic, lambda asked: exactly(0.2 if asked is statistic else status))
    assert (score.limit, score.passed) == (limit, limit > 0.2)


def test_an_option_is_dominated_by_one_that_ties_on_one_statistic_and_wins_on_the_other():
    catch, risk, plain = (
        Statistic(id="s", label="", variable="catch", better=better) for better in ("higher", "lower", None)
    )
    values = [(10, 0.1), (10, 0.2), (9.9, 0.1), (12, 0.3), (12, 0.3)]
    assert list(dominated(values, (catch, risk))) == [False, True, True, False, False]
    assert not dominated(values, (catch, plain)).any()


def test_a_verdict_that_is_withheld_is_a_clear_failure_with_the_same_value():
    plain = Statistic(id="s", label="", variable="catch")
    close = Score(plain, exactly(1), 1, passed=True, too_close=True)
    assert close.without_verdict() == Score(
        plain, exactly(1), 1, passed=False, too_close=False, withheld=True
    )
    assert Score(plain, exactly(1)).without_verdict() == Score(plain, exactly(1))


def test_years_that_run_backwards_give_no_value():
    assert measure([[[5], [2], [8], [1]]], years=("end", 1)) is None


def test_a_threshold_applies_to_the_yearly_change_too():
    rows = [[10, 10], [11, 20], [12, 5]]
    assert measure([rows], over_years="variation", summary="probability", above=0.2).value == 0.5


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
