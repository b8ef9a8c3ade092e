"""`mse fit`: what it reads, what it refuses, and the case that it leads to."""

import json

import numpy as np
import pandas as pd
import pytest

from mse_core import InputError, Study, fit_stock, import_stock, load_case, run_study, write_report
from mse_core.estimation.refitting import Recipe, fit_recipe, peel, peeled
from mse_core.estimation.retrospective import mohns_rho
from mse_core.figures.fit_charts import diagnostics
from mse_core.formats.fitting.fit_files import read_fits
from mse_core.formats.tables.template import template_workbook
from tests.support.helpers import mse
from tests.support.simulated_stock import FIRST_YEAR, simulated, written

STOCK = simulated(years=20, ages=5, phi=0.8)
INPUTS = STOCK.inputs
FLEETS = "\n-1 -1 -1 -1 -1" * 2


def fitted(tmp_path, inputs=INPUTS, files=None, **options):
    return fit_stock(
        written(tmp_path / "in", inputs, **files or {}), **{"retrospective": 0, "workers": 1} | options
    )


def with_catch(cells, value):
    catch = INPUTS.catch.copy()
    catch[cells] = value
    return INPUTS.replace(catch=catch)


def said(found, words):
    return any(words in each for each in (*found.warnings, *found.notes))


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    root = tmp_path_factory.mktemp("fitted")
    found = fit_stock(
        written(root / "in", INPUTS), root / "fit", alternatives="lorM,senM,flatF,scaledM", workers=1
    )
    return root, found, import_stock(root / "fit", root / "case").case


def test_the_command_writes_what_import_takes(tmp_path, capsys):
    status, out, _ = mse(capsys, "fit", written(tmp_path / "in", INPUTS), "--out", tmp_path / "fit", "--json")
    outcome, summary = json.loads(out), pd.read_csv(tmp_path / "fit/summary.csv")
    assert status == 0 and outcome["converged"] is True and outcome["max_gradient"] < 1e-3
    assert list(summary.columns[:4]) == ["year", "recruits", "ssb", "fbar"]
    assert np.mean((summary.ssb_low < STOCK.ssb) & (summary.ssb_high > STOCK.ssb)) > 0.8
    assert mse(capsys, "import", tmp_path / "fit", "--out", tmp_path / "case")[0] == 0
    history = load_case(tmp_path / "case").oms["base"].history["ssb"]
    assert list(history.values()) == pytest.approx(list(summary.ssb), rel=1e-6)


def test_an_import_of_inputs_offers_to_fit_them(tmp_path, capsys):
    status, _, error = mse(capsys, "import", written(tmp_path / "in", INPUTS))
    assert status == 2 and f"mse fit {tmp_path / 'in'} --out" in error


def test_the_om_has_the_fits_errors(folders):
    _, _, case = folders
    for name, fit in case.fits.fits.items():
        om = case.oms[name]
        assert om.fit == name and om.role == "reference"
        np.testing.assert_allclose(om.stock.start_covariance, fit.errors.last_numbers, rtol=1e-6)
        np.testing.assert_allclose(om.stock.natural_mortality, fit.natural_mortality[-1], rtol=1e-6)
        values = {(each.group, each.key): np.exp(each.value) for each in fit.parameters}
        assert om.stock.process_sd == pytest.approx(values["log_sd_n", 1])
        survey = om.surveys["survey_2"]
        assert survey.catchability == pytest.approx([*(values["log_q", key] for key in (3, 4, 5, 5)), 0])
        assert survey.sd == pytest.approx([values["log_sd_observed", 2]] * 4 + [0]) and survey.timing == 0.8
    labels = {each.name: each.label for each in case.inputs}
    assert labels["Numbers and F"] == labels["Starting numbers"] == "calibrated"


def test_each_alternative_changes_what_it_says(folders):
    _, found, case = folders
    fits, weight = case.fits.fits, INPUTS.weight[0]
    lorenzen = fits["lorM"].natural_mortality[0]
    assert lorenzen / lorenzen[0] == pytest.approx((weight / weight[0]) ** -0.305)
    assert lorenzen[fits["lorM"].inputs.fbar_columns].mean() == pytest.approx(0.2)
    assert fits["senM"].natural_mortality[0] == pytest.approx([0.2, 0.2, 0.2, 0.2, 0.58])
    assert fits["scaledM"].natural_mortality[0] == pytest.approx([0.3] * 5)
    assert (
        np.ptp(fits["flatF"].fishing[:, 2:], axis=1).max()
        == 0
        < np.ptp(fits["base"].fishing[:, 2:], axis=1).min()
    )
    assert (fits["scaledM"].recruits > 1.1 * fits["base"].recruits).all()
    assert list(found.models.aic) == pytest.approx(list(2 * found.models.nll + 2 * found.models.k))
    assert len({case.oms[name].recruitment.curve.kind for name in fits}) == 1


def test_a_refit_from_a_warm_start_is_the_fit_from_a_cold_one(folders, tmp_path):
    assert folders[1].models.nll["scaledM"] == pytest.approx(
        fitted(tmp_path, natural_mortality=0.3).nll, abs=1e-6
    )


def test_mohns_rho_is_that_of_fits_to_fewer_years(folders, tmp_path):
    _, found, case = folders
    years = range(INPUTS.years[-1] - 5, INPUTS.years[-1])
    ages = case.fits.base.inputs.fbar_ages
    last = pd.DataFrame(
        [fitted(tmp_path, last_year=year, fbar_ages=ages).summary.loc[year] for year in years]
    )
    revised = (last / found.summary.loc[years] - 1).mean()
    assert found.mohns_rho == pytest.approx(dict(revised[["recruits", "ssb", "fbar"]]), abs=1e-3)
    assert case.oms["retrospective"].assessment.bias == round(1 + found.mohns_rho["ssb"], 2)


def test_a_peel_keeps_the_catch_a_year_behind_the_survey():
    earlier = peeled(with_catch(-1, np.nan), 2)
    assert earlier.years[-1] == earlier.fished_years[-1] + 1 == INPUTS.years[-3]
    assert not np.isnan(earlier.surveys[0].values[-1, 0])


def test_the_report_has_the_diagnostics(folders):
    root, found, case = folders
    results = run_study(case, Study(replicates=20))
    for name in ("report.html", "report.docx"):
        write_report(results, root / name, sections="fit")
    text = (root / "report.html").read_text("utf-8")
    assert f"{found.models.aic['lorM']:.1f}" in text
    assert all(words in text for words in ("Retrospective", "Process error", "Selectivity", "Survey 2"))


def test_the_template_can_be_fitted(tmp_path):
    (tmp_path / "stock.xlsx").write_bytes(template_workbook())
    found = fit_stock(tmp_path / "stock.xlsx", retrospective=0)
    assert found.converged and found.warnings == []


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        (with_catch(slice(8, 11), np.nan), "has no catch for 1989, 1990, 1991"),
        (with_catch(10, 0), "is 0 at every age in 1991"),
        (with_catch((slice(4, 9), 0), 0), "0 or missing for 1985 at age 1 and 4 more"),
        (with_catch((slice(None), 0), 0), "The data cover"),
        (with_catch(-1, np.nan), "The data cover 1981–2000"),
    ],
)
def test_gaps_and_zeros_in_the_catch_are_fitted(tmp_path, inputs, words):
    found = fitted(tmp_path, inputs)
    assert found.converged and said(found, words)
    assert np.abs(np.log(found.summary.ssb / STOCK.ssb)).max() < 0.35


def test_unobserved_oldest_ages_in_the_first_year_get_a_prior(tmp_path):
    inputs = with_catch((0, slice(3, 5)), 0)
    values = inputs.surveys[0].values.copy()
    values[0] = np.nan
    found = fitted(
        tmp_path, inputs.replace(surveys=[inputs.surveys[0].replace(values=values), inputs.surveys[1]])
    )
    assert found.converged and said(found, "Nothing observes age 4 and 5 in 1981")


def test_a_survey_of_three_years(tmp_path):
    values = INPUTS.surveys[1].values.copy()
    values[:-3] = np.nan
    found = fitted(
        tmp_path, INPUTS.replace(surveys=[INPUTS.surveys[0], INPUTS.surveys[1].replace(values=values)])
    )
    assert found.converged and said(found, "Survey 2 has values in only 3 of the years")


def test_a_fit_that_fails_says_why_and_leaves_nothing(tmp_path, capsys):
    # A scale on every year's catch cannot be told from the surveys' q.
    years = " ".join(map(str, INPUTS.years))
    config = f"$keyScaledYears\n{years}\n$keyParScaledYA\n" + "0 0 0 0 0\n" * len(INPUTS.years)
    folder = written(tmp_path / "in", INPUTS, model_cfg=config)
    status, out, error = mse(capsys, "fit", folder, "--out", tmp_path / "fit", "--json")
    assert status == 2 and json.loads(out)["converged"] is False and not (tmp_path / "fit").exists()
    assert "from 4 starts" in error and "not positive definite" in error
    with pytest.warns(UserWarning, match="has not converged"):
        found = fit_stock(folder)
    assert found.assessment is None and found.summary.empty


def test_no_om_is_built_from_a_failed_fit(folders, tmp_path):
    document = json.loads((folders[0] / "fit/fit.json").read_text())
    document["fits"]["senM"]["problem"] = "It did not converge."
    (tmp_path / "fit.json").write_text(json.dumps(document))
    assert "senM" not in import_stock(tmp_path / "fit.json", tmp_path / "case").case.oms
    document["fits"]["base"]["problem"] = "It did not converge."
    (tmp_path / "fit.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="no OM is built"):
        import_stock(tmp_path / "fit.json", tmp_path / "other")


def test_a_variance_of_zero_is_a_fit_with_a_warning(tmp_path):
    found = fitted(tmp_path, simulated(5, years=25, sd_n=0).inputs)
    assert found.converged and said(found, "puts σ of N at ages 2–7 at 0")


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ("$keyLogFsta\n0 1 2 3 3\n-1 -1 -1 -1 -1", r"\$keyLogFsta has 2 × 5 values, and needs 3 × 5"),
        ("$keyVarObs\n0 0 0 0\n1 1 1 1\n2 2 2 2", r"\$keyVarObs has 3 × 4 values, and needs 3 × 5"),
        ("$keyVarLogN\n0 1 1", r"\$keyVarLogN has 3 values, and needs 5"),
        ("$keyLogFpar\n-1 -1 -1 -1 -1" + FLEETS, r"\$keyLogFpar is -1 or NA for Survey 1 at age 1, 2, 3, 4"),
        ("$keyLogFsta\n0 1 2 3 3\n4 4 4 4 4\n-1 -1 -1 -1 -1", "Several catch fleets are not built"),
        ("$corFlag\n3", r"\$corFlag 3 is not built"),
        ("$stockRecruitmentModelCode\n61", "61 is not built"),
        ('$obsCorStruct\n"ID" "US" "ID"', "'US' is not built"),
        ('$obsCorStruct\n"ID" "AR" "ID"', r"\$keyCorObs is -1 or NA for Survey 1"),
        ('$obsLikelihoodFlag\n"ALN" "LN" "LN"', "'ALN' is not built"),
        ("$fracMixObs\n0.001 0 0", r"\$fracMixObs is not built"),
        ("$predVarObsLink\n0 0 0 0 0" + FLEETS, r"\$predVarObsLink is not built"),
        ("$keyXtraSd\n1 1990 1 0", r"\$keyXtraSd is not built"),
        ("$corFlagg\n2", r"\$corFlagg is not built, or is misspelt"),
        ("$corFlag\ntwo", "not a whole number"),
        ("$corFlag\n1\n$corFlag\n2", "given twice"),
        ("$maxAge\n9", r"\$maxAge is 9, but catage.csv has ages 1–5"),
        ("$fbarRange\n4 9", "within 1–5"),
        ("$noScaledYears\n2\n$keyScaledYears\n1990", "is 2, but"),
        ("corFlag = 2", "comes before any setting"),
        ("$corFlag\n3\n$fracMixF\n0.1", "2 problems"),
    ],
)
def test_a_bad_setting_is_refused_by_name(tmp_path, config, words):
    with pytest.raises(InputError, match=words):
        fitted(tmp_path, files={"model_cfg": config})


@pytest.mark.parametrize(
    ("files", "options", "words"),
    [
        ({"surveys_csv": None}, {}, "lack a survey"),
        ({"catage_csv": None}, {}, "lack catch at age"),
        ({"natmort_csv": None}, {}, "lack natural mortality"),
        ({}, {"last_year": FIRST_YEAR + 4}, "needs 8 years of catch"),
        ({}, {"fse": 2}, "--fse has an effect only with --model xsa"),
        ({}, {"model": "xsa", "estimate_m": "level"}, "only with --model state-space"),
        ({}, {"model": "xsa", "qage": 5}, "qage must be a true age"),
        ({}, {"estimate_m": "steps1", "m_shape": "2,1"}, "needs 5 values"),
        ({}, {"estimate_m": "steps1", "m_first_step_ends": 1985}, "from 1990 to 1999"),
        ({}, {"alternatives": "lowM"}, "lorM"),
    ],
)
def test_what_cannot_be_fitted_is_named(tmp_path, files, options, words):
    with pytest.raises(InputError, match=words):
        fitted(tmp_path, files=files, **options)


def test_nothing_but_an_earlier_fit_is_written_over(folders, tmp_path):
    for folder in (folders[0] / "in", folders[0] / "case"):
        with pytest.raises(InputError, match="Choose a"):
            fit_stock(folders[0] / "in", folder)


def test_an_import_does_not_change_what_was_fitted(folders, tmp_path):
    with pytest.raises(InputError, match="--natural-mortality would change"):
        import_stock(folders[0] / "fit", tmp_path / "case", natural_mortality=0.4)


def test_a_stored_fit_is_read_back_exactly_or_refused(folders):
    content = (folders[0] / "fit/fit.json").read_bytes()
    assert read_fits(content, "fit.json") == folders[2].fits
    document = json.loads(content)
    del document["fits"]["base"]["numbers"][3]
    for damaged in (
        content[:5000],
        json.dumps(document).encode(),
        content.replace(b'"format":1', b'"format":2'),
    ):
        with pytest.raises(InputError, match=r"fit\.json"):
            read_fits(damaged, "fit.json")


def test_proportions_at_age_are_raised_to_the_total_catch(tmp_path):
    shares = INPUTS.replace(catch=INPUTS.catch / INPUTS.catch.sum(axis=1, keepdims=True))
    with pytest.raises(InputError, match=r"total_catch\.csv"):
        fitted(tmp_path, shares)
    total = pd.Series(INPUTS.catch_in_weight, pd.Index(INPUTS.years, name="year"), name="catch").to_csv()
    raised = fitted(tmp_path, shares, {"total_catch_csv": total}, catch_as="total")
    assert raised.nll == pytest.approx(fitted(tmp_path, catch_as="total").nll, abs=1e-6)


def test_a_search_does_not_run_off_with_a_variance_or_a_correlation(tmp_path):
    found = fitted(tmp_path, last_year=1996)
    assert (
        found.converged
        and said(found, "σ of N at ages 2–5 at 0")
        and said(found, "no best value of F's correlation")
    )


@pytest.mark.parametrize("model", ["xsa", "state-space"])
@pytest.mark.parametrize(
    ("cells", "factor", "words"),
    [
        ((-1,), 1000, f"t in {FIRST_YEAR + 19} (usually"),
        ((12,), 10, f"t in {FIRST_YEAR + 12} (usually"),
        ((12, 2), 1000, f"in {FIRST_YEAR + 12} at age 3 (usually"),
        ((12, 2), 0.001, f"in {FIRST_YEAR + 12} at age 3 (usually"),
    ],
)
@pytest.mark.filterwarnings("ignore:The fit has not converged")
def test_a_slip_in_the_catch_is_named(tmp_path, model, cells, factor, words):
    assert said(fitted(tmp_path, with_catch(cells, factor * INPUTS.catch[cells]), model=model), words)


def test_a_strong_year_class_is_no_slip(tmp_path):
    cohort = (np.arange(8, 13), np.arange(5))
    assert not said(fitted(tmp_path, with_catch(cohort, 50 * INPUTS.catch[cohort]), model="xsa"), "at age")


@pytest.mark.parametrize(
    ("config", "options", "words"),
    [
        ("$constRecBreaks\n2005", {}, "counts only with"),
        ("$keyBiomassTreat\n-1 0 -1", {}, "is a survey at age"),
        ("$fixVarToWeight\n1", {}, "has no effect"),
        ("$shk_ages\n9", {"model": "xsa"}, "shk_ages is 9, but the data allow only 3"),
    ],
)
def test_a_setting_without_effect_is_named(tmp_path, config, options, words):
    (path := tmp_path / "own.cfg").write_text(config)
    assert said(fitted(tmp_path, config=path, **options), words)


def test_xsas_settings_point_to_xsa(tmp_path):
    (path := tmp_path / "own.cfg").write_text("$fse\n1")
    with pytest.raises(InputError, match="--model xsa"):
        fitted(tmp_path, config=path)


def test_the_dots_of_a_retrospective_chart_give_its_rho():
    stock = simulated(years=20)
    catch = stock.inputs.catch.copy()
    catch[-1] = np.nan  # the surveys run a year past it
    fit = fit_recipe(Recipe(stock.inputs.replace(catch=catch), stock.settings()))
    fit = fit.replace(retrospective=[peel(fit, years) for years in (1, 2, 3)])
    (group,) = [each for each in diagnostics(fit) if each.title == "Retrospective"]
    for chart, series in zip(group.charts, ("ssb", "fbar", "recruits"), strict=True):
        whole, *peels = chart.figure["data"]
        now = dict(zip(whole["x"], whole["y"], strict=True))
        revisions = [dot["y"][0] / now[dot["x"][0]] - 1 for dot in peels[1::2]]
        assert np.mean(revisions) == pytest.approx(mohns_rho(fit, series), abs=1e-4)
