"""Verdicts, the sentence that tells them, what-ifs, and one future."""

import numpy as np
import pandas as pd
import pytest

from mse_core import Cmp, InputError, Study, load_case, run_study, sweep
from mse_core.figures.grids import criteria_grid, om_grid
from mse_core.figures.om_selection import OmSelection, scope_line
from mse_core.figures.panels import panel_charts, rule_panels
from mse_core.figures.replicate_view import Story
from mse_core.figures.scorecard import result_warnings
from mse_core.formats.links import parse_query, read_link
from mse_core.search.tuning import tune_to_bmsy
from mse_core.study.cmp_summary import cmp_summaries
from mse_core.study.evaluation import Evaluation
from mse_core.study.one_replicate import follow, pick_future
from mse_core.study.plan import Plan
from mse_core.study.verdicts import unachievable_criteria
from mse_core.text.headline import answer
from mse_core.typed_numbers import NumberBox
from tests.support.helpers import mse

DECIDING = ["p_b_end_below_bmsy", "years_b_below_blim", "p_b_lowest_below_blim"]


def evaluated(case, **study):
    return Evaluation(Plan(case, Study(**study)))


def sentence(case, baseline=0, **study):
    evaluation = evaluated(case, **study)
    rows = cmp_summaries(evaluation)
    return answer(evaluation, rows, rows[baseline])


def test_verdicts_csv_tells_the_halibut_rules_apart(capsys, tmp_path):
    flags = ("--om", "all", "--cmp", "adopted-2024,combined,target", "--out", tmp_path)
    out = mse(capsys, "run", "halibut-2023", *flags)[1]
    verdicts = pd.read_csv(tmp_path / "verdicts.csv").set_index("cmp")
    table = pd.read_csv(tmp_path / "performance.csv").query(
        "statistic in @DECIDING and om not in ['base', 'flatF']"
    )
    held = table.groupby(["cmp", "om"]).passed.all().groupby("cmp").sum()
    assert (
        verdicts.stress_tests_held.to_dict()
        == held.to_dict()
        == {"adopted-2024": 11, "combined": 10, "target": 1}
    )
    assert verdicts.meets_primary.tolist() == [True, True, False] and set(verdicts.stress_tests) == {11}
    # The combined rule's tenth rests on a chance of 49.7% against a limit of 50%, and is marked so.
    assert "lorM" in verdicts.stress_tests_too_close["combined"] and set(verdicts.not_counted) == {"flatF"}
    assert "Base case, then 11 stress tests" in out and "Not in: EU surveys only." in out


def test_an_om_that_is_not_validated_counts_only_when_asked(capsys, tmp_path, halibut):
    counted = []
    for flags in ([], ["--count", "flatF"]):
        *_, warnings = mse(
            capsys, "run", "halibut-2023", "--om", "base,flatF", *flags, "--replicates", 50, "--out", tmp_path
        )
        counted.append((pd.read_csv(tmp_path / "verdicts.csv").stress_tests[0], "but is counted" in warnings))
    assert counted == [(0, False), (1, True)]
    assert "Judged on: Oldest fish fully caught (not validated)" in scope_line(
        Plan(halibut, Study(oms=["flatF"]))
    )


def test_a_search_leaves_out_advisory_criteria_and_oms_that_do_not_count(halibut):
    study, grid = Study(oms=["base", "flatF"], replicates=200), {"mu": [0.979]}
    assert sweep(halibut, study, grid=grid, workers=1).fails[0] == "p_b_interim_below_start"
    assert not sweep(halibut, study, grid=grid, criteria=["years_f_above_fmsy"], workers=1).passes[0]


def test_an_advisory_criterion_decides_once_it_is_made_primary(halibut):
    edits = ({}, {"years_f_above_fmsy": {"primary": True}}, {"years_f_above_fmsy": {"advisory": False}})
    assert [run_study(halibut, Study(criteria=each)).verdicts().meets_primary[0] for each in edits] == [
        True,
        False,
        False,
    ]


def test_with_no_primary_criterion_all_that_count_decide_and_with_none_there_is_no_verdict():
    flat_out = Cmp(preset="constant_catch", settings={"catch": 60_000})
    assert (
        not run_study(load_case("halibut-2020"), Study(cmps=[flat_out], replicates=50))
        .verdicts()
        .meets_primary[0]
    )
    sardine = run_study(
        load_case("sardine"), Study(oms=["base", "amp_half"], years=70, replicates=5)
    ).verdicts()
    assert sardine.meets_primary.isna().all() and sardine.stress_tests[0] == 0


def test_the_reference_set_is_judged_pooled_and_is_no_stress_test(halibut):
    def verdict(weight):
        study = Study(oms=["base", "EUonly"], roles={"EUonly": "reference"}, weights={"EUonly": weight})
        return tuple(run_study(halibut, study).verdicts().loc[0, ["meets_primary", "stress_tests"]])

    assert (verdict(0.1), verdict(9)) == ((True, 0), (False, 0))


def test_a_criterion_that_even_no_fishing_fails_is_marked(halibut):
    evaluation = evaluated(halibut)
    assert unachievable_criteria(evaluation, "base") == {"p_b_interim_below_start"}
    marked = [
        cell.text for cell in criteria_grid(OmSelection(evaluation, {"base": 1})).head if "‡" in cell.text
    ]
    assert marked == ["Chance that biomass is lower in 2030 than in 2025‡"]


def test_the_sentence_gives_the_cost_of_the_safer_rule_and_leaves_yardsticks_out(halibut):
    study = {"oms": ["base", "lowrec", "TACplus"], "cmps": ["slope", "target", "adopted-2024", "no_fishing"]}
    catch = run_study(halibut, Study(**study)).verdicts().set_index("cmp").catch
    cost = catch["slope"] - catch["adopted-2024"]
    assert sentence(halibut, **study) == (
        "“Slope rule” and “Adopted in 2024” meet every primary criterion (Base case). “Adopted in 2024” is the "
        "safest: it holds in 2 of 2 stress tests, against 1 for “Slope rule”. The cost is catch: "
        f"{cost:,.0f} t a year ({cost / catch['slope']:.0%}) less than under “Slope rule”."
    )


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (
            {"cmps": ["target"]},
            "“Target rule” does not meet every primary criterion (Base case). Chance of being below",
        ),
        (
            {"cmps": ["target", Cmp(preset="combined", settings={"mu": 1.01}, name="B")]},
            "No rule meets every",
        ),
        (
            {"cmps": ["combined", Cmp(preset="combined", settings={"mu": 0.9791})]},
            "cannot be told apart on safety. Their catches cannot",
        ),
        (
            {"cmps": ["combined", "adopted-2024"], "oms": ["base", "EUonly", "lorM"]},
            "some of those are close calls",
        ),
        (
            {"cmps": ["slope", "target"], "oms": ["base", "lowrec"]},
            "“Target rule” fails. Chance of being below BMSY in 2044: 85.8% (needs ≤ 50%). "
            "“Slope rule” holds in 0 of 1 stress test, and “Target rule” in 0.",
        ),
        (
            {"cmps": ["slope", "adopted-2024"], "oms": ["base", "lowrec"]},
            "“Adopted in 2024” is the safest: it holds in 1 of 1 stress test, against 0 for “Slope rule”.",
        ),
        ({"cmps": ["combined"], "replicates": 50}, "too close to call"),
        ({"what_if": [{"target": "recruitment", "factor": 0.3}]}, "Even no fishing would fail."),
    ],
)
def test_the_sentence_says_when_nothing_passes_or_the_difference_is_chance(halibut, study, words):
    assert words in sentence(halibut, **study)


def test_the_grid_is_shaded_by_how_badly_each_fails(halibut):
    table = om_grid(evaluated(halibut, oms=["base", "EUonly", "flatF"], cmps=["combined", "target"]))
    assert [[cell.kind for cell in row[1:]] for row in table.rows] == [
        ["pass", "fail depth-2", "fail depth-4 aside"],
        ["fail depth-4", "fail depth-4", "fail depth-4 aside"],
    ]


def test_warnings_are_merged_ranked_and_footnoted_when_rare(halibut):
    serious, footnotes = result_warnings(
        evaluated(halibut, oms=list(halibut.oms), cmps=["slope", "target", "constant_catch"])
    )
    assert [text.partition(":")[0] for text in serious] == ["“Target rule”", "“Slope rule”"]
    assert footnotes == ["In under 1% of futures the stock could not give the whole TAC: Constant catch."]


def test_panels_share_a_scale_that_holds_every_band(halibut):
    scope = OmSelection(evaluated(halibut, cmps=["target", "no_fishing"], replicates=200), {"base": 1})
    figures = [chart.figure for chart in panel_charts(rule_panels(scope), ["exploitable_biomass", "catch"])]
    for axis, name in (("y", "yaxis"), ("y2", "yaxis2")):
        (top,) = {figure["layout"][name]["range"][1] for figure in figures}
        drawn = [
            y
            for figure in figures
            for trace in figure["data"]
            if trace["yaxis"] == axis
            for y in trace["y"]
            if y
        ]
        assert top / 1.6 < max(drawn) <= top


@pytest.mark.parametrize(
    ("what_if", "variable", "ratio"),
    [
        ("recruitment=-0.5", "recruits", 0.5),
        ("overcatch=0.2", "catch", 1.2),
        ("survey_bias=0.1", "eu_3m", 1.1),
    ],
)
def test_a_what_if_changes_every_om_from_its_year(halibut, what_if, variable, ratio):
    link = read_link(
        halibut, parse_query(f"v=2&rules=4&om=base,senM&replicates=5&if.first_year=2030&if.{what_if}")
    )
    for om in link.plan.oms:
        now, before = (
            Evaluation(plan).trajectories(om, plan.candidates[0].procedure)
            for plan in (link.plan, link.unchanged)
        )
        ratios = now.between(variable, 2029, 2030) / before.between(variable, 2029, 2030)
        np.testing.assert_allclose(ratios, [[1] * 5, [ratio] * 5], rtol=1e-6)


def test_m_is_typed_as_a_value_and_a_closed_fishery_has_no_floor(halibut):
    plan = read_link(halibut, parse_query("v=2&if.m=0.2&if.min_tac=9000")).plan
    assert plan.study.what_if[0].factor * 0.12 == pytest.approx(0.2)
    assert [each.id for each in plan.candidates if not each.cmp.settings] == ["no_fishing"]


def test_tuning_to_bmsy_reaches_it(halibut):
    settings = tune_to_bmsy(halibut, Study(replicates=200))
    table = run_study(
        halibut, Study(cmps=[Cmp(preset="combined", settings=settings)], replicates=200)
    ).performance()
    assert list(settings) == ["mu"] and table.value[0] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("name", ["halibut-2023", "cod-3m", "sardine"])
def test_one_future_is_a_replicate_of_the_run_and_its_story_has_its_numbers(name):
    case = load_case(name)
    evaluation = evaluated(case, replicates=250, years=min(len(case.timeline.years), 80))
    candidate, year = evaluation.plan.candidates[0], case.timeline.first_advice_year + 3
    run = evaluation.trajectories("base", candidate.procedure)
    bad, typical, good = (
        pick_future(evaluation, "base", candidate.procedure, "ssb", luck)
        for luck in ("bad", "typical", "good")
    )
    futures = [follow(evaluation, "base", candidate.procedure, each) for each in (bad, typical, good)]
    means = [future.series["ssb"].mean() for future in futures]
    assert means == sorted(means)
    for replicate, future in zip((bad, typical, good), futures, strict=True):
        for variable in ("ssb", "tac"):
            np.testing.assert_allclose(
                future.series[variable], run[variable][: len(future.notes), replicate], rtol=1e-5
            )
    headline = Story(evaluation.plan, "base", candidate, futures[1]).steps(year)[1].headline
    assert float(headline.split()[0].replace(",", "")) == pytest.approx(
        run.between("tac", year, year)[0, typical], rel=0.005
    )


TONNES, SHARE, MU = NumberBox("Cap", 0, 1e9), NumberBox("Rise", 0, 1, percent=True), NumberBox("μ", 0.5, 1.5)


@pytest.mark.parametrize(
    ("box", "typed", "value"),
    [
        *(
            (TONNES, text, 20_000)
            for text in ("20000", "20 000", "20\u202f000", "20,000", "20'000", "2e4", "20.000,0")
        ),
        *((SHARE, text, 0.05) for text in ("5", "5%", " 5 % ", "5,0")),
        (TONNES, "1.250.000", 1_250_000),
        (TONNES, "0,5", 0.5),
        (TONNES, "0.125", 0.125),
        (TONNES, "20.1250", 20.125),
        (MU, "1.025", 1.025),
        (MU, "1,025", 1.025),
        (MU, "95%", 0.95),
        (NumberBox("Change", -1, 1, percent=True), "−50 %", -0.5),
        (NumberBox("Futures", 1, 20_000, whole=True), "2,000", 2000),
    ],
)
def test_numbers_are_taken_as_people_type_them(box, typed, value):
    assert box.read(typed) == value


@pytest.mark.parametrize(
    ("box", "typed", "message"),
    [
        (TONNES, "20.000", "could mean 20,000 or 20"),
        (TONNES, "5%", "must be a number, 0 or more"),
        (SHARE, "120", "from 0% to 100%"),
        *((TONNES, text, "must be a number") for text in ("", "nan", "1e999", "2 0", "-1", "1,2,3")),
    ],
)
def test_a_number_that_is_ambiguous_or_out_of_range_is_queried(box, typed, message):
    with pytest.raises(InputError, match=message):
        box.read(typed)


def test_the_command_line_takes_a_percentage_and_warns_of_a_doubtful_point(capsys, tmp_path):
    flags = ("--set", "delta_up=5%", "max_tac=20.000", "min_tac=1,5", "--replicates", 5, "--out", tmp_path)
    _, out, warnings = mse(capsys, "run", "halibut-2023", *flags)
    assert "Δ↑ 5%, TACmax 20 t, TACmin 1.5 t" in out and "max_tac=20.000 is read as 20" in warnings
