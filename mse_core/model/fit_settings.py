"""The settings of each assessment model. docs/fitting.md gives SAM's name for each setting."""

from typing import Annotated, Literal

from pydantic import Field

from .base import FrozenModel, Positive, Year
from .stock import AgeRange, Mortality

ModelName = Literal["state-space", "xsa"]
MODEL_NAMES: dict[ModelName, str] = {"state-space": "State-space model", "xsa": "XSA"}
Keys = tuple[Annotated[int, Field(ge=-1, le=10_000)], ...]
"""One key for each age. Ages with equal keys share a parameter, and -1 means no parameter."""


class MortalityBlock(FrozenModel):
    """Years and ages in which M is the given M times one estimated factor, whose prior has a median of 1."""

    years: tuple[Year, Year]
    ages: AgeRange
    cv: float = Field(gt=0, le=10)


class ErrorKeys(FrozenModel):
    """The keys of the observation errors. With `gaps` (one between each two ages), errors are correlated by age."""

    sd: Keys
    gaps: Keys = ()


class SurveyKeys(ErrorKeys):
    """The keys of one survey. An index of biomass has one key of each kind."""

    q: Keys
    power: Keys = ()


class StateSpace(FrozenModel):
    """The settings of the state-space model.

    `scaled_years` has the keys of a factor by which each year's reported catch is too low. `ties_first_year` gives
    a weak prior to the oldest ages of the first year, if they are not observed.
    """

    model: Literal["state-space"] = "state-space"
    f_states: Keys
    f_sd: Keys
    f_correlation: Literal["none", "equal", "by_distance"] = "by_distance"
    f_process: Literal["random_walk", "ar1"] = "random_walk"
    n_sd: Keys
    recruitment: Literal["random_walk", "ricker", "beverton_holt", "mean"] = "random_walk"
    recruitment_breaks: tuple[float, ...] = ()
    catch: ErrorKeys
    catch_as: Literal["at_age", "total"] = "at_age"
    total_catch_sd: float = Field(default=0.05, ge=0.001, le=3)
    scaled_years: dict[Year, Keys] = {}
    surveys: tuple[SurveyKeys, ...]
    mortality: tuple[MortalityBlock, ...] = ()
    ties_first_year: bool = False


class Xsa(FrozenModel):
    """The settings of XSA, with the names that FLXSA uses.

    With no `qage`, q is constant from the last true age but one. With no `updates`, XSA runs until it converges.
    """

    model: Literal["xsa"] = "xsa"
    fse: Positive = 1.5
    qage: int | None = Field(default=None, ge=0, le=200)
    shk_yrs: int = Field(default=5, ge=1, le=100)
    shk_ages: int = Field(default=3, ge=1, le=100)
    tsrange: int = Field(default=100, ge=2, le=1000)
    tspower: float = Field(default=100, ge=0, le=1000)
    min_nse: float = Field(default=0.3, ge=0.001, le=10)
    updates: int | None = Field(default=None, ge=1, le=10_000)


Settings = Annotated[StateSpace | Xsa, Field(discriminator="model")]


class MortalityPlan(FrozenModel):
    """How M is estimated: one `level` for the whole table, each age's own, or in the steps of SCR 19/002.

    `prior` is the median for the level, or for the first step. `shape` is the steps' vector at age.
    """

    kind: Literal["level", "by_age", "steps1", "steps2", "steps3", "steps3b"]
    cv: float = Field(default=0.3, gt=0, le=10)
    prior: Mortality | None = None
    first_step_ends: Year | None = None
    shape: tuple[Positive, ...] = ()
