"""Real rules against the answers of their own sources, through the annual advice or the loop."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from mse_core import Cmp, advise, load_case
from mse_core.study.candidates import preset_of
from mse_core.study.scenarios import levels_of
from tests.support.helpers import mse, run, simulation
from tests.support.small_stock import small_case, small_om


@pytest.fixture
def examples(shared):
    return lambda folder, name="expected.csv": pd.read_csv(shared / "stocks/rules" / folder / name)


def surveyed_case(record, reference=None, sigmas=None, lag=2, catches=None, **changes):
    """A case whose surveys are the columns of `record`, and which starts the year after."""
    first = int(record.index[-1]) + 1
    surveys = {name: {"catchability": [1] * 4, "timing": 0, "sd": 0.2} for name in record}
    history = {"catch": catches or dict.fromkeys(record.index, 1), "fbar": dict.fromkeys(record.index, 0.2)}
    monitoring = {
        "surveys": {
            name: {
                "name": name,
                "sigma": sigmas[name] if sigmas else 1,
                "observed": record[name].dropna().to_dict(),
            }
            for name in record
        },
        "reference_years": reference or (record.index[0], record.index[-1]),
        "lag": lag,
    }
    return small_case(
        oms={"base": small_om(surveys=surveys, history=history, msy_proxy="f40spr")},
        timeline={
            "first_year": first,
            "start": first + 1,
            "end": first + 9,
            "fixed_catches": [1742] * (lag - 1),
        },
        monitoring=monitoring,
        **changes,
    )


def test_ices_rb_for_plaice(examples):
    index, want = (
        examples("ices-rfb-rb-plaice", "index.csv").set_index("year"),
        examples("ices-rfb-rb-plaice"),
    )
    want = want.set_index("quantity").value
    advice = advise(surveyed_case(index), index, year=2023, previous_tac=1742, cmp="ices_rb")
    assert [advice.steps["ratio"], advice.steps["safeguard"]] == pytest.approx(
        list(want[["r", "b"]]), abs=1e-6
    )
    assert [advice.steps["unconstrained_tac"], advice.tac] == pytest.approx(
        list(want[["rb_before_limit", "rb_advice"]]), abs=0.5
    )
    assert advice.limit_bound


def test_ices_chr_for_plaice(examples):
    table = examples("ices-chr-plaice", "data.csv").set_index("year").loc[:2023]
    want = examples("ices-chr-plaice").set_index("quantity").value
    case = surveyed_case(table[["index"]])
    # Half of the discards live, so the rule reads the dead catch, and the advice is raised to all the catch.
    data = table[["index"]].assign(catch=table.landings + table.discards / 2)
    raised = 1 / (1 - (table.discards / table.catch).loc[2012:].mean() / 2)
    tuned = Cmp(
        preset="ices_chr", settings={"rate": 0.66, "recent": 2, "safeguard": 3.7, "multiplier": raised}
    )
    advice, baseline = advise(case, data, year=2025, previous_tac=1219, cmp=tuned), table["index"].mean()
    steps = [
        advice.steps["level"] * baseline,
        advice.steps["catch_per_index"] / baseline,
        advice.steps["safeguard"],
    ]
    assert [*steps, advice.tac] == pytest.approx(list(want.drop("discard_rate_percent")), abs=1e-4)


def test_ices_two_over_five_for_spotted_ray(examples):
    surveys = examples("ices-2over5-spotted-ray", "surveys.csv").set_index("Year")
    want = examples("ices-2over5-spotted-ray").set_index("quantity").value
    catch = examples("ices-2over5-spotted-ray", "catch.csv").Catch.mean()
    cmp = Cmp(preset="ices_2_over_3", settings={"earlier": 5})
    advice = advise(surveyed_case(surveys), surveys, year=surveys.index[-1] + 2, previous_tac=catch, cmp=cmp)
    assert [advice.steps["ratio"], advice.tac] == pytest.approx(list(want[["ratio", "advice"]]), abs=1e-5)


def test_ismooth_for_georges_bank_cod(examples):
    surveys = examples("nefsc-ismooth-gb-cod", "surveys.csv").set_index("Year").dropna()
    # Weights in proportion to the reference means give the plain mean of the two that the source takes.
    case = surveyed_case(surveys, sigmas=(surveys.mean() ** -0.5).to_dict())
    for last_year, multiplier in examples("nefsc-ismooth-gb-cod").itertuples(index=False):
        data = surveys.loc[:last_year].assign(catch=1000.0)
        advice = advise(case, data, year=last_year + 2, previous_tac=1, cmp="ismooth")
        assert advice.tac == pytest.approx(1000 * multiplier, abs=2)


@pytest.mark.parametrize(("edge", "bend"), [("lower", 0.75), ("midrib", 0.5), ("upper", 0.25)])
def test_nafos_leaf(examples, edge, bend):
    case, want = small_case(), examples("nafo-leaf")
    levels, cmp = levels_of(case, case.oms["base"]), Cmp(preset="nafo_leaf", settings={"leaf": bend})
    ours = [
        advise(
            case, {"biomass_estimate": {2021: status * levels["ssb_msy"]}}, year=2021, previous_tac=1, cmp=cmp
        )
        for status in want.b_over_bmsy
    ]
    assert [item.steps["intended_f"] / levels["fmsy"] for item in ours] == pytest.approx(
        list(want[edge]), abs=1e-12
    )


def test_iccat_swordfish(examples):
    index = examples("iccat-swordfish-mcc11", "index.csv").set_index("year")
    cmp = Cmp(preset="swordfish_steps", settings={"scale": 12_600 * 0.756222283813747})
    advice = advise(surveyed_case(index, (2017, 2019), lag=3), index, year=2025, previous_tac=13_200, cmp=cmp)
    assert advice.tac == pytest.approx(examples("iccat-swordfish-mcc11").tac[0], abs=0.5)
    assert advice.next_decision is None


def with_own_rule(stock=None, **rule):
    om = small_om(stock, msy_proxy="f40spr")
    cmps = {"own": {"procedure": "assessed_shape", "name": "Own", **rule}}
    return small_case(oms={"base": om}, cmps=cmps, default_cmp="own")


def test_northeast_arctic_cod(examples):
    """The numbers at age behind the published forecasts were not found, so a stock is sized to give their mean."""
    preset = preset_of(small_case(), "arctic_cod")
    points = [(460e3 * x, 0.4 * y) for x, y in preset.points]
    case = with_own_rule(points=points, parameters=preset.parameters | {"waived_below": 460e3})

    def advice(year, ssb, previous, **settings):
        cmp = Cmp(preset="own", settings=settings)
        return advise(case, {"biomass_estimate": {year: ssb}}, year=year, previous_tac=previous, cmp=cmp)

    published = examples("nea-cod")
    assert advice(2021, 1000 * published.ssb_kt[0], 738e3).steps["intended_f"] == pytest.approx(
        published.f[0], abs=5e-4
    )
    for row in published.itertuples():
        ssb = brentq(
            lambda ssb, row=row: advice(row.tac_year, ssb, 1).steps["unconstrained_tac"] - row.mean,
            460e3,
            1e7,
        )
        assert advice(row.tac_year, ssb, row.previous_tac).tac == pytest.approx(row.advice, abs=0.5)


ANCHOVY = {
    "points": [(24_000, 0), (24_000, 7000), (89_000, 33_000)],
    "choices": {"gives": "tac", "spawners": "after_catch"},
}


def test_biscay_anchovy(examples):
    for row in examples("biscay-anchovy").itertuples():
        data = {"biomass_estimate": {row.tac_year: row.ssb_after_catch}}
        assert advise(with_own_rule(**ANCHOVY), data, year=row.tac_year, previous_tac=1).tac == pytest.approx(
            row.tac, abs=1
        )


def test_a_rule_on_the_ssb_after_its_own_catch_leaves_just_that_ssb():
    stock = {"numbers": [20_000, 12_000, 6000, 8000], "f_before_spawning": 0.4, "m_before_spawning": 0.4}
    case = with_own_rule(stock, **ANCHOVY)
    om = case.oms["base"].replace(assessment={"lag": 0, "sd": 0})
    series = run(simulation(case.replace(oms={"base": om}), replicates=1))
    assert series["ssb"][1, 0] > 24_000
    assert series["tac"][1, 0] == pytest.approx(0.4 * series["ssb"][1, 0] - 2600, abs=0.01)


@pytest.fixture
def plaice(shared, tmp_path):
    """The forecast of the source: 2009 at the F of 2008, by an assessment whose data end in 2008."""
    folder = tmp_path / "plaice"
    folder.mkdir()
    shutil.copyfile(shared / "stocks/rules/ices-forecast-plaice/case/case.toml", file := folder / "case.toml")
    added = """
[oms.base.assessment]
sd = 0
[oms.base.history.fbar]
2008 = 0.3563124
[cmps.forecast]
procedure = "assessed_shape"
name = "Forecast"
choices = { intermediate = "f" }
points = [[0, 0.3563124]]
"""
    text = file.read_text().replace("cmps.status_quo = ", "# ").replace('"status_quo"', '"forecast"')
    file.write_text(text + added)
    return folder


def test_the_55_cells_of_the_plaice_forecast_come_from_the_loops_own_forecast(examples, plaice):
    """Each TAC is forecast across an intermediate year, and each SSB is the one that the forecast expects."""
    case = load_case(plaice)
    want = examples("ices-forecast-plaice")
    for row in want.itertuples():
        # The year before 2011's TAC is fished at the new F, which its TAC stands for.
        by_f = run(simulation(case, settings={"scale": row.f_multiplier}, replicates=1))
        preset = case.cmps["forecast"].replace(choices={})
        by_tac = run(
            simulation(
                case.replace(cmps={"forecast": preset}), settings={"scale": row.f_multiplier}, replicates=1
            )
        )
        ours = [by_f["tac"][1], by_tac["tac"][2], by_f["assessed_ssb"][1], by_tac["assessed_ssb"][2]]
        assert np.ravel(ours) == pytest.approx(
            [row.catch_2010, row.catch_2011, row.ssb_2010, row.ssb_2011], abs=1
        )
    earlier = case.replace(timeline=case.timeline.replace(fixed_catches=()))
    assert run(simulation(earlier, replicates=1))["tac"][0, 0] == pytest.approx(want.catch_2009[0], abs=1)


def test_mse_advice_runs_the_same_forecast_from_the_users_numbers(examples, plaice, capsys, tmp_path):
    numbers = load_case(plaice).oms["base"].stock.numbers
    table = pd.DataFrame([2 * np.array(numbers)], [2009], [f"n_{age}" for age in range(1, 11)])
    table.loc[2010, "n_1"], table.loc[2008, "fbar"] = 2 * numbers[0], 0.3563124
    table.to_csv(tmp_path / "numbers.csv", index_label="year")
    flags = ("--surveys", tmp_path / "numbers.csv", "--year", 2010, "--previous-tac", 1e5, "--json")
    status, out, error = mse(capsys, "advice", plaice, *flags)
    want = examples("ices-forecast-plaice").set_index("f_multiplier").catch_2010[1]
    assert (status, error) == (0, "")
    assert json.loads(out)["tac"] == pytest.approx(2 * want, abs=2)
