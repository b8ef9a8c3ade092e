"""A study's statistics and criteria: the case's, the standard sets, and the user's own."""

import tomllib

import pandas as pd
import pytest

from mse_core import Cmp, Study, list_cases, load_case, run_study
from mse_core.formats.links import parse_query, read_link, study_keys
from mse_core.model.statistic import natural_direction
from mse_core.performance.criteria import criteria_sets
from mse_core.performance.standard import STANDARD
from mse_core.study.cmp_summary import key_statistics
from mse_core.study.plan import Plan
from mse_core.text.study_description import scope_line
from tests.support.diagnostics import codes, refused
from tests.support.helpers import mse

pytestmark = pytest.mark.filterwarnings("ignore:.*no Blim is stated")
RISKS = ["ices_prob1", "ices_prob2", "ices_prob3"]
PRIMARY = {
    "nafo": {"ices_prob2": 0.1, "p_b_end_below_bmsy": 0.5},
    "ices": {"ices_prob3": 0.05},
    "tuna": {"p_kobe_green": 0.6, "p_ssb_lowest_below_40pct_msy": 0.15},
}


@pytest.mark.parametrize("name", criteria_sets())
@pytest.mark.parametrize("case", list_cases())
def test_a_set_replaces_the_criteria_of_any_case_without_a_problem(case, name):
    plan = Plan(load_case(case), Study(criteria_set=name))
    assert {statistic.id: statistic.criterion.limit for statistic in plan.primary_criteria} == PRIMARY[name]
    assert {statistic.id for statistic in plan.criteria()} == set(criteria_sets()[name].criteria)
    for statistic in plan.criteria():
        assert statistic.criterion.origin == "illustrative"
        assert statistic.criterion.direction == natural_direction(STANDARD[statistic.id].better)
    assert {statistic.id for statistic in plan.case.statistics} <= set(plan.statistics)
    assert all(problem.suppresses == "nothing" for problem in plan.problems)


def test_a_case_with_no_criteria_gets_verdicts():
    study = Study(
        cmps=[Cmp(preset="constant_catch", settings={"catch": 200}), "no_fishing"],
        years=90,
        replicates=200,
        criteria_set="ices",
    )
    results = run_study(load_case("sardine"), study)
    risks = results.performance().query("statistic == 'ices_prob3'").value
    assert results.verdicts().meets_primary.tolist() == (risks <= 0.05).tolist() == [False, True]


def test_a_run_far_longer_than_the_set_was_made_for_is_pointed_out(halibut):
    assert "1,200 scored here" in scope_line(Plan(load_case("sardine"), Study(criteria_set="tuna")))
    assert "scored here" not in scope_line(Plan(halibut, Study(criteria_set="tuna")))
    assert "manner" not in scope_line(Plan(halibut, Study()))


def test_limits_are_edited_on_top_and_all_of_it_survives_a_link(halibut):
    edits = {"ices_prob3": {"limit": 0.1}, "p_steep_decline": {"limit": 0.3}}
    link = read_link(halibut, study_keys(halibut, Study(criteria_set="ices", criteria=edits)))
    marks = {
        statistic.id: (statistic.criterion.limit, statistic.criterion.primary)
        for statistic in link.plan.criteria()
    }
    assert marks == {"ices_prob3": (0.1, True), "p_steep_decline": (0.3, False)}
    assert not link.problems
    assert "in the manner of ICES, with changes of your own" in scope_line(link.plan)


def test_an_unknown_set_in_a_link_is_reported_and_the_cases_criteria_apply(halibut):
    link = read_link(halibut, parse_query("v=2&om=base&criteria_set=icse"))
    assert codes(link.problems).count("unknown-name") == 1
    assert link.plan.criteria() == Plan(halibut, Study()).criteria()


def test_a_limit_is_never_put_on_a_cases_own_statistic_of_another_kind(halibut):
    count = Plan(halibut, Study()).statistic("years_b_below_blim").replace(id="ices_prob3")
    with refused("criteria-set-conflict", "ices_prob3"):
        Plan(halibut.replace(statistics=[*halibut.statistics, count]), Study(criteria_set="ices"))


def test_the_run_its_record_and_the_report_say_which_set_is_in_force(capsys, tmp_path):
    flags = ("--replicates", 50, "--criteria-set", "tuna", "--limit", "p_kobe_green=0.99")
    status, printed, _ = mse(capsys, "run", "halibut-2023", *flags, "--out", tmp_path / "a")
    record = tmp_path / "a/run.toml"
    assert status == 0
    assert "in the manner of the tuna commissions" in printed
    assert tomllib.loads(record.read_text("utf-8"))["criteria_set"] == "tuna"
    assert pd.read_csv(tmp_path / "a/verdicts.csv").primary_failed[0].split()[0] == "p_kobe_green"
    for sections, words in {"rules": "in the manner of the tuna", "criteria": "Rec. 24-09"}.items():
        assert mse(capsys, "report", record, "--sections", sections, "--out", tmp_path / "r.html")[0] == 0
        assert words in (tmp_path / "r.html").read_text("utf-8")
    assert "manner" not in mse(capsys, "run", record, "--criteria-set", "case", "--out", tmp_path / "b")[1]


def test_a_recorded_sweep_is_judged_afresh_by_another_set_or_a_new_limit(capsys, tmp_path):
    def criteria_of(source, out, *flags):
        assert mse(capsys, "sweep", source, *flags, "--workers", 1, "--out", tmp_path / out)[0] == 0
        return tomllib.loads((tmp_path / out / "run.toml").read_text("utf-8"))["run"]["criteria"]

    first = ("--grid", "mu=0.9:1.1:2", "--replicates", 30, "--criteria", "p_steep_decline")
    assert criteria_of("halibut-2023", "a", *first) == ["p_steep_decline"]
    assert criteria_of(tmp_path / "a/run.toml", "b", "--criteria-set", "ices") == ["ices_prob3"]
    limited = criteria_of(tmp_path / "a/run.toml", "c", "--limit", "ices_prob1=0.01")
    assert limited == ["p_steep_decline", "ices_prob1"]


def test_changing_or_adding_a_criterion_simulates_nothing(halibut, simulations):
    before = run_study(halibut).performance().set_index("statistic")
    added = {
        "id": "mine",
        "variable": "ssb",
        "first_year": 2030,
        "last_year": 2040,
        "threshold": 1.2,
        "level": "start",
        "probability": 0.01,
    }
    edits = {
        "p_b_interim_below_start": {"limit": 0.6},
        "catch_long": {"limit": 30_000, "primary": True},
        "p_steep_decline": {"limit": 0.25},
    }
    results = run_study(halibut, Study(criteria=edits, added_criteria=[added]))
    after = results.performance().set_index("statistic")
    assert len(simulations) == 1
    assert (before.passed["p_b_interim_below_start"], after.passed["p_b_interim_below_start"]) == (
        False,
        True,
    )
    assert (after.passed["catch_long"], after.primary["catch_long"]) == (False, True)
    assert set(after.index[after.criterion_origin == "changed"]) == {
        "p_b_interim_below_start",
        "catch_long",
        "mine",
    }
    ssb = results.trajectory("base", "combined", "ssb")
    assert after.value["mine"] == pytest.approx((ssb[9:20].min(axis=0) < 1.2 * ssb[4]).mean()) != 0


@pytest.mark.parametrize("name", list_cases())
def test_nothing_is_reported_unless_it_is_asked_for(name):
    case = load_case(name)
    plain, full = Plan(case, Study()), Plan(case, Study(statistics=list(STANDARD)))
    assert list(plain.statistics.values()) == list(case.statistics)
    assert list(full.statistics.values())[: len(case.statistics)] == list(case.statistics)
    assert key_statistics(full) == key_statistics(plain)
    assert full.criteria() == plain.criteria()
    assert {problem.location for problem in full.problems} <= {"levels.ssb_lim"}


def test_a_limit_makes_a_standard_statistic_a_criterion_in_its_natural_direction(halibut):
    limits = {"ices_prob3": {"limit": 0.05}, "p_kobe_green": {"limit": 0.99}}
    table = run_study(halibut, Study(replicates=200, criteria=limits)).performance().set_index("statistic")
    assert table.passed[list(limits)].tolist() == [True, False]
    with refused("limit-out-of-range", "0.05"):
        Plan(halibut, Study(criteria={"ices_prob3": {"limit": 5}}))
    with refused("unknown-name", "ices_prob_3"):
        Plan(halibut, Study(statistics=["ices_prob_3"]))


def added(**more):
    years = {"first_year": 2025, "last_year": 2044}
    return {"variable": "ssb", "threshold": 1, "level": "ssb_lim", "probability": 0.1, **years, **more}


def test_an_added_criterion_takes_any_kind_of_risk_and_survives_a_link(halibut):
    own = [added(id="own1", risk="prob1"), added(id="own2"), added(id="own3", risk="prob3")]
    study = Study(cmps=["target"], replicates=200, added_criteria=own, statistics=RISKS)
    values = run_study(halibut, study).performance().set_index("statistic").value
    assert values[["own1", "own2", "own3"]].tolist() == values[RISKS].tolist()
    assert values[RISKS].nunique() == 3
    keys = study_keys(halibut, study)
    assert keys["criterion.own2"] == "ssb,2025,2044,below,1,ssb_lim,0.1"  # as links have always had it
    again = read_link(halibut, keys).plan.study
    assert (again.added_criteria, again.statistics) == (study.added_criteria, study.statistics)


def test_a_stored_criterion_keeps_an_id_that_has_since_become_standard(halibut):
    study = Study(added_criteria=[added(id="ices_prob3")], criteria={"ices_prob3": {"primary": True}})
    assert Plan(halibut, study).statistic("ices_prob3").over_years == "min"


def test_a_bad_item_of_a_link_costs_only_itself(halibut):
    query = "v=2&om=base&statistics=nope,ices_prob1&criterion.a=ssb,2025,2044,below,1,ssb_lim,0.1,prob4"
    link = read_link(halibut, parse_query(query))
    assert link.plan.study.statistics == ("ices_prob1",)
    assert len(link.problems) == 2


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (("--criteria-set", "iccat"), "nafo, ices, tuna, case"),
        (("--statistics", "prob3"), "ices_prob3"),
        (("--limit", "ices_prob3"), "ID=VALUE"),
        (("--limit", "ices_prob3=nan"), "nan"),
        (("--limit", "ices_prob3=5"), "0.05"),
        (("--limit", "a b=1"), "a b"),
    ],
)
def test_a_bad_flag_gets_one_line_of_error_that_names_the_cause(capsys, tmp_path, flags, named):
    status, _, error = mse(capsys, "run", "halibut-2023", *flags, "--out", tmp_path / "out")
    assert status == 2
    assert named in error
    assert len(error.splitlines()) == 1


@pytest.mark.parametrize(
    ("study", "code"),
    [
        ({"criteria": {"catch_long": {"primary": True}}}, "criterion-without-limit"),
        ({"added_criteria": [added(id="catch_long")]}, "duplicate-statistic"),
        ({"added_criteria": [added(id="own", level="bnsy")]}, "unknown-name"),
    ],
)
def test_a_criterion_that_cannot_be_made_is_refused(halibut, study, code):
    with refused(code):
        Plan(halibut, Study(**study))
