"""A study: the choices that a user makes within a case."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..limits import MAX_CMPS, MAX_REPLICATES, MAX_YEARS
from ..wording import _
from .base import FrozenModel, Id, Level, Name, Positive, Share, Year
from .case import Noise
from .operating_model import Change, Role

MAX_ADDITIONS = 12
RiskKind = Literal["prob1", "prob2", "prob3"]


def _none_if_off(value: Any) -> Any:
    return None if isinstance(value, str) and value == "off" else value


class Cmp(FrozenModel):
    """One of the case's CMPs, with some parameters changed. None, or "off", switches an optional one off.

    `preset` is its id, and `settings` the changes, by parameter. `name` is for tables and figures, and `colour`
    is its slot on the pages, from 0 to 16.
    """

    preset: Id
    settings: dict[Id, Annotated[float | None, BeforeValidator(_none_if_off)]] = {}
    name: Name = ""
    colour: int | None = Field(default=None, ge=0, lt=MAX_CMPS)


class CriterionEdit(FrozenModel):
    limit: float | None = None
    primary: bool | None = None
    advisory: bool | None = None


class AddedCriterion(FrozenModel):
    """The chance that `variable` passes `threshold` × `level` is at most `probability`.

    `risk` is the mean of the yearly chances (prob1), the chance in any of the years (prob2), or the highest
    yearly chance (prob3).
    """

    id: Id
    variable: Id
    first_year: Year
    last_year: Year
    side: Literal["below", "above"] = "below"
    threshold: Positive
    level: Level | None = None
    probability: Share
    risk: RiskKind = "prob2"

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.first_year > self.last_year:
            raise ValueError(_("first_year is after last_year"))
        return self


class AddedOm(FrozenModel):
    id: Id
    name: Name = ""
    parent: Id
    changes: tuple[Change, ...] = Field(min_length=1)


def _from_id(value: Any) -> Any:
    return {"preset": value} if isinstance(value, str) else value


class Study(FrozenModel):
    """Whatever is left out takes the case's default.

    `oms` and `cmps` are ids; a CMP may also be a `Cmp`. `replicates`, `years` and `seed` size the run, and
    `noise_off` names sources of noise to switch off. `weights` and `roles` ("reference" or "robustness") are by OM.
    `statistics` adds standard ones, `criteria_set` names a ready set of pass marks, `criteria` edits pass marks by
    statistic, and `added_criteria` defines new ones. `added_oms` are OMs with changes, and `what_if` changes
    every OM. docs/formats.md has an example of each.
    """

    oms: tuple[Id, ...] = ()
    cmps: tuple[Annotated[Cmp, BeforeValidator(_from_id)], ...] = Field(default=(), max_length=MAX_CMPS)
    replicates: int | None = Field(default=None, ge=1, le=MAX_REPLICATES)
    years: int | None = Field(default=None, ge=1, le=MAX_YEARS)
    seed: int = Field(default=1, ge=0, lt=2**63)
    noise_off: tuple[Noise, ...] = ()
    weights: dict[Id, Annotated[float, Field(ge=0, le=1e6)]] = {}
    roles: dict[Id, Role] = {}
    statistics: tuple[Id, ...] = ()  # standard ones to report, beside the case's
    criteria_set: Id | None = None  # a ready one, in place of the case's pass marks
    criteria: dict[Id, CriterionEdit] = {}
    added_criteria: tuple[AddedCriterion, ...] = Field(default=(), max_length=MAX_ADDITIONS)
    added_oms: tuple[AddedOm, ...] = Field(default=(), max_length=MAX_ADDITIONS)
    what_if: tuple[Change, ...] = Field(default=(), max_length=MAX_ADDITIONS)  # made to every OM
