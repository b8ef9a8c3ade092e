"""Reference points, against their definitions."""

import numpy as np
import pytest

from mse_core import Study, run_study
from mse_core.dynamics.equilibrium import equilibrium
from mse_core.dynamics.recruitment import (
    unfished_spawners_per_recruit,
)
from mse_core.dynamics.reference_points import (
    f_at_depletion,
    reference_fs,
    reference_levels,
    reference_points,
)
from mse_core.model.survey_data import SurveyData
from tests.dynamics.cohort import CURVES, HALF, cohort, varying_om
from tests.support.diagnostics import refused
from tests.support.small_stock import small_case, small_om


def test_each_reference_f_meets_its_definition():
    def slope(curve, f):
        return (curve(f + 1e-5) - curve(f - 1e-5)) / 2e-5

    def ypr(f):
        return cohort(f)["ypr"]

    def catch(f):
        return ypr(f) * (1000 - HALF / cohort(f)["spr"])

    fs = reference_fs(varying_om(CURVES[2][0]))
    assert slope(ypr, fs["f0.1"]) == pytest.approx(0.1 * slope(ypr, 0), rel=1e-5)
    assert cohort(fs["f40spr"])["spr"] == pytest.approx(0.4 * cohort(0)["spr"])
    assert slope(ypr, fs["fmax"]) == pytest.approx(0, abs=1e-6)
    assert slope(catch, fs["fmsy"]) == pytest.approx(0, abs=0.01)
    assert catch(fs["fmsy"]) > 100
    # Those that lie beyond the largest F are left out, and one just inside it is kept.
    for share, left in ((0.99, set()), (1.006, {"fmsy"})):
        assert set(reference_fs(varying_om(CURVES[2][0], {"max_f": share * fs["fmsy"]}))) == left


def test_a_hockey_sticks_fmsy_is_just_below_the_f_that_reaches_its_breakpoint():
    om = varying_om({"kind": "hockey_stick", "recruits": 1000, "breakpoint": 1000 * cohort(0.2)["spr"]})
    levels = reference_levels(om, SurveyData())
    assert 0.97 * 0.2 < levels["fmsy"] / 0.85 <= 0.2
    assert levels["msy"] == pytest.approx(1000 * cohort(0.2)["ypr"], rel=0.02)
    for faulty in (om.replace(msy_proxy="fmax"), om.with_tac_fleet(max_f=0.1)):
        with refused("no-msy", faulty.msy_proxy):
            reference_levels(faulty, SurveyData())


def test_a_hockey_sticks_msy_is_the_yield_at_its_breakpoint():
    # The yield is 0 above the limit, wherever that falls between the points of the search's grid.
    for limit in np.linspace(0.2, 0.204, 12):
        om = varying_om({"kind": "hockey_stick", "recruits": 0.5, "breakpoint": 0.5 * cohort(limit)["spr"]})
        assert reference_levels(om, SurveyData())["msy"] == pytest.approx(
            0.5 * cohort(limit)["ypr"], rel=0.01
        )


def test_the_reference_levels_and_the_index_at_msy():
    surveys = {
        "a": {"catchability": [1, 1, 1, 1], "timing": 0, "sd": 0, "conversion": 2, "biomass_conversion": 3},
        "b": {"catchability": [2, 1, 0, 0], "timing": 0.5, "sd": 0},
    }
    series = {
        "a": {"name": "A", "sigma": 0.5, "observed": {2019: 4000}},
        "b": {"name": "B", "sigma": 1, "observed": {2019: 500}},
    }
    monitoring = SurveyData(surveys=series, reference_years=(2019, 2019), alpha=0.8)
    om = varying_om(surveys=surveys, msy_proxy="f40spr")
    point = reference_points(om, monitoring)["f40spr"]
    life = cohort(point.f)
    biomass = 1000 * life["biomass"]
    a = 1.5 * biomass
    b = [2, 1] * (biomass * np.exp(-0.5 * life["z"]))[:2]
    index = (4 * a.sum() / 4000 + b.sum() / 500) / 5 / 0.8
    exploitable_share = (4 * a[1:].sum() / a.sum() + b[1] / b.sum()) / 5
    assert point.biomass == pytest.approx(biomass.sum())
    assert reference_levels(om, monitoring) == pytest.approx(
        {
            "bmsy": biomass[1:].sum(),
            "bmsy_limit": 0.3 * biomass[1:].sum(),
            "ssb_msy": 1000 * life["spr"],
            "ssb_lim": 0.3 * 1000 * life["spr"],
            "ssb_unfished": 1000 * unfished_spawners_per_recruit(om.stock),
            "fmsy": 0.85 * point.f,
            "msy": 1000 * life["ypr"],
            "jmsy": index / exploitable_share,
            "jlim": 0.3 * index / exploitable_share,
        }
    )

    juveniles = {"catchability": [1, 0, 0, 0], "timing": 0, "sd": 0}
    assert "jmsy" not in reference_levels(om.replace(surveys={"a": juveniles, "b": juveniles}), monitoring)
    collapsed = varying_om({"kind": "hockey_stick", "recruits": 1, "breakpoint": 1e6}, surveys=surveys)
    assert reference_points(collapsed, monitoring)["f40spr"].combined_index is None


def test_a_stated_fmsy_is_a_mean_f_and_sets_the_other_levels():
    om = small_om(msy_proxy="stated", stated_fmsy=0.17)
    levels = reference_levels(om, SurveyData())
    steady = equilibrium(om, 0.17 / 0.85)
    assert [levels[name] for name in ("fmsy", "msy", "ssb_msy")] == pytest.approx(
        [0.17, steady.catch[0], steady.ssb[0]]
    )
    assert equilibrium(om, f_at_depletion(om, 0.35, "ssb")).ssb[0] == pytest.approx(
        0.35 * levels["ssb_unfished"]
    )


@pytest.mark.parametrize(
    ("status", "level"), [("ssb", "ssb"), ("exploitable_biomass", "exploitable_biomass")]
)
def test_b_over_bmsy_follows_the_cases_status(status, level):
    results = run_study(small_case(status=status), Study())
    medians = results.envelopes().set_index(["variable", "year"]).p50
    at_msy = results.reference_points().set_index("proxy").loc["f40spr", level]
    assert list(medians["b_over_bmsy"]) == pytest.approx(list(medians[status] / at_msy), rel=1e-5)
