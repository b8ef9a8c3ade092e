"""FLR's stocks, SAM and WHAM fits and ASAP runs, made up here."""

import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse_core import InputError, import_stock
from mse_core.conditioning.future_stock import stock_from
from mse_core.dynamics.equilibrium import unfished_spawners_per_recruit
from mse_core.dynamics.recruitment import expected_recruits
from mse_core.formats.assessment.options import ImportOptions
from mse_core.formats.programs import asap, r_objects
from mse_core.formats.programs.choosing import ChooseObject
from mse_core.formats.r.values import s4, to_r
from mse_core.formats.r.writer import write_rds, write_workspace
from tests.support.r_files import (
    asap_rdat,
    damaged,
    flindex,
    flpar,
    flquant,
    flstock,
    flstock_rdata,
    made_up_stock,
    named,
    sam_fit,
    tables_of,
    wham_fit,
)

SLOTS = made_up_stock()
TRUTH = tables_of(SLOTS)
SSB = (TRUTH["stock.n"] * TRUTH["stock.wt"] * TRUTH["mat"]).sum(axis=1)
CATCH = TRUTH["catch"][:, 0]
STOCK, OTHER = flstock(SLOTS), flstock(made_up_stock(seed=5))


def runs(objects, **options):
    workspace = write_workspace({name: to_r(value) for name, value in objects.items()})
    return r_objects.read({"x.RData": workspace}, ImportOptions(**options))


def run_of(value, **options):
    (run,) = runs({"it": value}, **options)
    return run


def changed(slot, where, value):
    values = SLOTS[slot].copy()
    values[where] = value
    return {slot: values}


def says(lines, words):
    return any(words in line for line in lines)


def assert_same_stock(assessment):
    np.testing.assert_allclose(assessment.ssb, SSB, rtol=1e-6)
    np.testing.assert_allclose(assessment.catch, CATCH, rtol=1e-6)
    assert assessment.fbar_ages == (3, 6) and assessment.years[-1] == 2020


@pytest.mark.slow
def test_a_workspace_becomes_a_case(tmp_path):
    (tmp_path / "named wrongly.csv").write_bytes(flstock_rdata(iterations=20))
    imported = import_stock(tmp_path / "named wrongly.csv", tmp_path / "case")
    assert says(imported.notes, "Spring survey") and says(imported.notes, "FLStock's 20 iterations")


def test_a_stock_is_found_in_lists_and_slots():
    (run,) = runs({"results": {"runs": [s4("Holder", "made", {"stock": STOCK})]}, "other": 1.0})
    assert_same_stock(run.assessment)
    assert run.sources == {"assessment": "x.RData, results$runs[[1]]@stock (FLStock)"} and not run.warnings


def test_several_assessments_need_a_choice_and_copies_count_once():
    objects = {"stocks": {"cod": STOCK, "ling": OTHER}, "copy": STOCK}
    with pytest.raises(ChooseObject, match="--object NAME") as refusal:
        runs(objects)
    assert refusal.value.names == ["copy", "ling"]
    for asked, names in (
        ("cod", ["cod"]),
        ("all", ["copy", "ling"]),
        ("stocks", ["cod", "ling"]),
        (["ling", "cod", "copy"], ["ling", "cod"]),
    ):
        assert [run.name for run in runs(objects, object=asked)] == names
    assert [run.name for run in runs({"a": STOCK, "b": STOCK})] == ["a"]
    with pytest.raises(InputError, match="Did you mean 'ling'"):
        runs(objects, object="lingg")


def test_each_file_gives_a_run_with_its_own_surveys():
    files = {
        f"{folder}/fit.RData": write_workspace({"stock": stock, "index": flindex(SLOTS, folder)})
        for folder, stock in (("low", STOCK), ("high", OTHER))
    }
    found = r_objects.read(files | {"plots.rds": write_rds(to_r("a"))}, ImportOptions())
    assert [(run.name, [each.name for each in run.surveys]) for run in found] == [
        ("low", ["low"]),
        ("high", ["high"]),
    ]
    assert "plots.rds" in found[0].unused


def test_indices_come_from_a_second_file():
    biomass = s4(
        "FLIndexBiomass",
        "FLCore",
        {"index": flquant(SLOTS["catch"]), "range": named(min=2, max=4, startf=0.5, endf=0.7)},
    )
    indices = s4("FLIndices", "FLCore", {}, {"Spring": flindex(SLOTS), "Acoustic": biomass})
    (run,) = r_objects.read({"a.rds": write_rds(STOCK), "b.rds": write_rds(indices)}, ImportOptions())
    spring, acoustic = run.surveys
    assert (spring.timing, list(spring.values), acoustic.timing) == (0.25, [1, 2, 3, 4, 5, 6], 0.6)
    assert acoustic.selectivity.tolist() == [0, 1, 1, 1, 0, 0, 0, 0]


def test_a_choice_among_sets_of_indices_is_said_and_can_be_changed():
    objects = {"stock": STOCK, "raw": {"A": flindex(SLOTS)}, "stock.idx": {"B": flindex(SLOTS, seed=3)}}
    (run,), (other,) = runs(objects), runs(objects, object="raw")
    assert (run.surveys[0].name, other.surveys[0].name) == ("B", "A") and says(run.warnings, "--object raw")


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (flstock(SLOTS | changed("stock.n", ..., np.nan)), "no N and F"),
        (flstock(SLOTS, {"harvest": "hr"}), "harvest rates"),
        (
            flstock(SLOTS | {"harvest": SLOTS["catch.n"] / SLOTS["stock.n"]}, {"harvest": "NA"}),
            "harvest rates",
        ),
        (flstock({name: values.repeat(4, 3) for name, values in SLOTS.items()}), "4 seasons"),
        (flstock({name: values.repeat(2, 4) for name, values in SLOTS.items()}), "may be fleets"),
        (flstock(SLOTS | changed("stock.n", np.s_[-1, -6:], np.nan)), "missing for 2015 at age 8"),
        (
            flstock(SLOTS | changed("mat", 2, 50) | changed("m", 0, np.nan)),
            r"no M at age 1.*maturity is not from 0 to 1",
        ),
        (s4("Slick", "Slick", {}), "is a Slick file"),
        (s4("FLXSA", "FLXSA", {}), r"it \(FLXSA\).*saveRDS"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_cannot_be_used_is_refused_by_name(value, words):
    with pytest.raises(InputError, match=rf"^x\.RData.*{words}"):
        run_of(value)


def test_years_without_estimates_are_left_out_with_a_word():
    gaps = changed("harvest", np.s_[:, :2], np.nan) | changed("stock.n", np.s_[:, -3:], np.nan)
    run = run_of(flstock(SLOTS | gaps))
    np.testing.assert_allclose(run.assessment.ssb, SSB[2:-3])
    assert says(run.warnings, "years from 1993") and says(run.notes, "after 2017")


def test_a_last_f_of_zero_is_a_closure_only_with_a_catch():
    closed = SLOTS | changed("harvest", np.s_[:, -1], 0)
    for catch, last in ((0, 2020), (np.nan, 2019)):
        assessment = run_of(flstock(closed | changed("catch.n", np.s_[:, -1], catch))).assessment
        assert (assessment.fbar.index[-1], assessment.years[-1]) == (last, 2020)


def test_zero_weights_are_filled_only_where_the_future_draws_on_them():
    run = run_of(
        flstock(SLOTS | changed("stock.wt", np.s_[4, [3, -2]], 0) | changed("catch.wt", np.s_[0, 5], np.nan))
    )
    weight = run.assessment.weight[5]
    assert (weight[1994], weight[2019]) == (0, weight[2018]) and "ssb" in run.assessment.stated.known_gaps
    assert says(run.warnings, "stock weight is zero or missing for 2019 at age 5")
    np.testing.assert_allclose(run.assessment.catch, CATCH)


def test_units_are_the_users_or_else_the_files_unless_impossible():
    grams = {name: 1000 * SLOTS[name] for name in ("stock.wt", "catch.wt")}
    stock = flstock(SLOTS | grams, {"stock.n": "10^6", "stock.wt": "g", "catch.wt": "g"})
    np.testing.assert_allclose(run_of(stock).assessment.ssb, 1000 * SSB)
    assert_same_stock(run_of(stock, numbers_unit="thousands").assessment)
    assert_same_stock(run_of(flstock(SLOTS | {"catch.wt": grams["catch.wt"]}, {"catch.wt": "g"})).assessment)
    light = run_of(flstock(SLOTS | {"stock.wt": SLOTS["stock.wt"] / 5}, {"stock.wt": "g"}))
    np.testing.assert_allclose(light.assessment.ssb, SSB / 5)
    assert says(light.warnings, "--weight-unit g")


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
    sound = np.delete(slots["stock.n"][:, :, 0, 0, 0], 7, axis=-1)
    for options, at in (({}, -1), ({"last_year": 2010}, -10)):
        run = run_of(flstock(slots), **options)
        np.testing.assert_allclose(run.assessment.numbers.iloc[-1], np.median(sound[:, at], axis=-1))
        np.testing.assert_allclose(
            run.assessment.stated.start_covariance, np.cov(np.log(sound[:, at])), rtol=2e-4
        )
        assert says(run.warnings, "1 of its 50 iterations")


def test_the_females_are_followed_and_the_males_catch_is_kept():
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


def test_stated_reference_points_are_taken_where_they_are_surely_the_stocks():
    levels, points = (
        {"ssb_lim": 5000, "ssb_trigger": 7000, "fmsy": 0.3},
        flpar(Blim=5000, MSYBtrigger=7000, FMSY=0.3, Fpa=1),
    )
    for objects in (
        {"it": flstock(SLOTS, benchmark=points)},
        {"it": STOCK, "refpts": points},
        {"it": flstock(SLOTS, Blim=5000, Btrigger=7000, Fmsy=0.3)},
    ):
        assert runs(objects)[0].assessment.stated.levels == levels
    (unclear,) = runs({"it": STOCK, "other": OTHER, "refpts": points}, object="it")
    assert not unclear.assessment.stated.levels and says(unclear.warnings, "--object refpts")
    for blim in (5000, 5e6):
        in_millions = run_of(flstock(SLOTS, {"stock.n": "millions"}, Blim=blim))
        assert in_millions.assessment.stated.levels == {"ssb_lim": 5e6}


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


def test_a_sam_fit_with_two_fleets():
    run = run_of(sam_fit(TRUTH))
    assessment, stated = run.assessment, run.assessment.stated
    assert_same_stock(assessment)
    np.testing.assert_allclose(assessment.fleets["Trawl"], 0.75)
    np.testing.assert_allclose(assessment.landed, 0.75 * 0.8 + 0.25)
    np.testing.assert_allclose(np.diag(stated.start_covariance), 0.09, rtol=1e-3)
    assert stated.process_sd == pytest.approx(0.1) and not run.warnings
    np.testing.assert_allclose(run.surveys[0].values, TRUTH["stock.n"][:, :2] / 100)


def test_a_sam_fits_modelled_weights_and_own_curve_are_used():
    fit = sam_fit(
        TRUTH, recruitment_model=2, logSW=np.log(2 * TRUTH["stock.wt"]), rec_pars=np.log([2.0, 1e-4 * 2])
    )
    assessment = run_of(fit).assessment
    np.testing.assert_allclose(assessment.ssb, 2 * SSB)
    assert assessment.stated.recruitment.curve.asymptote == pytest.approx(10_000)


@pytest.mark.parametrize("is_new", [False, True])
def test_a_wham_fit_in_either_layout(is_new):
    run = run_of(wham_fit(TRUTH, is_new))
    assert_same_stock(run.assessment)
    (survey,) = run.surveys
    assert survey.timing == 0.25 and list(survey.values.index) == list(range(1992, 2021))


def test_a_wham_fit_of_two_stocks_is_refused():
    with pytest.raises(InputError, match="2 stocks in 1 regions"):
        run_of(to_r({"rep": {"NAA": np.ones((2, 1, 5, 4))}, "input": {"data": 1}, "years": np.arange(5)}))


def test_an_asap_run_with_discards():
    content = asap_rdat(TRUTH)
    (run,) = asap.read({"run.rdat": content}, ImportOptions())
    assert asap.recognises(content) and not r_objects.recognises(content)
    assert_same_stock(run.assessment)
    np.testing.assert_allclose(run.assessment.landed, 0.9)
    np.testing.assert_allclose(run.assessment.stated.series["catch"].values, CATCH)
    assert run.surveys[0].timing == 0.25 and run.assessment.stated.reference_points == {"f40spr": 0.2}


@pytest.mark.parametrize(
    ("ending", "words"),
    [
        ('x = system("ls")))', "line 2: .*system.* nothing is evaluated"),
        ("x = c(1, 2", "cut short"),
        ("list(" * 5000, "nested"),
    ],
    ids=["code", "short", "deep"],
)
def test_an_rdat_is_only_parsed(ending, words):
    with pytest.raises(InputError, match=re.escape("run.rdat") + ".*" + words):
        asap.read({"run.rdat": f'structure(list(program = "ASAP3",\n{ending}'.encode()}, ImportOptions())


SMALL = made_up_stock(years=6)
FILES = [
    (r_objects, flstock_rdata(years=4, iterations=2, compressed=False)),
    (r_objects, write_rds(sam_fit(tables_of(SMALL)))),
    (r_objects, write_rds(wham_fit(tables_of(SMALL), is_new=True))),
    (asap, asap_rdat(tables_of(SMALL))),
]


@pytest.mark.slow
@pytest.mark.parametrize(("program", "content"), FILES, ids=["FLR", "SAM", "WHAM", "ASAP"])
@settings(max_examples=150)
@given(st.data())
def test_a_mutated_assessment_is_read_or_refused(program, content, data):
    with suppress(InputError):
        program.read({"x": data.draw(damaged(content))}, ImportOptions())
