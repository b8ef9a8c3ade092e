"""An assessment is compared with the series that it reports."""

from dataclasses import replace

import numpy as np
import pytest

from mse_core import Assessment
from mse_core.checks.source_check import gap_diagnostics
from mse_core.estimation.assessment_metadata import AssessmentMetadata, ReportedSeries
from mse_core.estimation.stock_data import REQUIRED
from tests.support.assessment_files import prepared, stock_data_from, warning_codes
from tests.support.diagnostics import codes, find, refused
from tests.support.made_up_stock import catch_in, simulated, ssb_in

TABLES = simulated(f=0.4 + 0.3 * np.sin(np.arange(40) / 3), selectivity=[0.1, 0.4, 0.9, 1, 0.8, 0.7])
SSB = ssb_in(TABLES)
CATCH = catch_in(TABLES)
F = TABLES["fatage"]


def reporting(stated=None, catch_weight=None, **series):
    own = {name: ReportedSeries("summary.csv", values) for name, values in series.items()}
    return Assessment(
        TABLES["natage"],
        F,
        weight=TABLES["wstock"],
        catch_weight=catch_weight,
        maturity=TABLES["maturity"],
        natural_mortality=TABLES["natmort"],
        stated=replace(stated or AssessmentMetadata(), series=own),
    )


def checked(options=None, **given):
    assessment = reporting(**given)
    data = stock_data_from(
        **{kind: getattr(assessment, kind) for kind in REQUIRED}, catch_weight=assessment.catch_weight
    )
    return prepared(replace(data, metadata=assessment.stated, numbers_unit="thousands"), **options or {})


def test_series_that_agree_give_no_warning_even_when_rounded():
    run = checked(ssb=SSB.round(), catch=CATCH.round(), fbar=F[[3, 4]].mean(axis=1).round(2))
    assert warning_codes(run) == []
    assert run.assessment.fbar_ages == (3, 4)
    assert [comparison.name for comparison in run.comparisons] == ["ssb", "fbar", "catch"]


@pytest.mark.parametrize("shares", [(0.4167, 0.4167), (0.2, 0.6)])
def test_the_time_of_spawning_is_found_from_the_reported_ssb(shares):
    run = checked(ssb=ssb_in(TABLES, *shares))
    assert (run.assessment.f_before_spawning, run.assessment.m_before_spawning) == pytest.approx(
        shares, abs=1e-3
    )
    assert warning_codes(run) == ["spawning-time-inferred"]


def test_a_given_time_of_spawning_is_kept_and_its_gap_is_explained():
    run = checked({"f_before_spawning": 0}, ssb=ssb_in(TABLES, 0.5, 0.5))
    assert list(run.assessment.ssb) == pytest.approx(list(SSB))
    assert any("--f-before-spawning 0.5" in str(item) for item in run.diagnostics)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"ssb": SSB / 1000}, "series-in-other-unit"),
        ({"ssb": SSB / 2}, "females-only"),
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
    warning, _largest_gaps = gap_diagnostics(reporting(**given))
    assert cause in codes([warning])


def test_a_programs_file_that_disagrees_with_itself_is_refused():
    program = AssessmentMetadata(program="Some model")
    assert warning_codes(checked(stated=program, ssb=1.005 * SSB)) == ["series-differs"]
    with refused("ssb-not-reproduced"):
        checked(stated=program, ssb=1.03 * SSB)
    explained = checked(stated=replace(program, known_gaps={"ssb": "These are medians."}), ssb=1.03 * SSB)
    assert "These are medians." in str(find(explained.diagnostics, "series-differs"))
