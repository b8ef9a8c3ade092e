"""The charts and tables of an OM's biology, reference points and past catches."""

import numpy as np
import pytest

from calibration import halibut_past
from mse_core import Study, load_case
from mse_core.figures import biology
from mse_core.figures.reference_points import msy_table, reference_point_table, yield_chart
from mse_core.study.plan import Plan
from mse_core.study.scenarios import levels_of
from tests.support.statistics import scope_of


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
    plan = scope_of(halibut, "").plan
    assert biology.oms_drawn(plan, biology.history_charts(plan)) == ["base", "senM", "lorM", "flatF"]


def test_past_m_is_drawn_only_where_it_changes():
    cod = load_case("cod-3m")
    assert biology.ages_with_changing_mortality(Plan(cod, Study(oms=["base"]))) == []
    assert biology.ages_with_changing_mortality(Plan(cod, Study(oms=["base", "steps3"]))) == list(range(1, 9))


@pytest.mark.parametrize("name", ["halibut-2023", "halibut-2020", "halibut-2017", "cod-3m"])
def test_every_om_has_the_same_past_catches_up_to_the_projection(name):
    case = load_case(name)
    first, *others = (om.history["catch"] for om in case.oms.values())
    assert all(catches == first for catches in others)
    assert set(range(case.timeline.first_year - 20, case.timeline.first_year)) <= set(first)


def test_the_halibut_catches_are_those_that_the_calibration_derives_from_the_cases_biology(
    halibut, monkeypatch
):
    om = halibut.oms["base"]
    fitted = np.mean(om.stock.weight, axis=0), {"base": np.array(om.tac_fleet.selectivity[0])}
    monkeypatch.setattr(halibut_past, "fitted_biology", lambda: fitted)
    catches = halibut_past.past_catches.__wrapped__()
    assert om.history["catch"] == pytest.approx(catches)
    assert load_case("halibut-2020").oms["base"].history["catch"].items() <= catches.items()
