"""The changes that can be made to an operating model, and the what-ifs that make them.

Each is declared once, in TARGETS. The engine, the checks, the forms, links and study files all read that table.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from ..errors import InputError
from ..numerals import round_significant
from ..wording import N_, listed, ngettext
from .base import FrozenModel, Id, Year

if TYPE_CHECKING:
    from .case import Case
    from .stock import Stock

LAST_YEAR = 9999


class ValueRange(NamedTuple):
    """The lowest and highest values of a what-if, and the value that its tick box sets."""

    low: float
    high: float
    usual: float


@dataclass(frozen=True)
class WhatIf:
    """One number, typed by the user, that changes every OM or every CMP."""

    key: str  # in a study's what_if_values, and after "if." in a link
    label: str
    sentence: str  # with a placeholder for the {value}
    range: ValueRange | Callable[["Case"], ValueRange]
    unit: Literal["", "percent", "years", "mass"] = ""  # a percentage is stored as a fraction
    baseline: Callable[["Case"], float] | None = None  # if given, the factor is the value divided by this
    remark: str = ""  # follows the sentence, and may use the {usual} (baseline) value and the {factor}

    def range_in(self, case: "Case") -> ValueRange:
        return self.range(case) if callable(self.range) else self.range

    def factor(self, case: "Case", value: float) -> float:
        """Return the factor on an OM's parameter that this value means."""
        if self.baseline:
            return value / self.baseline(case)
        return 1 + value if self.unit == "percent" else value


@dataclass(frozen=True)
class SurveyWhatIf:
    """A what-if whose value is a list of surveys. `sentence` is given their names."""

    key: str
    label: str
    sentence: Callable[[list[str]], str]


@dataclass(frozen=True)
class Target:
    """A part of an operating model that a Change can scale or remove."""

    label: str
    scales: tuple[str, ...]  # the engine's arrays by year that it multiplies
    usual_factor: float | None  # the form's default; None if it takes no factor, and removes survey values
    what_if: WhatIf | SurveyWhatIf | None = None
    by_survey: bool = False
    is_cumulative: bool = False  # the effects of successive years multiply, so the form offers a single year
    largest_likely_factor: float = 100  # a larger one is taken to be a percentage, typed by mistake
    earliest_year: Callable[["Case"], int] = lambda case: 0  # it has no effect before this year
    delay: Callable[["Case", "Stock"], int] = lambda case, stock: 1  # years until it affects the adult stock

    @property
    def has_factor(self) -> bool:
        return self.usual_factor is not None


def _mean_mortality(case: "Case") -> float:
    """Return M of the first default OM, averaged over the ages of its mean F."""
    stock = case.om(case.default_oms[0]).stock
    return float(np.average(stock.natural_mortality, weights=stock.within(stock.fbar_ages)))


def _mortality_range(case: "Case") -> ValueRange:
    m = _mean_mortality(case)
    return ValueRange(
        round_significant(m / 10, 1), round_significant(10 * m, 2), round_significant(m * 5 / 3, 2)
    )


def _years_until_mature_or_exploitable(_case: "Case", stock: "Stock") -> int:
    first_mature = stock.ages[int(np.flatnonzero(stock.spawning_weight)[0])]
    return min(first_mature, stock.exploitable_ages[0]) - stock.first_age


def _years_until_surveys_affect_catch(case: "Case", _stock: "Stock") -> int:
    return case.monitoring.lag + 1


def _first_simulated_survey_year(case: "Case") -> int:
    return (case.monitoring.observed_through or 0) + 1


TARGETS = {
    "recruitment": Target(
        N_("Recruitment"),
        scales=("recruitment",),
        usual_factor=0.7,
        largest_likely_factor=10,
        delay=_years_until_mature_or_exploitable,
        what_if=WhatIf(
            "recruitment",
            N_("Recruitment changes by"),
            N_("recruitment changes by {value}"),
            ValueRange(-0.99, 9, usual=-0.5),
            unit="percent",
        ),
    ),
    "natural_mortality": Target(
        N_("Natural mortality"),
        scales=("natural_mortality",),
        usual_factor=1.3,
        what_if=WhatIf(
            "m",
            N_("Natural mortality, M, is"),
            N_("M is {value}"),
            _mortality_range,
            baseline=_mean_mortality,
            remark=N_("M was {usual}: it is multiplied by {factor} in every OM, and BMSY stays as it was."),
        ),
    ),
    "numbers": Target(
        N_("Numbers at age"),
        scales=("numbers",),
        usual_factor=0.8,
        is_cumulative=True,
        largest_likely_factor=10,
        delay=lambda case, stock: 0,
    ),
    "catch": Target(
        N_("Catch relative to the TAC"),
        scales=("catch",),
        usual_factor=1.2,
        what_if=WhatIf(
            "overcatch",
            N_("Catch exceeds TAC by"),
            N_("catch differs from the TAC by {value}"),
            ValueRange(-0.99, 9, usual=0.2),
            unit="percent",
        ),
    ),
    "survey_bias": Target(
        N_("Survey results"),
        scales=("survey_bias",),
        usual_factor=1.2,
        by_survey=True,
        earliest_year=_first_simulated_survey_year,
        delay=_years_until_surveys_affect_catch,
        what_if=WhatIf(
            "survey_bias",
            N_("Surveys are biased by"),
            N_("surveys are biased by {value}"),
            ValueRange(-0.9, 9, usual=0.2),
            unit="percent",
        ),
    ),
    # It scales the standard deviation of the log of each survey value.
    "survey_error": Target(
        N_("Survey noise"),
        scales=("survey_error",),
        usual_factor=2,
        by_survey=True,
        earliest_year=_first_simulated_survey_year,
        delay=_years_until_surveys_affect_catch,
        what_if=WhatIf(
            "survey_error",
            N_("Survey noise, times"),
            N_("surveys are {value} times as noisy"),
            ValueRange(0.01, 10, usual=2),
        ),
    ),
    # The survey has no values for those years.
    "survey_gap": Target(
        N_("Survey not carried out"),
        scales=("surveyed",),
        usual_factor=None,
        by_survey=True,
        delay=_years_until_surveys_affect_catch,
        what_if=SurveyWhatIf(
            "survey_lost",
            N_("A survey stops"),
            lambda names: ngettext("{surveys} stops", "{surveys} stop", len(names), surveys=listed(names)),
        ),
    ),
    # The rule leaves out the whole series when it sets the TACs of those years.
    "ignore_survey": Target(
        N_("Survey left out of the rule"),
        scales=("in_use",),
        usual_factor=None,
        by_survey=True,
        earliest_year=lambda case: case.timeline.first_advice_year,
    ),
}

if TYPE_CHECKING:
    TargetName = str
else:
    TargetName = Literal[tuple(TARGETS)]


def targets_of(case: "Case") -> dict[str, Target]:
    """Return the targets that the case has. Those about surveys need at least one survey."""
    return {name: kind for name, kind in TARGETS.items() if case.monitoring.surveys or not kind.by_survey}


class Change(FrozenModel):
    """A change to an operating model in a range of years. Its reference points stay as they were.

    Parameters
    ----------
    target : str
        What is multiplied: "recruitment", "natural_mortality", "numbers", "catch" (relative to the TAC),
        "survey_bias" or "survey_error". "survey_gap" removes those years' survey values, and "ignore_survey"
        leaves a survey out of the rule.
    factor : float, default 1
        The multiplier, from 0.01 to 100.
    first_year, last_year : int, optional
        The first and last years that are changed. The default is every year.
    surveys : sequence of str, optional
        The ids of the surveys that a change to surveys applies to. The default is all of them.
    """

    target: TargetName
    factor: float = Field(default=1, ge=0.01, le=100)
    first_year: Year = 0
    last_year: Year = LAST_YEAR
    surveys: tuple[Id, ...] = ()

    @property
    def kind(self) -> Target:
        return TARGETS[self.target]

    @property
    def multiplier(self) -> float:
        """The factor on the engine's arrays. It is False for an array that says which survey values exist."""
        return self.factor if self.kind.has_factor else False

    @model_validator(mode="after")
    def _check_fields_agree(self) -> Self:
        if self.first_year > self.last_year:
            raise InputError("first_year is after last_year", code="years-backwards")
        if self.surveys and not self.kind.by_survey:
            raise InputError(f"surveys has no meaning for a change of {self.target}", code="unused-key")
        if self.factor != 1 and not self.kind.has_factor:
            raise InputError(f"factor has no meaning for {self.target}", code="unused-key")
        return self
