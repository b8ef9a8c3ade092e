"""An operating model (OM): one hypothesis about how the stock, the fleets and the surveys behave."""

from typing import Annotated, Any, Literal, Self

from numpy.typing import ArrayLike
from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_serializer, model_validator

from ..errors import InputError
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
from .fleet import Fleet, to_stored, validate_stored
from .recruitment import BevertonHolt, Recruitment, Ricker, RickerPower
from .stock import Mortality, SdByAge, Stock

Role = Literal["reference", "robustness"]
Proxy = Literal["f0.1", "f40spr", "fmax", "fmsy", "stated"]


class Blend(FrozenModel):
    """Values at age that move from `cold` to `warm` as clip(intercept + slope × T, 0, 1)."""

    intercept: float
    slope: float
    warm: "AtAge | Blend"
    cold: "AtAge | Blend"

    def rows(self) -> list[AtAge]:
        """Return every row of values at age, including those of nested blends."""
        ends = (self.warm, self.cold)
        return [row for end in ends for row in (end.rows() if isinstance(end, Blend) else [end])]


class Environment(FrozenModel):
    """Temperature is `mean` plus an AR(1) process around a wave (Hurtado-Ferro and Punt, eq. A.3)."""

    mean: float = Field(ge=-5, le=40)
    amplitude: float = Field(ge=0, le=10)
    shape: Literal["square", "sine", "gradual"] = "square"
    warm_years: int = Field(ge=1)
    cold_years: int = Field(ge=1)
    sd: float = Field(default=0, ge=0, le=5)
    autocorrelation: Correlation = 0
    observation_sd: NonNegative = 0
    selectivity: Blend | None = None
    weight: Blend | None = None
    cooling_mortality: Mortality | None = None
    cooling_years: int = Field(default=5, ge=1)

    @model_validator(mode="after")
    def _check_sine_is_symmetric(self) -> Self:
        if self.shape == "sine" and self.warm_years != self.cold_years:
            raise ValueError("a sine wave needs warm_years equal to cold_years")
        return self


class Survey(FrozenModel):
    """How a survey's biomass index is simulated (NAFO SCR 23/035, eqs. 3-4).

    Parameters
    ----------
    catchability : array_like, shape (age,)
        The index per unit of biomass, at each age.
    timing : float
        The share of the year that has passed when the survey is made.
    sd : float or array_like, shape (age,)
        The standard deviation of the log of the observation error. One number gives one error for the whole
        index, and an array gives an error at each age.
    conversion, biomass_conversion : float, default 1
        Factors for a change of vessel. Catchability is divided by the first, and multiplied by the second.
    conversion_sd : float, default 0
        The standard deviation of the log of the error in `conversion`.
    age_correlation : float, default 0
        The correlation between the errors of neighbouring ages.
    in_fit : str, optional
        The survey's name in the fit that the OM came from.
    """

    catchability: AtAge
    timing: Share
    sd: SdByAge
    conversion: Positive = 1
    conversion_sd: LogSd = 0
    biomass_conversion: Positive = 1
    age_correlation: Correlation = 0
    in_fit: str = ""


class Estimate(FrozenModel):
    """An estimate of biomass with no lag: the true value in the TAC's year, with a mean-corrected AR(1) error."""

    of: Literal["ssb", "exploitable_biomass"]
    sd: LogSd
    autocorrelation: Correlation = 0
    hyperstable_below: Positive | None = None


class Shortcut(FrozenModel):
    """The settings of the shortcut assessment, whose data end `lag` years before the TAC's year.

    It gives the survivors of that year times `bias`, with an error at each age that is correlated between
    ages and between assessments. Later recruits are the geometric mean of the last `recruit_years`.
    The default `lag` is that of the surveys. With a lag of 0 it assesses the TAC's year itself.
    """

    lag: int | None = Field(default=None, ge=0, le=5)
    sd: SdByAge = 0.25
    age_correlation: Correlation = 0.7
    autocorrelation: Correlation = 0.5
    bias: float = Field(default=1, ge=0.1, le=10)
    recruit_years: int = Field(default=10, ge=1, le=100)


def _check_against_stock(fleet: Fleet, info: ValidationInfo) -> Fleet:
    if "stock" in info.data:  # it is absent if it has an error of its own
        info.data["stock"].check_fleet(fleet)
    return fleet


class OperatingModel(FrozenModel):
    """An operating model: the true stock, fleets and surveys that a management procedure is tested on.

    Any part may be given as a dictionary, with the keys of a case file. Use `replace` to make a changed copy.

    Parameters
    ----------
    id, name : str
        A short id, of letters and digits, and the name that is shown.
    stock : Stock
    recruitment : Recruitment
    fleets : sequence of Fleet
        One fleet under the TAC, followed by any number of fleets with a fixed F.
    surveys : dict of Survey, optional
        By id. In a case, every OM has the same ids.
    role : {"reference", "robustness"}, default "reference"
        Whether the OM is in the reference set, or is a robustness test.
    assumes, purpose : str, optional
        What the OM assumes, and why it is tested.
    not_validated : str, optional
        Why the OM is not validated. Such an OM counts in a verdict only if the study gives it a role.
    implementation_sd, implementation_autocorrelation : float, default 0
        The lognormal AR(1) error in taking the TAC.
    implementation_of : {"catch", "f"}, default "catch"
        What that error multiplies.
    changes : sequence of Change, optional
        Changes in some of the simulated years. They do not move the reference points.
    msy_proxy : {"fmsy", "f0.1", "f40spr", "fmax", "stated"}, default "fmsy"
        The F that is used as FMSY.
    stated_fmsy : float, optional
        A mean F per year, for the proxy "stated".
    levels : dict of float, optional
        Fixed reference points, such as "ssb_lim". They replace the case's own.
    reference_selectivity_years : int, optional
        How many of the last rows of selectivity the reference points use. The default is all of them.
    assessment, estimate, environment : dict, optional
        The shortcut assessment, an estimate of biomass with no lag, and a temperature cycle.
        docs/case-folders.md lists their keys.
    history, history_limits : dict, optional
        For each variable, its past values by year, and their lower and upper limits.
    fit : str, optional
        The id of the fit that the OM came from, among the case's fits.
    """

    id: Id
    name: Name
    assumes: str = ""
    purpose: str = ""
    role: Role = "reference"
    not_validated: str = ""
    stock: Stock
    recruitment: Recruitment
    environment: Environment | None = None
    surveys: dict[Id, Survey] = {}
    estimate: Estimate | None = None
    assessment: Shortcut = Shortcut()
    fit: Id | None = None
    fleets: tuple[Annotated[Fleet, AfterValidator(_check_against_stock)], ...]
    implementation_sd: LogSd = 0
    implementation_autocorrelation: Correlation = 0
    implementation_of: Literal["catch", "f"] = "catch"
    changes: tuple[Change, ...] = ()
    msy_proxy: Proxy = "fmsy"
    stated_fmsy: Positive | None = None
    levels: dict[Level, Positive] = {}
    reference_selectivity_years: int | None = Field(default=None, ge=1)
    history: dict[Id, ByYear] = {}
    history_limits: dict[Id, dict[Year, tuple[NonNegative, NonNegative]]] = {}

    @property
    def tac_fleet(self) -> Fleet:
        """The fleet that takes the TAC."""
        return self.fleets[0]

    @property
    def other_fleets(self) -> tuple[Fleet, ...]:
        """The fleets with a fixed F."""
        return self.fleets[1:]

    def with_tac_fleet(self, **changes: Any) -> Self:
        """Return a copy in which the given fields of the fleet under the TAC have new values."""
        return self.replace(fleets=[self.tac_fleet.replace(**changes), *self.other_fleets])

    def with_natural_mortality(self, m: ArrayLike) -> Self:
        """Return a copy with another M per year: one number, or one for each age.

        The reference points follow, except those that are fixed under `levels`. The starting numbers do not.
        """
        return self.replace(stock=self.stock.replace(natural_mortality=m))

    def with_steepness(self, steepness: float) -> Self:
        """Return a copy whose stock-recruit curve has another steepness, and the same unfished recruitment."""
        curve = self.recruitment.curve
        if not isinstance(curve, BevertonHolt | RickerPower):
            raise InputError(
                f"OM {self.id} has a {curve.kind} curve, which has no steepness. Give it a BevertonHolt curve first, "
                "with om.replace(recruitment=om.recruitment.replace(curve=...)).",
                code="no-steepness",
            )
        changed = curve.replace(steepness=steepness)
        if isinstance(curve, BevertonHolt):
            # Unfished recruitment is the asymptote times (5 - 1/h) / 4.
            ratio = (5 - 1 / curve.steepness) / (5 - 1 / changed.steepness)
            changed = changed.replace(asymptote=curve.asymptote * ratio)
        return self.replace(recruitment=self.recruitment.replace(curve=changed))

    def stored_keys(self) -> dict[str, Any]:
        """Return the OM as its table in a case file, without the keys that have their default values."""
        table = self.model_dump(exclude_defaults=True, exclude={"id"})
        table["recruitment"]["curve"] = {"kind": self.recruitment.curve.kind} | table["recruitment"]["curve"]
        return table

    @model_validator(mode="wrap")
    @classmethod
    def _read_stored_keys(cls, data: Any, validate: Any) -> Any:
        return validate_stored(data, validate)

    @model_serializer(mode="wrap")
    def _write_stored_keys(self, dump: Any, info: Any) -> Any:
        return to_stored(dump(self), info.exclude_defaults or info.exclude_unset)

    def model_post_init(self, context: Any, /) -> None:
        super().model_post_init(context)
        vars(self)["stock"] = self.stock.fished_by(self.tac_fleet)

    @field_validator("fleets")
    @classmethod
    def _check_fleets(cls, fleets: tuple[Fleet, ...]) -> tuple[Fleet, ...]:
        under_tac = [fleet for fleet in fleets if fleet.is_under_tac]
        if len(under_tac) > 1 or any(fleet.tac_share not in (None, 1) for fleet in under_tac):
            raise InputError(
                "the TAC cannot be shared between fleets yet. Give all of it to one fleet, and a fixed f to the others",
                code="shared-tac",
            )
        if not under_tac or not fleets[0].is_under_tac:
            raise InputError("the first fleet must be the one under the TAC, with no f", code="no-tac-fleet")
        if {len(fleet.selectivity) for fleet in fleets} - {1, len(fleets[0].selectivity)}:
            raise ValueError(
                "the selectivity of a fleet with a fixed f needs one row, or as many as the first fleet has"
            )
        return fleets

    @model_validator(mode="after")
    def _check_parts_agree(self) -> Self:
        stock = self.stock
        curve = self.recruitment.curve
        for name, survey in self.surveys.items():
            stock.require_at_age(f"surveys.{name}.catchability", survey.catchability)
            stock.require_at_age(f"surveys.{name}.sd", survey.sd)
            if not any(survey.catchability):
                raise ValueError(f"surveys.{name}.catchability is 0 at every age")
        stock.require_at_age("assessment.sd", self.assessment.sd)
        for blend in (self.environment.weight, self.environment.selectivity) if self.environment else ():
            stock.require_at_age("environment", *(blend.rows() if blend else ()))
        for change in self.changes:
            if change.kind.by_survey and not self.surveys:
                raise ValueError(f"{change.target} needs a survey, and this OM has none")
            if unknown := set(change.surveys) - set(self.surveys):
                raise ValueError(f"unknown survey {min(unknown)!r}; allowed: {', '.join(self.surveys)}")
        if isinstance(curve, Ricker) and curve.phi and not self.environment:
            raise ValueError("recruitment.curve.phi needs an environment")
        if self.msy_proxy == "stated" and self.stated_fmsy is None:
            raise ValueError('msy_proxy = "stated" needs stated_fmsy')
        if len(self.recruitment.past_spawners) < stock.first_age - 1:
            raise ValueError(f"recruitment.past_spawners needs the last {stock.first_age - 1} years' SSB")
        return self
