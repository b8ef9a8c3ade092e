"""Reads a fit of WHAM, the Woods Hole Assessment Model, in its older or its newer layout."""

import re
from functools import partial

import numpy as np
import pandas as pd

from ...arrays import Array
from ...estimation.assessment_metadata import AssessmentMetadata, ReportedSeries, SeriesName, ShownPoint
from ...estimation.stock_data import FleetData, StockData, SurveyTable
from ..r.values import RValue
from .builder import MAX_FLEETS, StockDataBuilder, index_at_age, usable_totals
from .r_search import RObject
from .results import ProgramResults, ProgramSurvey, ReportedCurve

_IN_NUMBERS = 2
_BEVERTON_HOLT = 3
_RICKER = 4


def recognises(value: RValue) -> bool:
    """Recognise a fit by its elements, because it has no class."""
    return bool(value["rep"]["NAA"] and value["input"] and value["years"])


def estimates(fit: RValue) -> list[RValue]:
    return [fit["rep"]["NAA"], fit["rep"]["FAA"]]


class _WhamFit:
    """Gives the same tables from either layout. The newer one has leading axes for stock and region."""

    def __init__(self, builder: StockDataBuilder, value: RValue) -> None:
        self.builder = builder
        self.value = value
        self.rep = value["rep"]
        self.data = value["input"]["data"]
        shape = self.rep["NAA"].array().shape
        self.is_newer = len(shape) == 4
        if self.is_newer and shape[:2] != (1, 1):
            message = f"It has {shape[0]} stocks in {shape[1]} regions, and only one of each can be read."
            raise builder.error("several-stocks", message)
        labels = [re.match("[0-9]{1,3}", label) for label in value["ages.lab"].texts()]
        ages = np.array([int(label[0]) for label in labels if label], float)
        builder.set_axes(
            value["years"].numbers(), ages if len(ages) == shape[-1] else 1.0 + np.arange(shape[-1])
        )

    def table(self, name: str, values: Array) -> pd.DataFrame:
        """Return a table by year and age, without the axes for the one stock and region."""
        has_leading_axes = values.ndim > 2 and set(values.shape[:-2]) == {1}
        return self.builder.table(name, values.reshape(values.shape[-2:]) if has_leading_axes else values)

    def by_fleet(self, name: str, kind: str) -> dict[str, pd.DataFrame]:
        """Return a table of `rep` for each "fleet" or "index", by its name."""
        values = self.rep[name].array()
        if values.ndim != 3 or values.shape[0 if self.is_newer else 1] > MAX_FLEETS:
            raise self.builder.error(
                "invalid-fleets", f"rep${name} is missing, or has over {MAX_FLEETS} fleets."
            )
        tables = [
            self.table(f"rep${name}", table) for table in (values if self.is_newer else values.swapaxes(0, 1))
        ]
        names = self.value["input"][f"{kind}_names"].texts()
        if not len(set(names)) == len(names) == len(tables):
            names = [f"{kind}_{at + 1}" for at in range(len(tables))]
        return dict(zip(names, tables, strict=True))

    def weights(self, pointers: str, position: int = 0) -> pd.DataFrame:
        tables = self.data["waa"].array()
        pointer = self.data[pointers].number(position)
        if tables.ndim != 3 or not 1 <= pointer <= len(tables):
            raise self.builder.error("missing-table", f"input$data${pointers} points to no table of weights.")
        return self.table("input$data$waa", tables[int(pointer) - 1])

    def of_index(self, name: str, position: int) -> "pd.Series[float]":
        """Return one column of a table of `data` that is by year and index."""
        table = self.data[name].array()
        return self.builder.series(table[:, position : position + 1] if table.ndim == 2 else np.empty(0))


def _tables(fit: _WhamFit) -> dict[str, pd.DataFrame]:
    by_year = (fit.rep["fracyr_SSB_all"] or fit.data["fracyr_SSB"]).numbers()[: len(fit.builder.years)]
    timing = fit.table("input$data$fracyr_SSB", np.outer(by_year, np.ones(len(fit.builder.ages))))
    weight = fit.rep["waa_ssb"]
    return {
        "numbers": fit.table("rep$NAA", fit.rep["NAA"].array()),
        "natural_mortality": fit.table("rep$MAA", fit.rep["MAA"].array()),
        "weight": fit.table("rep$waa_ssb", weight.array()) if weight else fit.weights("waa_pointer_ssb"),
        "maturity": fit.table("input$data$mature", (fit.rep["mature_all"] or fit.data["mature"]).array()),
        "f_before_spawning": timing,
        "m_before_spawning": timing,
    }


def _process_sd(fit: _WhamFit) -> float:
    """Return the log sd of survival, which is 0 unless the fit has random effects at every age."""
    has_any = fit.data["NAA_re_model"].number() == 2 if fit.is_newer else fit.data["n_NAA_sigma"].number() > 1
    sds = np.exp(fit.value["parList"]["log_NAA_sigma"].numbers())[1:]  # the first is the sd of recruitment
    return fit.builder.process_sd("parList$log_NAA_sigma", sds) if has_any else 0.0


def _metadata(fit: _WhamFit, fleets: dict[str, FleetData]) -> AssessmentMetadata:
    builder = fit.builder
    listed_ages = fit.data["Fbar_ages"].numbers() + builder.ages[0] - 1
    ages = builder.fbar_ages(listed_ages.min(), listed_ages.max()) if len(listed_ages) else None
    catch = fit.rep["pred_catch"].array()
    fbar = fit.rep["Fbar"].array()
    series: dict[SeriesName, ReportedSeries] = {
        "ssb": ReportedSeries("rep$SSB", builder.series(fit.rep["SSB"].numbers())),
        "fbar": ReportedSeries("rep$Fbar", builder.series(fbar[:, -1] if fbar.ndim == 2 else fbar)),
        "catch": ReportedSeries(
            "rep$pred_catch", builder.series(catch.sum(axis=1) if catch.ndim == 2 else catch)
        ),
    }
    points: dict[ShownPoint, float] = {}
    full_f = builder.series(np.exp(fit.rep["log_FXSPR"].numbers()))
    last_f = pd.DataFrame([fleet.fishing_mortality.iloc[-1] for fleet in fleets.values()]).sum(skipna=False)
    if ages and fit.data["percentSPR"].number() == 40 and builder.years[-1] in full_f and last_f.max() > 0:
        points["f40spr"] = float(full_f.iloc[-1] * last_f.loc[ages[0] : ages[1]].mean() / last_f.max())
    basis = "The fit's is for the last year's biology and selectivity, and is shown as a mean F."
    return AssessmentMetadata(
        program="WHAM",
        series=series,
        reference_points=points,
        reference_note=basis if points else "",
        process_sd=_process_sd(fit),
        plus_group=True,
        fbar_ages=ages,
    )


def _survey(fit: _WhamFit, position: int, name: str, catchability: pd.DataFrame) -> SurveyTable:
    totals = fit.of_index("agg_indices", position)
    totals = totals[fit.of_index("use_indices", position).reindex(totals.index) == 1]
    timing = fit.of_index("fracyr_indices", position).reindex(totals.index)
    totals = usable_totals(totals)
    is_in_numbers = fit.data["units_indices"].number(position) == _IN_NUMBERS
    proportions = fit.data["index_paa"].array()
    survey = partial(ProgramSurvey, name, source=fit.builder.location, timing_by_year=timing)
    if (
        is_in_numbers
        and fit.data["units_index_paa"].number(position) == _IN_NUMBERS
        and proportions.ndim == 3
        and position < len(proportions)
        and (at_age := index_at_age(totals, fit.table("input$data$index_paa", proportions[position])))
        is not None
    ):
        return survey(at_age, measures="numbers_at_age")
    pattern = catchability if is_in_numbers else catchability * fit.weights("waa_pointer_indices", position)
    return survey(totals.to_frame("all"), measures="numbers", pattern=pattern)


def _curve(fit: _WhamFit) -> ReportedCurve | None:
    model = fit.data["recruit_model"].number()
    if model not in (_BEVERTON_HOLT, _RICKER):
        return None
    by_year = [fit.builder.series(np.exp(fit.rep[name].numbers())) for name in ("log_SR_a", "log_SR_b")]
    if any(values.nunique() != 1 for values in by_year):
        fit.builder.warn(
            "curve-not-used", "Its own recruitment curve is missing or varies by year, so one is fitted."
        )
        return None
    a, b = (values.iloc[-1] for values in by_year)
    mean_corrected = fit.data["bias_correct_pe"].number() == 1
    if model == _RICKER:
        return ReportedCurve("ricker", a, b, mean_corrected)
    return ReportedCurve("beverton_holt", a / b, 1 / b, mean_corrected)


def read(builder: StockDataBuilder, found: RObject) -> StockData:
    """Read a fit with its surveys. A projection in the fit is left out."""
    value = found.value
    fit = _WhamFit(builder, value)
    fleets = {
        name: FleetData(fishing, fit.weights("waa_pointer_fleets", at))
        for at, (name, fishing) in enumerate(fit.by_fleet("FAA", "fleet").items())
    }
    catchability = fit.by_fleet("QAA", "index") if fit.rep["QAA"] else {}
    builder.note("spawning-weights", "The stock weights are those at spawning.")
    if value["opt"]["convergence"].number() > 0:
        builder.warn("not-converged", "The fit says that it did not converge.")
    if len(value["years_full"].numbers()) > len(builder.years):
        builder.unused("unused-projection", "the fit's projection")
    if value["peels"]:
        builder.unused("unused-peels", "the fit's retrospective peels")
    return builder.build(
        _tables(fit),
        _metadata(fit, fleets),
        version=value["wham_version"].text().partition(" ")[0],
        fleets=fleets,
        surveys=[_survey(fit, at, name, table) for at, (name, table) in enumerate(catchability.items())],
        reported=ProgramResults(curve=_curve(fit)),
    )
