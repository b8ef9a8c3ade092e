"""Weights, changed criteria, and the figures that compare CMPs."""

import numpy as np
import plotly.graph_objects as go
import pytest

import mse_core
from mse_core import Cmp, Study, run_study
from mse_core.figures import tradeoffs
from mse_core.figures.kobe import kobe_chart, kobe_shares_chart
from mse_core.figures.om_selection import OmSelection
from mse_core.figures.searches import sweep_chart
from mse_core.performance.criteria import dominated
from mse_core.study.candidates import parameter_in
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from mse_core.study.pooling import kobe
from tests.support.small_stock import small_case

STUDY = Study(
    oms=["base", "senM", "lowrec"], roles={"senM": "reference"}, weights={"base": 3}, replicates=400
)


def test_the_reference_set_is_pooled_by_weight(halibut):
    results = run_study(halibut, STUDY)
    ends = [results.trajectory(om, "combined", "b_over_bmsy")[-1] for om in ("base", "base", "base", "senM")]
    pooled = results.pooled_performance().set_index("statistic")
    assert pooled.value["p_b_end_below_bmsy"] == pytest.approx((np.array(ends) < 1).mean())
    assert list(pooled.loc["b_end_over_bmsy", ["lower", "value", "upper"]]) == pytest.approx(
        np.percentile(ends, (10, 50, 90)), rel=0.005
    )

    evaluation = results.evaluation
    procedure = evaluation.plan.only_candidate.procedure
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
    scope = OmSelection(results.evaluation, plan.reference_weights)
    headline = [plan.statistic(each) for each in case.headline_statistics]
    charts = [tradeoffs.spread_chart(scope, headline[0]), kobe_shares_chart(scope, plan.candidates[0])]
    assert all(figure.data for figure in (*figures, *(go.Figure(chart.figure) for chart in charts)))
    assert all(chart.reading for chart in charts)


def test_dominance_needs_more_than_monte_carlo_error_on_each_statistic():
    catch, stock, _risk = small_case().statistics
    values, errors = [(20_800, 1.04), (21_400, 1.07), (19_000, 0.9)], [(130, 0.012)] * 3
    assert list(dominated(values, (catch, stock))) == [True, False, True]
    assert list(dominated(values, (catch, stock), errors)) == [False, False, True]


def scope_of(case, **study):
    plan = Plan(case, Study(**study))
    return OmSelection(Evaluation(plan), plan.reference_weights)


@pytest.mark.parametrize("summary", ["mean", "median"])
def test_boxes_are_of_futures_even_where_a_statistic_pools_single_years(summary):
    yearly = {"id": "yearly", "label": "SSB", "variable": "ssb", "over_years": "each", "summary": summary}
    case = small_case(statistics=[*small_case().statistics, yearly])
    scope = scope_of(case, replicates=1001)
    figure = tradeoffs.spread_chart(scope, scope.plan.statistic("yearly")).figure
    box, marker = figure["data"]
    years = run_study(case, scope.plan.study).trajectory("base", "steady", "ssb")[1:]
    drawn = [box[part][0] for part in ("lowerfence", "q1", "median", "q3", "upperfence")]
    of_each_future = getattr(np, summary)(years, axis=0)
    assert drawn == pytest.approx(np.percentile(of_each_future, (10, 25, 50, 75, 90)), rel=0.002)
    assert marker["x"] == pytest.approx([getattr(np, summary)(years)], rel=1e-4)
    assert figure["layout"]["yaxis"]["ticktext"] == ["Steady"]


def test_a_rule_that_cannot_be_drawn_is_named():
    fished = {"id": "fished", "label": "Catch when open", "variable": "catch", "only_above": 0}
    scope = scope_of(small_case(statistics=[*small_case().statistics, fished]), cmps=["steady", "closed"])
    fished, ssb = scope.plan.statistic("fished"), scope.plan.statistic("ssb")
    for chart in (tradeoffs.tradeoff_chart(scope, fished, ssb), tradeoffs.spread_chart(scope, fished)):
        assert "“Closed” is not drawn" in chart.reading
    assert "not drawn" not in tradeoffs.spread_chart(scope, ssb).reading


def test_every_kobe_marker_is_inside_the_plot_and_one_off_the_scale_is_named():
    chart = kobe_chart(
        scope_of(small_case(), cmps=["closed", Cmp(preset="steady", settings={"catch": 5000})])
    )
    markers = [trace for trace in chart.figure["data"] if trace["mode"] == "markers"]
    assert len(markers) == 2
    for axis in "xy":
        low, high = chart.figure["layout"][f"{axis}axis"]["range"]
        assert all(0.03 < (marker[axis][0] - low) / (high - low) < 0.97 for marker in markers)
    assert "off the scale for “Steady, C 5,000 t”" in chart.reading


@pytest.mark.slow
def test_a_sweep_colours_only_the_points_that_pass():
    case, grid = small_case(), {"catch": [0, 500, 1000], "interval": [1, 2]}
    table, plan = mse_core.sweep(case, grid=grid, workers=1), Plan(case, Study())
    x, y = (parameter_in(case, "steady", name) for name in grid)
    figure = go.Figure(sweep_chart(plan, table, x, y, plan.statistic("catch"), True).figure)
    coloured = [value is not None for column in zip(*figure.data[1].z, strict=True) for value in column]
    assert coloured == list(table.passes) and 0 < sum(coloured) < len(table)
