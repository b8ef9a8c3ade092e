from dataclasses import replace

import pytest

from mse_core.conditioning.units import convert_units
from mse_core.estimation.assessment_metadata import AssessmentMetadata, ReportedSeries
from mse_core.formats.input_options import ImportOptions
from tests.support.assessment_files import (
    CATCH,
    SSB,
    WEIGHT,
    N,
    assert_close,
    built,
    in_memory,
    lowestoft,
    lowestoft_file,
    taf,
    wide,
)
from tests.support.diagnostics import codes

DATA = in_memory(catch_weight=WEIGHT)


def converted(data, **options):
    diagnostics = []
    data, _ = convert_units(data, ImportOptions.parse(options), diagnostics)
    return data, [item for item in diagnostics if item.severity == "warning"]


def with_table(kind, **changes):
    return replace(DATA, tables={**DATA.tables, kind: replace(DATA.tables[kind], **changes)})


@pytest.mark.parametrize(
    ("kind", "title", "unit"),
    [
        ("weight", "Mean weight at age (g)", "g"),
        ("weight", "Poids moyens en grammes", "g"),
        ("weight", "# units: g", "g"),
        ("catch_weight", "Catch weights [t]", "t"),
        ("weight", "Cod in 7.e-g and 4T, e.g. 7f,g", None),
        ("weight", "Weights (kg)", None),
        *(
            ("numbers", title, "millions")
            for title in ("N (millions)", "N x 10⁶", "N ('000 000)", "N (000,000s)")
        ),
        ("numbers", "N (1'000'000)", "millions"),
        *(
            ("numbers", title, "tens of thousands")
            for title in ("N*10**-4", "N (10 000s)", "in tens of thousands")
        ),
        ("numbers", "N (x100,000)", "hundreds of thousands"),
        ("numbers", "N (100s)", "hundreds"),
        ("numbers", "N (1 000 000 000)", "billions"),
        ("numbers", "Number of individuals", "ones"),
        ("numbers", "Thousands of individuals; SSB in million t", None),
        *(("numbers", title, None) for title in ("Numbers ('000), 2000-2020", "N (1 000s)")),
    ],
)
def test_a_title_that_names_another_unit_gives_a_warning(kind, title, unit):
    _, warnings = converted(with_table(kind, caption=title))
    assert [item.values["unit"] for item in warnings] == ([unit] if unit else [])


@pytest.mark.parametrize(
    "files",
    [
        taf(wstock=None) | {"stock weights (g).csv": wide(20 * WEIGHT).encode()},
        taf() | {"wstock.csv": wide(20 * WEIGHT).replace("Year", "Weight (g)").encode()},
        taf() | {"wstock.csv": f"Mean weight (g)\n{wide(20 * WEIGHT)}".encode()},
        lowestoft() | {"c.dat": lowestoft_file("Weights in g", 4, 1, 20 * WEIGHT.to_numpy())},
    ],
)
def test_a_unit_may_be_in_a_name_a_corner_or_a_title(files):
    assert built(files).warnings == ["other-unit"]


def test_the_users_unit_overrides_that_of_a_table():
    data = with_table("numbers", unit="1e6", caption="millions")
    assert_close(converted(data)[0].tables["numbers"].values, 1000 * N)
    assert_close(converted(data, numbers_unit="ones")[0].tables["numbers"].values, N / 1000)


def test_a_title_that_agrees_with_the_users_unit_gives_no_warning():
    assert converted(with_table("weight", caption="Weights in g"), weight_unit="g")[1] == []


def test_a_unit_that_is_not_understood_gives_a_warning():
    assert codes(converted(with_table("weight", unit="stone"))[1]) == ["unknown-unit"]


@pytest.mark.parametrize(("name", "values"), [("ssb", SSB), ("catch", CATCH)])
@pytest.mark.parametrize(("factor", "expected"), [(1, ["weights-in-grams"]), (1000, [])])
def test_weights_are_read_as_grams_only_if_a_reported_series_shows_it(name, values, factor, expected):
    metadata = AssessmentMetadata(series={name: ReportedSeries("summary.csv", factor * values)})
    data, warnings = converted(replace(in_memory(weight=1000 * WEIGHT), metadata=metadata))
    assert_close(data.tables["weight"].values, factor * WEIGHT)
    assert codes(warnings) == expected


def test_a_programs_series_are_converted_with_its_tables():
    series = {name: ReportedSeries("the fit", SSB) for name in ("ssb", "catch", "fbar")}
    metadata = AssessmentMetadata(program="Some model", ssb_unit="eggs", series=series)
    data, _ = converted(replace(DATA, metadata=metadata, numbers_unit="millions", weight_unit="t"))
    assert [item.values[2000] / SSB[2000] for item in data.metadata.series.values()] == pytest.approx(
        [1e3, 1e6, 1]
    )
