"""Ready sets of criteria, in place of a case's pass marks."""

import tomllib

import pandas as pd
import pytest

from mse_core import Cmp, InputError, Study, list_cases, load_case, run_study
from mse_core.figures.om_selection import scope_line
from mse_core.formats.links import parse_query, read_link, study_keys
from mse_core.model.statistic import natural_direction
from mse_core.performance.criteria import criteria_sets
from mse_core.performance.standard import STANDARD
from mse_core.study.plan import Plan
from tests.support.helpers import mse

pytestmark = pytest.mark.filterwarnings("ignore:.*no Blim is stated")
PRIMARY = {
    "nafo": {"ices_prob2": 0.1, "p_b_end_below_bmsy": 0.5},
    "ices": {"ices_prob3": 0.05},
    "tuna": {"p_kobe_green": 0.6, "p_ssb_lowest_below_40pct_msy": 0.15},
}


@pytest.mark.parametrize("name", criteria_sets())
@pytest.mark.parametrize("case", list_cases())
def test_a_set_replaces_the_pass_marks_of_any_case_without_a_slip(case, name):
    plan = Plan(load_case(case), Study(criteria_set=name))
    assert {each.id: each.criterion.limit for each in plan.primary_criteria} == PRIMARY[name]
    assert {each.id for each in plan.criteria()} == set(criteria_sets()[name].criteria)
    for each in plan.criteria():
        assert each.criterion.origin == "illustrative"
        assert each.criterion.direction == natural_direction(STANDARD[each.id].better)
    assert {each.id for each in plan.case.statistics} <= set(plan.statistics)
    assert all(slip.costs == "nothing" for slip in plan.slips)


def test_a_case_with_no_pass_marks_gets_verdicts():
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
    marks = {each.id: (each.criterion.limit, each.criterion.primary) for each in link.plan.criteria()}
    assert marks == {"ices_prob3": (0.1, True), "p_steep_decline": (0.3, False)} and not link.problems
    assert "in the manner of ICES, with changes of your own" in scope_line(link.plan)


def test_an_unknown_set_in_a_link_is_reported_and_the_cases_marks_stand(halibut):
    link = read_link(halibut, parse_query("v=2&om=base&criteria_set=icse"))
    assert "Did you mean 'ices'" in link.problems[0]
    assert link.plan.criteria() == Plan(halibut, Study()).criteria()


def test_a_limit_is_never_put_on_a_cases_own_statistic_of_another_kind(halibut):
    count = Plan(halibut, Study()).statistic("years_b_below_blim").replace(id="ices_prob3")
    with pytest.raises(InputError, match="another kind"):
        Plan(halibut.replace(statistics=[*halibut.statistics, count]), Study(criteria_set="ices"))


def test_the_run_its_record_and_the_report_say_which_set_is_in_force(capsys, tmp_path):
    flags = ("--replicates", 50, "--criteria-set", "tuna", "--limit", "p_kobe_green=0.99")
    status, printed, _ = mse(capsys, "run", "halibut-2023", *flags, "--out", tmp_path / "a")
    record = tmp_path / "a/run.toml"
    assert status == 0 and "in the manner of the tuna commissions" in printed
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


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--criteria-set", "iccat"), "Allowed: nafo, ices, tuna, case"),
        (("--statistics", "prob3"), "ices_prob3"),
        (("--limit", "ices_prob3"), "ID=VALUE"),
        (("--limit", "ices_prob3=nan"), "must be a number"),
        (("--limit", "ices_prob3=5"), "For 5%, write 0.05"),
        (("--limit", "a b=1"), "a b"),
    ],
)
def test_a_bad_flag_gets_one_clear_error(capsys, tmp_path, flags, words):
    status, _, error = mse(capsys, "run", "halibut-2023", *flags, "--out", tmp_path / "out")
    assert status == 2 and words in error and len(error.splitlines()) == 1
