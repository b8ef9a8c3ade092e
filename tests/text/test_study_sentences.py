"""The sentences that say which OMs and what-ifs a result covers."""

import pytest

from mse_core import Cmp, Study, load_case, run_study
from mse_core.formats.links import parse_query, read_link
from mse_core.study.plan import Plan
from mse_core.text.study_description import scope_line, what_if_line


def link_to(case, query):
    return read_link(case, parse_query(f"v=2&{query}"))


def test_a_what_if_about_surveys_names_the_rule_that_it_cannot_reach():
    cod = load_case("cod-3m")
    surveys, recruits = (link_to(cod, f"if.{name}=0.5") for name in ("survey_bias", "recruitment"))
    assert "“Hockey-stick rule” does not read the surveys" in what_if_line(surveys.plan)
    assert "surveys" not in what_if_line(recruits.plan)


def test_a_what_if_never_loosens_a_rules_own_floor_or_cap(halibut):
    query = "rules=0,1&set.0.max_tac=14000&set.0.min_tac=13000&if.max_tac=18000&if.min_tac=9000"
    rules = link_to(halibut, query).plan.candidates
    bounds = [[rule.procedure.settings[name] for name in ("min_tac", "max_tac")] for rule in rules]
    assert bounds == [[13_000, 14_000], [9_000, 18_000]]


def test_the_scope_counts_no_om_twice_and_says_what_is_missing(halibut):
    line = scope_line(Plan(halibut, Study(oms=["lowrec"])))
    assert "no stress test" in line
    assert "1 OM of the reference set is not chosen" in line
    assert "not chosen" not in scope_line(Plan(halibut, Study(oms=["base", "lowrec"])))


def test_a_closed_fishery_with_a_floor_is_said_to_fish(halibut):
    with pytest.warns(UserWarning, match="so it does fish"):
        run_study(halibut, Study(cmps=[Cmp(preset="no_fishing", settings={"min_tac": 900})], replicates=2))
