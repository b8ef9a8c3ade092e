"""The library's rules in the loop and in annual advice."""

import re
import tomllib
from dataclasses import dataclass, replace
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse_core import Cmp, Study, advise, list_cases, load_case, register_procedure, run_study
from mse_core.engine.deviates import BLOCK
from mse_core.model.operating_model import Change
from mse_core.procedures.constraints import Constraints
from mse_core.procedures.parameters import choices_of, parameters_of
from mse_core.procedures.procedure import Procedure
from mse_core.procedures.registry import RULE_TYPES
from mse_core.procedures.shapes import POINT_NAMES, Shape
from mse_core.study.candidates import build_procedure, presets_of
from mse_core.study.library import library_ids
from mse_core.study.scenarios import levels_of
from tests.conftest import ROOT
from tests.support.diagnostics import codes, command, refused
from tests.support.helpers import run, simulation
from tests.support.rules import CASE, RECORD, YEARS, case_with
from tests.support.small_stock import small_case

EVERY_YEAR = {"interval": 1}


def test_a_case_with_surveys_and_catches_is_offered_every_library_rule():
    assert set(presets_of(CASE)) >= set(library_ids())
    assert all(
        item.source and item.note and item.scaling and item.group
        for name, item in presets_of(CASE).items()
        if name in library_ids()
    )
    with refused("rule-lacks-data", "ices_rb"):
        run_study(small_case(), Study(cmps=["ices_rb"]))


@pytest.mark.parametrize("name", list_cases())
def test_every_library_rule_runs_on_every_case_that_is_offered_it(name):
    case = load_case(name)
    offered = [item for item in presets_of(case) if item in library_ids()]
    assert len(offered) == (11 if case.monitoring.surveys else 5)
    for rule in offered:
        series = run(
            simulation(
                case, cmp=rule, replicates=20, years=case.timeline.start - case.timeline.first_year + 12
            )
        )
        assert series["catch"][len(case.timeline.fixed_catches) :].sum() > 0, rule
        assert not series["held"].all(axis=1).any(), rule


@pytest.mark.parametrize("lag", [2, 3])
@pytest.mark.parametrize("rule", library_ids())
def test_no_rule_sees_past_its_lag(rule, lag):
    year = 2026 - lag
    base = simulation(case_with(lag), cmp=rule, settings=EVERY_YEAR, replicates=3, years=8)
    targets = ("numbers", "recruitment", "natural_mortality", "catch", "survey_bias")
    changed = base.om.replace(
        changes=[Change(target=target, factor=0.5, first_year=year) for target in targets]
    )
    unaware = year + lag - 2020
    np.testing.assert_array_equal(run(base, om=changed)["tac"][:unaware], run(base)["tac"][:unaware])


@pytest.mark.parametrize("rule", [name for name in library_ids() if name != "swordfish_steps"])
def test_each_rule_does_see_the_last_year_that_it_may(rule):
    free = (
        EVERY_YEAR
        | {"delta_up": None, "delta_down": None}
        | ({"ratio_cap": None} if rule == "ices_2_over_3" else {})
    )
    base = simulation(CASE, cmp=rule, settings=free, replicates=3)
    changed = base.om.replace(changes=[Change(target="numbers", factor=0.5, first_year=2025, last_year=2025)])
    change = run(base, om=changed)["tac"][7] / run(base)["tac"][7] - 1
    # On a record with no contrast, one low year can tip a production model either way.
    assert (np.abs(change) > 0.01).all() if rule == "production" else (change < 0).all()


@pytest.mark.parametrize("rule", library_ids())
def test_no_rule_mixes_replicates(rule):
    base = simulation(CASE, cmp=rule, replicates=BLOCK + 2)
    np.testing.assert_allclose(run(base, replicates=4)["tac"], run(base)["tac"][:, :4], rtol=1e-6)


VALUES = st.one_of(st.none(), st.just(0.0), st.floats(1e-3, 1e6))


@pytest.mark.parametrize("rule", library_ids())
@settings(max_examples=8)
@given(
    rows=st.lists(st.tuples(VALUES, VALUES, VALUES), min_size=1, max_size=16),
    previous=st.sampled_from([0, 450]),
)
def test_no_rule_gives_a_nan_on_short_gappy_or_zero_series(rule, rows, previous):
    data = pd.DataFrame(rows, range(2020 - len(rows), 2020), ["a", "b", "catch"], dtype=float)
    advice = advise(CASE, data, year=2021, previous_tac=previous, cmp=rule)
    assert np.isfinite([advice.tac, *advice.steps.values()]).all()
    assert advice.tac >= 0
    if advice.held:
        assert advice.tac == previous


@pytest.mark.parametrize("rule", library_ids())
def test_no_rule_gives_a_nan_when_the_stock_collapses_or_the_surveys_stop(rule):
    base = simulation(CASE, cmp=rule, replicates=5)
    for change in (
        Change(target="numbers", factor=0.01, first_year=2022),
        Change(target="survey_gap", first_year=2021),
    ):
        assert np.isfinite(run(base, om=base.om.replace(changes=[change]))["tac"]).all()


@dataclass(frozen=True)
class Watching:
    """Writes down what it is shown, and counts its own calls."""

    def advise(self, data, previous_tac):
        data.state["calls"] = data.state.get("calls", 0) + np.ones_like(previous_tac)
        SHOWN[data.year] = (
            data.years,
            data.survey("a"),
            data.survey("b", 2009, 2011),
            data.catches(),
            data.tacs(2019),
        )
        return 100 * data.state["calls"]


SHOWN = {}


def test_a_plugin_sees_the_whole_record_to_the_lag_and_keeps_state():
    overrun = case_with(changes=[{"target": "catch", "factor": 1.5, "first_year": 2021}])
    series = run(simulation(overrun, replicates=2), procedure=Procedure(Watching()))
    years, first, second, catches, tacs = SHOWN[2024]
    assert years == range(2005, 2023)
    assert list(series["tac"][1:5, 0]) == [100, 200, 300, 400]
    np.testing.assert_array_equal(first[:15, 1], [RECORD["a"].get(year, np.nan) for year in YEARS])
    np.testing.assert_array_equal(first[15:], series["a"][:3])
    np.testing.assert_array_equal(second[:, 0], [np.nan, np.nan, 45])
    np.testing.assert_allclose(catches[:, 0], [450] * 16 + [150, 300])
    np.testing.assert_array_equal(tacs[:, 0], [np.nan, 450, 100, 200, 300])


def test_a_plugin_may_keep_an_id_that_a_newer_built_in_rule_now_has():
    with patch.dict(RULE_TYPES):
        register_procedure("index_ratio", "Mine")(Watching)
        register_procedure("ismooth", "Mine too")(Watching)
        assert {type(build_procedure(CASE, name).rule) for name in ("index_ratio", "ismooth")} == {Watching}
        assert "ices_rb" not in presets_of(CASE)


def test_all_means_the_cases_own_cmps(tmp_path):
    command("run", "cod-3m", "--om", "base", "--cmp", "all", "--replicates", 2, "--out", tmp_path)
    assert list(pd.read_csv(tmp_path / "verdicts.csv").cmp) == list(load_case("cod-3m").cmps)


def test_with_no_error_and_known_recruits_the_forecast_gives_the_intended_f():
    case = case_with(assessment={"sd": 0})
    series = run(simulation(case, cmp="ices_advice", replicates=1, noise_off=["recruitment", "start"]))
    assert series["fbar"][1:, 0] == pytest.approx(levels_of(case, case.oms["base"])["fmsy"])
    assert series["assessed_ssb"][1:] == pytest.approx(series["ssb"][1:])


def test_the_assessment_has_its_stated_bias_and_error():
    case = case_with(
        assessment={"lag": 0, "sd": 0.3, "bias": 1.2, "age_correlation": 0.999999, "autocorrelation": 0.6}
    )
    series = run(simulation(case, cmp="ices_advice", replicates=5000))
    errors = series["assessed_ssb"][1:] / series["ssb"][1:]
    assert (errors.mean(), np.log(errors).std()) == pytest.approx((1.2, 0.3), rel=0.02)
    assert np.corrcoef(np.log(errors[3:5]))[0, 1] == pytest.approx(0.6, abs=0.03)
    apart = run(
        simulation(
            case_with(assessment={"lag": 0, "sd": 0.3, "age_correlation": 0}),
            cmp="ices_advice",
            replicates=500,
        )
    )
    assert np.log(apart["assessed_ssb"][1:] / apart["ssb"][1:]).std() < 0.25


def tac_at(rule, ssb, previous=0, **chosen):
    cmp = Cmp(preset=rule, settings=chosen)
    return advise(CASE, {"biomass_estimate": {2021: ssb}}, year=2021, previous_tac=previous, cmp=cmp).tac


def test_the_40_10_rule_puts_the_catch_itself_on_a_straight_line():
    unfished = levels_of(CASE, CASE.oms["base"])["ssb_unfished"]
    tacs = np.array([tac_at("forty_ten", share * unfished) for share in (0.05, 0.1, 0.25, 0.4, 0.8)])
    assert tacs / tacs[3] == pytest.approx([0, 0, 0.5, 1, 2])


@pytest.mark.parametrize(
    ("previous", "chosen", "expected"),
    [
        (1.5, {"smoothing": 0.4}, 1.2),
        (2, {"smoothing": 0.5, "delta_down": 0.1}, 1.8),
        (0.5, {"delta_up": 0.2, "delta_down": 0}, 0.6),
        (2, {"max_step": 0.3}, 1.7),
        (1.2, {"min_step": 0.21}, 1.2),
        (1.2, {"min_step": 0.19}, 1),
        (2, {"smoothing": 0.5, "delta_down": 0.1, "max_step": 0.1, "waived_below": 2.1}, 1),
        (2, {"delta_down": 0.1, "waived_below": 1.9}, 1.8),
    ],
)
def test_constraints_in_multiples_of_the_rules_own_tac(previous, chosen, expected):
    ssb = 2 * levels_of(CASE, CASE.oms["base"])["ssb_trigger"]
    free = tac_at("ices_advice", ssb)
    amounts = {name: value * free for name, value in chosen.items() if name.endswith("step")}
    assert tac_at("ices_advice", ssb, previous * free, **chosen | amounts) == pytest.approx(expected * free)


def test_advice_between_decisions_is_worked_out_with_a_warning():
    data = pd.DataFrame(RECORD).rename(index=lambda year: year + 1)
    between, due = (
        advise(CASE, data, year=2022, previous_tac=450, cmp=Cmp(preset="ices_rb", settings={"interval": n}))
        for n in (2, 1)
    )
    assert between.tac == due.tac != 450
    assert between.next_decision == 2023
    assert codes(between.diagnostics) == ["not-decision-year", *codes(due.diagnostics)]


@pytest.mark.parametrize(
    ("rule", "code"),
    [
        ({"points": []}, "no-points"),
        ({"parameters": {"x3": 2}}, "incomplete-point"),
        ({"choices": {"over": "b0"}}, "unknown-name"),
        ({"choices": {"gives": "tac", "times": "fmsy"}}, "incompatible-choices"),
        ({"choices": {"over": "bmsy"}}, "incompatible-choices"),
    ],
)
def test_a_shape_that_makes_no_sense_is_refused(rule, code):
    own = {"procedure": "assessed_shape", "name": "Own", "points": [[0, 0], [1, 1]]} | rule
    with refused(code, "own"):
        build_procedure(CASE.replace(cmps=CASE.cmps | {"own": own}), "own", {})


def test_an_error_on_f_spreads_f_and_not_the_catch():
    noise = {"implementation_sd": 0.3, "implementation_autocorrelation": 0.5, "implementation_of": "f"}
    base = simulation(case_with(assessment={"lag": 0, "sd": 0}, **noise), cmp="ices_advice", replicates=4000)
    logs = np.log(run(replace(base))["fbar"][1:3])
    assert logs.std() == pytest.approx(0.3, rel=0.03)
    assert np.corrcoef(logs)[0, 1] == pytest.approx(0.5, abs=0.04)


def documented_rules():
    text = (ROOT / "docs/rules.md").read_text("utf-8")
    example = tomllib.loads(text.split("```toml")[1].split("```")[0])
    return text, example["cmps"] | tomllib.loads((ROOT / "docs/more_rules.toml").read_text("utf-8"))["cmps"]


def test_the_rules_that_the_manual_counts_as_written_all_run():
    text, cmps = documented_rules()
    rows = [
        line.split("|")[2] for line in text.split("## Twenty-five")[1].splitlines() if line.startswith("| ")
    ][1:]
    names = [name for row in rows for name in re.findall("`(.+?)`", row)]
    assert (len(rows), sum(bool(row.strip()) for row in rows)) == (25, 19)
    case = CASE.replace(cmps=CASE.cmps | cmps | {"combined": {"procedure": "combined", "name": "Combined"}})
    for name in (*names, "mine"):
        series = run(simulation(case, cmp=name, replicates=3))
        assert np.isfinite(series["tac"]).all(), name
        assert not series["held"].any(), name


def test_the_manual_names_every_choice_and_parameter_of_the_configurable_rules():
    words = set(re.findall(r"\w+", documented_rules()[0]))
    for rule in (
        Constraints,
        *(
            item.rule
            for item in RULE_TYPES.values()
            if issubclass(item.rule, Shape) or item.rule.__module__.endswith("index_rules")
        ),
    ):
        options = {word for name, item in choices_of(rule).items() for word in (name, *item)}
        assert (options | parameters_of(rule).keys()) - set(POINT_NAMES) <= words


@pytest.mark.parametrize(("ssb", "expected"), [(110_000, 0.1), (300_000, None)])
def test_icelandic_cod_is_averaged_with_the_last_tac_only_above_its_trigger(ssb, expected):
    case = CASE.replace(cmps=CASE.cmps | documented_rules()[1])
    stock = case.oms["base"].stock
    fishable = ssb * np.dot(stock.numbers[1:], stock.weight[0][1:]) / (stock.spawning_weight @ stock.numbers)
    tac = advise(
        case, {"biomass_estimate": {2021: ssb}}, year=2021, previous_tac=9000, cmp="icelandic_cod"
    ).tac
    assert tac == pytest.approx(expected * fishable if expected else (0.2 * fishable + 9000) / 2)


@pytest.mark.parametrize("rule", ["ismooth", "ices_rb", "ices_chr", "ices_2_over_3"])
def test_a_gap_alone_moves_no_tac(rule):
    steady = pd.DataFrame({"a": 500.0, "b": 60.0, "catch": 450.0}, range(2012, 2024))
    gappy = steady.copy()
    gappy.loc[2022:, "a"] = np.nan
    whole, part = (advise(CASE, item, year=2025, previous_tac=450, cmp=rule) for item in (steady, gappy))
    assert part.steps == pytest.approx(whole.steps)
    assert part.tac == pytest.approx(whole.tac)


def test_a_point_cannot_be_moved_past_the_next():
    with refused("points-out-of-order", "x1 (1)", "x2 (0.75)"):
        build_procedure(CASE, "nafo_leaf", {"x1": 1})


@pytest.mark.parametrize(
    ("given_", "intermediate", "code"),
    [
        ({"catch": {2020: 15_000}}, "tac", "forecast-catch-shortfall"),
        ({"fbar": {2019: 30}}, "f", "recent-f-too-high"),
        ({"catch": {2020: 500}, "fbar": {2019: 0.2}}, "f", "catch-not-used"),
    ],
)
def test_a_forecast_warns_of_what_it_cannot_take(given_, intermediate, code):
    own = {
        "procedure": "assessed_shape",
        "name": "Own",
        "points": [[0, 0.2]],
        "choices": {"intermediate": intermediate},
    }
    numbers = {f"n_{age}": {2020: 500} for age in range(2, 6)}
    advice = advise(
        CASE.replace(cmps=CASE.cmps | {"own": own}), numbers | given_, year=2021, previous_tac=450, cmp="own"
    )
    assert codes(advice.diagnostics).count(code) == 1
