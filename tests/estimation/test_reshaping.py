import numpy as np

from mse_core.estimation import reshaping
from mse_core.estimation.assessment_metadata import AssessmentMetadata
from tests.support.small_stock import varying_assessment


def test_a_younger_plus_group_keeps_numbers_biomass_spawners_catch_and_survivors():
    whole = varying_assessment(f_before_spawning=0, m_before_spawning=0, landed=[0.1, 0.5, 0.7, 0.9, 1])
    merged = reshaping.with_plus_group(whole, 5)

    def totals(assessment):
        survivors = (assessment.numbers * np.exp(-assessment.total_mortality)).sum(axis=1)
        series = (
            assessment.numbers.sum(axis=1),
            assessment.biomass(),
            assessment.ssb,
            assessment.catch,
            assessment.catch_part(assessment.landed),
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
