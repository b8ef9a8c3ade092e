"""A stored case with a mistake still opens. The mistake is named, and never gives a pass."""

import shutil
import tomllib

import pandas as pd
import pytest

from mse_core import Cmp, InputError, Study, list_cases, load_case, sweep
from mse_core.checks.case_checks import case_warnings
from mse_core.checks.problems import problem
from mse_core.formats.toml_writer import to_toml
from mse_core.languages import using_language
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from tests.conftest import ROOT
from tests.support.diagnostics import codes, command, find, issued

EXAMPLE = ROOT / "tests/fixtures/format-1/example-stock"
RISK = "p_b_lowest_below_blim"
LOWEST = "b_lowest_over_bmsy"


@pytest.fixture
def edited(tmp_path):
    """Give a function that copies the example case with new values. A key has dots, and None removes it."""

    def edit(values):
        folder = shutil.copytree(EXAMPLE, tmp_path / "mine")
        document = tomllib.loads((folder / "case.toml").read_text("utf-8"))
        for key, value in values.items():
            *path, last = key.split(".")
            table = document
            for part in path:
                is_list = isinstance(table, list)
                table = (
                    next(entry for entry in table if entry.get("id", "0") == part) if is_list else table[part]
                )
            table[last] = value
        (folder / "case.toml").write_text(to_toml(document, "Edited"), "utf-8")
        return folder

    return edit


def opened(folder):
    """Return the case, and the warnings that it opens with."""
    with issued() as warnings:
        case = load_case(folder)
    return case, warnings


def scored(case, cmp="no_fishing", om="base", **study):
    """Return the scores of one CMP on one OM, and the warnings of that run."""
    evaluation = Evaluation(Plan(case, Study(oms=[om], cmps=[cmp], replicates=12, **study)))
    return evaluation.scores(om, evaluation.plan.candidates[0].procedure), evaluation.diagnostics()


def in_risk(values):
    return {
        name if name.startswith("timeline") else f"statistics.{RISK}.{name}": value
        for name, value in values.items()
    }


@pytest.mark.parametrize("case", [*list_cases(), EXAMPLE])
def test_sound_cases_give_no_warning(case):
    assert case_warnings(load_case(case)) == []


@pytest.mark.parametrize("om", load_case(EXAMPLE).oms)
def test_without_a_mistake_no_fishing_passes(om):
    scores, warnings = scored(load_case(EXAMPLE), om=om)
    assert warnings == []
    assert scores[RISK].passed


MEDIAN = {"summary": "median", "below": None}
YEARS_AT_RISK = {"summary": "years_at_risk", "over_years": "each"}


def above(variable, level, threshold):
    return {"variable": variable, "relative_to": level, "below": None, "above": threshold}


@pytest.mark.parametrize(
    ("values", "code", "key", "has_value"),
    [
        ({"timeline.interim": 2052}, "no-interim-year", "timeline.interim", False),
        ({"timeline.interim": None}, "no-interim-year", "timeline.interim", True),
        ({"years": [2000, 2010]}, "years-out-of-range", "years", False),
        ({"years": [1, 10]}, "years-out-of-range", "years", False),
        ({"years": [2050, 2060]}, "years-out-of-range", "years", False),
        ({"years": [2030, 2060]}, "years-out-of-range", "years", True),
        ({"years": [203, "end"]}, "years-out-of-range", "years", True),
        ({"years": ["end", "start"]}, "years-backwards", "years", False),
        ({"years": [2040, "interim"]}, "years-backwards", "years", False),
        ({"years": ["start", "start"], "relative_to": "start"}, "year-compared-with-itself", "years", True),
        ({"years": [2020, 2020]}, "years-before-first-tac", "years", True),
        ({"variable": "temperature", "relative_to": None}, "variable-not-recorded", "variable", False),
        ({"variable": "ofl"}, "variable-not-recorded", "variable", False),
        ({"criterion.limit": 10}, "limit-out-of-range", "criterion.limit", True),
        (
            {"criterion.when_depleted": {"below": 0.8, "limit": 5}},
            "limit-out-of-range",
            "when_depleted.limit",
            True,
        ),
        ({"criterion.limit": 1}, "cannot-fail", "criterion.limit", True),
        (YEARS_AT_RISK | {"criterion.limit": 30}, "cannot-fail", "criterion.limit", True),
        (YEARS_AT_RISK | {"risk": 1, "criterion.limit": 0}, "cannot-fail", "risk", True),
        ({"criterion.limit": 0, "criterion.direction": "at_least"}, "cannot-fail", "criterion.limit", True),
        (
            MEDIAN | {"over_years": "variation", "criterion.limit": 15},
            "percentage-for-fraction",
            "limit",
            True,
        ),
        (
            MEDIAN | {"relative_to": "ssb_unfished", "criterion.limit": 4},
            "percentage-for-fraction",
            "limit",
            True,
        ),
        (above("catch", None, 20) | {"over_years": "variation"}, "percentage-for-fraction", "above", True),
        ({"summary": "percent", "criterion.direction": "at_least"}, "fraction-for-percentage", "limit", True),
        ({"criterion.direction": "at_least"}, "wrong-direction", "criterion.direction", True),
        (
            {"better": "higher", "criterion.direction": "at_least"},
            "wrong-direction",
            "criterion.direction",
            True,
        ),
        (MEDIAN | {"better": None, "criterion.limit": 9}, "no-direction", "criterion.direction", True),
        ({"relative_to": "fmsy"}, "different-dimensions", "relative_to", True),
        ({"below": 0}, "never-crossed", "below", True),
        (above("kobe_green", None, 2), "never-crossed", "above", True),
        ({"relative_to": None}, "implausible-threshold", "below", True),
        ({"relative_to": None, "below": 60}, "implausible-threshold", "below", True),
        (above("fbar", None, 30), "implausible-threshold", "above", True),
        (above("catch", None, 5e7), "implausible-threshold", "above", True),
        ({"below": 30}, "implausible-multiple", "below", True),
        (above("fbar", "fmsy", 130), "implausible-multiple", "above", True),
        (above("f_over_fmsy", None, 130), "implausible-multiple", "above", True),
        (above("catch", "msy", 50_000), "implausible-multiple", "above", True),
        (MEDIAN | {"criterion.limit": 100}, "implausible-multiple", "criterion.limit", True),
    ],
)
def test_a_mistake_in_a_criterion_is_named_and_never_passes(edited, values, code, key, has_value):
    case, warnings = opened(edited(in_risk(values)))
    assert key in str(find(warnings, code)).split(": ")[1]
    scores, _warnings = scored(case)
    assert (RISK in scores) == has_value
    if has_value:
        assert scores[RISK].passed is False
        assert scores[RISK].withheld
    assert scores["p_b_end_below_bmsy"].passed, "the other criteria are still judged"


@pytest.mark.parametrize(
    ("values", "has_value"), [({"criterion.limit": 1}, True), ({"variable": "ofl"}, False)]
)
def test_neither_a_run_nor_a_sweep_passes_a_criterion_with_a_mistake(edited, tmp_path, values, has_value):
    folder = edited(in_risk(values))
    command("run", folder, "--cmp", "no_fishing", "--replicates", 12, "--out", tmp_path / "out")
    risk = pd.read_csv(tmp_path / "out/performance.csv", index_col="statistic").loc[RISK]
    assert not risk.passed
    assert pd.notna(risk.value) == has_value
    assert not pd.read_csv(tmp_path / "out/verdicts.csv").meets_primary[0]
    case, _warnings = opened(folder)
    with issued() as warnings:
        study = Study(cmps=["constant_catch"], replicates=12)
        swept = sweep(case, study, grid={"catch": [0]}, criteria=[RISK], workers=1)
    assert [warning.statistics for warning in warnings] == [(RISK,)]
    assert not swept.passes.any()


@pytest.mark.parametrize(
    ("years", "length", "expected", "passes"),
    [
        (["start", "end"], 8, [], True),
        ([2025, 2054], 40, [], True),
        ([2025, 2054], 30, ["years-out-of-range"], False),
        ([2025, 2045], 8, ["years-cut-short"], True),
        ([2030, 2045], 8, ["years-not-reached"], False),
    ],
)
def test_warnings_and_verdicts_follow_the_years_that_are_run(edited, years, length, expected, passes):
    case, _warnings = opened(edited(in_risk({"years": years})))
    scores, warnings = scored(case, years=length)
    assert codes(warnings) == expected
    assert scores[RISK].passed == passes


def test_a_problem_that_a_longer_projection_removes_says_so(edited):
    case, (warning,) = opened(edited(in_risk({"years": [2025, 2054]})))
    assert warning.values["years"] == len(case.timeline.years)
    assert case_warnings(case, years=40) == []


@pytest.mark.parametrize(("level", "passes"), [(60, False), (6e7, False), (6000, True)])
def test_a_reference_point_is_compared_with_the_size_of_the_stock(edited, level, passes):
    values = in_risk({"variable": "ssb", "relative_to": "ssb_lim", "below": 1})
    case, warnings = opened(edited({"levels": {"ssb_lim": level}} | values))
    assert codes(warnings) == ([] if passes else ["implausible-level"])
    assert scored(case)[0][RISK].passed == passes


@pytest.mark.parametrize(
    ("mistake", "code"),
    [
        ({"level": None, "threshold": 60}, "implausible-threshold"),
        ({"variable": "fbar", "side": "above", "level": "fmsy", "threshold": 130}, "implausible-multiple"),
        ({"level": "start", "first_year": 2025, "last_year": 2025}, "year-compared-with-itself"),
        ({"probability": 1}, "cannot-fail"),
    ],
)
def test_a_studys_criterion_that_cannot_fail_gives_no_pass(halibut, mistake, code):
    sound = {"id": "sound", "variable": "ssb", "first_year": 2026, "last_year": 2040, "threshold": 0.1}
    sound |= {"level": "ssb_msy", "probability": 0.5}
    scores, warnings = scored(halibut, added_criteria=[sound, sound | mistake | {"id": "X"}])
    assert find(warnings, code).statistics == ("X",)
    assert scores["sound"].passed
    assert not scores["X"].passed


def test_one_mistake_in_a_limit_gives_one_warning(edited):
    values = MEDIAN | {"relative_to": "ssb_unfished", "criterion.limit": 40}
    assert codes(opened(edited(in_risk(values)))[1]) == ["percentage-for-fraction"]


def test_a_limit_that_a_study_moves_to_1_is_named_but_keeps_its_verdict(halibut):
    scores, warnings = scored(halibut, criteria={RISK: {"limit": 1}})
    assert find(warnings, "cannot-fail").suppresses == "nothing"
    assert scores[RISK].passed


@pytest.mark.parametrize(
    ("key", "values", "named"),
    [
        ("natural_mortality", [0.5, 0.3, 0.2, 2, 0.2, 0.2], "age 4"),
        ("maturity", [0, 0.2, 0.7, 1, 0.1, 1], "age 5"),
        ("selectivity", [[0.1, 0.5, 1, 1, 1, 1]] * 2 + [[0.1, 50, 1, 1, 1, 1]], "age 2"),
    ],
)
def test_an_outlier_at_age_is_named_once(edited, key, values, named):
    warnings = opened(edited({f"oms.base.stock.{key}": values}))[1]
    (text,) = [str(warning) for warning in warnings if f"stock.{key}" in str(warning)]
    assert named in text


@pytest.mark.parametrize(("years", "factor"), [([2017], 100), ([2017], 0), ([2018, 2019], 10)])
def test_an_outlier_in_a_survey_is_named_by_its_year(edited, years, factor):
    folder = edited({})
    surveys = pd.read_csv(folder / "surveys.csv", index_col=0)
    surveys.loc[years] *= factor
    surveys.to_csv(folder / "surveys.csv")
    text = str(opened(folder)[1][0])
    assert "surveys.csv" in text
    assert str(years[0]) in text


@pytest.mark.parametrize(("catch", "passes"), [(80_000, False), (0, True)])
def test_a_criterion_with_no_direction_follows_better(edited, catch, passes):
    case, (warning,) = opened(edited({f"statistics.{LOWEST}.criterion": {"limit": 0.3}}))
    assert "criterion.direction" in str(warning)
    assert scored(case, Cmp(preset="constant_catch", settings={"catch": catch}))[0][LOWEST].passed == passes


HALVED = {"target": "recruitment", "factor": 0.5}


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ([HALVED | {"first_year": 1, "last_year": 8}], "years-out-of-range"),
        ([HALVED | {"first_year": 2201, "last_year": 2208}], "years-out-of-range"),
        ([HALVED | {"first_year": 2015, "last_year": 2022}], "change-partly-in-the-past"),
        ([HALVED | {"factor": 50}], "percentage-for-fraction"),
        ([{"target": "natural_mortality"}], "no-effect"),
        ([HALVED | {"first_year": 2045}], "change-too-late"),
        ([{"target": "natural_mortality", "factor": 2, "first_year": 2045}], "change-too-late"),
        ([{"target": "survey_gap", "first_year": 2044, "last_year": 2045}], "change-too-late"),
        ([{"target": "ignore_survey", "last_year": 2020}], "change-too-early"),
        ([], "same-om"),
    ],
)
def test_a_robustness_test_that_tests_nothing_gives_no_pass(edited, changes, code):
    case, _warnings = opened(edited({"oms.lowrec.changes": changes}))
    scores, warnings = scored(case, om="lowrec")
    assert find(warnings, code).om == "lowrec"
    assert not any(score.passed for score in scores.values())
    assert scored(case)[0][RISK].passed


def test_an_added_om_is_checked_by_the_same_rules_and_inherits_problems(edited):
    case, _warnings = opened(edited({"oms.lowrec.changes": [HALVED | {"factor": 50}]}))
    idle = {"id": "idle", "parent": "lowrec", "changes": [{"target": "recruitment"}]}
    scores, warnings = scored(case, om="idle", added_oms=[idle])
    assert codes(warnings) == ["percentage-for-fraction", "no-effect"]
    assert not any(score.passed for score in scores.values())


@pytest.mark.parametrize(
    ("catches", "code"),
    [
        (None, "fishery-never-opens"),
        ([0], "fishery-never-opens"),
        ([40_000] * 40, "no-tac-is-set"),
        ([45, 150], "implausible-catch"),
        ([45.15], "implausible-catch"),
        ([45_150_000], "implausible-catch"),
    ],
)
def test_a_rule_that_never_acts_or_starts_from_an_implausible_catch_gives_no_pass(edited, catches, code):
    case, _warnings = opened(edited({"timeline.fixed_catches": catches}))
    scores, warnings = scored(case, case.default_cmp)
    assert find(warnings, code).location == "mine: timeline.fixed_catches"
    assert not any(score.passed for score in scores.values())


@pytest.mark.parametrize(
    "cmp", ["hockey_stick", Cmp(preset="constant_catch", settings={"catch": 900}), "no_fishing"]
)
def test_a_rule_that_needs_no_previous_tac_is_judged_without_one(edited, cmp):
    scores, warnings = scored(load_case(edited({"timeline.fixed_catches": None})), cmp)
    assert warnings == []
    assert any(score.passed for score in scores.values())


@pytest.mark.parametrize(
    ("values", "code", "key"),
    [
        ({"spans.cach": [0, 10]}, "unknown-name", "spans.cach"),
        ({"spans.catch": [10, 0]}, "bad-span", "spans.catch"),
        ({"levels": {"ssb_lm": 5}}, "unused-level", "levels.ssb_lm"),
    ],
)
def test_a_key_that_has_no_effect_is_named_and_suppresses_nothing(edited, values, code, key):
    case, warnings = opened(edited(values))
    assert find(warnings, code).location == f"mine: {key}"
    assert scored(case)[0][RISK].passed


def test_a_problem_says_what_it_suppresses():
    found = problem("example", "key", "it is {value:g}.", value=0.5)
    assert str(found) == "key: it is 0.5. No pass is given for any CMP."
    assert str(found.affecting(om="lowrec")) == "key: it is 0.5. No pass is given for any CMP on lowrec."
    assert (
        str(problem("example", "key", "bad.", "value").affecting("a", "b"))
        == "key: bad. No value is given for a, b."
    )
    assert str(problem("example", "key", "bad.", "nothing")) == "key: bad."


def test_a_problem_is_shown_in_the_language_of_each_reader(halibut):
    (found,) = Plan(halibut, Study(what_if=[HALVED | {"first_year": 2044}])).problems
    english = str(found)
    with using_language("es"):
        assert str(found) != english
    assert str(found) == english


def test_a_threshold_on_yearly_change_counts_the_replicates_that_cross_it(edited):
    values = {"above": 1e-6, "summary": "probability", "variable": "ssb"}
    case, _warnings = opened(edited({f"statistics.aav_long.{key}": value for key, value in values.items()}))
    assert scored(case)[0]["aav_long"].outcome.value == 1


def test_blim_is_still_read_as_30_percent_of_bmsy(edited):
    old_spelling = {f"statistics.{LOWEST}.relative_to": "blim", f"statistics.{LOWEST}.years": ["end", "end"]}
    scores, _warnings = scored(load_case(edited(old_spelling)))
    assert scores[LOWEST].outcome.value == pytest.approx(scores["b_end_over_bmsy"].outcome.value / 0.3)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (
            {"oms.base.stock.numbers": 0.2},
            "oms.base.stock.numbers: give a list, in [ ], not '0.2'",
        ),
        (
            {"oms.lowrec.changes": {"target": "catch"}},
            "oms.lowrec.changes: give a list, in [ ]. A heading that",
        ),
        (
            {"cmps.my rule": {"procedure": "target", "name": "x"}},
            "cmps.my rule: use letters, digits, _ . and -",
        ),
        ({"oms.base.stock.start_sd": -1}, "oms.base.stock.start_sd: give 0 or more, not '-1'"),
        ({"oms.base.stock.start_sd": [0.1, "x"]}, "oms.base.stock.start_sd (entry 2): give a number"),
        ({"oms.base.stock.fbar_ages": [3]}, "oms.base.stock.fbar_ages: give two values"),
        (
            {"oms.base.recruitment.curve": {"kind": "mean"}},
            "oms.base.recruitment.curve.recruits: this key is needed",
        ),
        ({"oms.base.recruitment.curve.kind": "bh"}, "oms.base.recruitment.curve: kind must be one of"),
        ({f"statistics.{RISK}.criterion": 0.1}, f"statistics.{RISK}.criterion: give a table of keys"),
        (
            {f"statistics.{RISK}.better": "low"},
            f"statistics.{RISK}.better: give 'higher' or 'lower', not 'low'",
        ),
    ],
)
def test_a_refusal_is_in_plain_words_and_said_once(edited, values, message):
    with pytest.raises(InputError) as refusal:
        load_case(edited(values))
    assert str(refusal.value).startswith(f"case.toml: {message}")
    assert len(refusal.value.diagnostic.values["keys"]) == 1


def test_a_footnote_mark_in_a_stored_table_is_ignored_with_a_warning(edited):
    folder = edited({})
    lines = (folder / "surveys.csv").read_text().splitlines()
    (folder / "surveys.csv").write_text("\n".join([*lines[:-1], lines[-1] + "¹"]), "utf-8")
    case, (warning,) = opened(folder)
    assert "surveys.csv" in str(warning)
    assert case.monitoring == load_case(EXAMPLE).monitoring


def test_an_editors_lock_file_is_ignored(edited):
    folder = edited({})
    (folder / ".#case.toml").symlink_to("nobody@host.1")
    assert load_case(folder).title == "Example stock"
