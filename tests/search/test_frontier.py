"""The frontier between catch and risk, and the words and chart that read it."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import plotly.graph_objects as go

from mse_core import Cmp, Study, run_study
from mse_core.figures.frontier import frontier_chart, frontier_table, price_of_safety
from mse_core.figures.labels import Label, annotations
from mse_core.figures.om_selection import OmSelection
from mse_core.performance.criteria import Score
from mse_core.search.frontier import Point, point_count, trace_frontier
from mse_core.study.candidates import parameter_in
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from mse_core.study.verdicts import CriteriaResult
from mse_core.summaries.estimators import Outcome
from tests.support.diagnostics import refused
from tests.support.small_stock import small_case


def chance(name, below, limit):
    event = {"variable": "ssb", "years": ["end", "end"], "below": below, "summary": "probability"}
    return {"id": name, "label": name, **event, "better": "lower", "criterion": {"limit": limit}}


CATCH, SSB, _LOW = small_case().statistics
CASE = small_case(
    statistics=[CATCH, SSB, chance("lax", 2500, 0.5), chance("strict", 3500, 0.3)], replicates=400
)


def study_at(catch, **more):
    return Study(cmps=[Cmp(preset="steady", settings={"catch": catch}), "closed"], **more)


@cache
def default_frontier():
    return traced()


def traced(case=CASE, catch=400, risk=None, progress=lambda share: None, **more):
    plan = Plan(case, study_at(catch, **more))
    scope = OmSelection(Evaluation(plan), plan.reference_weights)
    parameter = parameter_in(case, "steady", "catch")
    statistic = risk and plan.statistic(risk)
    return scope, trace_frontier(
        scope.evaluation, scope.weights, plan.candidates[0], parameter, statistic, progress
    )


def test_each_point_is_what_a_study_of_that_setting_gives():
    pooled = {"oms": ["base", "rich"], "weights": {"base": 3}}
    for point in traced(**pooled)[1].points[::4]:
        results = run_study(CASE, study_at(point.setting, **pooled))
        own = results.pooled_performance().query("cmp == 'steady'").set_index("statistic").value
        assert (point.catch.outcome.value, point.risk.outcome.value) == (own["catch"], own["strict"])
        assert point.result.passes == results.verdicts().meets_primary[0]


def test_moving_the_slider_costs_one_run_for_each_om(simulations):
    shares = []
    scope, before = traced(oms=["base", "rich"], progress=shares.append)
    assert 4 < len(simulations) <= 2 * (point_count(scope.plan, scope.weights) + 1)
    assert shares == sorted(shares)
    assert 0.5 < shares[-1] <= 1
    simulations.clear()
    after = traced(catch=437, oms=["base", "rich"])[1]
    assert len(simulations) == 2
    assert after.points == before.points
    assert after.present.setting == 437


def test_the_most_that_passes_is_found_to_a_hundredth_of_the_slider():
    frontier = default_frontier()[1]
    best = frontier.highest_catch_passing().setting
    verdicts = [run_study(CASE, study_at(catch)).verdicts().meets_primary[0] for catch in (best, best + 10)]
    assert verdicts == [True, False]
    clear = frontier.highest_catch_passing(clearly=True).setting
    close = [run_study(CASE, study_at(catch)).verdicts().too_close[0] for catch in (clear, clear + 10)]
    assert close == [False, True]


def test_a_rule_in_the_shade_that_fails_another_criterion_is_marked():
    scope, frontier = traced(catch=default_frontier()[1].highest_catch_passing().setting + 20, risk="lax")
    assert frontier.present.risk.passed
    labels = {label["text"] for label in frontier_chart(scope, frontier).figure["layout"]["annotations"]}
    assert {f"✗ {frontier.candidate.name}", "Closed"} <= labels


def test_the_risk_is_the_chance_that_binds_or_else_the_stock():
    assert default_frontier()[1].present.risk.statistic.id == "strict"
    assert traced(criteria={"strict": {"limit": 0.99}})[1].present.risk.statistic.id == "lax"
    scope, frontier = traced(small_case(statistics=[CATCH, SSB]))
    assert frontier.present.risk.statistic.id == "ssb"
    assert "Leaving a tenth more stock" in price_of_safety(scope, frontier)
    assert not frontier_chart(scope, frontier).figure["layout"]["shapes"]


def test_settings_that_contradict_another_are_left_out():
    plan = Plan(CASE, Study(cmps=[Cmp(preset="steady", settings={"min_tac": 300})]))
    cap = parameter_in(CASE, "steady", "max_tac")
    frontier = trace_frontier(Evaluation(plan), plan.reference_weights, plan.candidates[0], cap)
    assert 300 <= frontier.points[0].setting < 500
    assert frontier.present.setting is None
    assert frontier.line == frontier.points


def test_a_risk_that_has_no_value_is_refused_by_name():
    empty = {"id": "empty", "label": "Huge stocks", "variable": "ssb", "only_above": 1e9}
    with refused("statistic-without-value", "Huge stocks"):
        traced(small_case(statistics=[CATCH, SSB, empty]), risk="empty")


def made_up(rows, present, error=1.0):
    """A frontier of (setting, catch, risk) under a limit of 30%."""
    scope, real = default_frontier()

    def point(setting, catch, risk):
        outcome = Outcome(risk, 0.01, (risk - 0.02, risk + 0.02))
        score = Score(real.present.risk.statistic, outcome, 0.3, risk <= 0.3, abs(risk - 0.3) < 0.02)
        landed = Score(real.present.catch.statistic, Outcome(catch, error, (catch, catch)))
        return Point(setting, landed, score, CriteriaResult([score], []))

    points = [point(*row) for row in rows]
    return price_of_safety(scope, replace(real, points=points, present=points[present]))


def test_the_sentence_reads_the_price_of_safety_off_the_line():
    rows = [(1, 100, 0.1), (2, 200, 0.25), (3, 300, 0.29), (4, 400, 0.4), (5, 350, 0.9)]
    # A risk of 20% lies two thirds of the way from the first point to the second, at a catch of 167.
    assert made_up(rows, 3).endswith(
        "is about 300 t a year, at C 3 t, or 200 t with no close call. "
        "Halving the present risk, from 40% to 20%, costs about 230 t a year (58%)."
    )
    assert "costs between 100 t and 300 t a year" in made_up([rows[0], *rows[2:]], 2)
    assert "from 40% to 20%, has no clear cost" in made_up(rows, 3, error=100)
    assert "from 90% to 45%, has no clear cost" in made_up(rows, 4)
    assert "No setting that was tried halves the present risk of 10%" in made_up(rows, 0)
    assert "but that is too close to call" in made_up(rows[2:], 0)
    assert made_up(rows[3:], 0).startswith("No setting of C that was tried lets")
    assert "too few futures" in made_up([(1, 100, 0.0), (2, 200, 0.005)], 1)


def test_the_chart_shades_the_pass_region_and_tells_other_failures_apart():
    scope, frontier = traced(risk="lax")
    chart = frontier_chart(scope, frontier, traced(catch=300)[1], lambda value: {"catch": value})
    figure = go.Figure(chart.figure)
    traces = {trace.name: trace for trace in figure.data}
    crosses = [json.loads(point)["catch"] for point in traces["Fails another criterion"].customdata]
    assert crosses == [
        point.setting for point in frontier.points if point.risk.passed and not point.result.passes
    ]
    assert crosses
    assert "Without the what-if" in traces
    assert "Base" in chart.title
    assert (figure.layout.shapes[0].y0, figure.layout.shapes[0].y1) == (0.5, figure.layout.yaxis.range[0])
    assert {"Closed", "needs ≤ 50%"} <= {label.text for label in figure.layout.annotations}
    rows = frontier_table(scope.plan, frontier).rows
    assert [row[0].about[1] for row in rows] == sorted({400, *(point.setting for point in frontier.points)})


def test_labels_of_points_in_one_place_do_not_overprint():
    placed = annotations([Label(0.5, 0.5, f"Rule {number}") for number in range(17)], (0, 1), (0, 1))
    assert len(placed) == 17
    for side in ("left", "right"):
        heights = sorted(label["ay"] for label in placed if label["xanchor"] == side)
        assert min(np.diff(heights)) > 0.05
        assert 0 < heights[0] < heights[-1] < 1
