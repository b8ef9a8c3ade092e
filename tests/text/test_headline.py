"""An answer must not flatter a rule, or leave out what a manager would want to know."""

import pytest

from mse_core import Cmp, Study, load_case, run_study
from mse_core.figures.om_selection import scope_line, what_if_line
from mse_core.formats.links import parse_query, read_link
from mse_core.procedures.constraints import setting_of
from mse_core.study.cmp_summary import cmp_summaries
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from mse_core.text.headline import headline


def link_to(case, query):
    return read_link(case, parse_query(f"v=2&{query}"))


def sentence(case, query):
    evaluation = Evaluation(link_to(case, query).plan)
    rows = cmp_summaries(evaluation)
    return headline(evaluation, rows, rows[0])


def test_a_what_if_about_surveys_names_the_rule_that_it_cannot_reach():
    cod = load_case("cod-3m")
    surveys, recruits = (link_to(cod, f"if.{each}=0.5") for each in ("survey_bias", "recruitment"))
    assert "“Hockey-stick rule” does not read the surveys" in what_if_line(surveys.plan, surveys.what_ifs)
    assert "surveys" not in what_if_line(recruits.plan, recruits.what_ifs)


def test_a_what_if_never_loosens_a_rules_own_floor_or_cap(halibut):
    query = "rules=0,1&set.0.max_tac=14000&set.0.min_tac=13000&if.max_tac=18000&if.min_tac=9000"
    rules = link_to(halibut, query).plan.candidates
    bounds = [[setting_of(each.procedure, name) for name in ("min_tac", "max_tac")] for each in rules]
    assert bounds == [[13_000, 14_000], [9_000, 18_000]]


def test_the_scope_counts_no_om_twice_and_says_what_is_missing(halibut):
    line = scope_line(Plan(halibut, Study(oms=["lowrec"])))
    assert "no stress test" in line and "1 OM of the reference set is not chosen" in line
    assert "not chosen" not in scope_line(Plan(halibut, Study(oms=["base", "lowrec"])))


def test_a_closed_fishery_with_a_floor_is_said_to_fish(halibut):
    with pytest.warns(UserWarning, match="so it does fish"):
        run_study(halibut, Study(cmps=[Cmp(preset="no_fishing", settings={"min_tac": 900})], replicates=2))


def test_a_third_rule_that_is_as_safe_and_richer_is_named(halibut):
    text = sentence(halibut, "om=base,highM&rules=0,1,3&if.interval=3")
    assert "“Target rule” catches the most" in text


def test_a_deep_first_cut_is_named(halibut):
    text = sentence(halibut, "om=base&rules=0,7&rule.7=combined&set.7.max_tac=9000&name.7=Low")
    assert "“Low” starts far lower: a TAC of 9,000 t in 2024, against 15,709 t" in text


def test_a_narrow_failure_is_not_worded_as_a_pass(halibut):
    text = sentence(halibut, "om=base&rules=0,7&rule.7=combined&set.7.mu=0.991&name.7=Bold")
    assert "“Bold” fails, but by a margin that is too close to call" in text
