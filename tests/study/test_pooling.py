"""Percentiles over several OMs."""

import numpy as np
import pytest

from mse_core import Study, run_study
from mse_core.model.statistic import Statistic
from mse_core.performance.trajectories import PERCENTILES
from mse_core.study.pooling import envelope, kobe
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
