"""One year's TAC from real data, by the same rule object that the loop tests."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import InputError, shorten
from ..model.case import Case
from ..model.study import Cmp, Study
from ..procedures.observations import SurveyUse
from ..procedures.procedure import LARGEST_TAC, Procedure
from ..procedures.registry import is_built_in, needs_of_rule
from ..study.candidates import Candidate
from ..study.plan import Plan
from . import table_checks
from .assessed import about_assessment
from .columns import CATCH, Data
from .table import as_data, columns_used, known_columns, observe, optional_columns

_SMALLEST_TAC = 1e-9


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
    """`steps` holds what the rule noted on the way, in order. `held` means that no data was usable.

    `next_decision` is None unless `year` falls between the decisions of a CMP with an `interval`.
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


def advise(
    case: Case, data: Data | pd.DataFrame, *, year: int, previous_tac: float, cmp: Cmp | str | None = None
) -> Advice:
    """The TAC for `year`. `data` has a row for each year, and the columns that docs/tables.md lists.

    `previous_tac` is that of the year before. `cmp` is one of the `case`'s, by id or as a `Cmp`; the default is
    the case's own.
    """
    candidate = Plan(case, Study.parse({"cmps": [cmp] if cmp else []})).only_candidate
    return advice_from(
        case, candidate, data, year, previous_tac, {name: name for name in known_columns(case)}
    )


def advice_from(
    case: Case,
    candidate: Candidate,
    data: Data | pd.DataFrame,
    year: int,
    previous_tac: float,
    names: table_checks.Names,
) -> Advice:
    """As advise, with the `names` by which its warnings call the columns."""
    if not previous_tac >= 0:
        raise InputError(f"The previous TAC must be a number, 0 or more, not {previous_tac}.")
    if previous_tac and not _SMALLEST_TAC <= previous_tac <= LARGEST_TAC:
        raise InputError(
            f"The previous TAC must be 0, or from {_SMALLEST_TAC:g} to {LARGEST_TAC:g} {case.units.mass}, "
            f"not {shorten(previous_tac)}."
        )
    if not 0 <= year <= 9999:
        raise InputError(f"The year must be from 0 to 9999, not {year}.")
    data, procedure = as_data(data), candidate.procedure
    earliest = min((each for series in data.values() for each in series), default=1000)
    if case.timeline.has_calendar_years and earliest < 1000:
        raise InputError(
            f"{earliest} is not a year of this case. Write each year in full, with four figures."
        )
    seen = observe(case, data, year, previous_tac=float(previous_tac))
    tacs = procedure.decide(seen, np.array([float(previous_tac)]))
    tac, held, working = float(tacs[0]), bool(np.any(seen.working.held)), seen.working
    uses = working.survey_uses
    steps = {name: float(np.ravel(values)[0]) for name, values in working.notes.items()}
    limit_bound = bool(steps.pop("limit_bound", False))
    surveys = [_survey_working(case, year, name, uses) for name in case.monitoring.surveys if uses]
    next_decision, warnings = _next_decision(case, procedure, year)
    if held:
        cause = "The model could not be fitted" if steps.get("fit_failed") else "There is no usable data"
        outcome = (
            "the TAC is held at its previous value"
            if tac == previous_tac
            else "the previous TAC is only brought within the floor and the cap"
        )
        warnings.append(f"{cause} for {year}, so {outcome}.")
    optional = [*optional_columns(case, candidate), *([CATCH] if working.catches_read else [])]
    warnings += table_checks.about_columns(data, year, columns_used(case, candidate), optional, names)
    warnings += table_checks.about_surveys(case, data, year, working, names)
    warnings += table_checks.about_catches(case, data, year, previous_tac, working.catches_read)
    warnings += table_checks.about_scale(case, data, year, previous_tac, names)
    rule = procedure.rule
    if "assessment" in needs_of_rule(rule):
        warnings += about_assessment(case, data, year, getattr(rule, "intermediate", "") == "f")
    if working.forecast_fell_short:
        warnings.append(
            f"The stock as assessed could not give the catch of a year before {year}, even at the largest F, so the "
            "forecast leaves next to nothing. Check that catch, the previous TAC and the numbers at age."
        )
    if not tac and not previous_tac and "ratio" in steps and "recent_catch" not in steps:
        warnings.append("This rule scales the previous TAC, so from 0 it can never reopen the fishery.")
    if seen.state and not is_built_in(type(rule)):
        warnings.append("This rule keeps a state from year to year. For this advice it began with none.")
    if working.forecast_catch:
        warnings.append(
            f"The catch at the rule's F assumes the age structure of {case.timeline.first_year}, scaled to the "
            "estimate. The simulations used each year's own, so a forecast from the latest assessment may differ "
            "widely."
        )
    return Advice(year, tac, previous_tac, held, limit_bound, steps, surveys, warnings, next_decision)


def _next_decision(case: Case, procedure: Procedure, year: int) -> tuple[int | None, list[str]]:
    """For a year between decisions, the next one, and a warning."""
    if procedure.is_due(year, case.timeline):
        return None, []
    interval = procedure.constraints.interval
    following = year + (case.timeline.first_advice_year - year) % interval
    return following, [
        f"{year} is not a decision year. The TAC is set every {interval} years (interval), counting from "
        f"{case.timeline.first_advice_year}: next for {following}. "
        "As the rule was tested, the previous TAC would stand; "
        "this is what it would give if it were applied now."
    ]


def known_tac(case: Case, year: int) -> float | None:
    """The catch that the case fixes for that very year, which the loop takes as its TAC."""
    return dict(enumerate(case.timeline.fixed_catches, case.timeline.first_year)).get(year)


def needs_previous_tac(case: Case, procedure: Procedure, data: Data, year: int) -> bool:
    """Found by trying it: after a closure, and from far below to far above the TAC that follows one."""

    def tac_after(previous: float) -> float:
        return float(
            procedure.decide(observe(case, data, year, previous_tac=previous), np.array([previous]))[0]
        )

    tac = tac_after(0.0)
    return any(tac_after(times * (tac or 1.0)) != tac for times in (1e-3, 0.999, 1.001, 1e3, 1e9))


def _survey_working(case: Case, year: int, name: str, uses: Mapping[str, SurveyUse]) -> SurveyWorking:
    column, last = list(case.monitoring.surveys).index(name), year - case.monitoring.lag

    def part(purpose: str) -> tuple[float, float] | tuple[None, None]:
        use = uses.get(purpose)
        if use is None or use.weights is None or not use.weights.between[column]:
            return None, None
        own = use.scale * use.weights.within[:, column] @ use.values[:, column, 0]
        return float(own), float(use.weights.between[column])

    (ratio, level_weight), (slope, trend_weight) = part("level"), part("trend")
    target = case.monitoring.baseline(name) / uses["level"].scale if "level" in uses else None
    gaps = (np.flatnonzero(~use.usable[::-1, column]) for use in uses.values())
    missing = sorted({last - int(back) for backs in gaps for back in backs})
    recent_mean = None if ratio is None or target is None else ratio * target
    return SurveyWorking(name, recent_mean, target, ratio, level_weight, slope, trend_weight, missing)
