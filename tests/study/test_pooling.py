"""Percentiles over several OMs."""

import numpy as np
import pytest

from mse_core import Study, run_study
from mse_core.model.statistic import Statistic
from mse_core.performance.trajectories import PERCENTILES
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from mse_core.study.pooling import box_quantiles, envelope, kobe
from tests.study.examples import CASE, POOLED, steady
from tests.support.small_stock import small_case
from tests.support.statistics import scope_of

STUDY = Study(oms=["base", "senM"], roles={"senM": "reference"}, weights={"base": 3}, replicates=400)


def test_the_reference_set_is_pooled_by_weight(halibut):
    results = run_study(halibut, STUDY)
    ends = [results.trajectory(om, "combined", "b_over_bmsy")[-1] for om in ("base", "base", "base", "senM")]
    pooled = results.pooled_performance().set_index("statistic")
    assert pooled.value["p_b_end_below_bmsy"] == pytest.approx((np.array(ends) < 1).mean())
    assert list(pooled.loc["b_end_over_bmsy", ["lower", "value", "upper"]]) == pytest.approx(
        np.percentile(ends, (10, 50, 90)), rel=0.005
    )

    evaluation = results.evaluation
    procedure = evaluation.plan.only_candidate.procedure
    shares = kobe(evaluation, evaluation.plan.reference_weights, procedure, 24).shares
    np.testing.assert_allclose(shares.sum(axis=0), 1)
    assert shares[2:, -1].sum() == pytest.approx(pooled.value["p_b_end_below_bmsy"])


@pytest.mark.parametrize("weights", [{"base": 1}, {"base": 1, "rich": 1}, {"base": 3, "rich": 1}])
def test_envelopes_kobe_plots_and_statistics_give_the_same_percentiles(weights):
    evaluation = scope_of(small_case(), oms=["base", "rich"], replicates=10).evaluation
    procedure = evaluation.plan.only_candidate.procedure
    status = Statistic(id="s", label="", variable="b_over_bmsy", years=("end", "end"))
    outcome = evaluation.scores(weights, procedure, [status])["s"].outcome
    expected = pytest.approx([outcome.lower, outcome.value, outcome.upper], rel=1e-9)
    columns = [PERCENTILES.index(percentile) for percentile in (10, 50, 90)]
    assert envelope(evaluation, weights, procedure, "b_over_bmsy")[-1, columns] == expected
    assert kobe(evaluation, weights, procedure, 6).status[:, -1] == expected


def test_a_box_plot_follows_a_change_of_its_reference_point():
    relative = CASE.statistics[0].replace(relative_to="quota")
    for quota in (100, 200):
        plan = Plan(small_case(statistics=[relative, CASE.statistics[1]], levels={"quota": quota}), Study())
        values = box_quantiles(Evaluation(plan), {"base": 1}, plan.only_candidate.procedure, relative)
        assert values == pytest.approx(400 / quota)


def test_pooled_views_count_an_om_as_often_as_its_weight():
    evaluation = Evaluation(Plan(CASE, POOLED.replace(cmps=[steady(550)])))
    plan = evaluation.plan
    rule = plan.only_candidate.procedure
    weights = {"base": 3, "poor": 1}

    def copies(variable):
        return np.hstack(
            [evaluation.trajectories(om, rule)[variable] for om in ("base", "base", "base", "poor")]
        )

    def assert_within_one_replicate(quantiles, values, probabilities):
        shares_below = [(values <= quantile).mean() for quantile in quantiles]
        assert shares_below == pytest.approx(probabilities, abs=0.75 / plan.replicates + 1e-9)

    for years in (6, 4):
        b = copies("b_over_bmsy")[:years]
        f = copies("f_over_fmsy")[:years]
        summary = kobe(evaluation, weights, rule, years)
        quadrants = [(b >= 1) & (f <= 1), (b >= 1) & (f > 1), (b < 1) & (f <= 1), (b < 1) & (f > 1)]
        np.testing.assert_allclose(summary.shares, np.mean(quadrants, axis=2))
        assert summary.shares.any(axis=1).all()
        assert_within_one_replicate(summary.status[:, -1], b[-1], (0.1, 0.5, 0.9))
        assert_within_one_replicate(summary.pressure[:, -1], f[-1], (0.1, 0.5, 0.9))

    box = box_quantiles(evaluation, weights, rule, plan.statistic("ssb"))
    assert_within_one_replicate(box, copies("ssb")[-1], (0.1, 0.25, 0.5, 0.75, 0.9))
