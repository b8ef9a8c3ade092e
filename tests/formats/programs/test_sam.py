"""A made-up fit of SAM."""

import numpy as np
import pytest

from tests.support.diagnostics import codes
from tests.support.programs import completed, read_runs, workspace
from tests.support.r_files import SSB, TRUTH, assert_true_stock, sam_fit


def test_the_reader_keeps_f_by_fleet_and_the_units_of_the_file():
    (data,) = read_runs(workspace(fit=sam_fit(TRUTH)), numbers_unit="millions")
    np.testing.assert_allclose(data.fleets["Trawl"].fishing_mortality, 0.75 * TRUTH["harvest"])
    np.testing.assert_allclose(data.fleets["Longline"].fishing_mortality, 0.25 * TRUTH["harvest"])
    np.testing.assert_allclose(data.tables["numbers"].values, TRUTH["stock.n"])
    np.testing.assert_allclose(data.metadata.series["ssb"].values, SSB)


def test_two_fleets_are_added_together():
    assessment, surveys, diagnostics = completed(workspace(fit=sam_fit(TRUTH)))
    assert_true_stock(assessment)
    np.testing.assert_allclose(assessment.fleets["Trawl"], 0.75)
    np.testing.assert_allclose(assessment.landed, 0.75 * 0.8 + 0.25)
    np.testing.assert_allclose(np.diag(assessment.stated.start_covariance), 0.09, rtol=1e-3)
    np.testing.assert_allclose(surveys[0].values, TRUTH["stock.n"][:, :2] / 100)
    assert assessment.stated.process_sd == pytest.approx(0.1)
    assert not codes(diagnostics, "warning")


def test_the_share_of_f_before_spawning_is_weighted_by_each_fleets_f():
    ones = np.ones_like(TRUTH["m"])
    fit = sam_fit(TRUTH, data={"propF": np.dstack([0.2 * ones, 0.6 * ones])})
    np.testing.assert_allclose(
        completed(workspace(fit=fit)).assessment.f_before_spawning, 0.75 * 0.2 + 0.25 * 0.6
    )


def test_modelled_weights_and_the_fits_own_curve_are_used():
    fit = sam_fit(
        TRUTH, recruitment_model=2, logSW=np.log(2 * TRUTH["stock.wt"]), rec_pars=np.log([2.0, 2e-4])
    )
    assessment = completed(workspace(fit=fit)).assessment
    np.testing.assert_allclose(assessment.ssb, 2 * SSB)
    assert assessment.stated.recruitment.curve.asymptote == pytest.approx(10_000)


def test_a_curve_that_misses_the_recruits_is_not_used():
    run = completed(workspace(fit=sam_fit(TRUTH, recruitment_model=2, rec_pars=np.log([200.0, 2e-4]))))
    assert run.assessment.stated.recruitment is None
    assert codes(run.diagnostics, "warning") == ["curve-not-used"]


WEIGHT = TRUTH["stock.wt"][-1]


@pytest.mark.parametrize(
    ("code", "timing", "selectivity"),
    [
        (0, 0, TRUTH["mat"][-1]),
        (2, 0.5, TRUTH["harvest"][-1]),
        (5, 0.3, WEIGHT / WEIGHT),
        (6, 0.3, 1 / WEIGHT),
    ],
    ids=["SSB", "fished biomass", "biomass", "numbers"],
)
def test_a_total_index_gets_the_selectivity_of_what_it_measures(code, timing, selectivity):
    fit = sam_fit(
        TRUTH,
        data={"fleetTypes": (0, 0, 3), "sampleTimes": (0, 0, 0.3)},
        conf={"keyBiomassTreat": (-1, -1, code)},
    )
    (survey,) = completed(workspace(fit=fit)).surveys
    assert survey.timing == timing
    np.testing.assert_allclose(survey.selectivity, selectivity / selectivity.max())
