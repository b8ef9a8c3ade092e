"""The loop on a small stock, against one replicate that is written plainly."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from mse_core import estimate_catchability
from mse_core.engine.deviates import RandomStreams
from mse_core.engine.loop import Simulation, simulate
from mse_core.model.survey_data import SurveyData
from mse_core.procedures.procedure import Procedure
from mse_core.procedures.reference_rules import ConstantCatch
from tests.engine.every_option import MONITORING, TIMELINE, UsesEverything, full_om, plain_replicate
from tests.support.helpers import run
from tests.support.small_stock import STOCK, small_om


@pytest.mark.parametrize(("estimate_of", "weighted"), [("ssb", False), ("exploitable_biomass", True)])
def test_every_variable_equals_the_plain_replicate(estimate_of, weighted):
    ours = run(
        Simulation(full_om(estimate_of, weighted), MONITORING, TIMELINE, Procedure(UsesEverything()), 3, 7)
    )
    for replicate in (0, 2):
        expected = plain_replicate(estimate_of, weighted, replicate)
        assert set(ours) == set(expected)
        for name, values in expected.items():
            np.testing.assert_allclose(ours[name][:, replicate], values, rtol=1e-7, err_msg=name)


PLAIN = Simulation(small_om(), SurveyData(), TIMELINE, Procedure(ConstantCatch(0)), 2, 1)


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
    out = run(PLAIN, om=small_om({"max_f": 2}), procedure=Procedure(ConstantCatch(1e6)))
    assert list(out["capped"][:, 0]) == [0, 0, *[1] * 7]
    np.testing.assert_allclose(out["fbar"][2:], 2 * 0.85)


def test_a_run_in_batches_is_the_run_in_one():
    shares = []
    large = replace(PLAIN, om=small_om(None, {"sd": 0.5}), replicates=8100)
    recruits = simulate(large, shares.append)["recruits"]
    expected = 1000 * np.exp(0.5 * RandomStreams(1, 9, 0, 8100).normal("recruitment")[1:, 0])
    np.testing.assert_allclose(recruits[1:], expected, rtol=1e-6)
    assert recruits.dtype == np.float32
    assert len(shares) > 1
    assert shares == sorted(set(shares))
    assert shares[0] == 0
    assert shares[-1] < 1


def test_a_long_run_reports_its_progress_along_the_way():
    shares = []
    simulate(replace(PLAIN, timeline=TIMELINE.lasting(125)), shares.append)
    assert len(shares) > 2
    assert shares == pytest.approx(shares[1] * np.arange(len(shares)))
    assert shares[-1] < 1 <= shares[-1] + shares[1]


def test_surveys_with_a_gap_hold_the_tac_and_leave_the_index_blank():
    @dataclass(frozen=True)
    class Rising:
        def advise(self, data, previous_tac):
            return previous_tac + 1 + 0 * data.trend(2)

    gap = {"target": "survey_gap", "first_year": 2023, "last_year": 2024}
    om = small_om(surveys=full_om("ssb", False).surveys, changes=[gap])
    out = run(PLAIN, om=om, monitoring=MONITORING, procedure=Procedure(Rising()))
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

        def advise(self, data, previous_tac):
            self.years.append(data.year)
            return len(self.years)

    rule = Counting()
    for _ in range(2):
        assert list(run(PLAIN, procedure=Procedure(rule))["tac"][2:, 0]) == [1, 2, 3, 4, 5, 6, 7]


def test_an_aggregate_survey_gives_back_its_q_and_sigma():
    om = small_om(
        None, {"sd": 0.5}, surveys={"b": {"catchability": [0, 0.002, 0.002, 0.002], "timing": 0, "sd": 0.3}}
    )
    out = run(
        PLAIN, om=om, monitoring=MONITORING.replace(surveys={"b": MONITORING.surveys["b"]}), replicates=400
    )
    fitted = estimate_catchability(
        *(dict(enumerate(out[name].ravel())) for name in ("b", "exploitable_biomass"))
    )
    assert (fitted.q, fitted.sigma) == pytest.approx((0.002, 0.3), rel=0.03)
