from dataclasses import replace

import numpy as np
import pytest

from mse_core.conditioning.years import assessed_years, without_unestimated_years
from mse_core.estimation.assessment_metadata import AssessmentMetadata, ReportedSeries
from tests.support.assessment_files import CATCH, CAUGHT, WEIGHT, F, N, in_memory
from tests.support.diagnostics import codes, refused


def years_of(last_year=None, series=None, **tables):
    """Return the first year, the last year with F, the last year, and the codes of the warnings."""
    reported = {"catch": ReportedSeries("summary.csv", series)} if series is not None else {}
    data = replace(in_memory(**tables), metadata=AssessmentMetadata(series=reported))
    diagnostics = []
    period = assessed_years(data, last_year, diagnostics)
    return period.years[0], period.last_fished, period.years[-1], codes(diagnostics, "warning")


UNFISHED = F.reindex(N.index, fill_value=0)
FORECAST = (1990, 2015, 2016, ["forecast-left-out"])


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, (1990, 2019, 2020, [])),
        ({"weight": WEIGHT[5:]}, (1995, 2019, 2020, ["early-years-left-out"])),
        ({"fishing_mortality": F[:-4]}, (1990, 2015, 2016, ["late-years-left-out"])),
        ({"last_year": 2010}, (1990, 2010, 2011, [])),
        # A last year with no F is a closure if its catch is 0, or if the user says so.
        ({"fishing_mortality": UNFISHED}, (1990, 2019, 2020, ["not-yet-fished"])),
        (
            {"fishing_mortality": UNFISHED, "series": CATCH.reindex(N.index, fill_value=900)},
            (1990, 2019, 2020, ["not-yet-fished"]),
        ),
        (
            {"fishing_mortality": UNFISHED, "series": CATCH.reindex(N.index, fill_value=0)},
            (1990, 2020, 2020, []),
        ),
        ({"fishing_mortality": UNFISHED, "last_year": 2020}, (1990, 2020, 2020, [])),
        # F after the last catch is a forecast, unless the surveys go on or the user says otherwise.
        ({"catch_numbers": CAUGHT.loc[:2015], "surveys": {"Trawl": N.loc[:2016]}}, FORECAST),
        ({"catch_numbers": CAUGHT.loc[:2015].reindex(N.index, fill_value=0)}, FORECAST),
        ({"series": CATCH.loc[:2015]}, FORECAST),
        ({"catch_numbers": CAUGHT.loc[:2015], "series": CATCH}, FORECAST),
        ({"catch_numbers": CAUGHT.loc[:2015], "surveys": {"Trawl": N}}, (1990, 2019, 2020, [])),
        ({"catch_numbers": CAUGHT.loc[:2015], "last_year": 2019}, (1990, 2019, 2020, [])),
    ],
)
def test_the_years_of_tables(given, expected):
    assert years_of(**given) == expected


@pytest.mark.parametrize(
    ("given", "code"),
    [
        ({"fishing_mortality": F.set_axis(F.index + 100)}, "too-few-years"),
        ({"numbers": N[:2]}, "too-few-years"),
        ({"last_year": 2020}, "last-year"),
        ({"last_year": 1991}, "last-year"),
    ],
)
def test_years_that_the_tables_lack_are_refused(given, code):
    with refused(code):
        years_of(**given)


def estimated(years, ages):
    numbers = N.copy()
    numbers.loc[years, ages] = np.nan
    diagnostics = []
    data = without_unestimated_years(
        in_memory(numbers=numbers, fishing_mortality=F.reindex(N.index)), diagnostics
    )
    return data.tables["numbers"].years, codes(diagnostics)


def test_a_programs_years_are_its_last_unbroken_estimates():
    assert estimated(1995, 6) == (list(range(1996, 2021)), ["early-years-left-out"])
    assert estimated(slice(2016, None), slice(None)) == (list(range(1990, 2016)), ["late-years-left-out"])


def test_a_programs_recent_years_with_gaps_are_not_taken_for_a_forecast():
    with refused("missing-values", "2016 at age 6"):
        estimated(slice(2016, None), 6)
