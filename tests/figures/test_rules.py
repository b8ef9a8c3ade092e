"""What is drawn and said of the real rules: shapes, responses, estimates, stories and the steps of advice."""

import re

import numpy as np
import pytest

from mse_core import Cmp, advise, load_case
from mse_core.advice.table_template import (
    advice_year,
    blank_columns,
    not_advice,
    optional_columns_help,
    starting_table,
)
from mse_core.figures.advice import step_table
from mse_core.figures.estimates import data_lag_note, estimate_charts, shortcut_table
from mse_core.figures.projections import om_panels, panel_charts, rule_panels
from mse_core.figures.replicate_view import ReplicateView
from mse_core.figures.rules import next_point
from mse_core.procedures.shapes import AssessedShape
from mse_core.reports.meeting import report_document
from mse_core.reports.report_inputs import ReportInputs
from mse_core.study.candidates import build_procedure
from mse_core.study.library import library_ids
from mse_core.study.one_replicate import replay_replicate, replayed_years
from mse_core.text.study_description import what_if_line
from tests.advice.test_annual import SURVEYS
from tests.figures.test_response_charts import shapes
from tests.support.helpers import mse
from tests.support.statistics import scope_of


def only(preset, more=""):
    return f"om=base&rules=0&rule.0={preset}&{more}"


def with_assessment(case, **settings):
    return case.replace(oms={"base": case.oms["base"].replace(assessment=settings)}, default_oms=["base"])


def height(trace, x):
    return np.interp(x, trace["x"], trace["y"])


def test_a_shape_is_drawn_with_its_multiplier_bend_and_steps(halibut):
    began, line, points = shapes(halibut, only("nafo_leaf", "set.0.leaf=0.75&set.0.scale=2"))["nafo_leaf"][
        "data"
    ]
    (low, high) = points["x"]
    assert points["y"] == [0, 1.7]
    assert height(began, (low + high) / 2) == pytest.approx(0.425, rel=1e-3)
    assert height(line, low + 0.75 * (high - low)) == pytest.approx(0.85, rel=2e-3)
    steps = shapes(halibut, only("swordfish_steps", "set.0.scale=100"))["swordfish_steps"]["data"][1]
    assert list(height(steps, [0.499, 0.501, 1.149, 1.151])) == [50, 75, 100, 115]


def test_a_new_point_lies_on_the_line_and_takes_a_free_number():
    assert next_point(AssessedShape(x1=0, y1=0, x3=1, y3=1, x4=4, y4=2)) == (2, 2.5, 1.5)
    assert next_point(AssessedShape(x2=0, y2=3)) == (1, 0.5, 3)


@pytest.mark.parametrize(
    ("preset", "more", "years"),
    [("ismooth", "set.0.neighbours=20", 1), ("ices_2_over_3", "set.0.recent=8&set.0.earlier=8", 8)],
)
def test_a_long_window_sees_only_the_trend_that_is_drawn(halibut, preset, more, years):
    trace = shapes(halibut, only(preset, more))[preset]["data"][0]
    assert height(trace, [-0.02, 0, 0.02]) == pytest.approx(
        np.expm1(years * np.array([-0.02, 0, 0.02])), abs=1e-3
    )


def test_an_assessment_without_error_or_lag_is_drawn_on_the_truth(halibut):
    scope = scope_of(with_assessment(halibut, sd=0, lag=0, bias=2), only("ices_advice"))
    (chart,) = estimate_charts(scope.evaluation, "base", scope.plan.candidates[0])
    assert "typically 2 times the truth" in chart.caption
    origins = {row[0].text: (row[1].text, row[2].text) for row in shortcut_table(scope.plan, "base").rows}
    assert origins["Bias"] == ("+100%", "stated by the case")
    assert origins["Correlation of errors between ages"] == ("0.7", "assumed")


def test_estimates_are_joined_across_the_years_between_decisions(halibut):
    scope = scope_of(halibut, "om=base,lowrec&rules=0,1&rule.1=production")
    without, fitted = panel_charts(rule_panels(scope), ["fitted_status"])
    band, median = fitted.figure["data"]
    assert median["x"] == list(range(2024, 2045, 3))
    assert None not in median["y"]
    assert band["x"].count(None) == 1
    assert "Not recorded here" in str(without.figure["layout"]["annotations"])
    assert len(panel_charts(om_panels(scope, scope.plan.candidates[0]), ["fitted_msy"])) == 2


def test_a_rule_with_no_data_lag_is_noted_only_beside_one_that_has_a_lag():
    cod = load_case("cod-3m")
    assert data_lag_note(scope_of(cod, "rules=0,4").plan) == ""
    scope = scope_of(cod, "om=base&rules=0,1&rule.1=ices_advice")
    assert data_lag_note(scope.plan).startswith("“Hockey-stick rule” has no data lag")
    for sections in (["summary"], ["study"]):
        assert (
            str(report_document(ReportInputs(scope.evaluation), sections)).count("That gives it an advantage")
            == 1
        )


def test_a_what_if_about_the_surveys_is_said_not_to_reach_the_assessment(halibut):
    plan = scope_of(halibut, "rules=0,1&rule.0=production&rule.1=ices_advice&if.survey_bias=0.2").plan
    assert "“ICES advice rule” does not read the surveys" in what_if_line(plan)


def test_the_report_gives_a_rule_s_source_and_what_it_assumes(halibut):
    om = halibut.oms["base"].replace(msy_proxy="stated", stated_fmsy=0.2)
    scope = scope_of(halibut.replace(oms={"base": om}, default_oms=["base"]), only("ices_advice"))
    text = str(report_document(ReportInputs(scope.evaluation), ["msy", "inputs"]))
    assert all(words in text for words in ("is as stated", "WKNSMSE", "The shortcut assessment"))


@pytest.mark.parametrize("preset", library_ids())
def test_every_decision_of_a_library_rule_is_told_and_every_step_is_labelled(halibut, preset):
    scope = scope_of(halibut, only(preset, "set.0.max_step=500&set.0.delta_down=0.01"))
    plan, (rule,) = scope.plan, scope.plan.candidates
    story = ReplicateView(plan, "base", rule, replay_replicate(scope.evaluation, "base", rule.procedure, 0))
    assert all(story.steps(year)[1].lines for year in replayed_years(plan))

    cmp = Cmp(preset=preset)
    advice = advise(halibut, starting_table(halibut)[0], year=2024, previous_tac=15156, cmp=cmp)
    table = step_table(halibut, advice, build_procedure(halibut, preset, {}))
    assert len(table.rows) > 3
    assert not table.notes
    assert not [row[0].text for row in table.rows if re.search(r"^[a-z]|[_{]", row[0].text)]


def test_only_the_user_s_own_assessment_gives_advice():
    cod = load_case("cod-3m")
    rule, start = scope_of(cod, only("ices_advice")).plan.candidates[0].procedure, starting_table(cod)[0]
    year = advice_year(cod, rule, start)
    blank = blank_columns(cod, rule, year)
    assert "the case's own numbers" in not_advice(cod, rule, blank, year)
    assert "placeholder" in not_advice(cod, rule, {**start, **blank}, year)
    assert not_advice(cod, rule, {"biomass_estimate": {year: 12345}}, year) == ""
    filled = {name: {max(rows): 100.0} for name, rows in blank.items() if name.startswith("n_")}
    assert not_advice(cod, rule, {**start, **filled}, year) == ""
    assert advice_year(cod, rule, filled) == year


def test_optional_columns_are_explained_only_for_rules_that_read_them(halibut):
    def about(preset):
        return " ".join(
            optional_columns_help(halibut, scope_of(halibut, only(preset)).plan.candidates[0].procedure)
        )

    assert about("combined") == about("ices_rb") == ""
    assert "n_1 to n_10" in about("tier_3")
    assert "catch" in about("ices_chr")
    assert "n_1" not in about("ices_chr")


def test_the_command_says_when_the_case_s_numbers_are_used(capsys):
    flags = ["--surveys", SURVEYS, "--year", 2024, "--previous-tac", 15156]
    status, out, _error = mse(capsys, "advice", "halibut-2023", "--cmp", "ices_advice", *flags)
    assert status == 0
    assert out.splitlines()[-2].startswith("Not advice")
    assert "SSB over Btrigger" in out
