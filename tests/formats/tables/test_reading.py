"""Which table is used for what, and what is read from the tables beside those at age."""

import io
import pickle

import openpyxl
import pytest

from mse_core.errors import raise_errors
from mse_core.formats.tables import template
from mse_core.formats.tables.table_index import index_tables
from tests.support.assessment_files import (
    CATCH,
    MATURITY,
    SSB,
    WEIGHT,
    F,
    N,
    assert_close,
    built,
    csv,
    flstock,
    in_memory,
    lowestoft,
    lowestoft_file,
    read,
    saved,
    taf,
    unused_names,
    warning_codes,
)
from tests.support.diagnostics import codes, find, refused

TAF = taf()
WORKBOOK = template.template_workbook()
LAYOUTS = {
    "taf": TAF,
    "capitals": {name.upper(): content for name, content in TAF.items()},
    "taf folders": {f"{'output' if 'atage' in name else 'data'}/{name}": text for name, text in TAF.items()},
    "a copy in another folder": TAF | {"report/natage.csv": csv(2 * N)},
    "lowestoft": lowestoft(),
    "lowestoft with any ending": {name.replace(".dat", ".low"): text for name, text in lowestoft().items()},
    "flstock": flstock(),
    "flstock in millions": flstock({"stock.n": "1e6"}, scale=1e-3),
    "workbook": {"any.xlsx": WORKBOOK},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_set_of_files_gives_the_same_stock(layout):
    stock = built(LAYOUTS[layout])
    assert_close(stock.assessment.ssb, SSB)
    assert_close(stock.assessment.total_mortality[:-1], F + template.M)
    assert stock.warnings == []


@pytest.mark.parametrize(
    ("files", "code", "named"),
    [
        (taf(natage=None, natmort=None), "missing-tables", "natmort.csv"),
        (TAF | {"n.csv": csv(N), "natage.csv": b""}, "empty-file", "natage.csv"),
        (taf(natage=None, n=2 * N, naa=N), "two-tables", "n.csv and naa.csv"),
        (TAF | {"wcatch.csv": b"Year,1,2\n1990,x,1"}, "unreadable-table", "--use catch_weight=none"),
        (TAF | {"survey.csv": b"Year,1,2\n1990,x,1"}, "unreadable-table", "--surveys"),
        (TAF | {"natage.csv": b"1," * 2_000_000}, "too-large", "cells"),
        ({"stock.pkl": pickle.dumps(N)}, "not-text", "stock.pkl"),
    ],
)
def test_unusable_files_are_refused(files, code, named):
    with refused(code, named):
        raise_errors(read(files).diagnostics)


@pytest.mark.parametrize(
    ("extra", "code"),
    [
        ({"catage.csv": b"Year,1,2\n1990,x,1"}, "table-not-used"),
        ({"ssb.csv": b"Year,SSB\n1990,x"}, "table-not-used"),
        ({"survey_notes.txt": b"We sailed\nin May"}, "table-not-used"),
        ({"lw.csv": csv(WEIGHT), "weland.csv": csv(2 * WEIGHT)}, "two-tables"),
    ],
)
def test_an_unusable_table_that_is_not_needed_gives_a_warning(extra, code):
    data = read(TAF | extra)
    assert warning_codes(data) == [code]
    assert unused_names(data) == list(extra)


@pytest.mark.parametrize("use", [{"numbers": "nothing.csv"}, {"number": "natage.csv"}])
def test_an_unknown_table_or_type_is_refused(use):
    with refused("unknown-name"):
        read(TAF, use=use)


@pytest.mark.parametrize(
    ("files", "can_be_fitted"),
    [(taf(natage=None, fatage=None), True), (taf(fatage=None), False), ({"Report.out": b"SSB 1 2 3"}, False)],
)
def test_only_the_inputs_of_an_assessment_are_offered_for_fitting(files, can_be_fitted):
    assert find(read(files).diagnostics, "missing-tables").values["can_be_fitted"] == can_be_fitted


@pytest.mark.parametrize("option", [{"natural_mortality": "0,2"}, {"maturity": "0 0,2 0,7 1 1 1"}])
def test_a_decimal_comma_in_a_list_is_refused(option):
    with pytest.raises(ValueError, match=r"such as 0\.2"):
        read(TAF, **option)


@pytest.mark.parametrize("names", [("toy-WECA.txt", "toy-WELAND.txt"), ("x.26", "y.3")])
def test_the_files_that_flr_writes_give_their_catch_weights_and_units(names):
    files = lowestoft() | {
        "a.dat": lowestoft_file(
            "Toy stock numbers at age - stock.n (units : 1e6 )", 13, 1, N.to_numpy() / 1000
        ),
        names[0]: lowestoft_file(
            "Toy catch weight-at-age - catch.wt (units : g )", 26, 2, [1200 * WEIGHT.iloc[0]]
        ),
        names[1]: lowestoft_file("Toy", 3, 2, [2 * WEIGHT.iloc[0]]),
        "index.txt": b"Toy\n1\na.dat\nb.dat\nc.dat\n",
    }
    stock = built(files)
    assert_close(stock.assessment.catch, 1.2 * CATCH)
    assert set(unused_names(stock)) == {names[1], "index.txt"}
    assert stock.warnings == []


@pytest.mark.parametrize(
    ("title", "code", "kind"),
    [
        ("Fraction landed", 1, "landed_fraction"),
        ("Landings", 2, "landings_numbers"),
        ("Discards", 3, "discards_weight"),
        ("Bycatch", 2, None),
        ("F before spawning", 12, None),
    ],
)
def test_the_title_of_a_lowestoft_file_decides_between_types_that_share_a_code(title, code, kind):
    assert index_tables({"a.dat": lowestoft_file(title, code, 2, [[1] * 6])})["a.dat"].kind == kind


def small_workbook(*hidden):
    book = openpyxl.Workbook()
    for title, rows in {
        "maturity": [[1, 2], [0, 1]],
        "surveys": [["Year", "Trawl"], [2000, 5]],
        "catch_weights": [["Year", 1, 2], [2000, None, None]],
        "indices": [["Year", "Eggs"]],
    }.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
    return taf(maturity=None) | {"s.xlsx": saved(book)}


def test_a_hidden_sheet_is_skipped_unless_it_is_chosen():
    data = read(small_workbook("surveys"))
    assert (data.surveys, warning_codes(data)) == ([], ["hidden-sheets"])
    files = small_workbook("maturity")
    assert "sheet maturity" in str(find(read(files).diagnostics, "missing-tables"))
    assert "maturity" in read(files, use={"maturity": "s.xlsx, sheet maturity"}).tables


def test_an_optional_sheet_with_no_values_is_left_out_with_a_note():
    data = read(small_workbook())
    assert "catch_weight" not in data.sources
    assert codes(data.diagnostics, "note") == ["empty-table", "empty-table"]


@pytest.mark.parametrize(
    ("kept", "place"),
    [
        (("maturity", slice(None), slice(None)), "maturity"),
        (("weight", slice(2018, None), slice(None)), "weight in 2018–2020"),
        (("numbers", slice(None), 6), "numbers at age 6"),
        (("numbers", 2000, 3), None),
    ],
)
def test_numbers_that_are_left_from_the_template_are_named(kept, place):
    kind, years, ages = kept
    original = {"numbers": N, "weight": WEIGHT, "maturity": MATURITY}
    changed = {name: 0.99 * table for name, table in original.items()}
    changed[kind].loc[years, ages] = original[kind].loc[years, ages]
    tables = in_memory(**changed, fishing_mortality=0.99 * F, natural_mortality=0.25).tables
    found = template.check_template_values(tables, [])
    assert [item.values["places"] for item in found] == ([place] if place else [])


@pytest.mark.slow
def test_a_survey_that_is_left_from_the_template_is_named():
    book = openpyxl.load_workbook(io.BytesIO(WORKBOOK))
    for sheet in book:
        for row in sheet.iter_rows(min_row=2, min_col=2):
            for cell in row:
                cell.value *= 1 if sheet.title == "surveys" else 0.99
    found = find(read({"s.xlsx": saved(book)}).diagnostics, "template-values")
    assert found.values["places"] == "s.xlsx, sheet surveys (Autumn trawl)"


def beside(**files):
    """Read these files alone, since the tables at age play no part."""
    return read({f"{name}.csv": content for name, content in files.items()})


def test_errors_and_age_proportions_are_not_surveys():
    index = csv(Index=SSB, Sigma=0 * SSB + 0.2)
    data = beside(
        survey_spring=index, survey_fall=index, survey_fall_catage=csv(N.div(N.sum(axis=1), axis=0))
    )
    assert [survey.name for survey in data.surveys] == ["survey_spring", "survey_fall"]
    assert unused_names(data) == ["survey_fall_catage.csv"]
    assert unused_names(data.surveys[1]) == ["survey_fall.csv: Sigma"]


@pytest.mark.parametrize(
    ("heading", "is_survey"),
    [
        *((name, False) for name in ("CV", "Sigma", "SE", "log SD", "Lower 95%", "Upper 95% CI", "97.5%")),
        *((name, False) for name in ("Trawl_cv", "TrawlSE")),
        *((name, True) for name in ("SE Shelf", "Upper Bay", "Q1", "Trawl 2")),
    ],
)
def test_a_column_is_a_survey_unless_it_describes_one(heading, is_survey):
    surveys = beside(survey=f"Year,Trawl,{heading}\n2000,5,0.2".encode()).surveys
    assert [survey.name for survey in surveys] == ["Trawl", heading][: 1 + is_survey]
    assert warning_codes(surveys[0]) == ([] if is_survey else ["not-an-index"])


def test_several_surveys_in_one_long_table():
    cells = N.stack().items
    rows = [
        f"{name},0,{end},{year},{age},{n}"
        for name, end in (("Q1", 0.2), ("Q3", 1))
        for (year, age), n in cells()
    ]
    surveys = beside(surveys="\n".join(["survey,start,end,year,age,index", *rows]).encode()).surveys
    assert [(survey.name, survey.timing) for survey in surveys] == [("Q1", 0.1), ("Q3", 0.5)]
    assert_close(surveys[1].values, N)


def test_a_table_that_the_survey_times_name_is_a_survey():
    (survey,) = beside(autumn=csv(N), surveytime=b"autumn\n0.7\n0.9").surveys
    assert survey.season == (0.7, 0.9)


@pytest.mark.parametrize("heading", ["Fbar(2-4)", "F2-4", "F2_4", "Fbar 2–4", "Mean F (ages 2-4)"])
def test_the_reported_series_are_kept_and_the_other_columns_are_listed(heading):
    fbar = F.loc[:, 2:4].mean(axis=1)
    summary = csv(SSB=SSB, SSB_lo=SSB / 2, Catch=CATCH, **{heading: fbar})
    data = beside(summary=summary, landings=csv(Tonnes=CATCH / 2), readme=b"Cod")
    for name, values in {"ssb": SSB, "fbar": fbar, "catch": CATCH, "landings": CATCH / 2}.items():
        assert_close(data.metadata.series[name].values, values)
    assert data.metadata.series["landings"].source == "landings.csv"
    assert data.metadata.fbar_ages == (2, 4)
    assert unused_names(data) == ["readme.csv", "summary.csv: SSB_lo"]


def test_a_plus_group_is_stated_only_by_its_heading():
    assert read(TAF).metadata.plus_group is True
    assert read(lowestoft()).metadata.plus_group is None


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
def test_reference_points_are_read_across_or_down(text):
    data = beside(refpts=text.encode())
    assert data.metadata.levels == {"ssb_lim": 9000, "ssb_trigger": 12000, "fmsy": 0.3, "flim": 0.6}
    assert unused_names(data) == ["refpts.csv: Bpa"]
    assert warning_codes(data) == []


@pytest.mark.parametrize(
    ("text", "code", "levels"),
    [
        ("Blim,FMSY\n9000,0.3\n8000,0.3", "repeated-cell", {}),
        ("Blim,9000 t\nFMSY,0.3", "not-a-number", {}),
        ("Blim,NA\nFMSY,0.3", "no-value", {"fmsy": 0.3}),
    ],
)
def test_unreadable_reference_points_are_not_used(text, code, levels):
    data = beside(refpts=text.encode())
    assert code in codes(data.diagnostics)
    assert data.metadata.levels == levels
