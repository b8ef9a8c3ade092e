"""Views of several OMs, pooled by weight."""

import numpy as np
import pytest

from mse_core import Study
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from mse_core.study.pooling import box_quantiles, kobe
from tests.study.examples import CASE, POOLED, steady
from tests.support.small_stock import small_case


def test_pooled_views_count_an_om_as_often_as_its_weight():
    evaluation = Evaluation(Plan(CASE, POOLED.replace(cmps=[steady(550)])))
    plan = evaluation.plan
    rule, weights = plan.only_candidate.procedure, {"base": 3, "poor": 1}

    def copies(variable):
        return np.hstack(
            [evaluation.trajectories(om, rule)[variable] for om in ("base", "base", "base", "poor")]
        )

    for years in (6, 4):
        b, f = copies("b_over_bmsy")[:years], copies("f_over_fmsy")[:years]
        found = kobe(evaluation, weights, rule, years)
        quadrants = [(b >= 1) & (f <= 1), (b >= 1) & (f > 1), (b < 1) & (f <= 1), (b < 1) & (f > 1)]
        np.testing.assert_allclose(found.shares, np.mean(quadrants, axis=2))
        assert found.shares.any(axis=1).all()
        for ours, values in ((found.status, b), (found.pressure, f)):
            np.testing.assert_allclose(
                ours, np.quantile(values, (0.1, 0.5, 0.9), axis=1, method="inverted_cdf")
            )

    for name, values in (("ssb", copies("ssb")[-1]), ("catch", np.full(3, 550))):
        quantiles = box_quantiles(evaluation, weights, rule, plan.statistic(name))
        assert quantiles[[25, 50, 75]] == pytest.approx(np.quantile(values, (0.255, 0.505, 0.755)), rel=0.02)


def test_a_spread_follows_a_change_of_its_reference_level():
    relative = CASE.statistics[0].replace(relative_to="quota")
    for quota in (100, 200):
        plan = Plan(small_case(statistics=[relative, CASE.statistics[1]], levels={"quota": quota}), Study())
        values = box_quantiles(Evaluation(plan), {"base": 1}, plan.only_candidate.procedure, relative)
        assert values == pytest.approx(400 / quota)
