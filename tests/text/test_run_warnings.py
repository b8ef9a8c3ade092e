"""Warnings about TACs that could not be caught or set."""

import pytest

from mse_core import Cmp
from mse_core.study.evaluation import Shortfalls
from mse_core.text.run_warnings import RARE_SHORTFALL, run_warnings
from tests.support.diagnostics import codes
from tests.support.small_stock import small_case
from tests.support.statistics import scope_of


def test_a_cmp_gets_one_warning_for_all_its_oms_and_the_worst_comes_first():
    cmps = [Cmp(preset="steady", name=str(catch), settings={"catch": catch}) for catch in (100, 1300, 9000)]
    warnings = run_warnings(scope_of(small_case(), oms=["base", "poor"], cmps=cmps).evaluation)
    assert codes(warnings) == ["catch-shortfall"] * 2
    assert [warning.values["rule"] for warning in warnings] == ["9000", "1300"]
    assert warnings[0].values["share"] == 1


@pytest.mark.parametrize(
    ("shortfalls", "code", "words"),
    [
        (Shortfalls(0.009, 0.001, 0, 0), RARE_SHORTFALL, "could not be caught: Steady."),
        (Shortfalls(0.01, 0.001, 0, 0), "catch-shortfall", "in 1.0% of futures"),
        (Shortfalls(0, 0, 1, 0.2), "no-usable-data", "in 1 year,"),
        (Shortfalls(0, 0, 3, 0.6), "no-usable-data", "in 3 years,"),
        (Shortfalls(0, 0, 0, 0.012), "rule-fit-failed", "up to 1.2% of its decisions"),
    ],
)
def test_each_kind_of_shortfall_has_one_warning(monkeypatch, shortfalls, code, words):
    evaluation = scope_of(small_case()).evaluation
    monkeypatch.setattr(evaluation, "shortfalls", lambda om, procedure: shortfalls)
    (warning,) = run_warnings(evaluation)
    assert warning.code == code
    assert words in str(warning)
