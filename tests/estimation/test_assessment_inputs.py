import numpy as np
import pytest

from mse_core import Assessment
from tests.support.assessment_files import MATURITY, SSB, WEIGHT, F, M, N, assert_close, replaced
from tests.support.diagnostics import refused

GIVEN = {"numbers": N, "fishing_mortality": F, "weight": WEIGHT, "maturity": MATURITY, "natural_mortality": M}


def test_it_keeps_its_own_copies():
    numbers = N.copy()
    weight = WEIGHT.iloc[0].to_numpy(copy=True)
    assessment = Assessment(**GIVEN | {"numbers": numbers, "weight": weight})
    numbers.iloc[:, :] = 0
    weight[:] = 0
    assessment.catch_weight.iloc[:, :] = 0
    copy = assessment.replace()
    copy.numbers.iloc[:, :] = 0
    assert_close(assessment.ssb, SSB)


def test_its_repr_gives_the_years_and_ages():
    assert repr(Assessment(**GIVEN)) == "<Assessment: 1990–2020, ages 1–6+>"


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"numbers": N.to_numpy()}, "bad-labels"),
        ({"numbers": N.drop(2000)}, "bad-labels"),
        ({"weight": WEIGHT.rename(index={1991: 1990})}, "bad-labels"),
        ({"weight": [1, 2]}, "wrong-length"),
        ({"weight": replaced(WEIGHT, 2000, 3, "x")}, "not-a-number"),
        ({"weight": replaced(WEIGHT, 2000, 3, None)}, "missing-values"),
        ({"natural_mortality": np.inf}, "out-of-range"),
        ({"f_before_spawning": 2}, "out-of-range"),
        ({"fecundity": 1}, "maturity-or-fecundity"),
        ({"fbar_ages": (4, 2)}, "fbar-ages"),
        ({"fishing_mortality": 0 * F}, "never-fished"),
    ],
)
def test_bad_inputs_are_refused(changes, code):
    with refused(code):
        Assessment(**GIVEN | changes)
