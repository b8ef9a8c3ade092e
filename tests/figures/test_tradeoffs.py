"""The charts that compare CMPs."""

import numpy as np
import plotly.graph_objects as go
import pytest

import mse_core
from mse_core import Cmp, Study, run_study
from mse_core.figures import tradeoffs
from mse_core.figures.om_selection import OmSelection
from mse_core.figures.searches import sweep_chart
from mse_core.figures.tradeoffs import kobe_chart, kobe_shares_chart
from mse_core.study.candidates import parameter_in
from mse_core.study.plan import Plan
from tests.support.small_stock import small_case
from tests.support.statistics import scope_of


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
    headline = [plan.statistic(statistic) for statistic in case.headline_statistics]
    charts = [tradeoffs.box_chart(scope, headline[0]), kobe_shares_chart(scope, plan.candidates[0])]
    assert all(figure.data for figure in (*figures, *(go.Figure(chart.figure) for chart in charts)))
    assert all(chart.caption for chart in charts)


@pytest.mark.parametrize("summary", ["mean", "median"])
def test_boxes_are_of_replicates_even_where_a_statistic_pools_single_years(summary):
    yearly = {"id": "yearly", "label": "SSB", "variable": "ssb", "over_years": "each", "summary": summary}
    case = small_case(statistics=[*small_case().statistics, yearly])
    scope = scope_of(case, replicates=1001)
    figure = tradeoffs.box_chart(scope, scope.plan.statistic("yearly")).figure
    box, marker = figure["data"]
    years = run_study(case, scope.plan.study).trajectory("base", "steady", "ssb")[1:]
    drawn = [box[part][0] for part in ("lowerfence", "q1", "median", "q3", "upperfence")]
    by_replicate = getattr(np, summary)(years, axis=0)
    assert drawn == pytest.approx(np.percentile(by_replicate, (10, 25, 50, 75, 90)), rel=1e-4)
    assert marker["x"] == pytest.approx([getattr(np, summary)(years)], rel=1e-4)
    assert figure["layout"]["yaxis"]["ticktext"] == ["Steady"]


def test_a_rule_that_cannot_be_drawn_is_named():
    fished = {"id": "fished", "label": "Catch when open", "variable": "catch", "only_above": 0}
    scope = scope_of(small_case(statistics=[*small_case().statistics, fished]), cmps=["steady", "closed"])
    fished, ssb = scope.plan.statistic("fished"), scope.plan.statistic("ssb")
    for chart in (tradeoffs.tradeoff_chart(scope, fished, ssb), tradeoffs.box_chart(scope, fished)):
        assert "“Closed” is not drawn" in chart.caption
    assert "not drawn" not in tradeoffs.box_chart(scope, ssb).caption


def test_every_kobe_marker_is_inside_the_plot_and_one_off_the_scale_is_named():
    chart = kobe_chart(
        scope_of(small_case(), cmps=["closed", Cmp(preset="steady", settings={"catch": 5000})])
    )
    markers = [trace for trace in chart.figure["data"] if trace["mode"] == "markers"]
    assert len(markers) == 2
    for axis in "xy":
        low, high = chart.figure["layout"][f"{axis}axis"]["range"]
        assert all(0.03 < (marker[axis][0] - low) / (high - low) < 0.97 for marker in markers)
    assert "off the scale for “Steady, C 5,000 t”" in chart.caption


@pytest.mark.slow
def test_a_sweep_colours_only_the_points_that_pass():
    case, grid = small_case(), {"catch": [0, 500, 1000], "interval": [1, 2]}
    table, plan = mse_core.sweep(case, grid=grid, workers=1), Plan(case, Study())
    x, y = (parameter_in(case, "steady", name) for name in grid)
    figure = go.Figure(sweep_chart(plan, table, x, y, plan.statistic("catch"), True).figure)
    coloured = [value is not None for column in zip(*figure.data[1].z, strict=True) for value in column]
    assert coloured == list(table.passes)
    assert 0 < sum(coloured) < len(table)


def test_each_chart_shows_the_result_without_the_what_if():
    scope = scope_of(small_case(), what_if=[{"target": "recruitment", "factor": 0.5}])
    usual = scope_of(small_case())
    catch, ssb = map(scope.plan.statistic, ("catch", "ssb"))
    for draw in (kobe_chart, lambda scope: tradeoffs.tradeoff_chart(scope, catch, ssb)):
        *_others, now, link = draw(scope).figure["data"]
        assert link["y"] == [*draw(usual).figure["data"][-1]["y"], *now["y"]]
    boxes, usual_boxes = (tradeoffs.box_chart(one, ssb).figure["data"] for one in (scope, usual))
    assert boxes[-1]["median"] == usual_boxes[0]["median"] != boxes[0]["median"]
    shares, usual_shares = (kobe_shares_chart(one, one.plan.only_candidate) for one in (scope, usual))
    assert shares.figure["data"][-1]["y"] == usual_shares.figure["data"][0]["y"]
