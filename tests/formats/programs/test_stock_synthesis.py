"""The reader of Report.sso, on a made-up stock whose true values are known."""

import gzip
import re
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse_core import InputError, build_operating_model
from mse_core.dynamics.recruitment import expected_recruits, unfished_spawners_per_recruit
from mse_core.dynamics.reference_points import reference_levels
from mse_core.formats.programs import stock_synthesis
from mse_core.model.survey_data import SurveyData
from tests.support.diagnostics import codes, find, refused
from tests.support.programs import completed, read_runs
from tests.support.ss3_report import SIGMA_R, MadeUpRun

SIX_FIGURES = 5e-5
PLAIN = MadeUpRun()
SEASONAL = MadeUpRun(seasons=4)
RISING_M = MadeUpRun(seasons=2, rise_in_m=0.15)
SMALL = MadeUpRun(ages=9)
report_of = cache(MadeUpRun.report)


@cache
def read(content, **options):
    return completed({"run/Report.sso": content, "notes.md": b"x"}, **options)


@cache
def levels_of(assessment):
    return reference_levels(build_operating_model(assessment), SurveyData.model_construct(surveys={}))


def edited(pattern, replacement, content=None, count=1):
    changed, made = re.subn(pattern.encode(), replacement.encode(), content or report_of(PLAIN), count=count)
    assert made
    return changed


@pytest.mark.parametrize(
    "truth",
    [
        PLAIN,
        MadeUpRun(version="3.24"),
        SEASONAL,
        MadeUpRun(seasons=2, spawning_time=0.75),
        MadeUpRun(version="3.24", spawning_time=0.3),
        RISING_M,
    ],
    ids=["3.30", "3.24", "seasons", "late spawning", "unstated spawning time", "M varies"],
)
def test_the_history_is_the_females_with_the_catch_and_biomass_of_both_sexes(truth):
    found = read(report_of(truth)).assessment
    assert found.years == list(truth.history)
    assert found.ages[0] == (1 if truth.spawning_time else 0)
    assert found.m_before_spawning == pytest.approx(truth.spawning_time, abs=1e-4)
    assert (found.stated.sex, found.stated.ssb_unit) == ("females", "")
    assert found.fbar_ages == (4 + found.ages[0], 8 + found.ages[0])
    for year in truth.years[1::4]:
        starts, dead, ssb, _ = truth.history[year]
        true = {
            "numbers": (found.numbers.loc[year], starts[0, 0]),
            "M": (found.natural_mortality.loc[year], truth.natural(year)[0]),
            "SSB": (found.ssb[year], ssb),
            "biomass": (found.biomass()[year], (starts[0] * truth.weight()).sum()),
            "catch": (
                [found.catch_part(found.fleets[name])[year] for name in ("Trawl", "Line")],
                truth.biomass_of(dead),
            ),
            "landings": (
                found.catch_part(found.landed)[year],
                truth.biomass_of(dead * (truth.kept / truth.dying)[:2]).sum(),
            ),
        }
        for name, (ours, theirs) in true.items():
            np.testing.assert_allclose(ours, theirs, rtol=2 * SIX_FIGURES, err_msg=f"{name} in {year}")
    np.testing.assert_allclose(
        found.numbers.iloc[-1], truth.history[found.years[-1]][0][0, 0], rtol=SIX_FIGURES
    )


def test_discards_are_of_the_young_fish():
    landed = read(report_of(PLAIN)).assessment.landed.iloc[-1]
    assert landed[0] < 0.3
    assert landed[10] > 0.999


def test_an_m_that_had_to_be_solved_is_a_warning():
    assert not codes(read(report_of(PLAIN)).diagnostics, "warning")
    assert find(read(report_of(RISING_M)).diagnostics, "m-solved").values["year"] == 2011


def test_recent_biology_that_moves_the_unfished_level_is_a_warning():
    assert find(read(report_of(RISING_M)).diagnostics, "unfished-ssb-differs").values["ratio"] < 0.95


@pytest.mark.parametrize("function", [3, 4, 6, 7, 9])
def test_the_curve_gives_the_female_half_of_the_runs_recruits(function):
    truth = MadeUpRun(function=function, eggs_per_kg=5)
    assessment = read(report_of(truth)).assessment
    om = build_operating_model(assessment)
    spawners = truth.unfished_ssb * np.array([0.1, 0.5, 1, 1.3])
    ours = expected_recruits(om.recruitment.curve, spawners, unfished_spawners_per_recruit(om.stock))
    np.testing.assert_allclose(ours, [truth.recruits(ssb) / 2 for ssb in spawners], rtol=SIX_FIGURES)
    assert (om.recruitment.sd, om.recruitment.autocorrelation, om.recruitment.mean_corrected) == (
        SIGMA_R,
        0.3,
        True,
    )
    assert assessment.stated.ssb_unit


@pytest.mark.parametrize("truth", [PLAIN, MadeUpRun(function=9), MadeUpRun(spawning_time=0.4)])
def test_following_the_females_keeps_the_msy_of_two_sexes(truth):
    assessment = read(report_of(truth)).assessment
    ssb, catch, _ = truth.at_msy
    levels = levels_of(assessment)
    assert levels["ssb_unfished"] == pytest.approx(truth.unfished_ssb, rel=SIX_FIGURES)
    assert levels["msy"] == pytest.approx(catch.sum(), rel=0.01)
    assert levels["ssb_msy"] == pytest.approx(ssb, rel=0.07)
    assert assessment.stated.reference_points["msy"] == pytest.approx(catch.sum(), rel=SIX_FIGURES)
    assert assessment.stated.outlook.basis.startswith("the means of 2018–2020")


def test_an_msy_that_is_a_proxy_stays_one():
    truth = MadeUpRun(spr_proxy=0.45)
    assessment = read(report_of(truth)).assessment
    assert assessment.stated.msy_target == ("spawners_per_recruit", pytest.approx(0.45))
    levels = levels_of(assessment)
    assert (levels["ssb_msy"], levels["msy"]) == pytest.approx(
        (truth.at_msy[0], truth.at_msy[1].sum()), rel=1e-3
    )


def test_the_benchmark_is_used_where_recent_years_miss_the_runs_msy_unless_the_user_chooses_years():
    truth = MadeUpRun(benchmark_mix=(0.1, 2), spr_proxy=0.4)
    own, chosen = (read(report_of(truth), **options).assessment for options in ({}, {"recent_years": 5}))
    assert "benchmarks" in own.stated.outlook.basis
    assert levels_of(own)["msy"] == pytest.approx(truth.at_msy[1].sum(), rel=1e-3)
    assert chosen.stated.outlook.basis.startswith("the means of 2016–2020")
    assert levels_of(chosen)["msy"] < 0.97 * truth.at_msy[1].sum()


def test_the_starting_error_gives_back_the_runs_errors_of_ssb_and_recruits():
    assessment = read(report_of(PLAIN)).assessment
    covariance = assessment.stated.start_covariance
    shares = assessment.ssb_at_age.iloc[-1] / assessment.ssb.iloc[-1]
    assert np.sqrt(shares @ covariance @ shares) == pytest.approx(0.15, rel=SIX_FIGURES)
    assert np.sqrt(np.diag(covariance)[:3]) == pytest.approx([SIGMA_R, 0.35, 0.35], rel=SIX_FIGURES)
    without_hessian = edited(r"(?m)^((SSB|Recr)_\d+ \S+) \S+", r"\1 0", count=0)
    assert read(without_hessian).assessment.stated.start_covariance is None


@pytest.mark.parametrize("truth", [PLAIN, SEASONAL])
def test_a_survey_sees_in_the_females_what_it_saw_in_both_sexes(truth):
    run = read(report_of(truth))
    (survey,) = run.surveys
    assert (survey.name, survey.timing) == ("Survey", pytest.approx(0.5 / truth.seasons, abs=0.01))
    ours = run.assessment.biomass(survey.selectivity.to_numpy(), survey.timing)
    q = np.array([truth.index(year) / ours[year] for year in survey.values.index])
    assert len(q) == 20
    assert np.ptp(q) / q.mean() < 0.02


def test_an_index_of_effort_is_named_as_unused():
    run = read(edited("1 1 0 1 0 Survey", "1 1 0 2 0 Survey"))
    assert not run.surveys
    assert find(run.diagnostics, "unused-survey").values["name"] == "Survey"


@pytest.mark.parametrize(
    "section",
    [
        "DEFINITIONS",
        "DERIVED_QUANTITIES",
        "INDEX_2",
        "Natural_Mortality",
        "MEAN_BODY_WT(Begin)",
        "SPR/YPR_Profile",
    ],
)
def test_an_optional_section_changes_neither_ssb_nor_msy(section):
    found = read(PLAIN.report(without=[section])).assessment
    whole = read(report_of(PLAIN)).assessment
    np.testing.assert_allclose(found.ssb, whole.ssb, rtol=SIX_FIGURES)
    assert levels_of(found)["msy"] == pytest.approx(levels_of(whole)["msy"], rel=1e-3)


@pytest.mark.slow
def test_years_before_0_and_beyond_the_limit_are_left_out_with_a_warning():
    run = read(MadeUpRun(first_year=-9).report())
    assert run.assessment.years == list(range(22))
    assert find(run.diagnostics, "early-years-left-out").values["first"] == 0
    run = read(MadeUpRun(size=17, ages=5, first_year=1).report())
    assert run.assessment.years == list(range(12, 512))
    assert find(run.diagnostics, "early-years-left-out").values["first"] == 12


@pytest.mark.parametrize(
    ("pattern", "replacement", "code", "named"),
    [
        ("1 Eggs/kg_inter_Fem", "1 Herm_Infl_age", "unsupported-feature", "sex change"),
        ("1 Eggs/kg_inter_Fem", "1 M2_pred1", "unsupported-feature", "predator fleets"),
        ("1 1 2 1 1 2 1991", "1 2 2 1 1 2 1991", "unsupported-feature", "growth patterns"),
        ("1 1 2 1 1 2 1991", "1 1 2 1 2 2 1991", "unsupported-feature", "platoons"),
        ("Season_Durations: 1", "Season_Durations: 0.25", "unsupported-feature", "3 months"),
        ("Season_Durations: 1", "N_sexes: -1", "unsupported-feature", "females"),
        ("3 # SR_Function", "8 # SR_Function", "unsupported-curve", "Shepherd"),
        ("#V3.30", "#V3.21", "unsupported-version", "3.21"),
        (r"Fecund NA 2000 .*", "Fecund NA 2000 1 1 1 x" + " 0" * 13, "inconsistent-ssb", "2000"),
        (r"(1 2000 TIME 1) \S+", r"\1 99999", "inconsistent-ssb", "99,999"),
        (r"(2000 B TIME) \S+", r"\1 -nan(ind)", "missing-value", "NUMBERS_AT_AGE"),
        (r"(2000 B TIME) \S+", r"\1", "invalid-report", "13 values"),
        (r"(2000 1 XX TIME) \S+", r"\1 1e9", "catch-exceeds-numbers", "2000"),
        (r"(1 2000 TIME 1 \S+ \S+ \S+) \S+", r"\1 1", "inconsistent-catch", "2000"),
        (r"1 2000 TIME .*\n", "", "invalid-report", "era TIME"),
        ("SR_BH_steep 0.75", "SR_BH_steep 0.2", "invalid-curve", "0.2"),
    ],
)
def test_what_cannot_be_read_is_refused(pattern, replacement, code, named):
    with refused(code, "run/Report.sso: ", named):
        read(edited(pattern, replacement))


def test_a_report_that_ends_within_a_line_may_be_incomplete():
    whole = report_of(PLAIN)
    with refused("incomplete-file", "run/Report.sso", "CATCH_AT_AGE"):
        read(whole[: whole.index(b"NUMBERS_AT_AGE", 5000) + 5])
    assert codes(read(whole.rstrip()[:-1]).diagnostics, "warning") == ["incomplete-file"]


def test_the_errors_of_all_files_are_reported_together():
    first = edited(
        "1 Eggs/kg_inter_Fem", "1 Herm_Infl_age", PLAIN.report(without=["AGE_SELEX", "CATCH_AT_AGE"])
    )
    with refused("several-problems", "a.sso", "c.sso") as caught:
        read_runs({"a.sso": first, "b.sso": report_of(PLAIN), "c.sso": edited("#V3.30", "#V3.21")})
    found = set(codes([caught.value.diagnostic]))
    assert found == {"several-problems", "missing-sections", "unsupported-feature", "unsupported-version"}


def test_another_recruitment_function_is_accepted_if_the_user_chooses_a_curve_to_fit():
    content = edited("3 # SR_Function", "2 # SR_Function")
    assert read(content, recruitment="ricker").assessment.stated.recruitment is None


def test_lines_may_end_with_a_carriage_return():
    assert read(report_of(PLAIN).replace(b"\n", b"\r")).assessment.ssb.equals(
        read(report_of(PLAIN)).assessment.ssb
    )


def test_other_units_are_refused():
    with refused("fixed-units", "--weight-unit"):
        read(report_of(PLAIN), weight_unit="g")


@pytest.mark.parametrize(
    "rest",
    [
        b"Size_Bins_pop\nComposition_Database\n",
        b"active-i active-j all-i all-j Par?-i Par?-j label-i label-j corr\n",
        b"Bmark_relF(by_fleet_&seas)\n 1 0 0\n",
    ],
    ids=["CompReport", "covar", "Forecast-report"],
)
def test_the_runs_other_files_are_not_taken_for_reports(rest):
    assert stock_synthesis.recognises(report_of(PLAIN))
    assert not stock_synthesis.recognises(b"#V3.30.18.00;_safe\nStartTime: now\nData_File: data.ss\n" + rest)


def test_a_run_is_named_after_its_folder_or_its_file():
    runs = read_runs({"low/Report.sso": report_of(PLAIN), "high.gz": gzip.compress(report_of(PLAIN), 1)})
    assert [run.name for run in runs] == ["low", "high"]
    assert runs[0].sources["assessment"].startswith("low/Report.sso (Stock Synthesis 3.30")


def _is_refused_or_valid(content):
    try:
        assessment = read.__wrapped__(content).assessment
    except InputError as error:
        assert len(str(error)) < 1000
    else:
        own = assessment.stated.series["ssb"].values
        np.testing.assert_allclose(assessment.ssb[own.index], own, rtol=0.021)
        assert all(np.isfinite(row).all() for row in assessment.stated.outlook[:5])


@pytest.mark.slow
@settings(max_examples=40)
@given(st.floats(0, 1))
def test_a_truncated_report_is_refused_or_valid(share):
    _is_refused_or_valid(report_of(SMALL)[: int(share * len(report_of(SMALL)))])


_WORDS = [
    b"",
    b"0",
    b"-1",
    b"2",
    b"0.5",
    b"1e-300",
    b"1e29",
    b"1e400",
    b"999999",
    b"_",
    b"-nan(ind)",
    b"\xff\x85",
    b"\n",
    b"1 1",
]


@pytest.mark.slow
@settings(max_examples=100)
@given(st.data())
def test_a_mutated_report_is_refused_or_valid(data):
    # Sections are drawn first, so that the short ones are not swamped by the long tables.
    sections = [[line.split() for line in text.splitlines()] for text in report_of(SMALL).split(b"\n\n")]
    for _ in range(data.draw(st.integers(1, 3))):
        lines = sections[data.draw(st.integers(0, len(sections) - 1))]
        at = data.draw(st.integers(0, len(lines) - 1))
        column, word = data.draw(st.integers(0, 20)), data.draw(st.sampled_from(_WORDS))
        change = data.draw(st.sampled_from(["word", "word", "column", "row", "drop", "repeat"]))
        if change == "row":
            lines[at][column:] = [word] * len(lines[at][column:])
        elif change in ("drop", "repeat"):
            lines[at : at + 1] = [[]] if change == "drop" else [lines[at], lines[at]]
        else:
            for line in lines[at:] if change == "column" else [lines[at]]:
                if line:
                    line[column % len(line)] = word
    _is_refused_or_valid(b"\n\n".join(b"\n".join(b" ".join(line) for line in lines) for lines in sections))
