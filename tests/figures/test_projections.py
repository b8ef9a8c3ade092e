"""The charts of variables through time."""

import numpy as np
import pytest

from mse_core import Study, load_case
from mse_core.figures import envelopes, style
from mse_core.figures.projections import (
    cumulative_chart,
    om_panels,
    overlay_case,
    panel_charts,
    rule_panels,
    separate_charts,
)
from mse_core.figures.style import pen
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from tests.support.small_stock import small_case
from tests.support.statistics import scope_of


def test_on_projections_a_rule_keeps_its_colour_on_every_om(halibut):
    scope = scope_of(halibut, "rules=2&om=base,flatF")
    panels = om_panels(scope, scope.plan.candidates[0])
    assert [panel.title for panel in panels] == ["Base case", "Oldest fish fully caught (not validated)"]
    traces = cumulative_chart(panels, "catch").figure["data"]
    assert [trace["line"]["color"] for trace in traces] == [pen(2).colour] * 2


def test_separate_charts_share_their_years_and_show_the_unchanged_median(halibut):
    def charts(query):
        return separate_charts(
            rule_panels(scope_of(halibut, f"rules=0&om=base&{query}"))[0], ["catch", "tac"], (), 0
        )

    changed, usual = charts("if.recruitment=-0.5"), charts("")
    assert [chart.figure["layout"]["xaxis"]["range"] for chart in changed] == [[2001, 2044]] * 2
    lines, before = (
        {trace["name"]: trace["y"] for trace in drawn[0].figure["data"]} for drawn in (changed, usual)
    )
    assert lines["Without the what-if"] == before["Median"] != lines["Median"]


def test_another_case_is_laid_over_each_row_and_is_not_cut_off(halibut):
    variables, other = ["ssb", "catch"], Evaluation(Plan(halibut, Study(replicates=20)))
    (chart,) = panel_charts(rule_panels(scope_of(load_case("halibut-2020"), "rules=4")), variables)
    overlay_case(chart, variables, other, with_band=False)
    added, layout = chart.figure["data"][-2:], chart.figure["layout"]
    assert [trace["yaxis"] for trace in added] == ["y", "y2"]
    assert layout["xaxis"]["range"][1] == 2044
    assert max(added[1]["y"]) < layout["yaxis2"]["range"][1]


def test_panels_share_a_scale_that_includes_every_band(halibut):
    scope = scope_of(halibut, cmps=["target", "no_fishing"], replicates=50)
    figures = [chart.figure for chart in panel_charts(rule_panels(scope), ["exploitable_biomass", "catch"])]
    traces = [trace for figure in figures for trace in figure["data"]]
    for axis, name in (("y", "yaxis"), ("y2", "yaxis2")):
        (top,) = {figure["layout"][name]["range"][1] for figure in figures}
        assert top / 1.6 < envelopes.highest(trace for trace in traces if trace["yaxis"] == axis) <= top


def test_single_replicates_and_observations_are_drawn(halibut):
    scope = scope_of(halibut, "rules=0&om=base")
    (panel,) = rule_panels(scope)
    first = scope.evaluation.trajectories("base", panel.candidate.procedure)["eu_3m"][:, 0]
    for (chart,) in (panel_charts([panel], ["eu_3m"], (), 2), separate_charts(panel, ["eu_3m"], (), 2)):
        traces = {trace["name"]: trace for trace in chart.figure["data"]}
        assert traces["Single futures"]["y"][: len(first) + 1] == [*style.values(first), None]
        assert traces["Observed"]["x"] == list(halibut.monitoring.surveys["eu_3m"].observed)


@pytest.mark.parametrize(("msy", "drawn"), [([500.0, 500.0], [500]), ([400.0, 600.0], [])])
def test_a_reference_point_is_drawn_only_if_all_replicates_share_it(monkeypatch, msy, drawn):
    monkeypatch.setattr(envelopes, "levels_of", lambda case, om: {"msy": np.array(msy)})
    lines = envelopes.reference_point_lines(scope_of(small_case()).plan, ["base"], "catch")
    assert [line.value for line in lines] == drawn
