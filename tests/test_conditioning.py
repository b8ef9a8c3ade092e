"""Building an OM from an assessment's tables."""

import numpy as np
import pandas as pd
import pytest

from mse_core import Assessment, InputError, build_operating_model
from mse_core.dynamics.recruitment import expected_recruits
from mse_core.estimation.recruitment_fit import fit_all, preferred
from mse_core.formats.assessment import example as stock
from mse_core.model.stock import BevertonHolt, HockeyStick, Ricker


def assessment(**changes):
    return Assessment(**stock.tables() | changes)


def test_the_om_starts_where_the_assessment_ends():
    tables = stock.tables()
    om = build_operating_model(Assessment(**tables), recent_years=3)
    numbers, f = tables["numbers"], tables["fishing_mortality"]
    assert om.stock.numbers == pytest.approx(list(numbers.iloc[-1]))
    assert om.stock.fbar_ages == (3, 5) and len(om.stock.selectivity) == 3
    assert om.stock.selectivity[-1] == pytest.approx(list(f.iloc[-1] / f.iloc[-1][[3, 4, 5]].mean()))
    assert om.history["ssb"][2000] == pytest.approx((numbers.loc[2000] * stock.WEIGHT * stock.MATURITY).sum())


def test_gaps_in_the_last_year_are_filled_from_survivors_and_the_curve():
    tables = stock.tables()
    whole = list(tables["numbers"].iloc[-1])
    tables["numbers"].iloc[-1, [0, 2, -1]] = np.nan
    om = build_operating_model(Assessment(**tables), recruitment={"curve": {"kind": "mean", "recruits": 123}})
    assert om.stock.numbers == pytest.approx([123, *whole[1:]], rel=1e-4)


@pytest.mark.parametrize(
    "curve",
    [
        HockeyStick(recruits=900, breakpoint=400),
        BevertonHolt(asymptote=1000, steepness=0.6),
        Ricker(alpha=2, beta=-0.002),
    ],
)
def test_a_fit_recovers_the_curve_that_made_the_data(curve):
    random = np.random.default_rng(1)
    spawners = random.uniform(20, 2000, 3000)
    expected = expected_recruits(curve, spawners, 2)
    fits = fit_all(spawners, expected * random.lognormal(-0.08, 0.4, 3000), 2)
    fitted = fits[preferred(fits)].recruitment
    assert fitted.curve.kind == curve.kind and fitted.sd == pytest.approx(0.4, rel=0.05)
    np.testing.assert_allclose(expected_recruits(fitted.curve, spawners, 2), expected, rtol=0.08)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"weight": [1, 2]}, "weight has 2 values, but there are 6 ages"),
        ({"maturity": pd.DataFrame(1.0, [1990], range(1, 7))}, "maturity has no value for 1991 at age 1"),
        ({"natural_mortality": -1}, "natural_mortality is negative"),
        ({"fbar_ages": (2, 9)}, "within 1-6"),
        ({"numbers": pd.DataFrame(1.0, [1990, 1992], range(1, 7))}, "years .* consecutive"),
    ],
)
def test_tables_that_do_not_fit_together_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        assessment(**changes)
