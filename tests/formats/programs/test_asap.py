"""A made-up run of ASAP."""

import numpy as np
import pytest

from tests.support.diagnostics import refused
from tests.support.programs import completed, read_runs
from tests.support.r_files import CATCH, TRUTH, asap_rdat, assert_true_stock

RDAT = asap_rdat(TRUTH)


def test_a_run_with_discards_is_read():
    assessment, (survey,), _ = completed({"run.rdat": RDAT})
    assert_true_stock(assessment)
    np.testing.assert_allclose(assessment.landed, 0.9)
    np.testing.assert_allclose(assessment.stated.series["catch"].values, CATCH)
    assert assessment.stated.reference_points == {"f40spr": 0.2}
    assert survey.timing == 0.25
    np.testing.assert_allclose(survey.selectivity, TRUTH["stock.wt"][0, 0] / TRUTH["stock.wt"][0])


def test_lines_may_end_with_a_carriage_return():
    assert_true_stock(completed({"run.rdat": RDAT.replace(b"\n", b"\r")}).assessment)


@pytest.mark.parametrize("names", [["low", "high"], ["low/run", "high/run"]])
def test_each_run_is_named_after_its_file(names):
    assert [run.name for run in read_runs({f"{name}.rdat": RDAT for name in names})] == names


@pytest.mark.parametrize(
    ("ending", "code"),
    [
        ('x = system("ls")))', "unexpected-r-code"),
        ("x = c(1, 2", "incomplete-file"),
        ("list(" * 5000, "too-large"),
    ],
    ids=["code", "short", "deep"],
)
def test_an_rdat_is_only_parsed(ending, code):
    with refused(code, "run.rdat"):
        read_runs({"run.rdat": f'structure(list(program = "ASAP3",\n{ending}'.encode()})
