"""`mse fit` and `fit_stock`, and the case that a fit leads to."""

import inspect
import json

import numpy as np
import pandas as pd
import pytest

from mse_core import InputError, Study, fit_stock, import_stock, load_case, run_study, write_report
from mse_core.estimation.refitting import Recipe, fit_recipe, mohns_rho, peel, peeled
from mse_core.figures.fit_charts import diagnostics
from mse_core.formats.fitting.fit_files import read_fits
from mse_core.formats.input_files import gather
from mse_core.formats.input_options import FitOptions, ImportOptions
from mse_core.formats.read_stock import read_stock_data
from mse_core.formats.tables.template import template_workbook
from tests.support.diagnostics import codes, command, find, issued, refused
from tests.support.helpers import mse
from tests.support.simulated_stock import simulated, written

pytestmark = pytest.mark.filterwarnings("ignore::mse_core.errors.InputWarning")
slow = pytest.mark.slow
STOCK = simulated(years=20, ages=5, phi=0.8)
INPUTS = STOCK.inputs


def fitted(tmp_path, inputs=INPUTS, files=None, **options):
    return fit_stock(
        written(tmp_path / "in", inputs, **files or {}), **{"retrospective": 0, "workers": 1} | options
    )


def with_catch(cells, value):
    catch = INPUTS.catch.copy()
    catch[cells] = value
    return INPUTS.replace(catch=catch)


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    root = tmp_path_factory.mktemp("fitted")
    options = {"alternatives": "lorM,senM,flatF,scaledM", "retrospective": 3, "workers": 1}
    found = fit_stock(written(root / "in", INPUTS), root / "fit", **options)
    return root, found, import_stock(root / "fit", root / "case").case


def test_every_option_is_a_documented_keyword_with_the_same_default():
    keywords = inspect.signature(fit_stock).parameters
    for name, field in FitOptions.model_fields.items():
        assert name in fit_stock.__doc__
        assert name == "use" or keywords[name].default == field.default


@slow
def test_the_command_prints_and_writes_the_fit(tmp_path, capsys):
    source = written(tmp_path / "in", INPUTS)
    status, out, _ = mse(capsys, "fit", source, "--out", tmp_path / "fit", "--json", "--retrospective", 0)
    summary = pd.read_csv(tmp_path / "fit/summary.csv")
    assert status == 0
    assert json.loads(out)["converged"] is True
    assert json.loads(out)["max_gradient"] < 1e-3
    assert list(summary.columns[:4]) == ["year", "recruits", "ssb", "fbar"]
    assert np.mean((summary.ssb_low < STOCK.ssb) & (summary.ssb_high > STOCK.ssb)) > 0.8


def test_the_command_describes_an_xsa_fit_and_warns(tmp_path, capsys):
    source = written(tmp_path / "in", INPUTS)
    assert "setting-limited" in codes(
        command("fit", source, "--model", "xsa", "--shk-ages", 9, "--retrospective", 0)
    )
    assert "catage.csv" in capsys.readouterr().out


@slow
def test_the_case_has_the_fits_ssb(folders):
    history = load_case(folders[0] / "case").oms["base"].history["ssb"]
    assert list(history.values()) == pytest.approx(list(folders[1].summary.ssb), rel=1e-6)


def test_an_import_of_inputs_offers_to_fit_them(tmp_path):
    with refused("missing-tables", f"mse fit {tmp_path / 'in'} --out"):
        command("import", written(tmp_path / "in", INPUTS))


@slow
def test_the_om_has_the_fits_errors(folders):
    _, _, case = folders
    for name, fit in case.fits.fits.items():
        om = case.oms[name]
        assert (om.fit, om.role) == (name, "reference")
        np.testing.assert_allclose(om.stock.start_covariance, fit.errors.last_numbers, rtol=1e-6)
        np.testing.assert_allclose(om.stock.natural_mortality, fit.natural_mortality[-1], rtol=1e-6)
        values = {(item.group, item.key): np.exp(item.value) for item in fit.parameters}
        assert om.stock.process_sd == pytest.approx(values["log_sd_n", 1])
        survey = om.surveys["survey_2"]
        assert survey.catchability == pytest.approx([*(values["log_q", key] for key in (3, 4, 5, 5)), 0])
        assert survey.sd == pytest.approx([values["log_sd_observed", 2]] * 4 + [0])
        assert survey.timing == 0.8
    labels = {item.name: item.label for item in case.inputs}
    assert labels["Numbers and F"] == labels["Starting numbers"] == "calibrated"


@slow
def test_each_alternative_changes_what_it_says(folders):
    _, found, case = folders
    fits = case.fits.fits
    weight = INPUTS.weight[0]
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


@slow
def test_a_refit_from_a_warm_start_is_the_fit_from_a_cold_one(folders, tmp_path):
    assert folders[1].models.nll["scaledM"] == pytest.approx(
        fitted(tmp_path, natural_mortality=0.3).nll, abs=1e-6
    )


@slow
def test_mohns_rho_is_that_of_fits_to_fewer_years(folders, tmp_path):
    _, found, case = folders
    years = range(INPUTS.years[-1] - 3, INPUTS.years[-1])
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


@slow
def test_the_report_has_the_diagnostics(folders):
    root, found, case = folders
    results = run_study(case, Study(replicates=20))
    for name in ("report.html", "report.docx"):
        write_report(results, root / name, sections="fit")
    text = (root / "report.html").read_text("utf-8")
    assert f"{found.models.aic['lorM']:.1f}" in text
    assert all(words in text for words in ("Retrospective", "Process error", "Selectivity", "Survey 2"))


@slow
def test_the_template_can_be_fitted(tmp_path):
    (tmp_path / "stock.xlsx").write_bytes(template_workbook())
    found = fit_stock(tmp_path / "stock.xlsx", retrospective=0)
    assert found.converged
    assert found.warnings == []
    assert len(repr(found)) < 80


@slow
def test_gaps_and_zeros_in_the_catch_and_a_short_survey_are_fitted(tmp_path):
    catch = INPUTS.catch.copy()
    catch[8:10] = catch[-1] = np.nan
    catch[14] = catch[3:7, 0] = 0
    short = INPUTS.surveys[1].replace(
        name="Short", values=np.where(np.arange(20)[:, None] < 17, np.nan, INPUTS.surveys[1].values)
    )
    with issued() as warned:
        found = fitted(tmp_path, INPUTS.replace(catch=catch, surveys=[*INPUTS.surveys, short]))
    assert {"catch-years-missing", "catch-is-zero", "catch-cells-missing", "short-survey"} <= set(
        codes(warned)
    )
    assert found.warnings == list(map(str, warned))
    assert np.abs(np.log(found.summary.ssb / STOCK.ssb)).max() < 0.35


@slow
def test_an_age_that_is_never_caught_is_fitted(tmp_path):
    found = fitted(tmp_path, with_catch((slice(None), 0), 0))
    assert np.abs(np.log(found.summary.ssb / STOCK.ssb)).max() < 0.35


@slow
def test_unobserved_oldest_ages_in_the_first_year_get_a_prior(tmp_path):
    inputs = with_catch((0, slice(3, 5)), 0)
    values = inputs.surveys[0].values.copy()
    values[0] = np.nan
    with issued() as warned:
        found = fitted(
            tmp_path, inputs.replace(surveys=[inputs.surveys[0].replace(values=values), inputs.surveys[1]])
        )
    assert found.converged
    assert "1981" in str(find(warned, "oldest-age-not-observed"))


@slow
def test_a_fit_that_fails_says_why_and_leaves_nothing(tmp_path, capsys):
    # A scale on every year's catch cannot be separated from the surveys' q.
    inputs = INPUTS.until(1990)
    config = f"$keyScaledYears\n{' '.join(map(str, inputs.years))}\n$keyParScaledYA\n" + "0 0 0 0 0\n" * 10
    folder = written(tmp_path / "in", inputs, model_cfg=config)
    with refused("not-converged", "4 starts"):
        command("fit", folder, "--out", tmp_path / "fit", "--json")
    assert json.loads(capsys.readouterr().out)["converged"] is False
    assert not (tmp_path / "fit").exists()
    with issued() as warned:
        found = fit_stock(folder)
    assert "not-converged" in codes(warned)
    assert found.assessment is None
    assert found.summary.empty


@slow
def test_no_om_is_built_from_a_failed_fit(folders, tmp_path):
    document = json.loads((folders[0] / "fit/fit.json").read_text())
    document["fits"]["senM"]["problem"] = "It did not converge."
    (tmp_path / "fit.json").write_text(json.dumps(document))
    runs, _ = read_stock_data(gather([tmp_path / "fit.json"]), ImportOptions())
    assert [run.fit for run in runs] == ["base", "lorM", "flatF", "scaledM"]
    document["fits"]["base"]["problem"] = "It did not converge."
    (tmp_path / "fit.json").write_text(json.dumps(document))
    with refused("failed-fit"):
        import_stock(tmp_path / "fit.json", tmp_path / "other")


@slow
def test_nothing_but_an_earlier_fit_is_written_over(folders, tmp_path):
    for folder in (folders[0] / "in", folders[0] / "case"):
        with refused("folder-in-use"):
            fit_stock(folders[0] / "in", folder)


@slow
def test_an_import_does_not_change_what_was_fitted(folders, tmp_path):
    with refused("option-changes-fit", "--natural-mortality"):
        import_stock(folders[0] / "fit", tmp_path / "case", natural_mortality=0.4)


@slow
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


@slow
def test_a_variance_or_correlation_at_its_bound_gives_a_fit_with_warnings(tmp_path):
    with issued() as warned:
        assert fitted(tmp_path, last_year=1996).converged
    assert codes(warned) == ["parameter-at-limit"] * 2


@slow
def test_the_dots_of_a_retrospective_chart_give_its_rho():
    stock = STOCK
    catch = stock.inputs.catch.copy()
    catch[-1] = np.nan  # the surveys run a year past it
    fit = fit_recipe(Recipe(stock.inputs.replace(catch=catch), stock.settings()))
    fit = fit.replace(retrospective=[peel(fit, years) for years in (1, 2)])
    (group,) = [item for item in diagnostics(fit) if item.title == "Retrospective"]
    for chart, series in zip(group.charts, ("ssb", "fbar", "recruits"), strict=True):
        whole, *peels = chart.figure["data"]
        now = dict(zip(whole["x"], whole["y"], strict=True))
        revisions = [dot["y"][0] / now[dot["x"][0]] - 1 for dot in peels[1::2]]
        assert np.mean(revisions) == pytest.approx(mohns_rho(fit, series), abs=1e-4)
