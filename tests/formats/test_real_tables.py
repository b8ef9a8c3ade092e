"""Assessments as tables, in the states that their authors leave them."""

import numpy as np
import pandas as pd
import pytest

from mse_core import InputError
from mse_core.conditioning.survey_indices import fit_surveys
from mse_core.formats.assessment.age_tables import SurveyTable
from mse_core.formats.assessment.lowestoft import read_fleets, read_header, read_table, split_lines
from mse_core.formats.input_files import gather
from mse_core.formats.tables import template
from mse_core.formats.text import decode
from tests.support.assessment_files import (
    SSB,
    TABLES,
    flstock,
    lowestoft,
    lowestoft_file,
    read,
    replaced,
    surveyed,
    taf,
)

N, F, WEIGHT, MATURITY, M = TABLES.values()
CAUGHT = (N * F / (F + M) * (1 - np.exp(-F - M))).dropna()
CATCH = (CAUGHT * WEIGHT).dropna().sum(axis=1)
KEPT = pd.Series([0.1, 0.5, 0.9, 1, 1, 1], N.columns)


def csv(table=None, **columns):
    return (pd.DataFrame(columns) if table is None else table).to_csv(index_label="Year").encode()


def said(words, sentences):
    return any(words in sentence for sentence in sentences)


def same(ours, theirs, rtol=1e-9):
    np.testing.assert_allclose(ours, theirs, rtol=rtol)


def suite_file(title, code, table, layout=1):
    return lowestoft_file(title, code, layout, table.to_numpy(), years=table.index[[0, -1]])


@pytest.mark.parametrize(
    ("catch", "options", "is_closed"),
    [(0, {}, True), (None, {}, False), (900, {}, False), (None, {"last_year": 2020}, True)],
)
def test_a_last_year_without_f_is_closed_if_its_catch_is_0_or_the_user_says_so(catch, options, is_closed):
    files = taf(fatage=F.reindex(N.index, fill_value=0))
    if catch is not None:
        files["summary.csv"] = csv(Catch=CATCH.reindex(N.index, fill_value=catch))
    run = read(files, **options)
    assert run.assessment.fishing_mortality.index[-1] == (2020 if is_closed else 2019)
    assert (run.assessment.catch.get(2020) == 0) == is_closed
    assert ["--last-year 2020" in each for each in run.warnings] == ([] if is_closed else [True])


@pytest.mark.parametrize(
    "catches",
    [
        {"catage.csv": csv(CAUGHT.loc[:2015])},
        {"catage.csv": csv(CAUGHT.loc[:2015].reindex(N.index, fill_value=0))},
        {"summary.csv": csv(Landings=CATCH.loc[:2015], SSB=SSB)},
        {"catage.csv": csv(CAUGHT.loc[:2015]), "summary.csv": csv(Catch=CATCH)},
    ],
)
def test_forecast_years_are_left_out_and_the_survey_is_kept(catches):
    files = taf() | catches | {"survey.csv": csv(N.loc[:2016] / 100)}
    run, surveys = surveyed(files)
    assert (run.assessment.fishing_mortality.index[-1], run.assessment.years[-1], len(surveys)) == (
        2015,
        2016,
        1,
    )
    assert said("--last-year 2019", run.warnings)
    assert read(files, last_year=2019).assessment.years[-1] == 2020


def test_the_users_last_year_keeps_the_next_years_numbers_and_no_later_data():
    files = taf(maturity=replaced(MATURITY, 2017, 4, None)) | {"survey.csv": csv(N / 100)}
    run, (survey,) = surveyed(files, last_year=2010)
    same(run.assessment.numbers, N.loc[:2011])
    assert (run.assessment.fishing_mortality.index[-1], max(survey.observed), run.warnings) == (
        2010,
        2011,
        [],
    )
    with pytest.raises(InputError, match="must be from 1992 to 2019"):
        read(files, last_year=2020)


def test_catches_that_end_early_do_not_cut_off_years_that_were_surveyed():
    run = read(taf(catage=CAUGHT.loc[:2015]) | {"survey.csv": csv(N / 100)})
    assert run.assessment.years[-1] == 2020


@pytest.mark.parametrize(
    "files",
    [
        {"latage": CAUGHT * KEPT, "datage": CAUGHT * (1 - KEPT)},
        {"latage": CAUGHT * KEPT, "catage": CAUGHT},
        {"datage": CAUGHT * (1 - KEPT), "catage": CAUGHT},
        {"landfrac": 0 * F + KEPT},
    ],
)
def test_landings_are_told_from_discards(files):
    run = read(taf(**files))
    same(run.assessment.landed, 0 * N + KEPT)
    assert said("told from discards", run.notes) and not run.warnings and not run.unused


def test_lighter_discards_count_for_less_and_give_the_catch_weights():
    parts = {"lf.dat": (1, 0 * N + KEPT), "lw.dat": (3, WEIGHT), "dw.dat": (3, WEIGHT / 2)}
    run = read(lowestoft() | {name: suite_file("Cod", code, table) for name, (code, table) in parts.items()})
    same(run.assessment.catch_weight, WEIGHT * (1 + KEPT) / 2)
    same(run.assessment.catch_part(run.assessment.landed), (CAUGHT * KEPT * WEIGHT).dropna().sum(axis=1))
    assert not run.assessment.stated.series and not run.warnings


def test_lengths_at_age_are_not_taken_for_landings():
    run = read(taf(catage=CAUGHT / 1000, natage=N / 1000, latage=0 * N + [20, 30, 40, 50, 60, 70]))
    assert (
        run.assessment.landed is None and said("not from 0 to 1", run.warnings) and "latage.csv" in run.unused
    )


@pytest.mark.parametrize("names", [("toy-WECA.txt", "toy-WELAND.txt"), ("x.26", "y.3")])
def test_flrs_own_export_gives_its_catch_weights_and_units(names):
    files = lowestoft() | {
        "a.dat": suite_file("Toy stock numbers at age - stock.n (units : 1e6 )", 13, N / 1000),
        names[0]: suite_file("Toy catch weight-at-age - catch.wt (units : g )", 26, 1200 * WEIGHT),
        names[1]: suite_file("Toy", 3, 2 * WEIGHT),
        "index.txt": b"Toy\n1\na.dat\nb.dat\nc.dat\n",
    }
    run = read(files)
    same(run.assessment.catch, 1.2 * CATCH)
    assert set(run.unused) == {names[1], "index.txt"} and not run.warnings


def test_a_lowestoft_file_is_found_whatever_its_ending(tmp_path):
    for name, content in (lowestoft() | {"m.R": b"m <- 0.2"}).items():
        (tmp_path / name.replace(".dat", ".low")).write_bytes(content)
    same(read(gather([tmp_path]).tables).assessment.ssb, SSB)


@pytest.mark.parametrize(
    "text",
    [
        "Cod\n1 2\n2001 2002 # years\n1 3 # ages 1 to 3\n1 # 2\n1 2 3 # 2001\n4 -1 6 #2002, revised",
        "Cod\nmade on 3 May, by us\n2001 2002\n1 3\n1\n1 2 3\n4 -1 6",
        "Cod\n\n2001 2002\n1 3\n1\n1 2 3\n4 NA 6\n",
        "\n\n2001 2002\n1 3\n1\n1 2 3 revised\n4 -9 6\nSource: the report",
        "# Cod\n# catch\n2001,2002\n1,3\n1\n1,2,3\n# new\n4,-1,6",
    ],
)
def test_lowestoft_tables_as_sam_allows_them(text):
    grid = split_lines(text, "cn.dat")
    assert not read_header(grid).is_tuning
    same(read_table(grid).values, [[1, 2, 3], [4, np.nan, 6]])


def test_another_negative_number_in_a_lowestoft_table_is_a_slip():
    with pytest.raises(InputError, match=r"row 7, column '2': -0\.2 is negative"):
        read_table(split_lines("M\n1 5\n2001 2002\n1 2\n1\n0.2 0.2\n0.2 -0.2", "nm.dat"))


@pytest.mark.parametrize("second_line", ["102", "101", "666", "", "two surveys, revised"])
def test_every_fleet_is_read_whatever_the_second_line_says(second_line):
    fleet = "{}\n2001 2002\n1 1 0 0.5\n1 2\n2 2 4 # fog\n1 -1 3\n"
    grid = split_lines(f"Cod\n{second_line}\n{fleet.format('Q1')}# new\n{fleet.format('# Q3')}", "survey.dat")
    assert read_header(grid).is_tuning
    first, second = read_fleets(grid)
    assert (first.name, second.timing, second.warnings) == ("Q1", 0.25, [])
    same(second.values, [[1, 2], [np.nan, 3]])


def without_units(files):
    return {
        name: b"\n".join(line.rpartition(b",")[0] for line in text.split(b"\n"))
        for name, text in files.items()
    }


@pytest.mark.parametrize("rate", [CAUGHT / N, 1 - np.exp(-F)])
def test_harvest_rates_are_known_by_the_cohorts(rate):
    with pytest.raises(InputError, match=r"fatage\.csv holds harvest rates"):
        read(taf(fatage=rate.dropna()))


def test_an_flstock_without_units_says_how_to_save_them():
    (warning,) = read(without_units(flstock())).warnings
    assert "units = TRUE" in warning


@pytest.mark.parametrize(("blank", "everywhere"), [(np.nan, True), (0, True), (0, False)])
def test_a_plus_group_that_changes_is_merged_to_the_youngest(blank, everywhere):
    split = {name: table.copy() for name, table in TABLES.items()}
    for name, table in split.items():
        table[7] = table[6]
        if everywhere or name in ("natage", "fatage"):
            table.loc[2012:, 7] = blank
    split["natage"].loc[:2011, [6, 7]] *= [0.25, 0.75]
    split["wstock"].loc[:2011, [6, 7]] *= [0.7, 1.1]
    run = read({f"{name}.csv": csv(table) for name, table in split.items()})
    for ours, theirs in zip((run.assessment.numbers, run.assessment.fishing_mortality), (N, F), strict=True):
        same(ours, theirs)
    same(run.assessment.ssb, SSB)
    assert run.assessment.stated.plus_group and ["merged to 6+" in each for each in run.warnings] == [True]


def test_spawning_shares_are_kept_by_age():
    shares = 0 * N + [0, 0.1, 0.2, 0.2, 0.2, 0.6]
    run = read(taf(propf=shares))
    same(run.assessment.ssb[:-1], (N * WEIGHT * MATURITY * np.exp(-shares * F)).dropna().sum(axis=1))
    assert not run.warnings


@pytest.mark.parametrize("blank", [False, True])
def test_tables_that_begin_at_an_older_age_than_the_numbers(blank):
    def older(table):
        return table.loc[:, 2:].reindex(columns=N.columns) if blank else table.loc[:, 2:]

    run = read(taf(fatage=older(F), maturity=older(MATURITY), wcatch=older(2 * WEIGHT)))
    same(run.assessment.ssb, SSB)
    assert not run.assessment.fishing_mortality[1].any() and said("no F at age 1", run.notes)
    same(run.assessment.catch_weight, WEIGHT * [1, 2, 2, 2, 2, 2])


def test_an_age_with_no_m_is_left_out():
    run = read(taf(natmort=M.loc[:, 2:]))
    assert run.assessment.ages[0] == 2 and said("recruit at that age", run.warnings)


def test_a_younger_plus_group_holds_for_the_older_ages():
    run = read(taf() | {"natmort.csv": csv(M.loc[:, :3].rename(columns={3: "3+"}))})
    same(run.assessment.natural_mortality, M)
    assert not run.warnings


@pytest.mark.parametrize(
    ("year", "age", "option", "value"),
    [(2000, 1, "first_age", 2), (2018, 4, "last_year", 2017), (2000, 6, "plus_group", 5)],
)
def test_a_gap_is_refused_with_an_option_that_gets_past_it(year, age, option, value):
    files = taf(natage=replaced(N, year, age, None), fatage=replaced(F, year, age, None))
    flag = f"--{option.replace('_', '-')} {value}"
    with pytest.raises(InputError, match=rf"natage\.csv has no value.*{flag}.*fatage\.csv has no value"):
        read(files, **{option: None})
    if option == "last_year":
        files = taf(fatage=replaced(F, year, age, None))
    assert read(files, **{option: value}).assessment.numbers.loc[1995, 3] == pytest.approx(N.loc[1995, 3])


def test_young_ages_without_gaps_are_kept_for_the_check_against_the_source():
    assert read(taf(fatage=F.loc[:, 2:]), first_age=3).assessment.ages[0] == 2


def test_every_tables_fault_is_told_at_once():
    files = taf(maturity=None, wstock=WEIGHT[:20], natmort=replaced(M, 1995, 3, "x"), propf=0 * N + 2)
    with pytest.raises(
        InputError, match=r"4 problems.*lack maturity.*natmort\.csv.*propf\.csv.*wstock\.csv ends"
    ):
        read(files)


@pytest.mark.parametrize(
    ("files", "are_inputs"),
    [(taf(natage=None, fatage=None), True), (taf(fatage=None), False), ({"Report.out": b"SSB 1 2 3"}, False)],
)
def test_only_inputs_are_called_inputs(files, are_inputs):
    with pytest.raises(InputError) as refusal:
        read(files)
    assert ("its inputs, which can be fitted" in str(refusal.value)) == are_inputs


def test_an_index_of_ssb_counts_the_mature_fish():
    lines = ["Fleets", "101", "Eggs", "1990 2020", "1 1 0 0", "-1 -1", *(f"1 {value}" for value in SSB)]
    run, (fitted,) = surveyed(taf() | {"survey.dat": "\n".join(lines).encode()})
    same(fitted.survey.catchability, template.MATURITY)
    assert fitted.survey.sd < 1e-9 and said("measure spawning biomass", run.notes)


def test_a_programs_index_is_fitted_with_its_own_selectivity_or_with_fecundity():
    assessment = read(taf()).assessment.replace(maturity=None, fecundity=7 * WEIGHT * MATURITY)
    tables = [
        SurveyTable("Trawl", (N * WEIGHT * KEPT).sum(axis=1).to_frame("all"), 0, selectivity=KEPT / 2),
        SurveyTable("Eggs", SSB.to_frame("all"), of_spawners=True),
    ]
    trawl, eggs = fit_surveys(assessment, tables, [], [])
    same(trawl.survey.catchability, KEPT)
    same(eggs.survey.catchability, template.MATURITY)


def test_the_ages_of_mean_f_do_not_change_what_an_index_measures():
    files = taf() | {"survey.csv": csv(Trawl=SSB)}
    assert surveyed(files, fbar_ages=(5, 6))[1] == surveyed(files)[1]


def test_a_surveys_plus_group_counts_all_the_older_fish():
    seen = (N * np.exp(-(F + M) / 2)).dropna() / 100
    table = seen.loc[:, :2].assign(**{"3+": seen.loc[:, 3:].sum(axis=1)})
    _, (fitted,) = surveyed(taf() | {"survey.csv": csv(table)})
    same(fitted.survey.catchability, [0.01] * 6)
    assert fitted.survey.sd < 1e-9


def test_a_survey_year_of_zeros_is_a_gap():
    def with_2016(value):
        table = N / 100
        table.loc[2016] = value
        return surveyed(taf() | {"survey.csv": csv(table)})

    (run, zeros), (_, gap) = with_2016(0), with_2016(np.nan)
    assert zeros == gap and said("is 0 in 2016", run.warnings)


def test_errors_and_age_proportions_are_not_surveys():
    files = taf()
    for season in ("spring", "fall"):
        files[f"survey_{season}.csv"] = csv(Index=SSB, Sigma=0 * SSB + 0.2)
        files[f"survey_{season}_catage.csv"] = csv(N.div(N.sum(axis=1), axis=0))
    run = read(files)
    assert [survey.name for survey in run.surveys] == ["survey_spring", "survey_fall"]
    assert {"survey_fall_catage.csv", "survey_fall.csv: Sigma"} < set(run.unused)


def test_several_surveys_in_one_long_table():
    rows = [
        f"{name},0,{end},{y},{a},{n}"
        for name, end in (("Q1", 0.2), ("Q3", 1))
        for (y, a), n in N.stack().items()
    ]
    run = read(taf() | {"surveys.csv": "\n".join(["survey,start,end,year,age,index", *rows]).encode()})
    assert [(survey.name, survey.timing) for survey in run.surveys] == [("Q1", 0.1), ("Q3", 0.5)]
    same(run.surveys[1].values, N)


@pytest.mark.parametrize("heading", ["Fbar(2-4)", "F2-4", "F2_4", "Fbar 2–4", "Mean F (ages 2-4)"])
def test_what_the_files_state_is_kept_and_the_rest_is_listed(heading):
    fbar = F.loc[:, 2:4].mean(axis=1)
    run = read(
        taf()
        | {
            "summary.csv": csv(SSB=SSB, SSB_lo=SSB / 2, Catch=CATCH, **{heading: fbar}),
            "landings.csv": csv(Tonnes=CATCH / 2),
            "README.md": b"Cod",
        }
    )
    stated = run.assessment.stated
    for name, values in {"ssb": SSB, "fbar": fbar, "catch": CATCH, "landings": CATCH / 2}.items():
        same(stated.series[name].values, values)
    assert (stated.series["landings"].source, stated.fbar_ages, stated.plus_group) == (
        "landings.csv",
        (2, 4),
        True,
    )
    assert run.unused == ["README.md", "summary.csv: SSB_lo"]
    assert read(lowestoft()).assessment.stated.plus_group is None


@pytest.mark.parametrize(
    "text",
    [
        "Blim,Bpa,MSYBtrigger,FMSY,Flim\n9000,11000,12000,0.3,0.6",
        '"Blim" "Bpa" "MSY Btrigger" "Fmsy" "Flim"\n"1" 9000 11000 12000 0.3 0.6',
        "B_lim;9000\nBpa;11000\nMSY Btrigger (t);12000\nF_MSY;0,3\nFlim;0,6",
        "Value;Point\n9 000;Blim\n11 000;Bpa\n12 000;Btrigger\n0,3;FMSY\n0,6;Flim",
        "Blim;9 000\nBpa;11 000\nBtrigger;12 000\nFMSY;0,3\nFlim;0,6",
        "Point,Year,Value\nBlim,2017,9000\nBpa,2017,11000\nBtrigger,2017,12000\nFMSY,2017,0.3\nFlim,2017,0.6",
    ],
)
def test_reference_points_across_or_down(text):
    run = read(taf() | {"refpts.csv": text.encode()})
    assert run.assessment.stated.levels == {"ssb_lim": 9000, "ssb_trigger": 12000, "fmsy": 0.3, "flim": 0.6}
    assert run.unused == ["refpts.csv: Bpa"] and not run.warnings


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Blim,FMSY\n9000,0.3\n8000,0.3", "more than one value"),
        ("Blim\n9", "in tonnes"),
        ("Blim,9000 t\nFMSY,0.3", "not a number"),
        ("Blim,NA\nFMSY,0.3", "has no value"),
    ],
)
def test_doubtful_reference_points_are_named(text, warning):
    assert said(warning, read(taf() | {"refpts.csv": text.encode()}).warnings)


def test_weights_are_read_as_grams_only_where_the_assessments_own_ssb_proves_it():
    files = taf(wstock=1000 * WEIGHT)
    run = read(files | {"SSB.csv": csv(SSB=SSB)})
    same(run.assessment.ssb, SSB)
    assert said("is read as grams", run.warnings)
    same(read(files | {"SSB.csv": csv(SSB=1000 * SSB)}).assessment.ssb, 1000 * SSB)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((f"cod-{name}", {}) for name in ("faroe_plateau", "irish_sea", "nafo_2j3kl", "nafo_3no")),
        *((f"cod-{name}", {}) for name in ("ne_arctic", "north_sea", "w_baltic")),
        ("had-iceg-2015", {"natural_mortality": 0.2}),
        ("snema-yellowtail-wham-taf", {"f_before_spawning": 5 / 12, "m_before_spawning": 5 / 12}),
    ],
)
def test_real_tables_give_their_own_ssb(shared, name, options):
    assessment = read(gather([shared / "stocks/tables" / name]).tables, **options).assessment
    assert (assessment.ssb / assessment.stated.series["ssb"].values).median() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("name", ["her-celtic", "flr-writeFLStock-saiNS", "cod-gulf_of_maine"])
def test_real_tables_give_their_own_catch(shared, name):
    assessment = read(gather([shared / "stocks/tables" / name]).tables).assessment
    assert (assessment.catch / assessment.stated.series["catch"].values).median() == pytest.approx(
        1, abs=0.01
    )


def test_icelandic_haddock_lacks_only_m_and_ends_with_its_data(shared):
    files = gather([shared / "stocks/tables/had-iceg-2015"]).tables
    with pytest.raises(InputError, match=r"^The files lack natural mortality [^;]*$"):
        read(files)
    run, surveys = surveyed(files, natural_mortality=0.2)
    assert (run.assessment.years[-1], len(surveys)) == (2015, 2)


@pytest.mark.slow
def test_every_real_input_of_sam_is_read(shared):
    paths = sorted((shared / "stocks/fitting").glob("*/*.dat"))
    assert paths
    for path in paths:
        grid = split_lines(decode(path.read_bytes(), path.name), path.name)
        tables = read_fleets(grid) if path.stem == "survey" else [read_table(grid)]
        assert read_header(grid).is_tuning == (path.stem == "survey"), path
        assert all(table.values.notna().any(axis=None) and not table.warnings for table in tables), path
