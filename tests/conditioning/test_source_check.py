"""An import is set against the assessment's own series, and reshaped as the user asks."""

from dataclasses import replace

import numpy as np
import pytest

from mse_core import Assessment, InputError
from mse_core.checks.source_check import gap_diagnostics
from mse_core.conditioning.adjusting import adjusted
from mse_core.estimation import reshaping
from mse_core.estimation.assessment_metadata import AssessmentMetadata, ReportedSeries
from mse_core.formats.assessment.run import Run
from mse_core.formats.input_options import ImportOptions
from tests.support.diagnostics import codes
from tests.support.made_up_stock import catch_in, said, simulated, ssb_in
from tests.support.small_stock import varying_assessment

TABLES = simulated(f=0.4 + 0.3 * np.sin(np.arange(40) / 3), selectivity=[0.1, 0.4, 0.9, 1, 0.8, 0.7])
SSB, CATCH, F = ssb_in(TABLES), catch_in(TABLES), TABLES["fatage"]


def checked(options=None, stated=None, catch_weight=None, **series):
    own = {name: ReportedSeries("summary.csv", values) for name, values in series.items()}
    assessment = Assessment(
        TABLES["natage"],
        F,
        weight=TABLES["wstock"],
        catch_weight=catch_weight,
        maturity=TABLES["maturity"],
        natural_mortality=TABLES["natmort"],
        stated=replace(stated or AssessmentMetadata(), series=own),
    )
    return adjusted(Run("", assessment), ImportOptions.parse(options or {})).run


def test_series_that_agree_raise_no_alarm_even_when_rounded():
    run = checked(ssb=SSB.round(), catch=CATCH.round(), fbar=F[[3, 4]].mean(axis=1).round(2))
    assert run.warnings == [] and run.assessment.fbar_ages == (3, 4)
    assert said(run.notes, "ages 3–4, as in the assessment") and said(run.notes, "Largest gaps", "SSB 0.0")


@pytest.mark.parametrize("shares", [(0.4167, 0.4167), (0.2, 0.6)])
def test_the_time_of_spawning_is_found_from_the_assessments_ssb(shares):
    run = checked(ssb=ssb_in(TABLES, *shares))
    assert (run.assessment.f_before_spawning, run.assessment.m_before_spawning) == pytest.approx(
        shares, abs=1e-3
    )
    assert run.warnings == [
        said(run.warnings, f"--f-before-spawning {shares[0]} --m-before-spawning {shares[1]}")
    ]


def test_a_stated_time_of_spawning_wins_but_its_gap_is_explained():
    run = checked({"f_before_spawning": 0}, ssb=ssb_in(TABLES, 0.5, 0.5))
    assert list(run.assessment.ssb) == pytest.approx(list(SSB)) and said(
        run.warnings, "Try --f-before-spawning 0.5"
    )


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"ssb": SSB / 1000}, "series-in-other-unit"),
        ({"ssb": SSB / 2, "options": {"m_before_spawning": 0}}, "females-only"),
        ({"ssb": 1.2 * SSB, "catch_weight": 1.2 * TABLES["wstock"]}, "catch-weights-in-ssb"),
        ({"ssb": SSB.where(SSB.index != 2003, 900)}, "gap-in-few-years"),
        ({"ssb": SSB + 0.3 * (TABLES["natage"] * TABLES["wstock"])[6]}, "other-biology"),
        ({"ssb": SSB * np.linspace(1.05, 1.3, 40)}, "other-biology"),
        (
            {"fbar": (F * TABLES["natage"])[[2, 3, 4]].sum(axis=1) / TABLES["natage"][[2, 3, 4]].sum(axis=1)},
            "weighted-fbar",
        ),
        ({"fbar": F[5], "stated": AssessmentMetadata(fbar_ages=(2, 3))}, "other-fbar-ages"),
        ({"landings": 0.8 * CATCH}, "unreported-catch"),
        ({"catch": CATCH.where(CATCH.index < 2020, CATCH / 10)}, "last-catch-differs"),
    ],
)
def test_a_gap_is_named_with_its_likely_cause(given, cause):
    warning, _largest_gaps = gap_diagnostics(checked(**given).assessment)
    assert cause in codes([warning])


def test_a_programs_file_that_disagrees_with_itself_is_refused():
    program = AssessmentMetadata(program="Some model")
    assert said(checked(stated=program, ssb=1.005 * SSB).warnings, "by up to 0.5%")
    with pytest.raises(InputError, match="disagrees with itself"):
        checked(stated=program, ssb=1.03 * SSB)
    explained = replace(program, known_gaps={"ssb": "These are medians."})
    assert said(checked(stated=explained, ssb=1.03 * SSB).warnings, "These are medians.")


def test_a_younger_plus_group_keeps_numbers_biomass_spawners_catch_and_survivors():
    whole = varying_assessment(f_before_spawning=0, m_before_spawning=0, landed=[0.1, 0.5, 0.7, 0.9, 1])
    merged = reshaping.with_plus_group(whole, 5)

    def totals(each):
        survivors = (each.numbers * np.exp(-each.total_mortality)).sum(axis=1)
        series = (
            each.numbers.sum(axis=1),
            each.biomass(),
            each.ssb,
            each.catch,
            each.catch_part(each.landed),
            survivors,
        )
        return [list(values.loc[:2011]) for values in series]

    assert merged.ages == [3, 4, 5]
    np.testing.assert_allclose(totals(merged), totals(whole))


def test_the_assessments_covariance_follows_its_ages_and_belongs_to_its_last_year():
    whole = varying_assessment(stated=AssessmentMetadata(start_covariance=np.diag([0.5, 0.4, 0.3, 0.2, 0.1])))
    shares = whole.numbers.iloc[-1].loc[6:] / whole.numbers.iloc[-1].loc[6:].sum()
    merged = reshaping.with_plus_group(reshaping.from_age(whole, 5), 6)
    np.testing.assert_allclose(merged.stated.start_covariance, np.diag([0.3, shares**2 @ [0.2, 0.1]]))
    assert reshaping.until(whole, 2008).stated.start_covariance is None


def test_a_last_year_and_a_first_age_trim_the_assessment_and_say_what_is_lost():
    run = checked({"last_year": 2015, "first_age": 3})
    assert (run.assessment.years[-1], run.assessment.fbar.index[-1], run.assessment.ages[0]) == (
        2016,
        2015,
        3,
    )
    assert said(run.warnings, "under age 3", "recent catch") and said(
        run.warnings, "under age 3", "recent SSB"
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"last_year": 2030}, "from 1983 to 2020"),
        ({"first_age": 6}, "from 1 to 5"),
        ({"plus_group": 9}, "from 2 to 6"),
    ],
)
def test_ages_and_years_that_the_assessment_lacks_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        checked(options)
