"""A slip in a stored case still opens, is named, and never yields a pass."""

import shutil
import tomllib

import pandas as pd
import pytest

from mse_core import InputError, Study, list_cases, load_case, run_study, sweep
from mse_core.errors import InputWarning
from mse_core.formats.case_cells import wild_case_cells
from mse_core.formats.toml_writer import to_toml
from mse_core.study.study_checks import warnings_of
from tests.conftest import ROOT
from tests.support.helpers import mse

EXAMPLE = ROOT / "tests/fixtures/format-1/example-stock"
RISK, LOWEST = "p_b_lowest_below_blim", "b_lowest_over_bmsy"


@pytest.fixture
def edited(tmp_path):
    """Takes values by dotted key, in which a statistic goes by its id. None removes a key."""

    def edit(values):
        folder = shutil.copytree(EXAMPLE, tmp_path / "mine")
        document = tomllib.loads((folder / "case.toml").read_text("utf-8"))
        for key, value in values.items():
            *path, last = key.split(".")
            table = document
            for part in path:
                is_list = isinstance(table, list)
                table = (
                    next(each for each in table if each.get("id", "0") == part) if is_list else table[part]
                )
            table[last] = value
        (folder / "case.toml").write_text(to_toml(document, "Edited"), "utf-8")
        return folder

    return edit


@pytest.fixture
def run(capsys, tmp_path):
    def run(folder, *flags):
        status, out, errors = mse(
            capsys, "run", folder, "--replicates", 60, *flags, "--out", tmp_path / "out"
        )
        assert status == 0 and len(set(errors.splitlines())) == len(errors.splitlines())
        warnings = [line for line in errors.splitlines() if line.startswith("Warning: mine: ")]
        return out, " ".join(warnings), pd.read_csv(tmp_path / "out/performance.csv").set_index("statistic")

    return run


@pytest.mark.parametrize("case", [*list_cases(), EXAMPLE])
def test_sound_cases_give_no_warning(case):
    assert warnings_of(load_case(case)) == []
    assert not list(wild_case_cells(load_case(case), "surveys.csv"))


def test_without_a_slip_no_fishing_passes(edited, run):
    out, warnings, _ = run(edited({}), "--cmp", "no_fishing", "--om", "all")
    assert not warnings and "Meets every primary criterion" in out and "Holds in 5 of 5" in out


@pytest.mark.parametrize(
    ("values", "key", "has_value"),
    [
        ({"timeline.interim": 2052}, "timeline.interim", False),
        ({"timeline.interim": None}, "timeline.interim", True),
        ({"years": [2000, 2010]}, "years", False),
        ({"years": [1, 10]}, "years", False),
        ({"years": [2050, 2060]}, "years", False),
        ({"years": [2030, 2060]}, "years", True),
        ({"years": [203, "end"]}, "years", True),
        ({"years": ["end", "start"]}, "years", False),
        ({"years": [2040, "interim"]}, "years", False),
        ({"variable": "temperature", "relative_to": None}, "variable", False),
        ({"variable": "ofl"}, "variable", False),
        ({"criterion.limit": 10}, "criterion.limit", True),
        ({"criterion.limit": 1}, "criterion.limit", True),
        ({"criterion.when_depleted": {"below": 0.8, "limit": 5}}, "criterion.when_depleted.limit", True),
        ({"summary": "years_at_risk", "over_years": "each", "criterion.limit": 30}, "criterion.limit", True),
        (
            {"summary": "median", "below": None, "over_years": "variation", "criterion.limit": 15},
            "criterion",
            True,
        ),
        ({"criterion.limit": 0, "criterion.direction": "at_least"}, "criterion.direction", True),
        (
            {"better": None, "summary": "median", "below": None, "criterion.limit": 9},
            "criterion.direction",
            True,
        ),
        ({"relative_to": None}, "relative_to", True),
        ({"relative_to": "fmsy"}, "relative_to", True),
        ({"relative_to": None, "below": 60}, "below", True),
        ({"below": 0}, "below", True),
        ({"below": 30}, "below", True),
        ({"variable": "fbar", "relative_to": "fmsy", "below": None, "above": 130}, "above", True),
        ({"variable": "f_over_fmsy", "relative_to": None, "below": None, "above": 130}, "above", True),
        ({"variable": "fbar", "relative_to": None, "below": None, "above": 30}, "above", True),
        ({"variable": "catch", "relative_to": "msy", "below": None, "above": 50_000}, "above", True),
        ({"variable": "catch", "relative_to": None, "below": None, "above": 5e7}, "above", True),
        ({"summary": "median", "below": None, "criterion.limit": 100}, "criterion.limit", True),
        ({"years": ["start", "start"], "relative_to": "start"}, "years", True),
        ({"years": [2020, 2020]}, "years", True),
        ({"summary": "years_at_risk", "over_years": "each", "risk": 1, "criterion.limit": 0}, "risk", True),
        ({"better": "higher", "criterion.direction": "at_least"}, "criterion.direction", True),
    ],
)
def test_a_slip_in_a_criterion_is_named_and_never_passes(edited, run, values, key, has_value):
    prefix = "" if key.startswith("timeline") else f"statistics.{RISK}."
    folder = edited({prefix + name: value for name, value in values.items()})
    out, warnings, table = run(folder, "--cmp", "no_fishing")
    assert prefix + key in warnings and "Meets" not in out
    assert not table.passed[RISK] and pd.notna(table.value[RISK]) == has_value
    assert table.passed["p_b_end_below_bmsy"], "the other criteria are still judged"
    with pytest.warns(InputWarning, match=key):
        swept = sweep(
            load_case(folder),
            Study(cmps=["constant_catch"], replicates=20),
            grid={"catch": [0]},
            criteria=[RISK],
            workers=1,
        )
    assert not swept.passes.any()


@pytest.mark.parametrize(
    ("years", "length", "words", "passes"),
    [
        (["start", "end"], 8, "", True),
        ([2025, 2054], 40, "", True),
        ([2025, 2054], 30, "not 2025–2054", False),
        ([2025, 2045], 8, "only 2025–2027 is judged", True),
        ([2030, 2045], 8, "from 2030, but this run ends in 2027", False),
    ],
)
def test_warnings_and_verdicts_follow_the_years_that_are_run(
    edited, run, tmp_path, years, length, words, passes
):
    folder = edited({f"statistics.{RISK}.years": years})
    out, warnings, table = run(folder, "--cmp", "no_fishing", "--years", length)
    assert words in warnings and bool(words) == bool(warnings)
    assert table.passed[RISK] == passes == ("Meets" in out) == ("No pass" not in warnings)
    assert pd.read_csv(tmp_path / "out/verdicts.csv").meets_primary[0] == passes


@pytest.mark.parametrize(("level", "passes"), [(60, False), (6e7, False), (6000, True)])
def test_a_level_is_set_against_the_size_of_the_stock(edited, run, level, passes):
    values = {"variable": "ssb", "relative_to": "ssb_lim", "below": 1}
    folder = edited({"levels": {"ssb_lim": level}} | {f"statistics.{RISK}.{k}": v for k, v in values.items()})
    out, warnings, table = run(folder, "--cmp", "no_fishing")
    assert table.passed[RISK] == passes == ("Meets" in out) == ("levels.ssb_lim" not in warnings)


@pytest.mark.parametrize(
    "slip",
    [
        {"level": None, "threshold": 60},
        {"variable": "fbar", "side": "above", "level": "fmsy", "threshold": 130},
        {"level": "start", "first_year": 2025, "last_year": 2025},
        {"probability": 1},
    ],
)
def test_a_studys_criterion_that_cannot_fail_gives_no_pass(halibut, slip):
    sound = {"id": "sound", "variable": "ssb", "first_year": 2026, "last_year": 2040, "threshold": 0.1}
    sound |= {"level": "ssb_msy", "probability": 0.5}
    study = Study(added_criteria=[sound, sound | slip | {"id": "X"}], replicates=20)
    with pytest.warns(InputWarning, match="No pass is given for X"):
        passed = run_study(halibut, study).performance().set_index("statistic").passed
    assert passed["sound"] and not passed["X"]


@pytest.mark.parametrize(
    ("key", "values", "words"),
    [
        ("natural_mortality", [0.5, 0.3, 0.2, 2, 0.2, 0.2], "has 2 at age 4"),
        ("maturity", [0, 0.2, 0.7, 1, 0.1, 1], "falls sharply at age 5"),
        ("selectivity", [[0.1, 0.5, 1, 1, 1, 1]] * 2 + [[0.1, 50, 1, 1, 1, 1]], "has 50 in row 3 at age 2"),
    ],
)
def test_a_wild_value_at_age_is_named_once(edited, run, key, values, words):
    assert run(edited({f"oms.base.stock.{key}": values}))[1].count(f"stock.{key} {words}") == 1


@pytest.mark.parametrize(
    ("years", "factor", "words"),
    [([2017], 100, "in 2017 (usually"), ([2017], 0, "is 0 in 2017"), ([2018, 2019], 10, "from 2018 on")],
)
def test_a_wild_survey_in_a_case_is_named_by_its_year(edited, run, years, factor, words):
    folder = edited({})
    surveys = pd.read_csv(folder / "surveys.csv", index_col=0)
    surveys.loc[years] *= factor
    surveys.to_csv(folder / "surveys.csv")
    warnings = run(folder)[1]
    assert "surveys.csv" in warnings and words in warnings


@pytest.mark.parametrize(("catch", "passes"), [(80_000, False), (0, True)])
def test_a_criterion_with_no_direction_follows_better(edited, run, catch, passes):
    folder = edited({f"statistics.{LOWEST}.criterion": {"limit": 0.3}})
    _, warnings, table = run(folder, "--cmp", "constant_catch", "--set", f"catch={catch}")
    assert "criterion.direction" in warnings and table.passed[LOWEST] == passes


@pytest.mark.parametrize(
    "changes",
    [
        [{"target": "recruitment", "factor": 0.5, "first_year": 1, "last_year": 8}],
        [{"target": "recruitment", "factor": 0.5, "first_year": 2201, "last_year": 2208}],
        [{"target": "recruitment", "factor": 0.5, "first_year": 2015, "last_year": 2022}],
        [{"target": "recruitment", "factor": 50}],
        [{"target": "natural_mortality"}],
        [{"target": "recruitment", "factor": 0.5, "first_year": 2045}],
        [{"target": "natural_mortality", "factor": 2, "first_year": 2045}],
        [{"target": "survey_gap", "first_year": 2044, "last_year": 2045}],
        [{"target": "ignore_survey", "last_year": 2020}],
        [],
    ],
)
def test_a_robustness_test_that_does_not_test_gives_no_pass(edited, run, changes):
    out, warnings, table = run(
        edited({"oms.lowrec.changes": changes}), "--cmp", "no_fishing", "--om", "base,lowrec"
    )
    assert "oms.lowrec" in warnings and "Holds in 0 of 1" in out
    passed = table.dropna(subset="passed").groupby("om").passed
    assert passed.all()["base"] and not passed.any()["lowrec"]


@pytest.mark.parametrize("catches", [None, [0], [40_000] * 40, [45, 150], [45.15], [45_150_000]])
def test_a_rule_that_never_acts_or_starts_from_a_wild_catch_gives_no_pass(edited, run, tmp_path, catches):
    out, warnings, table = run(edited({"timeline.fixed_catches": catches}))
    assert "timeline.fixed_catches" in warnings and "Meets" not in out and not table.passed.any()
    assert not pd.read_csv(tmp_path / "out/verdicts.csv").meets_primary.any()


@pytest.mark.parametrize("cmp", ["hockey_stick", "constant_catch --set catch=900", "no_fishing"])
def test_a_rule_that_needs_no_previous_tac_is_judged_without_one(edited, run, cmp):
    _, warnings, table = run(edited({"timeline.fixed_catches": None}), "--cmp", *cmp.split())
    assert not warnings and table.passed.any()


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({"spans.cach": [0, 10]}, "spans.cach: Unknown parameter 'cach'. Did you mean 'catch'"),
        ({"spans.catch": [10, 0]}, "spans.catch: give a rising range"),
        ({"levels": {"ssb_lm": 5}}, "levels.ssb_lm"),
    ],
)
def test_a_key_that_has_no_effect_is_named_and_costs_no_verdict(edited, run, values, named):
    out, warnings, _ = run(edited(values), "--cmp", "no_fishing")
    assert named in warnings and "Meets every" in out


def test_a_study_is_checked_by_the_same_rules(halibut):
    idle = {"id": "idle", "parent": "base", "changes": [{"target": "recruitment"}]}
    with pytest.warns(InputWarning, match="added_oms.idle.changes.factor"):
        table = run_study(halibut, Study(oms=["idle"], added_oms=[idle], replicates=5)).performance()
    assert not table.passed.any()
    with pytest.raises(InputError, match=r"must be from 0 to 1, not 10. For 10%, write 0.1"):
        run_study(halibut, Study(criteria={RISK: {"limit": 10}}))


def test_a_threshold_on_yearly_change_counts_the_futures_that_cross_it(edited, run):
    values = {"above": 1e-6, "summary": "probability", "variable": "ssb"}
    _, _, table = run(edited({f"statistics.aav_long.{key}": value for key, value in values.items()}))
    assert table.value["aav_long"] == 1


def test_blim_is_still_read_as_30_percent_of_bmsy(edited, run):
    old_spelling = {f"statistics.{LOWEST}.relative_to": "blim", f"statistics.{LOWEST}.years": ["end", "end"]}
    value = run(edited(old_spelling))[2].value
    assert value[LOWEST] == pytest.approx(value["b_end_over_bmsy"] / 0.3)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (
            {"oms.base.stock.natural_mortality": 0.2},
            "oms.base.stock.natural_mortality: give a list, in [ ], not '0.2'",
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
    assert str(refusal.value).startswith(f"case.toml: {message}") and ";" not in str(refusal.value)


def test_a_footnote_mark_in_a_stored_table_is_dropped_with_a_warning(edited, run):
    folder = edited({})
    before = run(folder)[2]
    lines = (folder / "surveys.csv").read_text().splitlines()
    (folder / "surveys.csv").write_text("\n".join([*lines[:-1], lines[-1] + "¹"]), "utf-8")
    _, warnings, after = run(folder)
    assert "surveys.csv" in warnings and after.equals(before)


def test_an_editors_lock_file_is_ignored(edited):
    folder = edited({})
    (folder / ".#case.toml").symlink_to("nobody@host.1")
    assert load_case(folder).title == "Example stock"
