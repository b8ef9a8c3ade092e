"""The other readings of the papers that docs/validation.md reports. `pytest -s` prints their figures."""

import pytest

from mse_core import load_case
from mse_core.formats.case_folder import BUILT_IN
from mse_core.formats.published import read_publication
from mse_core.study.validation import compare


def row(case, om, reading):
    """One OM's published performance beside that of a changed case."""
    publication = read_publication(BUILT_IN / case.id)
    table = next(table for table in publication.tables if table.kind == "performance")
    table = table.replace(figures=[figure for figure in table.figures if figure.om == om])
    cells = compare(case, publication.replace(tables=[table]))[0].cells
    print(f"\n{om}, {reading}: {sum(cell.is_within for cell in cells)} of {len(cells)} cells")
    for cell in cells:
        print(f"  {cell.figure.quantity} {cell.figure.column}: {cell.ours:.5g} / {cell.figure.value:g}")
    return {(cell.figure.quantity, cell.figure.column): cell for cell in cells}


def changed(case, om, **changes):
    return case.replace(oms=case.oms | {om: case.oms[om].replace(**changes)})


def test_a_plain_gap_in_the_surveys_gives_higher_catches_than_the_paper(halibut):
    gap = {
        "target": "survey_gap",
        "surveys": ["can_autumn_3lno", "eu_3l"],
        "first_year": 2022,
        "last_year": 2029,
    }
    shipped = row(halibut, "partial3LNO", "as shipped")["catch_short", "value"]
    plain = row(changed(halibut, "partial3LNO", changes=[gap]), "partial3LNO", "plain gap")[
        "catch_short", "value"
    ]
    assert shipped.is_within and not plain.is_within and plain.ours > plain.figure.value


def test_a_lower_cap_on_f_explains_the_spawners_of_flat_f_but_not_its_catches(halibut):
    shipped = row(halibut, "flatF", "as shipped")
    stock = halibut.oms["flatF"].stock.replace(max_f=0.8)
    capped = row(changed(halibut, "flatF", stock=stock), "flatF", "max_f 0.8")
    for cell in (("ssb_end_over_start", "value"), ("p_b_lowest_below_blim", "value")):
        assert capped[cell].is_within and not shipped[cell].is_within
    assert not capped["catch_long", "value"].is_within


@pytest.mark.parametrize("om", ["xsa", "scaa"])
def test_the_2017_paper_began_at_15000_tonnes(om):
    case, apart = load_case("halibut-2017"), {}
    for tac in (14_799, 15_000, 20_000):
        timeline = case.timeline.replace(fixed_catches=[*case.timeline.fixed_catches[:2], tac])
        cell = row(case.replace(timeline=timeline), om, f"{tac} t in 2018")["catch_short", "value"]
        apart[tac] = abs(cell.ours - cell.figure.value)
    assert apart[15_000] < apart[14_799] < apart[20_000]
