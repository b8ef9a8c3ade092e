"""The statistics that every case offers: their values, their errors, and the ways to ask for them."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from mse_core import InputError, Study, find_best, list_cases, load_case, run_study, sweep, tune
from mse_core.checks.problems import suppressed
from mse_core.dynamics.equilibrium import equilibrium
from mse_core.figures.om_selection import OmSelection
from mse_core.figures.scorecard import scorecard
from mse_core.formats.case_folder import case_folder
from mse_core.model.timeline import Timeline
from mse_core.performance.standard import STANDARD
from mse_core.performance.statistics import sample, summarise
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from tests.support.diagnostics import codes, find, issued
from tests.support.helpers import mse

pytestmark = pytest.mark.filterwarnings("ignore:.*no Blim is stated")
TERMS = ["catch_short_term", "catch_medium_term", "catch_long_term"]
RISKS = ["ices_prob1", "ices_prob2", "ices_prob3"]
IMPORTED = [*RISKS, "p_kobe_green", "depletion_end", "depletion_lowest", *TERMS]


def scored_years(results, case, om, cmp, variable):
    return results.trajectory(om, cmp, variable).astype(float)[
        case.timeline.start - case.timeline.first_year :
    ]


def msy_point(results, case, om):
    return results.reference_points().set_index(["om", "proxy"]).loc[om, case.oms[om].msy_proxy]


@pytest.mark.parametrize("name", list_cases())
def test_each_value_is_what_numpy_gives_from_the_trajectories(name):
    case = load_case(name)
    om, years = case.default_oms[0], min(len(case.timeline.years), 100)
    # A stress that makes the risks other than 0 or 1.
    stress = [{"target": "recruitment", "factor": 0.3, "first_year": case.timeline.start + 2}]
    study = Study(oms=[om], replicates=201, years=years, statistics=list(STANDARD), what_if=stress)
    results = run_study(case, study)
    ssb, f, catch, b = (
        scored_years(results, case, om, case.default_cmp, variable)
        for variable in ("ssb", "fbar", "catch", "exploitable_biomass")
    )
    msy, unfished = msy_point(results, case, om), equilibrium(case.oms[om], 0).ssb[0]
    low, green = ssb < case.levels.get("ssb_lim", 0.3 * msy.ssb), (ssb >= msy.ssb) & (f < msy.fbar)
    expected = {
        "ices_prob1": low.mean(),
        "ices_prob2": low.any(axis=0).mean(),
        "ices_prob3": low.mean(axis=1).max(),
        "p_ssb_lowest_below_40pct_msy": (ssb < 0.4 * msy.ssb).any(axis=0).mean(),
        "p_kobe_green": green[-1].mean(),
        "p_kobe_green_mean": green.mean(),
        "p_b_end_below_bmsy": (b[-1] < msy.exploitable_biomass).mean(),
        "p_b_end_below_80pct_bmsy": (b[-1] < 0.8 * msy.exploitable_biomass).mean(),
        "p_f_above_fmsy_highest": (f > msy.fbar).mean(axis=1).max(),
        "depletion_end": np.median(ssb[-1]) / unfished,
        "depletion_lowest": np.median(ssb.min(axis=0)) / unfished,
        "catch_short_term": np.median(catch[:5].mean(axis=0)),
        "catch_medium_term": np.median(catch[5:10].mean(axis=0)),
        "catch_long_term": np.median(catch[10:].mean(axis=0)),
    }
    table = results.performance().set_index("statistic").loc[list(expected)]
    assert table.value.to_dict() == pytest.approx(expected)
    assert 0 < expected["ices_prob1"] < expected["ices_prob3"] <= expected["ices_prob2"]
    assert 0 < expected["p_kobe_green_mean"] < 1
    assert table.mc_error.notna().all()


def test_oms_are_pooled_year_by_year_before_the_worst_year_is_taken(halibut):
    weights = {"lowrec": 0.25, "highM": 0.75}
    choices = {"roles": dict.fromkeys(weights, "reference"), "weights": weights, "cmps": ["target"]}
    results = run_study(halibut, Study(oms=list(weights), replicates=200, statistics=IMPORTED, **choices))
    risks, greens = [], []
    for om in weights:
        ssb, f = (scored_years(results, halibut, om, "target", variable) for variable in ("ssb", "fbar"))
        msy = msy_point(results, halibut, om)
        risks.append((ssb < 0.3 * msy.ssb).mean(axis=1))
        greens.append(((ssb >= msy.ssb) & (f < msy.fbar))[-1].mean())
    shares, pooled = (
        np.array(list(weights.values())),
        results.pooled_performance().set_index("statistic").value,
    )
    assert pooled.ices_prob3 == pytest.approx((shares @ risks).max())
    assert pooled.ices_prob3 < shares @ np.max(risks, axis=1)
    assert pooled.p_kobe_green == pytest.approx(shares @ greens)


@pytest.mark.parametrize(
    ("scored", "expected"),
    [
        (40, [(1, 5), (6, 10), (11, 40)]),
        (20, [(1, 5), (6, 10), (11, 20)]),
        (9, [(1, 2), (3, 4), (5, 9)]),
        (3, [(1, 1), (2, 2), (3, 3)]),
        (2, [(1, 1), (2, 2), (2, 2)]),
    ],
)
def test_the_terms_follow_the_length_of_the_run(scored, expected):
    timeline = Timeline(first_year=0, start=1, end=scored)
    assert [STANDARD[name].years_in(timeline) for name in TERMS] == expected


def test_a_shortened_run_still_judges_its_long_term(halibut):
    study = Study(years=12, replicates=51, criteria={"catch_long_term": {"limit": 10_000}})
    results = run_study(halibut, study)
    row = results.performance().set_index("statistic").loc["catch_long_term"]
    catch = scored_years(results, halibut, "base", "combined", "catch")
    assert row.passed
    assert row.value == pytest.approx(np.median(catch[4:].mean(axis=0)))
    assert (
        Plan(halibut, study).captions.label(STANDARD["catch_long_term"]) == "Long-term catch, 2029–2032 (t)"
    )


def test_an_assumed_blim_and_the_bias_of_prob3_are_said(halibut):
    study = Study(statistics=["ices_prob3"], replicates=20)
    plan, stated = Plan(halibut, study), Plan(load_case("cod-3m"), study)
    assert "Blim assumed: 30% of the SSB at MSY" in plan.captions.label(STANDARD["ices_prob3"])
    assert "assumed" not in stated.captions.label(STANDARD["ices_prob3"])
    assert not stated.problems
    assert [problem.location for problem in plan.problems] == ["levels.ssb_lim"]
    with issued() as warnings:
        results = run_study(halibut, study)
    assert len(warnings) == 1
    notes = scorecard(OmSelection(results.evaluation, {"base": 1})).notes
    assert any(note.startswith("† Prob3") and "biased upward" in note for note in notes)


def case_with(tmp_path, *entries):
    folder = shutil.copytree(case_folder("halibut-2017"), tmp_path / "own")
    with (folder / "case.toml").open("a", encoding="utf-8") as file:
        file.writelines(f"\n[[statistics]]\n{entry}\n" for entry in entries)
    return load_case(folder)


def test_a_case_lists_one_by_id_and_overrides_what_it_likes(tmp_path):
    case = case_with(
        tmp_path,
        'id = "ices_prob1"',
        'id = "ices_prob3"\nterm = "long"\nlabel = "Risk, {first}–{last}"',
        'id = "catch_long_term"\nyears = [2030, "end"]',
        'id = "p_kobe_green"\ncriterion = { limit = 0.6 }',
        'id = "ices_prob2"\nlabel = "Mine"\nvariable = "catch"',
    )
    plan = Plan(case, Study(statistics=["ices_prob2"]))
    own, label = plan.statistics, plan.captions.label
    assert own["ices_prob1"] == STANDARD["ices_prob1"]
    assert own["ices_prob2"].variable == "catch"
    assert label(own["ices_prob3"]) == "Risk, 2028–2037 (Blim assumed: 30% of the SSB at MSY)"
    assert own["catch_long_term"].years_in(case.timeline) == (2030, 2037)
    assert own["p_kobe_green"].criterion.direction == "at_least"
    assert not case.diagnostics
    assert not plan.problems


def test_a_mistyped_standard_id_in_a_case_is_named(tmp_path):
    with pytest.raises(InputError, match=r"statistics\.p_kobe_gren\.variable.*'p_kobe_green'"):
        case_with(tmp_path, 'id = "p_kobe_gren"')


@pytest.mark.parametrize(
    ("name", "keys", "code"),
    [
        ("ices_prob3", "criterion = { limit = 5 }", "limit-out-of-range"),
        ("ices_prob3", "criterion = { limit = 1 }", "cannot-fail"),
        ("ices_prob3", 'criterion = { limit = 0.05, direction = "at_least" }', "wrong-direction"),
        ("ices_prob3", "years = [2016, 2017]\ncriterion = { limit = 0.05 }", "years-before-first-tac"),
        (
            "ices_prob3",
            'years = [2018, 2021]\nterm = "short"\ncriterion = { limit = 0.05 }',
            "years-before-first-tac",
        ),
        ("p_kobe_green", "criterion = { limit = 60 }", "limit-out-of-range"),
        ("p_kobe_green", 'criterion = { limit = 0.6, direction = "at_most" }', "wrong-direction"),
        ("p_kobe_green", "above = -1\ncriterion = { limit = 0.6 }", "never-crossed"),
        ("p_kobe_green", 'relative_to = "bmsy"\ncriterion = { limit = 0.6 }', "different-dimensions"),
        ("depletion_end", "criterion = { limit = 10 }", "percentage-for-fraction"),
        ("depletion_end", "criterion = { limit = 40 }", "percentage-for-fraction"),
    ],
)
def test_a_problem_in_a_standard_statistic_withholds_its_pass(tmp_path, name, keys, code):
    with issued() as warnings:
        case = case_with(tmp_path, f'id = "{name}"\n{keys}')
    assert codes(warnings) == [code]
    plan = Plan(case, Study(replicates=20))
    assert Evaluation(plan).scores(plan.reference_weights, plan.candidates[0].procedure)[name].withheld


def test_a_level_in_the_wrong_unit_withholds_kobe_green(halibut):
    plan = Plan(halibut.replace(levels={"ssb_msy": 111}), Study(criteria={"p_kobe_green": {"limit": 0.6}}))
    assert find(plan.problems, "implausible-level").location == "levels.ssb_msy"
    assert suppressed(plan.problems, "p_kobe_green", ["base"]) == "verdict"


@pytest.mark.parametrize(("statistic", "target"), [("p_kobe_green", 0.6), ("ices_prob3", 0.05)])
def test_a_rule_is_tuned_to_one_and_a_run_then_gives_it(capsys, tmp_path, statistic, target):
    study, goal = ("halibut-2023", "--replicates", 200), ("--statistic", statistic, "--target", target)
    status, printed, _ = mse(capsys, "tune", *study, "--parameter", "mu", *goal, "--json")
    setting = f"mu={json.loads(printed)['value']}"
    assert (
        status
        == mse(capsys, "run", *study, "--set", setting, "--statistics", statistic, "--out", tmp_path)[0]
        == 0
    )
    values = pd.read_csv(tmp_path / "performance.csv", index_col="statistic").value
    assert values[statistic] == pytest.approx(target, abs=0.005)


@pytest.mark.slow
def test_a_target_that_is_met_only_somewhat_beyond_the_slider_is_found(halibut):
    study = Study(cmps=["production"], replicates=50)
    tuned = tune(halibut, study, parameter="scale", statistic="p_kobe_green", target=0.6)
    assert tuned.value > 2
    assert tuned.achieved == pytest.approx(0.6, abs=0.02)
    assert min(tuned.tried[2], tuned.tried[max(tuned.tried)]) > 0.6  # so the ends give no bracket


@pytest.mark.slow
def test_one_is_swept_and_searched_for(halibut):
    study = Study(replicates=100, criteria={"ices_prob3": {"limit": 0.05}})
    table = sweep(halibut, study, grid={"mu": [0.9, 1.1]}, criteria=["ices_prob3"], workers=1)
    assert table.passes.tolist() == (table.ices_prob3 <= 0.05).tolist() == [True, False]
    best = find_best(
        halibut, Study(replicates=20, years=12), parameters=["mu"], statistic="p_kobe_green", workers=1
    )
    assert best.value == best.tried.p_kobe_green.max() > best.tried.p_kobe_green.min()


@pytest.mark.slow
@pytest.mark.parametrize("name", [*IMPORTED, "p_kobe_green_mean", "p_f_above_fmsy_highest"])
def test_the_error_matches_the_standard_deviation_over_independent_runs(long_runs, name):
    statistic = STANDARD[name]
    samples = (part for run in long_runs for part in np.hsplit(sample(statistic, run), 50))
    outcomes = [summarise(statistic, [part], [1], 80) for part in samples]
    values, errors = np.transpose([(outcome.value, outcome.mc_error) for outcome in outcomes])
    # The standard deviation of 200 values is itself known to 5%.
    assert errors.mean() / values.std(ddof=1) == pytest.approx(1, abs=0.2)


@pytest.fixture(scope="module")
def long_runs(halibut):
    """Return four runs, each to be split into 50 runs of 300 replicates."""
    plans = (Plan(halibut, Study(cmps=["target"], replicates=50 * 300, seed=seed)) for seed in range(4))
    return [
        Evaluation(plan, keep=False).trajectories("base", plan.only_candidate.procedure) for plan in plans
    ]
