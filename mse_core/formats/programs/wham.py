"""A fit of WHAM, the Woods Hole Assessment Model, in its layout for one stock or in that for several."""

import re

import numpy as np
import pandas as pd

from ...arrays import Array
from ...conditioning.future_stock import RECENT_YEARS
from ...estimation.assessment import Assessment
from ...estimation.assessment_metadata import AssessmentMetadata, ReportedSeries, SeriesName, ShownPoint
from ..assessment.age_tables import SurveyTable
from ..assessment.run import Run
from ..r.values import RValue
from .at_age import Fleet, Reading, Tables
from .reported_srr import with_own_curve
from .total_index import index_at_age, total_index

_IN_NUMBERS = 2
_BEVERTON_HOLT, _RICKER = 3, 4
_MOST_FLEETS = 100


def is_fit(value: RValue) -> bool:
    """A fit has no class."""
    return bool(value["rep"]["NAA"] and value["input"] and value["years"])


def estimates(fit: RValue) -> list[RValue]:
    """What tells one fit from another."""
    return [fit["rep"]["NAA"], fit["rep"]["FAA"]]


class _Fit:
    """Gives the same tables from either layout. The new one has leading axes for stock and region."""

    def __init__(self, reading: Reading, fit: RValue) -> None:
        self.reading, self.fit, self.rep, self.data = reading, fit, fit["rep"], fit["input"]["data"]
        numbers = self.rep["NAA"].array()
        self.is_new = numbers.ndim == 4
        if self.is_new and numbers.shape[:2] != (1, 1):
            raise reading.refusal(
                "It has {} stocks in {} regions, and only one of each can be read.".format(*numbers.shape)
            )
        labels = [re.match("[0-9]{1,3}", label) for label in fit["ages.lab"].texts()]
        ages = np.array([int(label[0]) for label in labels if label], float)
        reading.set_axes(
            fit["years"].numbers(),
            ages if len(ages) == numbers.shape[-1] else 1.0 + np.arange(numbers.shape[-1]),
        )

    def table(self, name: str, values: Array) -> pd.DataFrame:
        """Of the one stock and region."""
        is_alone = values.ndim > 2 and set(values.shape[:-2]) == {1}
        return self.reading.table(name, values.reshape(values.shape[-2:]) if is_alone else values)

    def by_fleet(self, name: str) -> list[pd.DataFrame]:
        """A table for each fleet or survey."""
        values = self.rep[name].array()
        if values.ndim != 3 or values.shape[0 if self.is_new else 1] > _MOST_FLEETS:
            raise self.reading.refusal(f"rep${name} is missing, or has over {_MOST_FLEETS} fleets.")
        return [
            self.table(f"rep${name}", each) for each in (values if self.is_new else values.swapaxes(0, 1))
        ]

    def weights(self, pointers: str, position: int = 0) -> pd.DataFrame:
        tables, pointer = self.data["waa"].array(), self.data[pointers].numbers()[position : position + 1]
        if tables.ndim != 3 or not len(pointer) or not 1 <= pointer[0] <= len(tables):
            raise self.reading.refusal(f"input$data${pointers} points to no table of weights.")
        return self.table("input$data$waa", tables[int(pointer[0]) - 1])

    def column(self, values: RValue, position: int) -> "pd.Series[float]":
        """Of a table by year and survey."""
        table = values.array()
        return self.reading.series(table[:, position : position + 1] if table.ndim == 2 else np.empty(0))

    def names(self, kind: str, count: int) -> list[str]:
        given = self.fit["input"][f"{kind}_names"].texts()
        return (
            given if len(set(given)) == len(given) == count else [f"{kind}_{at + 1}" for at in range(count)]
        )


def _tables(fit: _Fit) -> tuple[Tables, Tables]:
    reading, fishing = fit.reading, fit.by_fleet("FAA")
    fleets = {
        name: Fleet(fishing[at], fit.weights("waa_pointer_fleets", at))
        for at, name in enumerate(fit.names("fleet", len(fishing)))
    }
    tables, shares = reading.fleet_tables(fleets)
    by_year = (fit.rep["fracyr_SSB_all"] or fit.data["fracyr_SSB"]).numbers()[: len(reading.years)]
    timing = reading.table("input$data$fracyr_SSB", np.outer(by_year, np.ones(len(reading.ages))))
    weight = (
        fit.table("rep$waa_ssb", fit.rep["waa_ssb"].array())
        if fit.rep["waa_ssb"]
        else fit.weights("waa_pointer_ssb")
    )
    return tables | {
        "numbers": fit.table("rep$NAA", fit.rep["NAA"].array()),
        "natural_mortality": fit.table("rep$MAA", fit.rep["MAA"].array()),
        "weight": weight,
        "maturity": fit.table("input$data$mature", (fit.rep["mature_all"] or fit.data["mature"]).array()),
        "f_before_spawning": timing,
        "m_before_spawning": timing,
    }, shares


def _process_sd(fit: _Fit) -> float:
    """Only a fit with random effects at every age has any. The first age's is the spread of recruitment."""
    sds = np.exp(fit.fit["parList"]["log_NAA_sigma"].numbers())[1:]
    has_any = fit.data["NAA_re_model"].number() == 2 if fit.is_new else fit.data["n_NAA_sigma"].number() > 1
    if not has_any:
        return 0.0
    if not len(sds) or not (sds <= 3).all():
        fit.reading.warn("parList$log_NAA_sigma gives no usable error in survival, so none is simulated.")
        return 0.0
    sd = float(np.sqrt(np.mean(sds**2)))
    fit.reading.notes.append(
        f"Survival has the fit's own process error, with a log sd of {sd:.2g}, but independent between ages and years."
    )
    return sd


def _stated(fit: _Fit, fishing: pd.DataFrame) -> AssessmentMetadata:
    reading, positions = fit.reading, fit.data["Fbar_ages"].numbers() + fit.reading.ages[0] - 1
    ages = reading.age_range(positions.min(), positions.max()) if len(positions) else None
    catch, fbar = fit.rep["pred_catch"].array(), fit.rep["Fbar"].array()
    series: dict[SeriesName, ReportedSeries] = {
        "ssb": ReportedSeries("rep$SSB", reading.series(fit.rep["SSB"].numbers(), reading.to_tonnes)),
        "fbar": ReportedSeries("rep$Fbar", reading.series(fbar[:, -1] if fbar.ndim == 2 else fbar)),
        "catch": ReportedSeries(
            "rep$pred_catch",
            reading.series(catch.sum(axis=1) if catch.ndim == 2 else catch, reading.to_tonnes),
        ),
    }
    points: dict[ShownPoint, float] = {}
    full_f, last = reading.series(np.exp(fit.rep["log_FXSPR"].numbers())), fishing.iloc[-1]
    if ages and fit.data["percentSPR"].number() == 40 and reading.years[-1] in full_f and last.max() > 0:
        points["f40spr"] = float(full_f.iloc[-1] * last.loc[ages[0] : ages[1]].mean() / last.max())
    process_sd = _process_sd(fit)
    return AssessmentMetadata(
        program="WHAM",
        series=series,
        reference_points=points,
        reference_note="The fit's is for the last year's biology and selectivity, and is shown as a mean F."
        if points
        else "",
        process_sd=process_sd,
        plus_group=True,
        fbar_ages=ages,
    )


def _surveys(fit: _Fit, assessment: Assessment) -> list[SurveyTable]:
    if not fit.rep["QAA"]:
        return []
    reading, data, catchability, surveys = fit.reading, fit.data, fit.by_fleet("QAA"), []
    proportions = data["index_paa"].array()
    for at, name in enumerate(fit.names("index", len(catchability))):
        totals = fit.column(data["agg_indices"], at)
        totals = totals[fit.column(data["use_indices"], at).reindex(totals.index) == 1]
        timing = float(fit.column(data["fracyr_indices"], at).reindex(totals.index).tail(RECENT_YEARS).mean())
        counts, ages_counts = (
            _IN_NUMBERS in data[units].numbers()[at : at + 1]
            for units in ("units_indices", "units_index_paa")
        )
        at_age = None
        if counts and ages_counts and proportions.ndim == 3 and at < len(proportions) and 0 <= timing <= 1:
            at_age = index_at_age(totals, fit.table("input$data$index_paa", proportions[at]))
        if at_age is not None:
            surveys.append(SurveyTable(name, at_age, timing, reading.where))
        else:
            each_fish = (
                catchability[at] if counts else catchability[at] * fit.weights("waa_pointer_indices", at)
            )
            recent = each_fish.tail(RECENT_YEARS).mean().to_numpy()
            surveys += total_index(reading, assessment, name, totals, timing, recent)
    return surveys


def _with_curve(fit: _Fit, assessment: Assessment) -> Assessment:
    reading, model = fit.reading, fit.data["recruit_model"].number()
    if model not in (_BEVERTON_HOLT, _RICKER):
        return assessment
    by_year = [reading.series(np.exp(fit.rep[name].numbers())) for name in ("log_SR_a", "log_SR_b")]
    if any(each.empty or each.min() != each.max() for each in by_year):
        reading.warn("Its own recruitment curve is missing or varies by year, so one is fitted.")
        return assessment
    a, b = (each.iloc[-1] for each in by_year)
    is_mean = fit.data["bias_correct_pe"].number() == 1
    if model == _RICKER:
        return with_own_curve(reading, assessment, "ricker", a, b, is_mean)
    return with_own_curve(reading, assessment, "beverton_holt", a / b, 1 / b, is_mean)


def read_fit(reading: Reading, name: str, value: RValue) -> Run:
    """With its surveys. Any projection in the fit is left out."""
    fit = _Fit(reading, value)
    reading.set_units()
    tables, shares = _tables(fit)
    assessment = reading.assessment(tables, _stated(fit, tables["fishing_mortality"]), shares)
    reading.notes.append("The stock weights are those at spawning.")
    if value["opt"]["convergence"].number() > 0:
        reading.warn("The fit says that it did not converge.")
    if len(value["years_full"].numbers()) > len(reading.years):
        reading.unused.append("the fit's projection")
    if value["peels"]:
        reading.unused.append("the fit's retrospective peels")
    version = value["wham_version"].text().partition(" ")[0]
    return reading.run(name, _with_curve(fit, assessment), _surveys(fit, assessment), version)
