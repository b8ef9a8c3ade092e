"""The figures of the scientists' pages, and the past catches that they draw."""

import numpy as np
import pytest

from mse_core import Study, load_case
from mse_core.figures import biology
from mse_core.figures.om_selection import OmSelection
from mse_core.figures.panels import panel_charts, rule_panels
from mse_core.figures.projections import cumulative_chart, om_panels, overlay_case, separate_charts
from mse_core.figures.reference_points import msy_table, reference_point_table, yield_chart
from mse_core.figures.rules import explain, response_charts
from mse_core.figures.style import pen
from mse_core.formats.links import parse_query, read_link
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from mse_core.study.scenarios import levels_of


def scope_of(case, query=""):
    link = read_link(case, parse_query(f"v=2&replicates=20&{query}"))
    assert not link.problems
    return OmSelection(
        Evaluation(link.plan), link.plan.reference_weights, link.unchanged and Evaluation(link.unchanged)
    )


def shapes(case, query=""):
    return {candidate.cmp.preset: chart.figure for candidate, chart in response_charts(scope_of(case, query))}


def limits(figure):
    return {line["label"]["text"]: line["y0"] for line in figure["layout"]["shapes"] if line["label"]["text"]}


def test_each_rule_is_drawn_against_what_it_follows(halibut):
    drawn = shapes(halibut)
    assert {name: len(figure["data"]) for name, figure in drawn.items()} == {
        "combined": 3,
        "target": 1,
        "slope": 1,
        "adopted-2024": 3,
    }
    (slope,) = drawn["slope"]["data"]
    assert np.interp([-0.2, -0.05, 0.05, 0.2], slope["x"], slope["y"]) == pytest.approx(
        [-0.1, 2 * (-0.05 + 0.0056), 0.0556, 0.1]
    )
    assert len({tuple(figure["layout"]["yaxis"]["range"]) for figure in drawn.values()}) == 1


def test_only_a_limit_that_is_reached_is_marked(halibut):
    assert limits(shapes(halibut)["slope"]) == {"Largest rise": 0.1, "Largest cut": -0.1}
    assert limits(shapes(halibut, "set.1.gamma=0.01")["target"]) == {}
    capped = shapes(halibut, "if.max_tac=15156")["target"]
    assert limits(capped) == {"Cap": 0, "Largest cut": -0.1}
    assert [max(trace["y"]) for trace in capped["data"]] == [0, 0.1], "the unchanged rule is beside it"


def test_a_rule_under_constraints_keeps_its_equations(halibut):
    free, bound = (
        explain(halibut, scope_of(halibut, query).plan.candidates[0]) for query in ("", "if.interval=3")
    )
    assert bound.about == free.about != "" and bound.steps[:-1] == free.steps != []
    assert bound.steps[-1][0] == "Years between decisions: n = 3"


@pytest.mark.parametrize("name", ["halibut-2023", "halibut-2017", "cod-3m", "sardine"])
def test_there_is_one_fmsy_and_it_is_that_of_the_statistics(name):
    case = load_case(name)
    plan = Plan(case, Study(oms=case.default_oms[:1]))
    fmsy = pytest.approx(levels_of(case, case.oms[case.default_oms[0]])["fmsy"], rel=5e-3)
    table = msy_table(plan)
    assert float(table.rows[0][[cell.text for cell in table.head].index("FMSY")].text) == fmsy
    assert [float(row[1].text) for row in reference_point_table(plan).rows if "FMSY" in row[0].text] == [fmsy]
    marks = [
        pair
        for trace in yield_chart(plan).figure["data"]
        for pair in zip(trace["x"], trace.get("text", ()), strict=False)
    ]
    assert [f for f, text in marks if "FMSY" in text] == [fmsy]


def test_the_legend_names_only_the_oms_with_a_curve_of_their_own(halibut):
    plan = scope_of(halibut).plan
    assert biology.oms_drawn(plan, biology.history_charts(plan)) == ["base", "senM", "lorM", "flatF"]


def test_past_m_is_drawn_only_where_it_changes():
    cod = load_case("cod-3m")
    assert biology.ages_with_changing_mortality(Plan(cod, Study(oms=["base"]))) == []
    assert biology.ages_with_changing_mortality(Plan(cod, Study(oms=["base", "steps3"]))) == list(range(1, 9))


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
        {trace["name"]: trace["y"] for trace in each[0].figure["data"]} for each in (changed, usual)
    )
    assert lines["Without the what-if"] == before["Median"] != lines["Median"]


def test_another_case_is_laid_over_each_row_and_is_not_cut_off(halibut):
    variables, other = ["ssb", "catch"], Evaluation(Plan(halibut, Study(replicates=20)))
    (chart,) = panel_charts(rule_panels(scope_of(load_case("halibut-2020"), "rules=4")), variables)
    overlay_case(chart, variables, other, with_band=False)
    added, layout = chart.figure["data"][-2:], chart.figure["layout"]
    assert [trace["yaxis"] for trace in added] == ["y", "y2"] and layout["xaxis"]["range"][1] == 2044
    assert max(added[1]["y"]) < layout["yaxis2"]["range"][1]


@pytest.mark.parametrize("name", ["halibut-2023", "halibut-2020", "halibut-2017", "cod-3m"])
def test_every_om_has_the_same_past_catches_up_to_the_projection(name):
    case = load_case(name)
    first, *others = (om.history["catch"] for om in case.oms.values())
    assert all(each == first for each in others)
    assert set(range(case.timeline.first_year - 20, case.timeline.first_year)) <= set(first)


@pytest.mark.slow
def test_the_halibut_catches_are_those_that_the_calibration_writes(halibut):
    from calibration.halibut_past import past_catches

    assert halibut.oms["base"].history["catch"] == pytest.approx(past_catches())
    assert load_case("halibut-2020").oms["base"].history["catch"].items() <= past_catches().items()
