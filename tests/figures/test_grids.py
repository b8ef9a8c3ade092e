"""Tables of CMPs by OM and by criterion."""

from mse_core.figures.scorecard import criteria_grid, om_grid
from tests.support.small_stock import small_case
from tests.support.statistics import scope_of


def test_the_grid_is_shaded_by_how_far_each_result_is_past_its_limit(halibut):
    table = om_grid(
        scope_of(halibut, oms=["base", "EUonly", "flatF"], cmps=["combined", "target"]).evaluation
    )
    assert [[cell.kind for cell in row[1:]] for row in table.rows] == [
        ["pass", "fail depth-2", "fail depth-4 aside"],
        ["fail depth-4", "fail depth-4", "fail depth-4 aside"],
    ]


def test_with_no_criteria_the_best_and_the_worst_are_shaded():
    case = small_case(statistics=small_case().statistics[:2])
    table = criteria_grid(scope_of(case, cmps=["steady", "closed"]))
    assert [[cell.kind for cell in row[1:]] for row in table.rows] == [["best", "worst"], ["worst", "best"]]
