"""Every kind of summary works everywhere, from its one declaration."""

import gzip
import io

import numpy as np
import pytest

from mse_core import InputError, Study, run_study
from mse_core.figures import tradeoffs
from mse_core.figures.om_selection import OmSelection
from mse_core.figures.scorecard import scorecard
from mse_core.formats.r.reader import read_r
from mse_core.model.statistic import Statistic
from mse_core.reports.slick import write_slick
from mse_core.study.plan import Plan
from mse_core.summaries import estimators
from mse_core.summaries.kinds import SUMMARIES
from mse_core.summaries.samples import PooledSample
from tests.support.diagnostics import codes
from tests.support.small_stock import small_case


def case_with(summary, limit):
    threshold = {"below": 4000} if SUMMARIES[summary].is_of_events else {}
    statistic = {"id": "new", "label": "New", "variable": "ssb", "over_years": "each", "summary": summary}
    statistic |= {"better": "lower", "criterion": {"limit": limit}, **threshold}
    return small_case(statistics=[*small_case().statistics, statistic])


@pytest.mark.parametrize("summary", SUMMARIES)
def test_a_summary_has_a_unit_a_formula_a_table_a_chart_and_an_export(summary):
    is_of_events = SUMMARIES[summary].is_of_events
    results = run_study(case_with(summary, 0.5 if is_of_events else 4000), Study(replicates=20))
    scope = OmSelection(results.evaluation, {"base": 1})
    value = results.performance().set_index("statistic").value["new"]
    statistic = scope.plan.statistic("new")

    label, _needs, cell = scorecard(scope).rows[-1]
    assert label.text.rstrip("†‡") == ("New" if is_of_events else "New (t)")
    assert "SSB(y)" in label.hint
    assert cell.text.endswith(scope.plan.captions.value(statistic, value))

    (marker,) = tradeoffs.tradeoff_chart(scope, statistic, scope.plan.statistic("catch")).figure["data"]
    assert marker["x"] == pytest.approx([value], rel=1e-4)

    write_slick(results, buffer := io.BytesIO())
    quilt = read_r(gzip.decompress(buffer.getvalue()), "results.slick").value.slot("Quilt")
    assert quilt.slot("Value").array()[0, 0, quilt.slot("Code").texts().index("new")] == value


@pytest.mark.parametrize("summary", SUMMARIES)
def test_a_limit_that_is_out_of_range_or_in_the_wrong_unit_is_found(summary):
    kind = SUMMARIES[summary]
    limit = 4e6 if kind.maximum or kind.result == "amount" else -1
    expected = "implausible-threshold" if kind.result == "amount" else "limit-out-of-range"
    assert codes(Plan(case_with(summary, limit), Study()).problems) == [expected]


@pytest.mark.parametrize(
    "definition",
    [{"summary": "p99"}, {"summary": "probability"}, {"below": 1}, {"summary": "spell", "below": 1}],
)
def test_a_statistic_must_fit_its_summary(definition):
    with pytest.raises(InputError):
        Statistic(id="s", label="", variable="ssb", **definition)


def test_any_quantile_has_woodruffs_error():
    # For the values 0 to 99, quantile p is 99 p. The share below the 10th percentile has an error of 0.03.
    pooled = PooledSample([np.arange(100.0)[None]], [1])
    outcome = estimators.quantile(0.1)(pooled, estimators.SummaryOptions(80, 0, False))
    assert (outcome.value, outcome.mc_error, *outcome.plausible) == pytest.approx((9.9, 2.97, 3.96, 15.84))
    assert outcome.lower is None
