"""A made-up FLStock, from its file to its complete tables."""

import numpy as np
import pytest

from mse_core.conditioning.future_stock import stock_from
from mse_core.dynamics.recruitment import expected_recruits, unfished_spawners_per_recruit
from mse_core.formats.r.values import s4
from tests.support.diagnostics import codes, find, refused
from tests.support.programs import completed, read_runs, workspace
from tests.support.r_files import (
    CATCH,
    SLOTS,
    SSB,
    TRUTH,
    assert_true_stock,
    flindex,
    flpar,
    flquant,
    flstock,
    made_up_stock,
    named,
    write_rds,
)

STOCK = flstock(SLOTS)


def run_of(value, **options):
    return completed(workspace(it=value), **options)


def changed(slot, where, value):
    values = SLOTS[slot].copy()
    values[where] = value
    return {slot: values}


def test_a_stock_is_read_with_no_warning():
    run = run_of(STOCK)
    assert_true_stock(run.assessment)
    assert not codes(run.diagnostics, "warning")


def test_the_reader_leaves_units_and_gaps_as_the_file_has_them():
    (data,) = read_runs(
        workspace(it=flstock(SLOTS | changed("stock.wt", np.s_[4, -2], np.nan), {"stock.n": "10^6"}))
    )
    np.testing.assert_allclose(data.tables["numbers"].values, TRUTH["stock.n"])
    assert data.numbers_unit == "millions"
    assert np.isnan(data.tables["weight"].values.loc[2019, 5])


def test_indices_come_from_a_second_file():
    biomass = s4(
        "FLIndexBiomass",
        "FLCore",
        {"index": flquant(SLOTS["catch"]), "range": named(min=2, max=4, startf=0.5, endf=0.7)},
    )
    indices = s4("FLIndices", "FLCore", {}, {"Spring": flindex(SLOTS), "Acoustic": biomass})
    spring, acoustic = completed({"a.rds": write_rds(STOCK), "b.rds": write_rds(indices)}).surveys
    assert (spring.timing, list(spring.values), acoustic.timing) == (0.25, [1, 2, 3, 4, 5, 6], 0.6)
    assert acoustic.selectivity.tolist() == [0, 1, 1, 1, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("slots", "selectivity"),
    [
        ({"name": "SSB index"}, TRUTH["mat"][-1]),
        ({"sel.pattern": flquant(SLOTS["mat"] ** 2 / 2)}, TRUTH["mat"][-1] ** 2),
    ],
)
def test_an_index_of_biomass_takes_its_selectivity_from_its_pattern_or_its_name(slots, selectivity):
    index = s4("FLIndexBiomass", "FLCore", {"index": flquant(SLOTS["catch"]), **slots})
    (survey,) = completed(workspace(it=STOCK, index=index)).surveys
    np.testing.assert_allclose(survey.selectivity, selectivity)


def test_an_index_of_biomass_at_age_becomes_numbers():
    index = s4(
        "FLIndex", "FLCore", {"index": flquant(SLOTS["stock.n"] * SLOTS["stock.wt"]), "type": "biomass"}
    )
    (survey,) = completed(workspace(it=STOCK, index=index)).surveys
    np.testing.assert_allclose(survey.values, TRUTH["stock.n"])


@pytest.mark.parametrize(
    ("value", "code"),
    [
        (flstock(SLOTS | changed("stock.n", ..., np.nan)), "no-assessment"),
        (flstock(SLOTS, {"harvest": "hr"}), "harvest-rates"),
        (
            flstock(SLOTS | {"harvest": SLOTS["catch.n"] / SLOTS["stock.n"]}, {"harvest": "NA"}),
            "harvest-rates",
        ),
        (flstock({name: values.repeat(4, 3) for name, values in SLOTS.items()}), "several-seasons"),
        (flstock({name: values.repeat(2, 4) for name, values in SLOTS.items()}), "areas-as-fleets"),
        (flstock(SLOTS | changed("stock.n", np.s_[-1, -6:], np.nan)), "missing-values"),
        (flstock(SLOTS | changed("mat", 2, 50)), "out-of-range"),
        (flstock(SLOTS | changed("m", 3, np.nan)), "missing-values"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_used_is_refused(value, code):
    with refused(code, "x.RData, it"):
        run_of(value)


def test_years_without_estimates_are_left_out_with_a_warning():
    gaps = changed("harvest", np.s_[:, :2], np.nan) | changed("stock.n", np.s_[:, -3:], np.nan)
    run = run_of(flstock(SLOTS | gaps))
    np.testing.assert_allclose(run.assessment.ssb, SSB[2:-3])
    assert codes(run.diagnostics, "warning") == ["early-years-left-out"]
    assert "late-years-left-out" in codes(run.diagnostics, "note")


def test_a_last_f_of_zero_is_a_closure_only_with_a_catch():
    closed = SLOTS | changed("harvest", np.s_[:, -1], 0)
    for catch, last in ((0, 2020), (np.nan, 2019)):
        assessment = run_of(flstock(closed | changed("catch.n", np.s_[:, -1], catch))).assessment
        assert (assessment.fbar.index[-1], assessment.years[-1]) == (last, 2020)


def test_zero_weights_are_filled_only_in_the_years_that_the_projection_uses():
    run = run_of(
        flstock(SLOTS | changed("stock.wt", np.s_[4, [3, -2]], 0) | changed("catch.wt", np.s_[0, 5], np.nan))
    )
    weight = run.assessment.weight[5]
    assert (weight[1994], weight[2019]) == (0, weight[2018])
    assert "ssb" in run.assessment.stated.known_gaps
    assert "2019 at age 5" in str(find(run.diagnostics, "weights-filled"))
    np.testing.assert_allclose(run.assessment.catch, CATCH)


def test_units_are_the_users_or_else_the_files():
    grams = {name: 1000 * SLOTS[name] for name in ("stock.wt", "catch.wt")}
    stock = flstock(SLOTS | grams, {"stock.n": "10^6", "stock.wt": "g", "catch.wt": "g"})
    np.testing.assert_allclose(run_of(stock).assessment.ssb, 1000 * SSB)
    assert_true_stock(run_of(stock, numbers_unit="thousands").assessment)
    assert_true_stock(run_of(flstock(SLOTS | {"catch.wt": grams["catch.wt"]}, {"catch.wt": "g"})).assessment)


def test_an_impossible_unit_is_replaced_unless_the_user_confirms_it():
    light = flstock(SLOTS | {"stock.wt": SLOTS["stock.wt"] / 5}, {"stock.wt": "g"})
    run = run_of(light)
    np.testing.assert_allclose(run.assessment.ssb, SSB / 5)
    assert "impossible-unit" in codes(run.diagnostics)
    confirmed = run_of(light, weight_unit="g")
    np.testing.assert_allclose(confirmed.assessment.ssb, SSB / 5000)
    assert "impossible-unit" not in codes(confirmed.diagnostics)


def test_landings_are_a_share_of_the_weight():
    halves = {
        "landings.n": SLOTS["catch.n"] / 2,
        "discards.n": SLOTS["catch.n"] / 2,
        "discards.wt": SLOTS["catch.wt"] / 3,
    }
    np.testing.assert_allclose(run_of(flstock(SLOTS | halves)).assessment.landed, 0.75)


def test_iterations_give_medians_and_the_covariance_of_the_last_year():
    slots = made_up_stock(iterations=50)
    slots["stock.n"][..., 7] = np.nan
    valid = np.delete(slots["stock.n"][:, :, 0, 0, 0], 7, axis=-1)
    for options, at in (({}, -1), ({"last_year": 2010}, -10)):
        run = run_of(flstock(slots), **options)
        np.testing.assert_allclose(run.assessment.numbers.iloc[-1], np.median(valid[:, at], axis=-1))
        np.testing.assert_allclose(
            run.assessment.stated.start_covariance, np.cov(np.log(valid[:, at])), rtol=2e-4
        )
        assert find(run.diagnostics, "failed-iterations").values == {"failed": 1, "count": 50}


def test_the_females_are_modelled_and_the_males_catch_is_kept():
    males = made_up_stock(natural=0.4) | changed("mat", ..., 0)
    both = {name: np.concatenate([males[name], SLOTS[name]], axis=2) for name in SLOTS}
    assessment = run_of(flstock(both, unit_names=["M", "F"])).assessment
    assert assessment.stated.sex == "females"
    np.testing.assert_allclose(assessment.ssb, SSB)
    np.testing.assert_allclose(assessment.catch, CATCH + males["catch"].ravel())
    alone = run_of(STOCK).assessment
    assert unfished_spawners_per_recruit(stock_from(assessment)) == pytest.approx(
        unfished_spawners_per_recruit(stock_from(alone))
    )
    # Males die faster by 0.2 a year, so at age 3 there are exp(-0.4) of them to each female.
    assert assessment.stated.outlook.weight[2] == pytest.approx(
        alone.weight.loc[2020, 3] * (1 + np.exp(-0.4))
    )


def test_areas_are_pooled_keeping_survivors_ssb_and_catch():
    north = made_up_stock(seed=4, natural=0.3)
    both = {name: np.concatenate([north[name], SLOTS[name]], axis=4) for name in SLOTS}
    assessment = run_of(flstock(both)).assessment
    np.testing.assert_allclose(
        assessment.ssb, (both["stock.n"] * both["stock.wt"] * both["mat"]).sum(axis=(0, 4)).ravel()
    )
    np.testing.assert_allclose(assessment.catch, both["catch"].sum(axis=4).ravel())
    survivors = assessment.numbers * np.exp(-assessment.total_mortality)
    assert survivors.loc[2000, 3] == pytest.approx(assessment.numbers.loc[2001, 4])


POINTS = {"Blim": 5000.0, "MSYBtrigger": 7000.0, "FMSY": 0.3}


@pytest.mark.parametrize(
    "objects",
    [
        {"it": flstock(SLOTS, benchmark=flpar(**POINTS, Fpa=1))},
        {"it": flstock(SLOTS, **POINTS)},
        {"it": STOCK, "refpts": flpar(**POINTS)},
        {"it": STOCK, "refpts": named(**POINTS)},
        {"it": STOCK, "refpts": POINTS},
    ],
    ids=["slot", "attributes", "FLPar", "vector", "list"],
)
def test_stated_reference_points_are_used(objects):
    assert completed(workspace(**objects)).assessment.stated.levels == {
        "ssb_lim": 5000,
        "ssb_trigger": 7000,
        "fmsy": 0.3,
    }


@pytest.mark.parametrize(
    ("objects", "code"),
    [
        ({"other": flstock(made_up_stock(seed=5)), "refpts": flpar(**POINTS)}, "unclear-reference-points"),
        (POINTS, "loose-reference-points"),
    ],
)
def test_reference_points_that_may_be_another_stocks_are_not_used(objects, code):
    run = completed(workspace(it=STOCK, **objects), object="it")
    assert not run.assessment.stated.levels
    assert codes(run.diagnostics, "warning") == [code]


@pytest.mark.parametrize("blim", [5000, 5e6])
def test_blim_may_be_in_tonnes_or_in_numbers_times_weight(blim):
    assert run_of(flstock(SLOTS, {"stock.n": "millions"}, Blim=blim)).assessment.stated.levels == {
        "ssb_lim": 5e6
    }


@pytest.mark.parametrize(
    ("a", "b", "curve"),
    [
        (0.8, 14_000, lambda a, b, ssb: a * np.minimum(ssb, b)),
        (13_000, 4_000, lambda a, b, ssb: a * ssb / (b + ssb)),
        (1.8, 6e-5, lambda a, b, ssb: a * ssb * np.exp(-b * ssb)),
    ],
)
def test_the_curve_of_an_flom_is_kept_in_any_unit(a, b, curve):
    ssb = SSB.reshape(1, -1, 1, 1, 1, 1)
    fitted = s4(
        "FLSR",
        "FLCore",
        {"params": flpar(a=a, b=b), "ssb": flquant(ssb), "fitted": flquant(curve(a, b, ssb))},
    )
    assessment = run_of(s4("FLom", "mse", {"stock": STOCK, "sr": fitted}), numbers_unit="millions").assessment
    spr = unfished_spawners_per_recruit(stock_from(assessment))
    np.testing.assert_allclose(
        expected_recruits(assessment.stated.recruitment.curve, 1000 * SSB, spr), 1000 * curve(a, b, SSB)
    )
