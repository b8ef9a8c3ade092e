"""One hypothesis about how the stock, the surveys and the fleet behave."""

from typing import Literal, Self

from pydantic import Field, model_validator

from .base import (
    AtAge,
    ByYear,
    Correlation,
    FrozenModel,
    Id,
    Level,
    LogSd,
    Name,
    NonNegative,
    Positive,
    Share,
    Year,
)
from .changes import Change
from .environment import Environment
from .stock import Recruitment, Ricker, Stock

Role = Literal["reference", "robustness"]
Proxy = Literal["f0.1", "f40spr", "fmax", "fmsy", "stated"]
ChangeTarget = str  # TEMPORARY


class Survey(FrozenModel):
    """A biomass index (SCR 23/035, eqs. 3-4). One `sd` is error on the total; a list is error by age.

    Errors at neighbouring ages have the `age_correlation`. `in_fit` is the survey's name in the OM's fit.
    """

    catchability: AtAge
    timing: Share
    sd: LogSd | tuple[LogSd, ...]
    conversion: Positive = 1
    conversion_sd: LogSd = 0
    biomass_conversion: Positive = 1
    age_correlation: Correlation = 0
    in_fit: str = ""


class Estimate(FrozenModel):
    """An estimate that sees the present: the TAC year's true stock, with one mean-corrected AR(1) error."""

    of: Literal["ssb", "exploitable_biomass"]
    sd: LogSd
    autocorrelation: Correlation = 0
    hyperstable_below: Positive | None = None


class Shortcut(FrozenModel):
    """Stands in for an age-structured assessment whose data end `lag` years before the TAC's year.

    It gives the survivors of that year times `bias`, with an error at each age that is correlated between
    ages and between assessments. Later recruits are taken as the geometric mean of the last `recruit_years`.
    With no `lag`, it is that of the surveys. A lag of 0 sees the TAC year itself.
    """

    lag: int | None = Field(default=None, ge=0, le=5)
    sd: LogSd | tuple[LogSd, ...] = 0.25
    age_correlation: Correlation = 0.7
    autocorrelation: Correlation = 0.5
    bias: float = Field(default=1, ge=0.1, le=10)
    recruit_years: int = Field(default=10, ge=1, le=100)


class Fleet(FrozenModel):
    """Fishes at a fixed F outside the TAC."""

    f: float = Field(ge=0, le=5)
    selectivity: AtAge


class OperatingModel(FrozenModel):
    id: Id
    name: Name
    assumes: str = ""
    purpose: str = ""
    role: Role = "reference"
    not_validated: str = ""  # why; such an OM counts in no verdict unless the user asks
    stock: Stock
    recruitment: Recruitment
    environment: Environment | None = None
    surveys: dict[Id, Survey] = {}
    estimate: Estimate | None = None
    assessment: Shortcut = Shortcut()
    fit: Id | None = None  # among the case's fits
    other_fleets: tuple[Fleet, ...] = ()
    implementation_sd: LogSd = 0
    implementation_autocorrelation: Correlation = 0
    implementation_of: Literal["catch", "f"] = "catch"
    changes: tuple[Change, ...] = ()
    msy_proxy: Proxy = "fmsy"
    stated_fmsy: Positive | None = None  # a mean F, for the proxy "stated"
    levels: dict[Level, Positive] = {}  # fixed for this OM; they win over the case's
    reference_selectivity_years: int | None = Field(default=None, ge=1)
    history: dict[Id, ByYear] = {}
    history_limits: dict[Id, dict[Year, tuple[NonNegative, NonNegative]]] = {}

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        stock, curve = self.stock, self.recruitment.curve
        for name, survey in self.surveys.items():
            stock.require_at_age(f"surveys.{name}.catchability", survey.catchability)
            if isinstance(survey.sd, tuple):
                stock.require_at_age(f"surveys.{name}.sd", survey.sd)
            if not any(survey.catchability):
                raise ValueError(f"surveys.{name}.catchability is 0 at every age")
        if isinstance(self.assessment.sd, tuple):
            stock.require_at_age("assessment.sd", self.assessment.sd)
        stock.require_at_age("other_fleets.selectivity", *(fleet.selectivity for fleet in self.other_fleets))
        for blend in (self.environment.weight, self.environment.selectivity) if self.environment else ():
            stock.require_at_age("environment", *(blend.rows() if blend else ()))
        for change in self.changes:
            if change.kind.by_survey and not self.surveys:
                raise ValueError(f"{change.target} needs a survey, and this OM has none")
            if strangers := set(change.surveys) - set(self.surveys):
                raise ValueError(f"unknown survey {min(strangers)!r}; allowed: {', '.join(self.surveys)}")
        if isinstance(curve, Ricker) and curve.phi and not self.environment:
            raise ValueError("recruitment.curve.phi needs an environment")
        if self.msy_proxy == "stated" and self.stated_fmsy is None:
            raise ValueError('msy_proxy = "stated" needs stated_fmsy')
        if len(self.recruitment.past_spawners) < stock.first_age - 1:
            raise ValueError(f"recruitment.past_spawners needs the last {stock.first_age - 1} years' SSB")
        return self
