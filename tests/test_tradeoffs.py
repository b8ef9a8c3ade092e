"""Weights, changed criteria, and the figures that compare CMPs."""

import numpy as np
import plotly.graph_objects as go
import pytest

import mse_core
from mse_core import Study, run_study
from mse_core.figures import tradeoffs
from mse_core.figures.kobe import kobe_shares_chart
from mse_core.performance.dominance import dominated
from mse_core.study.pooling import kobe, worst_scores

STUDY = Study(
    oms=["base", "senM", "lowrec"], roles={"senM": "reference"}, weights={"base": 3}, replicates=400
)


def test_the_reference_set_is_pooled_by_weight_and_the_worst_om_is_found(halibut):
    results = run_study(halibut, STUDY)
    ends = [results.trajectory(om, "combined", "b_over_bmsy")[-1] for om in ("base", "base", "base", "senM")]
    pooled = results.pooled_performance().set_index("statistic")
    assert pooled.value["p_b_end_below_bmsy"] == pytest.approx((np.array(ends) < 1).mean())
    assert list(pooled.loc["b_end_over_bmsy", ["lower", "value", "upper"]]) == pytest.approx(
        np.percentile(ends, (10, 50, 90)), rel=0.005
    )

    evaluation = results.evaluation
    procedure = evaluation.plan.only_candidate.procedure
    assert worst_scores(evaluation, procedure)["b_lowest_over_bmsy"][0] == "lowrec"
    shares = kobe(evaluation, evaluation.plan.reference_weights, procedure, 24).shares
    np.testing.assert_allclose(shares.sum(axis=0), 1)
    assert shares[2:, -1].sum() == pytest.approx(pooled.value["p_b_end_below_bmsy"])


def test_changing_or_adding_a_criterion_simulates_nothing(halibut, simulations):
    before = run_study(halibut).performance().set_index("statistic")
    added = {
        "id": "mine",
        "variable": "ssb",
        "first_year": 2030,
        "last_year": 2040,
        "threshold": 1.2,
        "level": "start",
        "probability": 0.01,
    }
    edits = {
        "p_b_interim_below_start": {"limit": 0.6},
        "catch_long": {"limit": 30_000, "primary": True},
        "p_steep_decline": {"limit": 0.25},
    }
    results = run_study(halibut, Study(criteria=edits, added_criteria=[added]))
    after = results.performance().set_index("statistic")
    assert len(simulations) == 1
    assert (before.passed["p_b_interim_below_start"], after.passed["p_b_interim_below_start"]) == (
        False,
        True,
    )
    assert (after.passed["catch_long"], after.primary["catch_long"]) == (False, True)
    assert set(after.index[after.criterion_origin == "changed"]) == {
        "p_b_interim_below_start",
        "catch_long",
        "mine",
    }
    ssb = results.trajectory("base", "combined", "ssb")
    assert after.value["mine"] == pytest.approx((ssb[9:20].min(axis=0) < 1.2 * ssb[4]).mean()) != 0


def test_dominance_follows_each_statistics_better_direction(halibut):
    by_id = {statistic.id: statistic for statistic in halibut.statistics}
    values = [(10, 0.1), (9, 0.2), (12, 0.3), (10, 0.1)]
    assert list(dominated(values, (by_id["catch_long"], by_id["aav_long"]))) == [False, True, False, False]


@pytest.mark.parametrize("name", mse_core.list_cases())
def test_the_figures_are_valid_plotly(name):
    case = mse_core.load_case(name)
    study = Study(
        cmps=[case.default_cmp, "no_fishing"], replicates=30, years=min(len(case.timeline.years), 90)
    )
    results = run_study(case, study)
    figures = [mse_core.envelope_figure(results, "ssb"), mse_core.kobe_figure(results)]
    figures.append(mse_core.tradeoff_figure(results, *case.headline_statistics[1:3]))
    plan = results.evaluation.plan
    scope = tradeoffs.Scope(results.evaluation, plan.reference_weights)
    headline = [plan.statistic(each) for each in case.headline_statistics]
    charts = [tradeoffs.spread_chart(scope, headline[0], violin) for violin in (True, False)]
    charts += [tradeoffs.spider_chart(scope, headline), kobe_shares_chart(scope, plan.candidates[0])]
    assert all(figure.data for figure in (*figures, *(go.Figure(chart.figure) for chart in charts)))
    assert all(chart.reading for chart in charts)
