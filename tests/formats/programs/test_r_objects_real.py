"""Other people's FLR, SAM, WHAM and ASAP files, against what base R reads in them."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from mse_core.formats.input_files import gather
from tests.support.diagnostics import codes, refused
from tests.support.programs import completed, read_runs

pytestmark = pytest.mark.slow

TEN = ("codCS", "codEB", "codIS", "codNS", "codWB", "saiFO", "saiIC", "solKA", "codWS", "saiNS")
ONE_EACH = (
    *("flstock-ple4", "flstock-ple4sex", "flstock-workspace", "sam-mackerel", "sam-nscod", "sam-nss-herring"),
    *("wham-old-layout", "wham-new-layout", "asap-celtic-herring"),
)
SOURCES = [*((folder, ()) for folder in ONE_EACH), *(("flstock-ices-ten", (name,)) for name in TEN)]


@cache
def read(shared, folder, names=()):
    path = shared / "stocks/programs" / folder
    run = completed(gather([path]), object=names)
    expected = pd.read_csv(path / "expected.csv", index_col="year").rename(columns={"f_report": "fbar"})
    return run, expected[expected["object"].isin(names)] if names else expected


@pytest.mark.parametrize(("folder", "names"), SOURCES)
def test_the_series_are_the_files_own(shared, folder, names):
    run, expected = read(shared, folder, names)
    assessment = run.assessment
    unit = 1000 if names == ("saiIC",) else 1  # its numbers are in millions
    # Zero weights in the last years are filled in, with a warning.
    filled = "weights-filled" in codes(run.diagnostics, "warning")
    exact = expected.index[:-6] if filled else expected.index
    np.testing.assert_allclose(assessment.ssb[exact], unit * expected.ssb[exact], rtol=2e-6)
    np.testing.assert_allclose(assessment.ssb, unit * expected.ssb, rtol=0.01)
    np.testing.assert_allclose(assessment.fbar, expected.fbar, rtol=2e-6)
    if not assessment.stated.sex:  # the known answer counts both sexes
        np.testing.assert_allclose(assessment.numbers.iloc[:, 0], unit * expected.recruits, rtol=2e-6)
    if "catch" in expected:
        catch = expected.catch[exact].dropna()
        np.testing.assert_allclose(assessment.catch[catch.index], catch, rtol=2e-6)


def test_iterations_give_the_medians(shared):
    run, expected = read(shared, "flstock-iterations")
    stated = run.assessment.stated
    expected = expected.dropna(subset="ssb")
    np.testing.assert_allclose(stated.series["ssb"].values, expected.ssb)
    np.testing.assert_allclose(run.assessment.numbers[0], expected.recruits)
    assert (run.assessment.ssb / expected.ssb - 1).abs().median() < 0.01
    assert "ssb" in stated.known_gaps
    assert stated.levels == {"ssb_lim": 178_200, "fmsy": 0.47}
    assert stated.recruitment.curve.breakpoint == 178_200


@pytest.mark.parametrize("folder", ["sam-mackerel", "sam-nscod", "sam-nss-herring"])
def test_the_covariance_gives_sams_own_error_in_ssb(shared, folder):
    run, expected = read(shared, folder, ())
    shares = run.assessment.ssb_at_age.iloc[-1] / run.assessment.ssb.iloc[-1]
    # The mackerel spawns after some fishing, so the error in F adds a little.
    assert np.sqrt(shares @ run.assessment.stated.start_covariance @ shares) == pytest.approx(
        expected.ssb_log_sd.iloc[-1], rel=0.1 if folder == "sam-mackerel" else 1e-3
    )


def test_the_indices_are_the_files_own(shared):
    run, _ = read(shared, "flstock-ple4", ())
    expected = pd.read_csv(shared / "stocks/programs/flstock-ple4/expected_indices.csv", index_col="index")
    assert [survey.name for survey in run.surveys] == list(expected.index)
    np.testing.assert_allclose([survey.values.sum().sum() for survey in run.surveys], expected["sum"])
    np.testing.assert_allclose(
        [survey.timing for survey in run.surveys], (expected.startf + expected.endf) / 2
    )


def test_inputs_alone_are_refused(shared):
    with refused("no-assessment", "stock.n"):
        read_runs(gather([shared / "stocks/programs/flstock-inputs-only"]))
