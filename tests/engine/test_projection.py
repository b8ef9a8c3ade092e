"""The loop with every option switched on, against one replicate written plainly from docs/methods.md."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pytest
from mse_core.engine.draws import Draws, kept
from scipy.linalg import sqrtm
from scipy.optimize import brentq

from mse_core.dynamics.recruitment import lognormal_mean
from mse_core.engine.deviates import draw_deviates, start_covariance
from mse_core.engine.loop import Simulation, simulate
from mse_core.model.survey_data import SurveyData
from mse_core.model.timeline import Timeline
from mse_core.procedures.reference_rules import ConstantCatch
from tests.support.helpers import run
from tests.support.small_stock import STOCK, small_om

TIMELINE = Timeline(first_year=2020, start=2021, end=2028, fixed_catches=(300, 350))
WEIGHTS = np.array([[0.4, 1, 2, 3], [0.6, 1.4, 2, 4], [0.5, 1.5, 2.3, 3.2]])
SELECTIVITIES = np.array([[0.1, 0.5, 1, 1], [0.3, 0.7, 1.2, 0.8]])
AGES, OTHER_F = np.arange(2, 6), np.array([0.05, 0.1, 0.1, 0.02])
CLIMATE = {"mean": 10, "amplitude": 1, "warm_years": 3, "cold_years": 3}
MONITORING = SurveyData(
    surveys={
        "a": {"name": "A", "sigma": 0.5, "observed": {2018: 30, 2019: 50, 2020: 44}},
        "b": {"name": "B", "sigma": 1, "observed": {2019: 8}},
    },
    reference_years=(2018, 2019),
    alpha=0.8,
    window=2,
)
CHANGES = [
    ("recruitment", 0.6, 2020, 2020, ()),
    ("recruitment", 0.7, 2022, 2023, ()),
    ("recruitment", 0.5, 2023, 2024, ()),
    ("numbers", 0.9, 2020, 2020, ()),
    ("numbers", 0.8, 2024, 2024, ()),
    ("natural_mortality", 1.5, 2022, 2023, ()),
    ("catch", 1.2, 2021, 2025, ()),
    ("survey_bias", 1.3, 2022, 2024, ()),
    ("survey_bias", 0.6, 2024, 2026, ("b",)),
    ("survey_gap", 1, 2023, 2024, ("a",)),
    ("ignore_survey", 1, 2027, 2027, ("b",)),
]


def full_om(estimate_of, weighted):
    stock = {"weight": WEIGHTS.tolist(), "catch_weight": (WEIGHTS + 0.2).tolist()}
    stock |= {"selectivity": SELECTIVITIES.tolist(), "fbar_weighted": weighted, "mean_age_ages": (3, 5)}
    stock |= {"f_before_spawning": 0.2, "m_before_spawning": 0.3, "mean_corrected": True}
    stock |= {"process_sd": 0.1, "start_sd": (0.4, 0.3, 0.2, 0.1), "start_correlation": 0.5}
    recruitment = {"curve": {"kind": "ricker", "alpha": -1, "beta": -0.0004, "phi": 0.1}}
    recruitment |= {"sd": 0.4, "autocorrelation": 0.6, "mean_corrected": True, "truncate_at": 1}
    keys = ("target", "factor", "first_year", "last_year", "surveys")
    return small_om(
        stock,
        recruitment,
        environment=CLIMATE
        | {"sd": 0.5, "observation_sd": 0.3, "cooling_mortality": 0.5, "cooling_years": 1},
        surveys={
            "a": {"catchability": [0.01, 0.02, 0.02, 0.01], "timing": 0.25, "sd": (0.1, 0.2, 0.3, 0.4)},
            "b": {"catchability": [0.01, 0.005, 0, 0], "timing": 0.75, "sd": 0.2, "conversion": 2},
        },
        estimate={"of": estimate_of, "sd": 0.25, "autocorrelation": 0.8, "hyperstable_below": 1800},
        other_fleets=[{"f": 0.1, "selectivity": (10 * OTHER_F).tolist()}],
        implementation_sd=0.15,
        changes=[dict(zip(keys, change, strict=True)) for change in CHANGES],
    )


@dataclass(frozen=True)
class UsesEverything:
    recorded = ("level", "forecast", "never_noted")

    def advise(self, seen, previous_tac):
        seen.note("level", seen.combined_index(3))
        seen.note("forecast", seen.catch_at(np.full_like(previous_tac, 0.2)))
        return 0.5 * previous_tac + 0.05 * seen.biomass_estimate() + 4 * seen.temperature(2)


def changes_of(target, year, survey=None):
    return [
        factor
        for kind, factor, first, last, surveys in CHANGES
        if kind == target and first <= year <= last and (not surveys or survey in surveys)
    ]


def factor(*when):
    return math.prod(changes_of(*when))


def level(indices, years, tac_year):
    """The 1/σ² mean of each survey's ratio to its baseline."""
    ratios, weights = [], []
    for name, baseline, weight in (("a", 40, 4), ("b", 8, 1)):
        values = [indices[name][year] for year in years if year in indices[name]]
        if values and not changes_of("ignore_survey", tac_year, name):
            ratios.append(np.mean(values) / baseline)
            weights.append(weight)
    return np.average(ratios, weights=weights)


def autocorrelated(shocks, rho):
    series = [shocks[0]]
    for shock in shocks[1:]:
        series.append(rho * series[-1] + math.sqrt(1 - rho**2) * shock)
    return np.array(series)


def baranov(f, m):
    return f / (f + m) * (1 - np.exp(-f - m))


def f_for(catch, biomass, selectivity, m):
    return brentq(lambda f: biomass @ baranov(f * selectivity, m) - catch, 0, 3, xtol=1e-14)


def plain_replicate(estimate_of, weighted, replicate):
    """Shares only the standard random draws with the engine."""
    draws = Draws(7, 9, 0, replicate + 1)

    def normal(source, width=1):
        return draws.normal(source, width)[..., replicate].squeeze()

    def picks(source, count):
        return [count - 1, *(int(u * count) for u in draws.uniform(source)[1:, replicate])]

    temperature = 10 + np.array([1, 1, 1, -1, -1, -1, 1, 1, 1]) + 0.5 * normal("environment")
    measured = temperature + 0.3 * normal("environment observation")
    luck = np.exp(0.4 * autocorrelated(normal("recruitment"), 0.6).clip(-1, 1)) / lognormal_mean(0.4, 1)
    errors = np.exp(0.25 * autocorrelated(normal("estimate"), 0.8) - 0.25**2 / 2)
    sd = np.array([0.4, 0.3, 0.2, 0.1])
    covariance = [[sd[i] * sd[j] * 0.5 ** abs(i - j) for i in range(4)] for j in range(4)]
    n = STOCK["numbers"] * np.exp(sqrtm(covariance) @ normal("start", 4)[0] - sd**2 / 2)
    n[0] *= factor("recruitment", 2020)

    indices = {name: dict(series.observed) for name, series in MONITORING.surveys.items()}
    ssb, rows, f, z, tac = {2019: 1500}, [], 0, None, None
    for t, year in enumerate(TIMELINE.years):
        if t:
            alive = n * np.exp(-z) * np.exp(0.1 * normal("process", 4)[t] - 0.1**2 / 2)
            parents = ssb[year - 2]
            recruits = parents * math.exp(-1 - 0.0004 * parents + 0.1 * temperature[max(t - 2, 0)])
            n = np.array([recruits * luck[t] * factor("recruitment", year), *alive[:2], alive[2:].sum()])
        n = n * factor("numbers", year)
        weight, selectivity = WEIGHTS[picks("weight", 3)[t]], SELECTIVITIES[picks("selectivity", 2)[t]]
        m = np.array([0.5] * 4 if year == 2023 else STOCK["natural_mortality"]) * factor(
            "natural_mortality", year
        )
        mature = n * weight * STOCK["maturity"] * np.exp(-0.3 * m - 0.2 * OTHER_F)

        # The assessment comes before the year's fishing, so it has last year's F.
        true = (
            mature @ np.exp(-0.2 * f * selectivity)
            if estimate_of == "ssb"
            else n[1:] @ WEIGHTS.mean(axis=0)[1:]
        )
        estimate = errors[t] * max(true, math.sqrt(1800 * true))
        row = {"biomass_estimate": estimate, "level": np.nan, "forecast": np.nan, "never_noted": np.nan}
        fbar_weights = n[1:3] if weighted else None
        if t < 2:
            tac = catch = TIMELINE.fixed_catches[t]
        else:
            tac = 0.5 * tac + 0.05 * estimate + 4 * measured[t - 1 : t + 1].mean()
            catch = tac * math.exp(0.15 * normal("implementation")[t] - 0.15**2 / 2)
            usual = SELECTIVITIES.mean(axis=0)
            share = baranov(
                0.2 * usual / np.average(usual[1:3], weights=fbar_weights), STOCK["natural_mortality"]
            )
            row["forecast"] = estimate / true * (n * share) @ (WEIGHTS.mean(axis=0) + 0.2)
            row["level"] = level(indices, range(year - 4, year - 1), year)
        catch *= factor("catch", year)
        f = f_for(catch, n * (weight + 0.2), selectivity, m + OTHER_F)
        z = f * selectivity + m + OTHER_F
        caught = n * baranov(f * selectivity, m + OTHER_F)
        ssb[year] = mature @ np.exp(-0.2 * f * selectivity)

        seen = {
            "a": [0.01, 0.02, 0.02, 0.01] * np.exp(sd[::-1] * normal("survey a", 4)[t] - 0.25 * z),
            "b": [0.005, 0.0025, 0, 0] * np.exp(0.2 * normal("survey b")[t] - 0.75 * z),
        }
        for name in indices:
            if t and not changes_of("survey_gap", year, name):
                indices[name][year] = seen[name] @ (n * weight) * factor("survey_bias", year, name)
            row[name] = indices[name].get(year, np.nan)
        row |= {
            "combined_index": level(indices, (year - 1, year), year + 2) / 0.8,
            "abundance": n.sum(),
            "biomass": n @ weight,
            "exploitable_biomass": n[1:] @ weight[1:],
            "ssb": ssb[year],
            "recruits": n[0],
            "fbar": f * np.average(selectivity[1:3], weights=fbar_weights),
            "tac": tac,
            "catch": catch,
            "other_catch": n * baranov(OTHER_F, m + f * selectivity) @ (weight + 0.2),
            "plus_group_biomass_share": n[3] * weight[3] / (n @ weight),
            "plus_group_catch_share": caught[3] * (weight[3] + 0.2) / catch,
            "population_age": np.average(AGES[1:], weights=n[1:]),
            "catch_age": np.average(AGES, weights=caught),
            "temperature": temperature[t],
            "capped": 0,
            "held": 0,
        }
        rows.append(row | ({"plain_fbar": f * selectivity[1:3].mean()} if weighted else {}))
    return {name: [row[name] for row in rows] for name in rows[0]}


@pytest.mark.parametrize(("estimate_of", "weighted"), [("ssb", False), ("exploitable_biomass", True)])
def test_every_variable_equals_the_plain_replicate(estimate_of, weighted):
    ours = run(Simulation(full_om(estimate_of, weighted), MONITORING, TIMELINE, UsesEverything(), 3, 7))
    for replicate in (0, 2):
        right = plain_replicate(estimate_of, weighted, replicate)
        assert set(ours) == set(right)
        for name, values in right.items():
            np.testing.assert_allclose(ours[name][:, replicate], values, rtol=1e-7, err_msg=name)


PLAIN = Simulation(small_om(), SurveyData(), TIMELINE, ConstantCatch(0), 2, 1)


@pytest.mark.parametrize("spawning", [{}, {"m_before_spawning": 0.5}])
def test_a_closed_fishery_with_no_options(spawning):
    stock = spawning | {"first_age": 1, "exploitable_ages": (3, 4), "mean_age_ages": (1, 4)}
    curve = {"kind": "beverton_holt", "asymptote": 1000, "steepness": 0.5}
    closed = TIMELINE.replace(fixed_catches=())
    out = run(PLAIN, om=small_om(stock, {"curve": curve, "past_spawners": ()}), timeline=closed)
    m = np.array(STOCK["natural_mortality"])
    spawning_weight = np.exp(-spawning.get("m_before_spawning", 0) * m) * STOCK["weight"] * STOCK["maturity"]
    ssb = spawning_weight @ STOCK["numbers"]
    half = (
        1000
        / 4
        * spawning_weight
        @ [1, math.exp(-0.4), math.exp(-0.7), math.exp(-0.95) / (1 - math.exp(-0.2))]
    )
    assert (out["ssb"][0, 1], out["recruits"][1, 1]) == pytest.approx((ssb, 1000 * ssb / (half + ssb)))
    assert not any(out[name].any() for name in ("catch", "fbar", "catch_age", "plus_group_catch_share"))


def test_a_tac_beyond_the_stock_is_fished_at_the_largest_f():
    out = run(PLAIN, om=small_om({"max_f": 2}), procedure=ConstantCatch(1e6))
    assert list(out["capped"][:, 0]) == [0, 0, *[1] * 7]
    np.testing.assert_allclose(out["fbar"][2:], 2 * 0.85)


def test_weights_and_selectivity_may_follow_the_temperature():
    def blend(warm, cold):
        return {"intercept": -2, "slope": 0.25, "warm": [warm] * 4, "cold": [cold] * 4}

    om = small_om(environment=CLIMATE | {"weight": blend(8, 4), "selectivity": blend(1, 0.2)})
    futures = draw_deviates(om, Draws(1, 4, 0, 2))
    for values, right in (
        (futures.weight, (7, 5)),
        (futures.catch_weight, (7, 5)),
        (futures.selectivity, (0.8, 0.4)),
    ):
        assert values[2:, 0, 0] == pytest.approx(right)


def test_errors_that_are_not_mean_corrected_have_a_median_of_one():
    covariance = np.diag([0.04, 0, 0.09, 0.01])
    om = small_om({"process_sd": 0.3, "start_covariance": covariance.tolist(), "start_sd": 1}, {"sd": 0.5})
    draws = Draws(1, 3, 0, 2)
    futures = draw_deviates(om, draws)
    np.testing.assert_allclose(futures.process_error, np.exp(0.3 * draws.normal("process", 4)))
    np.testing.assert_allclose(futures.recruitment_error, np.exp(0.5 * draws.normal("recruitment")[:, 0]))
    start = np.array(STOCK["numbers"])[:, None] * np.exp(covariance**0.5 @ draws.normal("start", 4)[0])
    np.testing.assert_allclose(futures.start_numbers, start)
    np.testing.assert_allclose(start_covariance(small_om({"start_sd": 0.5}).stock), 0.25 * np.eye(4))


def test_a_draw_depends_on_its_seed_source_and_replicate_and_on_nothing_else():
    whole = Draws(1, 4, 0, 350).normal("a", 2)
    np.testing.assert_array_equal(Draws(1, 2, 200, 130).normal("a", 2), whole[:2, :, 200:330])
    others = [Draws(2, 4, 0, 350).normal("a", 2), Draws(1, 4, 0, 350).normal("b", 2)]
    assert len(np.unique([whole, *others])) == 3 * whole.size
    assert (whole.mean(), whole.std()) == pytest.approx((0, 1), abs=0.06)
    uniform = Draws(1, 8, 0, 350).uniform("a")
    assert np.quantile(uniform, (0, 0.5, 1)) == pytest.approx((0, 0.5, 1), abs=0.03)


def test_a_run_in_batches_is_the_run_in_one():
    shares = []
    large = replace(PLAIN, om=small_om(None, {"sd": 0.5}), replicates=8100)
    recruits = simulate(large, shares.append)["recruits"]
    right = 1000 * np.exp(0.5 * Draws(1, 9, 0, 8100).normal("recruitment")[1:, 0])
    np.testing.assert_allclose(recruits[1:], right, rtol=1e-6)
    assert recruits.dtype == np.float32
    assert len(shares) > 1 and shares == sorted(set(shares)) and shares[0] == 0 and shares[-1] < 1


def test_a_long_run_reports_its_progress_along_the_way():
    shares = []
    simulate(replace(PLAIN, timeline=TIMELINE.lasting(125)), shares.append)
    assert len(shares) > 2 and shares == pytest.approx(shares[1] * np.arange(len(shares)))
    assert shares[-1] < 1 <= shares[-1] + shares[1]


def test_surveys_with_a_gap_hold_the_tac_and_leave_the_index_blank():
    @dataclass(frozen=True)
    class Rising:
        def advise(self, seen, previous_tac):
            return previous_tac + 1 + 0 * seen.trend(2)

    gap = {"target": "survey_gap", "first_year": 2023, "last_year": 2024}
    om = small_om(surveys=full_om("ssb", False).surveys, changes=[gap])
    out = run(PLAIN, om=om, monitoring=MONITORING, procedure=Rising())
    assert list(out["tac"][:, 0]) == [300, 350, 351, 352, 353, 353, 353, 353, 354]
    assert list(np.flatnonzero(out["held"][:, 0])) == [5, 6, 7]
    assert list(np.flatnonzero(np.isnan(out["combined_index"][:, 0]))) == [4]


def test_recruits_of_age_0_come_from_this_years_spawners_with_no_fishing_before_spawning():
    stock = {"first_age": 0, "maturity": [0, 0.5, 1, 1], "exploitable_ages": (1, 3), "fbar_ages": (1, 2)}
    line = {"curve": {"kind": "hockey_stick", "recruits": 10_000, "breakpoint": 20_000}, "past_spawners": ()}
    out = run(PLAIN, om=small_om(stock, line))
    np.testing.assert_allclose(out["recruits"][1:], np.minimum(out["ssb"][1:] / 2, 10_000))


def test_surveys_are_simulated_from_the_first_year_if_the_record_ends_before_it():
    om = small_om(surveys={"b": {"catchability": [0.01] * 4, "timing": 0, "sd": 0}})
    out = run(PLAIN, om=om, monitoring=MONITORING.replace(surveys={"b": MONITORING.surveys["b"]}))
    np.testing.assert_allclose(out["b"], 0.01 * out["biomass"])


def test_each_run_begins_with_a_rule_that_remembers_nothing():
    @dataclass(frozen=True)
    class Counting:
        years: list = field(default_factory=list)

        def advise(self, seen, previous_tac):
            self.years.append(seen.year)
            return len(self.years)

    rule = Counting()
    for _ in range(2):
        assert list(run(PLAIN, procedure=rule)["tac"][2:, 0]) == [1, 2, 3, 4, 5, 6, 7]


def test_a_kept_array_belongs_to_its_function_and_arguments_and_cannot_be_altered():
    ones, zeros = kept(np.ones), kept(np.zeros)
    assert [array.tolist() for array in (ones(1), ones(2), zeros(2))] == [[1], [1, 1], [0, 0]]
    assert ones(2) is ones(2) and not ones(2).flags.writeable


def test_recruitment_error_is_clipped_on_both_sides():
    errors = draw_deviates(
        small_om(None, {"sd": 0.5, "truncate_at": 1}), Draws(1, 2, 0, 100)
    ).recruitment_error
    assert (errors.min(), errors.max()) == pytest.approx((math.exp(-0.5), math.exp(0.5)))
