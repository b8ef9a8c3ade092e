"""The charts of how a rule responds to its data."""

import numpy as np
import pytest

from mse_core.figures.rules import explain, response_charts
from tests.support.statistics import scope_of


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
    assert bound.about == free.about != ""
    assert bound.steps[:-1] == free.steps != []
    assert bound.steps[-1][0] == "Years between decisions: n = 3"
