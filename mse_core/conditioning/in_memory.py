"""Makes a case from arrays, DataFrames or an operating model, with no files."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..checks.case_checks import check_case
from ..diagnostics import Diagnostic, note
from ..errors import InputError, shorten, warn
from ..estimation.assessment import Assessment
from ..estimation.recruitment_fit import RecruitmentChoice
from ..estimation.stock_data import StockData, survey_tables
from ..formats.input_options import ImportOptions
from ..model.case import Case, Input
from ..model.operating_model import OperatingModel, Survey
from ..model.survey_data import SurveySeries
from . import provenance
from .default_cmp import with_defaults_chosen
from .importing import import_stock_data
from .standard_case import REFERENCE_YEARS, first_catch_of, standard_case
from .surveys import LEAST_SD, SIMULATED_SD

_SOURCE = "given in Python"
_SIMULATED_SURVEY = "simulated_survey"


def case_from_assessment(
    assessment: Assessment,
    *,
    surveys: Mapping[str, Any] | pd.DataFrame | None = None,
    title: str = "Your stock",
    recruitment: RecruitmentChoice | None = None,
    recruitment_years: tuple[int, int] | None = None,
    recent_years: int | None = None,
    blim: float | None = None,
    btrigger: float | None = None,
    fmsy: float | None = None,
) -> Case:
    """Make a case from an assessment in memory. It is the case that `import_stock` makes from the same tables.

    The case has a base OM, standard stress tests, CMPs and criteria. Anything that you should check is issued as an
    InputWarning, and the case's `diagnostics` also say what was assumed.

    Parameters
    ----------
    assessment : Assessment
        In thousands of fish and kg, so that biomass is in tonnes.
    surveys : dict or DataFrame, optional
        For each survey's name, a Series of a biomass index by year, or a DataFrame of numbers by year and age. Each
        is taken at mid-year. Without surveys, one is simulated.
    title : str
        The stock's name.
    recruitment : {"hockey_stick", "beverton_holt", "ricker", "mean", "resampled"}, optional
    recruitment_years : (int, int), optional
    recent_years : int, optional
        As for `build_operating_model`.
    blim, btrigger : float, optional
        Reference points of SSB, in tonnes. The defaults are 30% and 50% of the SSB at MSY.
    fmsy : float, optional
        FMSY, as a mean F per year. The default is computed from the OM.

    Returns
    -------
    Case
    """
    given = {name: value for name, value in locals().items() if name in ImportOptions.model_fields}
    if not isinstance(assessment, Assessment):
        raise InputError(f"{shorten(assessment)} is not an Assessment.", code="not-an-assessment")
    tables = [] if surveys is None else survey_tables(surveys)
    data = StockData.from_assessment(assessment, surveys=tables, sources={"assessment": f"tables {_SOURCE}"})
    result = import_stock_data([data], ImportOptions.parse(given | {"surveys": None}), title)
    # A folder may hold surveys that nobody meant to use, but these were asked for.
    diagnostics = [
        replace(item, severity="warning") if item.code == "survey-not-used" else item
        for item in result.diagnostics
    ]
    warn(diagnostics)
    return result.case.replace(diagnostics=diagnostics)


def _with_simulated_survey(om: OperatingModel, first_year: int) -> tuple[OperatingModel, "pd.Series[float]"]:
    """Add a survey of exploitable biomass. Its past is the OM's history, or else constant at the starting value."""
    stock = om.stock
    counted = stock.within(stock.exploitable_ages)
    survey = Survey.parse({"catchability": counted / 1000, "timing": 0, "sd": SIMULATED_SD})
    history = om.history.get("exploitable_biomass", {})
    past = {year: biomass for year, biomass in history.items() if year < first_year}
    if first_year - 1 not in past:
        start = float(counted @ (np.array(stock.numbers) * stock.weight[-1]))
        past = dict.fromkeys(range(first_year - REFERENCE_YEARS, first_year), start)
    return om.replace(surveys={_SIMULATED_SURVEY: survey}), pd.Series(past) / 1000


def case_from_om(
    om: OperatingModel,
    *,
    first_year: int,
    first_catch: float | None = None,
    surveys: Mapping[str, Any] | pd.DataFrame | None = None,
    title: str = "Your stock",
) -> Case:
    """Make a case whose base case is this operating model, with standard stress tests, CMPs and criteria.

    Anything that you should check is issued as an InputWarning.

    Parameters
    ----------
    om : OperatingModel
        In thousands of fish and kg, so that biomass is in tonnes. Give Blim and Btrigger in its `levels`, as
        ssb_lim and ssb_trigger.
    first_year : int
        The year of the OM's numbers at age. The rules set the TAC from the next year on.
    first_catch : float, optional
        The catch of `first_year`, in tonnes. The default comes from the catch or the mean F in the OM's `history`.
    surveys : dict or DataFrame, optional
        For each of the OM's surveys, its past values by year. If the OM has no survey, one is simulated.
    title : str
        The stock's name.

    Returns
    -------
    Case
    """
    if not isinstance(om, OperatingModel):
        raise InputError(f"{shorten(om)} is not an OperatingModel.", code="not-an-om")
    if not isinstance(first_year, int | np.integer):
        raise InputError(f"first_year must be a year, not {shorten(first_year)}.", code="invalid-value")
    observed = (
        {} if surveys is None else {name: pd.Series(values).dropna() for name, values in surveys.items()}
    )
    if observed.keys() != om.surveys.keys():
        words = (
            f"surveys needs the past values of exactly the OM's surveys: {', '.join(om.surveys) or 'none'}."
        )
        raise InputError(words, code="om-surveys-differ")
    inputs = [Input(name="Operating model", label="supplied", source=f"As {_SOURCE}.")]
    diagnostics: list[Diagnostic] = []
    if not om.surveys:
        om, index = _with_simulated_survey(om, first_year)
        observed = {_SIMULATED_SURVEY: index}
        inputs.append(provenance.SIMULATED_SURVEY)
        diagnostics.append(note("survey-simulated", "The OM has no survey, so one is simulated."))
    if first_catch is None:
        first_catch, catch_note = first_catch_of(om, first_year)
        diagnostics.append(catch_note)
    series = {
        name: SurveySeries.parse(
            {
                "name": "Simulated survey" if name == _SIMULATED_SURVEY else name,
                "sigma": max(float(np.max(survey.sd)), LEAST_SD),
                "observed": observed[name],
            },
            f"surveys.{name}",
        )
        for name, survey in om.surveys.items()
    }
    case = standard_case(title, [om], series, int(first_year), first_catch, om.levels)
    case = with_defaults_chosen(
        case.replace(inputs=(*inputs, *case.inputs), diagnostics=(*diagnostics, *case.diagnostics))
    )
    warn([*case.diagnostics, *check_case(case)])
    return case
