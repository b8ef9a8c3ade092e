"""Our answers against a real TAC and against other programs' projections. `pytest -s` prints each difference."""

import numpy as np
import pandas as pd
import pytest

from mse_core import Cmp, Study, advise, import_stock, load_case, run_study
from mse_core.engine.loop import simulate
from mse_core.formats.case_folder import BUILT_IN
from tests.conftest import SHARED
from tests.support.helpers import simulation


def test_the_real_halibut_tac_for_2023():
    # The 2017 rule, on the four of its surveys that were still run. SCR 23/035 gives both TACs.
    surveys = pd.read_csv(BUILT_IN / "halibut-2023/surveys.csv").drop(columns="eu_3l")
    tac = advise(load_case("halibut-2020"), surveys, year=2023, previous_tac=15_864).tac
    print(f"TAC for 2023: {tac:.0f} t")
    assert tac == pytest.approx(15_156, rel=0.001)  # the surveys are printed to two decimals


@pytest.mark.slow
def test_flr_short_term_forecast_of_plaice(shared):
    folder = shared / "stocks/rules/ices-forecast-plaice"
    case = load_case(folder / "case")
    expected = pd.read_csv(folder / "expected.csv", index_col="f_multiplier")
    status_quo = case.cmps["status_quo"].parameters["f_target"]
    ours = pd.DataFrame(np.nan, expected.index, expected.columns)
    for multiplier in expected.index:
        cmp = Cmp(preset="status_quo", settings={"f_target": multiplier * status_quo})
        medians = (
            run_study(case, Study(cmps=[cmp], replicates=1)).envelopes().set_index(["variable", "year"]).p50
        )
        for column in expected:
            variable, year = column.split("_")
            ours.loc[multiplier, column] = medians[variable, int(year)]
    print(f"FLR: {expected.size} cells, at most {(ours - expected).abs().max(axis=None):.2f} t apart")
    np.testing.assert_allclose(ours, expected, rtol=0, atol=1)  # printed to the tonne


@pytest.mark.slow
def test_agepro_rebuilding_of_haddock(shared):
    folder = shared / "stocks/rules/agepro-haddock"
    case = load_case(folder / "case")
    expected = pd.read_csv(folder / "expected.csv", index_col=["variable", "year"])
    results = run_study(case, Study(replicates=10_000))
    levels = [float(column.removeprefix("p")) for column in expected]
    ours = [
        np.percentile(
            results.trajectory("base", "rebuild", variable)[year - case.timeline.first_year], levels
        )
        for variable, year in expected.index
    ]
    apart = (np.array(ours) / expected - 1).abs().drop(("catch", 2014))  # that catch is an input
    rebuilt = results.performance().set_index("statistic").value["rebuilt"]
    print(
        f"AGEPRO: medians within {apart.p50.max():.1%}; {(apart <= 0.05).sum(axis=None).sum()} of {apart.size} "
        f"percentiles within 5%, the worst {apart.max(axis=None):.1%}; chance of rebuilding {rebuilt:.3f}"
    )
    assert apart.p50.max() <= 0.02
    assert rebuilt == pytest.approx(0.75, abs=0.02)
    # AGEPRO resamples past recruits and we draw them from a lognormal, so the upper tails differ more.
    assert apart[["p5", "p10", "p25", "p75"]].max(axis=None) <= 0.05
    assert apart.max(axis=None) <= 0.15


def long_term(case, f, cmp="hockey_stick"):
    """Return catch, SSB and the risk to EqSim's Blim, over the last 50 of 100 years."""
    settings = (
        {"f_target": f, "trigger": 0, "delta_up": 1, "delta_down": 1}
        if cmp == "hockey_stick"
        else {"scale": f}
    )
    series = simulate(simulation(case, "base", cmp, settings, replicates=1000, years=100))
    catch = series["catch"][-50:]
    ssb = series["ssb"][-50:]
    return {
        "catch50": np.median(catch),
        "catchmean": catch.mean(dtype=float),
        "ssb50": np.median(ssb),
        "p_blim": (ssb < 106_000).mean(),
    }


@pytest.fixture(scope="module")
def saithe(tmp_path_factory):
    folder = SHARED / "stocks/rules/eqsim-saithe"
    if not folder.is_dir():
        pytest.skip("needs ../shared, which holds other people's files")
    case = import_stock(
        folder / "assessment", tmp_path_factory.mktemp("saithe"), fbar_ages=(3, 6), recent_years=10
    ).case
    return folder, case, pd.read_csv(folder / "expected.csv", index_col="quantity").published


def fp05(profile):
    return np.interp(0.05, profile.p_blim, profile.index)


@pytest.mark.slow
def test_eqsim_reference_points_of_saithe_as_imported(saithe):
    _, case, expected = saithe
    ours = pd.DataFrame({f: long_term(case, f) for f in (0.25, 0.28, 0.31, 0.34, 0.37, 0.4)}).T
    fmsy = ours.catchmean.idxmax()
    catch = ours.catch50[fmsy]
    ssb = ours.ssb50[fmsy]
    print(f"EqSim: FMSY {fmsy}, with median catch {catch:.0f} t and SSB {ssb:.0f} t; Fp05 {fp05(ours):.3f}")
    assert (fmsy, fp05(ours)) == pytest.approx(
        (expected.fmsy, expected.fp05), abs=0.03
    )  # one step of the scan
    assert (catch, ssb) == pytest.approx(
        (expected.median_catch_at_fmsy, expected.median_ssb_at_fmsy), rel=0.03
    )


@pytest.mark.slow
def test_eqsim_with_the_same_recruitment_curve_and_no_advice_error(saithe):
    folder, case, fitted = saithe
    curve = {
        "kind": "hockey_stick",
        "recruits": fitted.segreg_slope * fitted.segreg_break,
        "breakpoint": fitted.segreg_break,
    }
    om = case.oms["base"]
    recruitment = om.recruitment.replace(
        curve=curve, sd=fitted.segreg_sd, autocorrelation=0.3, mean_corrected=False
    )
    om = om.replace(recruitment=recruitment, estimate=om.estimate.replace(sd=0))
    case = case.replace(oms=case.oms | {"base": om})
    theirs = pd.read_csv(folder / "profiles.csv", index_col="F").query("tool == 'eqsim' and run == 'noerr'")
    ours = pd.DataFrame({f: long_term(case, f) for f in (0.31, 0.4, 0.43, 0.46)}).T
    medians = ["catch50", "ssb50"]
    apart = (ours.loc[0.31, medians] / theirs.loc[0.31, medians] - 1).tolist()
    print(
        f"EqSim, one curve: catch {apart[0]:+.1%}, SSB {apart[1]:+.1%}; Fp05 {fp05(ours):.3f} / {fp05(theirs):.3f}"
    )
    assert apart == pytest.approx([0, 0], abs=0.03)
    assert fp05(ours) == pytest.approx(fp05(theirs), abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("run", "trigger"), [("err", 0), ("errtrig", 200_000)])
def test_eqsim_with_its_settings_matched(saithe, run, trigger):
    """Its error is on F, with a median of 1, and its trigger sees the true SSB."""
    folder, case, fitted = saithe
    curve = {
        "kind": "hockey_stick",
        "recruits": fitted.segreg_slope * fitted.segreg_break,
        "breakpoint": fitted.segreg_break,
    }
    om = case.oms["base"]
    sd = 0.24 / np.sqrt(1 - 0.42**2)
    om = om.replace(
        recruitment=om.recruitment.replace(
            curve=curve, sd=fitted.segreg_sd, autocorrelation=0.3, mean_corrected=False
        ),
        assessment={"lag": 0, "sd": 0},
        implementation_of="f",
        implementation_sd=sd,
        implementation_autocorrelation=0.42,
    )
    case = case.replace(oms={"base": om}, levels={"fmsy": 1, "ssb_trigger": trigger or 1})
    theirs = pd.read_csv(folder / "profiles.csv", index_col="F").query(f"tool == 'eqsim' and run == '{run}'")

    # Yield has one peak, so the Fs far from it, and far from a risk of 5%, add nothing.
    near = theirs.index[theirs.index.to_series().between(0.25, 0.37) | theirs.p_blim.between(0.02, 0.13)]
    ours = pd.DataFrame({f: long_term(case, f * np.exp(sd**2 / 2), "ices_advice") for f in near}).T
    peaks = ours.catchmean.idxmax(), theirs.catchmean.idxmax()
    print(f"EqSim, {run}: F at the highest yield {peaks}; Fp05 {fp05(ours):.3f} / {fp05(theirs):.3f}")
    assert peaks[0] == pytest.approx(peaks[1], abs=0.03)
    assert fp05(ours) == pytest.approx(fp05(theirs), rel=0.07)
