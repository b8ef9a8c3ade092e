"""One year's TAC from real data, by the same procedure that the simulation tests."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from ..diagnostics import Diagnostic, texts, warning
from ..errors import InputError, shorten
from ..model.case import Case
from ..model.study import Cmp, Study
from ..procedures.observations import Observations, SurveyUse
from ..procedures.procedure import LARGEST_TAC, Procedure, Rule
from ..procedures.registry import is_built_in
from ..study.plan import Plan
from .rule_inputs import observe
from .table import ObservationTable, checked_table, known_columns, listed_years
from .table_checks import ColumnNames, check_table

_SMALLEST_TAC = 1e-9
_KEPT = {
    "tac-kept": "{cause} for {year}, so the TAC is held at its previous value.",
    "tac-kept-within-bounds": "{cause} for {year}, so the previous TAC is only brought within the floor and the cap.",
}


@dataclass(frozen=True)
class SurveyWorking:
    """How one survey entered the advice. A ratio or slope is None where the survey was dropped from it."""

    survey: str
    recent_mean: float | None
    target: float | None
    ratio: float | None
    level_weight: float | None
    slope: float | None
    trend_weight: float | None
    missing_years: list[int]


@dataclass(frozen=True)
class Advice:
    """One year's TAC, and how it was calculated.

    Attributes
    ----------
    year : int
    tac, previous_tac : float
        In the case's unit of mass.
    held : bool
        True if the rule had no usable data. The previous TAC is then kept, within any floor and cap.
    limit_bound : bool
        True if the CMP has the limits `delta_up` or `delta_down`, and the change was limited.
    steps : dict of str to float
        The steps of the calculation, in order.
    surveys : list of SurveyWorking
        Each survey's part in the level and the trend, for rules that use these.
    warnings : list of str
    next_decision : int or None
        The next decision year, if `year` is between the decisions of a CMP with an `interval`.
    diagnostics : list of Diagnostic
        The same warnings, each with a code and its values.
    """

    year: int
    tac: float
    previous_tac: float
    held: bool
    limit_bound: bool
    steps: dict[str, float]
    surveys: list[SurveyWorking]
    warnings: list[str]
    next_decision: int | None = None
    diagnostics: ClassVar[Sequence[Diagnostic]] = ()  # not a field, so that `asdict` gives plain JSON

    def __repr__(self) -> str:
        return f"<Advice for {self.year}: TAC {self.tac:,.6g}, warnings: {len(self.warnings)}>"


def advise(
    case: Case,
    data: ObservationTable | pd.DataFrame,
    *,
    year: int,
    previous_tac: float,
    cmp: Cmp | Rule | str | None = None,
) -> Advice:
    """Calculate one year's TAC from real observations.

    Parameters
    ----------
    case : Case
    data : DataFrame, or dict of {column: {year: value}}
        A DataFrame has a row for each year, and a `year` column or index. The columns are the case's surveys
        and, for rules that read them, `biomass_estimate`, `temperature` (°C), `catch`, `tac`, `fbar`, and `n_1`,
        `n_2` and so on for numbers at age. Units are the case's. NaN or None is a gap.
    year : int
        The year that the TAC is for.
    previous_tac : float
        The TAC of the year before, in the case's unit of mass.
    cmp : Cmp, str or rule object, optional
        The management procedure. The default is the case's own.

    Returns
    -------
    Advice
        The TAC, each step of its calculation, and any warnings about the data.
    """
    candidate = Plan(case, Study.parse({"cmps": [cmp] if cmp else []})).only_candidate
    return advice_from(case, candidate.procedure, data, year, previous_tac)


def advice_from(
    case: Case,
    procedure: Procedure,
    data: ObservationTable | pd.DataFrame,
    year: int,
    previous_tac: float,
    names: ColumnNames | None = None,
    from_reading: Sequence[Diagnostic] = (),
) -> Advice:
    """Return a procedure's advice. Warnings call columns by their `names`, and follow those `from_reading` the file."""
    table = checked_table(data)
    _check_request(case, table, year, previous_tac)
    observations = observe(case, table, year, previous_tac=float(previous_tac))
    tac = float(procedure.decide(observations, np.array([float(previous_tac)]))[0])
    log = observations.working
    steps = {name: float(np.ravel(values)[0]) for name, values in log.notes.items()}
    limit_bound = bool(steps.pop("limit_bound", False))
    surveys = [
        _survey_working(case, year, name, log.survey_uses)
        for name in case.monitoring.surveys
        if log.survey_uses
    ]
    diagnostics = list(from_reading)
    next_decision = None
    if not procedure.is_due(year, case.timeline):
        first = case.timeline.first_advice_year
        interval = procedure.constraints.interval
        next_decision = year + (first - year) % interval
        template = (
            "{year} is not a decision year. The TAC is set every {interval} years (interval), counting from "
            "{first}: next for {next}. As the rule was tested, the previous TAC would not change. "
            "This is what the rule would give if it were applied now."
        )
        diagnostics.append(
            warning(
                "not-decision-year", template, year=year, interval=interval, first=first, next=next_decision
            )
        )
    if held := bool(np.any(log.held)):
        cause = "The model could not be fitted" if steps.get("fit_failed") else "There is no usable data"
        code = "tac-kept" if tac == previous_tac else "tac-kept-within-bounds"
        diagnostics.append(warning(code, _KEPT[code], cause=cause, year=year))
    names = names or {name: name for name in known_columns(case)}
    diagnostics += check_table(case, procedure, table, year, previous_tac, log, names)
    diagnostics += _rule_warnings(case, procedure, observations, stays_closed=not tac and not previous_tac)
    warnings = texts(diagnostics, "warning")
    advice = Advice(year, tac, previous_tac, held, limit_bound, steps, surveys, warnings, next_decision)
    object.__setattr__(advice, "diagnostics", diagnostics)
    return advice


def _check_request(case: Case, table: ObservationTable, year: int, previous_tac: float) -> None:
    if previous_tac != 0 and not _SMALLEST_TAC <= previous_tac <= LARGEST_TAC:
        raise InputError(
            f"The previous TAC must be 0, or from {_SMALLEST_TAC:g} to {LARGEST_TAC:g} {case.units.mass}, "
            f"not {shorten(previous_tac)}.",
            code="invalid-previous-tac",
        )
    if not 0 <= year <= 9999:
        raise InputError(f"The year must be from 0 to 9999, not {year}.", code="not-a-year")
    earliest = min(listed_years(table), default=1000)
    if case.timeline.has_calendar_years and earliest < 1000:
        raise InputError(
            f"{earliest} is not a year of this case. Write each year in full, with four figures.",
            code="short-year",
        )


def _rule_warnings(
    case: Case, procedure: Procedure, observations: Observations, stays_closed: bool
) -> Iterator[Diagnostic]:
    """Yield warnings about the limits of the rule's own calculation."""
    log = observations.working
    if log.forecast_fell_short:
        yield warning(
            "forecast-catch-shortfall",
            "The assessed stock could not give the catch of a year before {year}, even at the largest F, so almost "
            "no fish remain in the forecast. Check that catch, the previous TAC and the numbers at age.",
            year=observations.year,
        )
    if stays_closed and "ratio" in log.notes and "recent_catch" not in log.notes:
        yield warning(
            "cannot-reopen", "This rule scales the previous TAC, so from 0 it can never reopen the fishery."
        )
    if observations.state and not is_built_in(type(procedure.rule)):
        yield warning(
            "state-empty", "This rule keeps a state from year to year. For this advice it began with none."
        )
    if log.forecast_catch:
        yield warning(
            "age-structure-assumed",
            "The catch at the rule's F assumes the age structure of {year}, scaled to the estimate. The simulations "
            "used each year's own, so a forecast from the latest assessment may differ widely.",
            year=case.timeline.first_year,
        )


def needs_previous_tac(case: Case, procedure: Procedure, table: ObservationTable, year: int) -> bool:
    """Return whether the advice depends on the previous TAC, by trying zero and a wide range of other values."""

    def tac_after(previous: float) -> float:
        observations = observe(case, table, year, previous_tac=previous)
        return float(procedure.decide(observations, np.array([previous]))[0])

    tac = tac_after(0.0)
    return any(tac_after(factor * (tac or 1.0)) != tac for factor in (1e-3, 0.999, 1.001, 1e3, 1e9))


def _survey_working(case: Case, year: int, name: str, uses: Mapping[str, SurveyUse]) -> SurveyWorking:
    column = list(case.monitoring.surveys).index(name)

    def value_and_weight(purpose: str) -> tuple[float, float] | tuple[None, None]:
        use = uses.get(purpose)
        if use is None or use.weights is None or not use.weights.between[column]:
            return None, None
        value = use.scale * use.weights.within[:, column] @ use.values[:, column, 0]
        return float(value), float(use.weights.between[column])

    ratio, level_weight = value_and_weight("level")
    slope, trend_weight = value_and_weight("trend")
    target = case.monitoring.baseline(name) / uses["level"].scale if "level" in uses else None
    years_back = {int(back) for use in uses.values() for back in np.flatnonzero(~use.usable[::-1, column])}
    missing = sorted(year - case.monitoring.lag - back for back in years_back)
    recent_mean = None if ratio is None or target is None else ratio * target
    return SurveyWorking(name, recent_mean, target, ratio, level_weight, slope, trend_weight, missing)
